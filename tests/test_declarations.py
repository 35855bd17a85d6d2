"""What a netCDF file declares: flags, identities and time bounds."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from oracles.agency_files import put

from altlib._parsing.containers import opened
from altlib._parsing.declarations import flags_of, identities, platform_of, read_marks, verdict_of
from altlib._parsing.decoding import decode_dates


@pytest.fixture
def file():
    with netCDF4.Dataset("memory.nc", "w", diskless=True) as file:
        file.createDimension("n", 12)
        put(file, "hs", ("n",), np.ones(12))
        yield file


@pytest.mark.parametrize(
    ("verdict", "meanings"),
    [
        ("good", "Good_data probably_good_data nominal_value pass no_error acceptable"),
        ("bad", "bad_data_that_are_potentially_correctable not_valid FAIL no_good missing_value"),
        ("unchecked", "No_QC_performed not_evaluated unchecked"),
        ("unknown", "mauvais goodish no_ice_valid passed_spike_test 4 manoeuvre_ongoing"),
    ],
)
def test_the_words_of_a_flag(verdict, meanings):
    assert {verdict_of(meaning) for meaning in meanings.split()} == {verdict}


@pytest.mark.parametrize("seed", range(24))
def test_a_flag_of_any_style_marks_the_bad_values(seed, file):
    random = np.random.default_rng(seed)
    bad, (good_code, bad_code) = random.random(12) < 0.4, random.choice(8, 2, replace=False)
    codes = np.where(bad, bad_code, good_code)
    about = {"flag_values": [good_code, bad_code], "flag_meanings": "good_data suspect"}
    if seed % 4 == 0:
        put(file, "zork", ("n",), codes, "i1", **about)
    elif seed % 4 == 1:
        file.createVariable("zork", "S1", ("n",))[:] = codes.astype("S1")
        file["zork"].setncatts(about | {"flag_values": f"{good_code}b, {bad_code}b"})
    elif seed % 4 == 2:
        file.createVariable("zork", str, ("n",))[:] = np.where(bad, "Fail", "pass").astype(object)
    else:
        put(file, "zork", ("n",), 1 + 2 * bad, "i1", flag_masks=[1, 2], flag_meanings="ok rain")
    put(file, "count", ("n",), codes)
    put(file, "wind_qc", ("n",), np.ones(12), "i1", flag_meanings="good bad")
    file["hs"].setncattr(random.choice(["ancillary_variables", "quality_flag"]), "count zork gone")
    file.set_auto_maskandscale(False)
    (flag,) = flags_of(file["hs"])
    marks = read_marks(flag)
    assert marks.bad.tolist() == bad.tolist() and marks.explained and not marks.unknown.any()


def test_codes_that_are_not_explained_are_quoted(file):
    put(file, "HS_QC", ("n",), [1, 4] * 6, "i1")
    marks = read_marks(*flags_of(file["hs"]))
    assert (marks.explained, marks.unknown_words, marks.bad.any()) == (False, ("1", "4"), False)


@pytest.mark.parametrize("ragged", ["contiguous", "indexed"])
def test_ids_reach_each_value_of_a_ragged_array_and_keep_their_digits(ragged, file):
    ids = [20210314050607001, 20210314050607002]
    file.createDimension("drifter", 2)
    file.createVariable("id", "i8", ("drifter",))[:] = ids
    file["id"].cf_role = "trajectory_id"
    if ragged == "contiguous":
        put(file, "size", ("drifter",), [5, 7], "i4", sample_dimension="n")
    else:
        put(file, "index", ("n",), [0] * 5 + [1] * 7, "i4", instance_dimension="drifter")
    assert identities(file["hs"]).tolist() == [str(ids[0])] * 5 + [str(ids[1])] * 7


def test_the_platform_is_the_first_attribute_that_is_not_empty(file):
    file.setncatts({"platform_code": " ", "platform": "moored buoy", "Site_Code": "007"})
    assert platform_of(file) == "007"


@pytest.mark.parametrize("units", [None, "minutes since 2020-01-01"])
def test_a_sample_is_dated_at_the_middle_of_its_bounds_with_no_leap_seconds(units, tmp_path):
    start = np.datetime64("2023-08-20T00:00") + np.arange(3) * np.timedelta64(1, "h")
    bounds = np.c_[start, start + np.timedelta64(20, "m")]
    seconds = (start - np.datetime64("1970")) / np.timedelta64(1, "s")
    about = {"units": "seconds since 1970-01-01", "units_metadata": "leap_seconds: utc"}
    ends = (bounds - np.datetime64("2020")) / np.timedelta64(1, "m")
    ends = (ends, {"units": units}) if units else (np.c_[seconds, seconds + 1200],)
    data = {"t": ("t", seconds, about | {"bounds": "ends"}), "ends": (("t", "two"), *ends)}
    xr.Dataset(data).to_netcdf(tmp_path / "a.nc")
    with opened(tmp_path / "a.nc") as file:
        assert (decode_dates(file["t"]) == start + np.timedelta64(10, "m")).all()
