"""Results behave as xarray's users expect: a plain mean is right, and labels survive."""

import numpy as np
import pytest
import xarray as xr
from oracles import tracks

import altlib
from altlib import Flag
from altlib.altimeter.variables import TERMS, blank_flagged
from altlib.io.samples import BARENTS

pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")
RESULTS = ["swh", "swh_error", "swh_adjusted", "range", "range_error", "ssh", "ssh_adjusted"]


@pytest.fixture(scope="module")
def barents(sample):
    echoes = altlib.open_waveforms(sample(BARENTS))
    return [altlib.sea_level(altlib.adjust(altlib.retrack(echoes, edit=e))) for e in (True, False)]


def test_a_plain_mean_is_that_of_the_sea(barents):
    edited, unedited = barents
    assert [edited.swh.mean(), edited.ssh.mean()] == pytest.approx([2.23, 10.0], abs=0.04)
    assert unedited.ssh.mean() > 20 and (edited.flag == unedited.flag).all()
    for name in RESULTS:
        np.testing.assert_array_equal(edited[name], unedited[name].where(unedited.flag == 0))
    xr.testing.assert_equal(edited[["epoch", "swh_squared"]], unedited[["epoch", "swh_squared"]])


def test_places_are_coordinates_and_results_name_their_flag_and_error(barents):
    level, means = barents[0], altlib.average(barents[0])
    assert level.swh.groupby_bins("latitude", 3).mean().size == 3 and "longitude" in means.coords
    assert level.swh.ancillary_variables == "flag swh_error"
    assert level.ssh.ancillary_variables == "flag range_error"
    assert means.swh.ancillary_variables == "quality_flag swh_error"


def test_a_bad_correction_blanks_only_the_sea_level_and_the_input_is_not_changed():
    track = tracks.over(rate=1, seconds=3).assign(
        flag=("time", [0, 0, Flag.MISFIT]), ocean_tide_term=("time", [0, np.nan, 0])
    )
    level = altlib.sea_level(track)
    assert level.swh.notnull().values.tolist() == [True, True, False]
    assert level.sla.notnull().values.tolist() == [True, False, False]
    assert track.swh.notnull().all() and not track.swh.attrs


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_mission_cycle_and_pass_survive_joining_and_averaging():
    track = tracks.over(seconds=2).assign(flag=("time", np.zeros(40, int)))
    first = blank_flagged(track.assign_attrs(mission="Jason-3", cycle_number=7, pass_number=1))
    second = blank_flagged(track.assign_attrs(mission="SARAL", cycle_number=9, pass_number=2))
    for means in (
        altlib.average(xr.concat([first, second], "time")),
        xr.concat([altlib.average(first), altlib.average(second)], "time", coords="minimal"),
    ):
        assert means.mission.values.tolist() == ["Jason-3", "Jason-3", "SARAL", "SARAL"]
        assert means.cycle_number.values.tolist() == [7, 7, 9, 9]
        assert means.pass_number.values.tolist() == [1, 1, 2, 2]
    unnumbered = blank_flagged(track.assign_attrs(mission="CryoSat-2"))
    joined = xr.concat([first, unnumbered], "time")
    np.testing.assert_array_equal(altlib.average(joined).pass_number, [1, 1, np.nan, np.nan])
    assert "pass_number" not in altlib.average(joined[["swh", "flag"]])
    placed = track.assign(latitude=0 * track.swh)
    parts = [blank_flagged(placed.assign_attrs(mission="SARAL")), blank_flagged(placed)]
    joined = xr.concat(parts, "time", coords="all")
    assert joined.mission.values[[0, -1]].tolist() == ["SARAL", "unnamed"]


def test_the_docstring_gives_each_terms_limits():
    rows = {line.split()[0]: line for line in altlib.sea_level.__doc__.splitlines() if line.strip()}
    for name in TERMS.keys() - {"attenuation"}:
        term, row = TERMS[name], rows[f"``{name}``"]
        assert f"{term.low:g} to {term.high:g}" in row and (" yes " in row) == term.small
