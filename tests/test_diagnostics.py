"""Residuals, noise and spectra, and the interactive figures that show them."""

import numpy as np
import oracle
import pytest
import xarray as xr

import altlib
from altlib.instruments.pulse_limited import as_altimeter
from altlib.simulate.echoes import simulated_dataset
from altpapers.explore import explorers
from altpapers.measured import diagnostics

HY2 = as_altimeter("hy2a")


@pytest.mark.parametrize(
    ("method", "form"),
    [
        ("exact", {}),
        ("hayne", {"pulse": "gaussian"}),
        ("brown", {"pulse": "gaussian", "exponential": True}),
    ],
)
def test_a_fit_stands_for_the_echo_that_its_model_made(method, form):
    power = 5 * oracle.mean_echo(3.0, 33.3, mispointing=0.4, altitude=990e3, **form) + 0.1
    echoes = simulated_dataset(np.array([power, 0 * power]), HY2, altitude=np.full(2, 990e3))
    fitted = altlib.fitted_echoes(altlib.retrack(echoes, method=method))
    assert fitted[0] == pytest.approx(power, abs=0.004 * power.max())
    assert np.isnan(fitted[1]).all()


@pytest.mark.filterwarnings("ignore:the echoes scatter")
def test_residuals_show_a_filter_ripple():
    power, _ = oracle.speckled(2.0, 200, looks=1000)
    power[:, 70] *= 1.05
    echoes = simulated_dataset(power, HY2)
    residuals = diagnostics.mean_residuals(echoes, altlib.retrack(echoes))
    assert np.flatnonzero(residuals["mean"].abs() > 5 * residuals["sem"]).tolist() == [70]


def test_white_noise_has_the_flat_spectrum_of_parseval():
    swh = np.random.default_rng(0).normal(2, 0.2, 20_000)
    fit = xr.Dataset({"swh": ("time", swh), "flag": ("time", np.zeros(swh.size))})
    assert diagnostics.spectrum(fit, 300).mean() == pytest.approx(2 * 0.2**2 * 0.3, rel=0.03)


def test_the_echo_explorer_follows_its_controls():
    explorer = explorers.echo_and_fits(HY2, 0)
    before = explorer.picture.value
    explorer.controls["looks"].value, explorer.controls["swh"].value = 1e4, 6
    assert float(explorer.reading.value.split()[3]) == pytest.approx(6, abs=0.1)
    assert explorer.picture.value != before


def test_the_browser_names_the_flags_of_an_echo_with_no_fit():
    power, _ = oracle.speckled(2.0, 3)
    power[2] = np.nan
    echoes = simulated_dataset(power, HY2)
    browser = explorers.echo_browser(echoes, altlib.retrack(echoes), "Simulated")
    assert browser.reading.value.endswith("good")
    browser.controls["index"].value = 2
    assert browser.reading.value.endswith("missing_gates")


def test_yaw_slides_a_footprint_along_its_circle():
    explorer = explorers.scan_pattern()
    explorer.controls["roll"].value, explorer.controls["yaw"].value = 0, 2
    assert explorer.reading.value == f"Footprints move by up to {890 * np.radians(2):.0f} km."
