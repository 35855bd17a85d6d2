"""The interactive figures of 06_explore, driven through their controls."""

import re
import runpy
from unittest import mock

import numpy as np
import pytest
from oracles import echoes as oracle

import altlib
from altlib._core.resources import NOTEBOOKS
from altlib.io.samples import BARENTS
from altlib.simulate.echoes import simulated_dataset
from altpapers.explore import explaining, explorers, scan

HY2 = altlib.instrument("hy2a")


def test_the_echo_explorer_follows_its_controls():
    explorer = explorers.echo_and_fits(HY2, 0)
    before = explorer.picture.value
    explorer.controls["looks"].value, explorer.controls["swh"].value = 1e4, 6
    assert float(explorer.text.split()[3]) == pytest.approx(6, abs=0.1)
    assert explorer.picture.value != before


def test_the_browser_jumps_between_flagged_echoes_and_keeps_them_off_its_scale():
    power, _ = oracle.speckled(2.0, 6)
    power[2], power[4] = np.nan, oracle.speckled(15.0, 1)[0][0]
    echoes = simulated_dataset(power, HY2, surface_type=np.array([0, 0, 0, 0, 1, 0]))
    browser = explorers.echo_browser(echoes, altlib.retrack(echoes))
    assert "good ocean echo" in browser.text
    assert browser.canvas.figure.axes[0].get_ylim()[1] < 4
    (back, on), visited, before = browser.buttons, [], browser.picture.value
    for button in (on, on, on, back, back):
        button.click()
        visited.append(browser.controls["index"].value)
    assert visited == [2, 4, 2, 4, 2] and browser.picture.value != before
    assert "no wave height" in browser.text and "Flagged as missing_gates: " in browser.text


def test_a_coastal_fit_is_drawn_over_its_own_gates(sample):
    echoes = altlib.open_waveforms(sample(BARENTS)).isel(time=slice(2000, 2300))
    fits = altlib.retrack(echoes, method="coastal")
    index = int(fits.gates_used.where(fits.flag == 0).argmin("time"))
    browser = explorers.echo_browser(echoes, fits)
    browser.controls["index"].value = index
    drawn = np.flatnonzero(np.isfinite(browser.moving[1].get_ydata()))
    assert (drawn[0], drawn[-1]) == (fits.first_gate[index], fits.last_gate[index])
    assert re.search(r"2022-12-14 [\d:.]+ UTC, \d+\.\d+° N, \d+\.\d+° E", browser.text)
    assert f"over {fits.gates_used[index].item():.0f} gates" in browser.text


def test_a_negative_wave_height_is_explained():
    power, _ = oracle.speckled(0.1, 30)
    fits = altlib.retrack(simulated_dataset(power, HY2), edit=False)
    for index in (fits.swh.values.argmin(), fits.swh.values.argmax()):
        text = explaining.describe(index, fits.isel(time=[index]))
        assert (explaining.NEGATIVE in text) == (index == fits.swh.values.argmin())


def test_a_saved_explorer_is_a_picture_and_not_a_widget():
    script, given = NOTEBOOKS.parent / "scripts/jupyter_config.py", {"get_config": mock.Mock}
    hook = runpy.run_path(str(script), given)["c"].FileContentsManager.pre_save_hook
    shown, about = explorers.scan_pattern()._repr_mimebundle_()
    assert "Shift (km)" in about["image/png"]["alt"]
    assert any("widget" in kind for kind in shown)
    hook(model={"type": "notebook", "content": {"cells": [{"outputs": [{"data": shown}]}]}})
    assert set(shown) == {"text/plain", "image/png"}
    assert "widget-view" not in (NOTEBOOKS / "06_explore.ipynb").read_text(encoding="utf-8")


def test_the_signs_are_as_the_scan_view_says():
    def shift(latitude=0, **attitude):
        """Of the outer beam's forward footprint: to the right, and forward."""
        moved, level = (scan.footprints(latitude, [0], **given) for given in (attitude, {}))
        return (moved - level)[1, :, 0]

    assert shift(roll=1)[0] < -10 and shift(pitch=1)[1] > 10
    assert shift(yaw=2)[0] == pytest.approx(890 * np.radians(2), rel=0.02)
    assert np.hypot(*shift(nadir="geodetic")) < 0.1 < 3 < np.hypot(*shift(45, nadir="geodetic"))


@pytest.mark.parametrize(("name", "value"), [("yaw", 0.5), ("nadir", "geodetic")])
def test_yaw_and_the_nadir_move_the_arrows(name, value):
    explorer = explorers.scan_pattern()
    explorer.controls["roll"].value = 0
    arrows = explorer.canvas.figure.axes[0].collections[0]
    assert not np.hypot(arrows.U, arrows.V).any()
    explorer.controls[name].value = value
    assert np.hypot(arrows.U, arrows.V).min() > 50
