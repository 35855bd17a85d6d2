"""`altlib track`, the quick look, and resuming after a change of our own code."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles.agency_files import hy2_sdr
from PIL import Image

import altlib
from altlib.app.batch import provenance
from altlib.app.quicklook import distance_along, quicklook
from altlib.io.samples import BARENTS

JASON_2, NO_ORBIT = "JA2_GPR_*", "H2B_OPER_ODR_*"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_level_2_pass_gives_the_agencys_sea_level(command, sample):
    call = ("track", sample(JASON_2), "--out", "out", "--sea-level", "--plot")
    assert command(*call).exit_code == 0
    (target,) = Path("out").glob("*.nc")
    ours = xr.load_dataset(target)
    agency = xr.load_dataset(sample(JASON_2)).ssha.values
    both = (ours.flag.values == 0) & np.isfinite(agency)
    assert both.sum() > 1000
    assert np.median(np.abs(ours.sla.values - agency)[both]) < 1e-3
    assert Image.open(target.with_suffix(".png")).width > 1000
    assert "1 up to date" in command(*call).stdout


def test_a_region_and_a_period_choose_the_rows_of_a_table(command, sample):
    agency = xr.load_dataset(sample(JASON_2))
    wanted = (agency.lat >= -20) & (agency.lat <= 40) & (agency.time.dt.hour == 3)
    choice = ("--region", "-180,-20,180,40", "--time", "2014-08-26T03:00/")
    command("track", sample(JASON_2), "--out", "out", "--format", "csv", *choice)
    table = pd.read_csv(next(Path("out").glob("*.csv")))
    assert 0 < len(table) < agency.time.size
    np.testing.assert_allclose(table.swh, agency.swh_ku[wanted], atol=1e-6)


def test_files_that_give_no_sea_level_are_named_and_the_rest_go_on(command, sample):
    files = map(sample, (BARENTS, NO_ORBIT, JASON_2))
    result = command("track", *files, "--out", "out", "--sea-level")
    assert (result.exit_code, "1 done, 0 up to date, 2 failed" in result.stdout) == (1, True)
    assert f"{sample(NO_ORBIT)}: there is no orbit" in result.stderr


@pytest.mark.parametrize("changed", ["io/missions/hy2_sdr.toml", "altimeter/models.py", "new.py"])
def test_any_change_of_our_code_or_products_is_noticed(changed, command, monkeypatch, request):
    def summary():
        provenance.code_id.cache_clear()
        return command("retrack", "a.nc", "--out", "out").stdout

    request.addfinalizer(provenance.code_id.cache_clear)
    hy2_sdr(Path("a.nc"))
    assert "1 done" in summary()
    elsewhere = shutil.copytree(
        provenance.PACKAGE, Path("copy"), ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(provenance, "PACKAGE", elsewhere)
    assert "1 up to date" in summary()
    with (elsewhere / changed).open("a") as file:
        file.write("\n")
    assert "1 done" in summary()


def test_distance_follows_the_equator_over_the_date_line_and_a_missing_position():
    east = np.array([178.0, 179, np.nan, -179, -178])
    columns = {"longitude": east, "latitude": 0 * east, "flag": np.zeros(5, int)}
    values = xr.Dataset({name: ("time", column) for name, column in columns.items()})
    assert distance_along(values) == pytest.approx(np.radians(np.arange(5)) * 6378.137)
    assert distance_along(values.drop_vars("latitude")) is None


def test_the_quick_look_shows_adjusted_values_against_distance_in_any_order(sample):
    echoes = altlib.open_waveforms(sample(BARENTS)).isel(time=slice(400))
    fit = altlib.adjust(altlib.retrack(echoes))
    order = {"time": np.random.default_rng(0).permutation(400)}
    figure = quicklook(fit.isel(order), "pass", echoes.isel(order))
    (dots,) = (
        line for axes in figure.axes for line in axes.lines if line.get_label() == "Adjusted"
    )
    np.testing.assert_array_equal(dots.get_ydata(), fit.swh_adjusted.where(fit.flag == 0))
    seconds = (fit.time[-1] - fit.time[0]) / np.timedelta64(1, "s")
    assert dots.get_xdata()[-1] == pytest.approx(6.75 * seconds.item(), rel=0.02)  # km/s
