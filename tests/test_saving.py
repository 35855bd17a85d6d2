"""`save` keeps every bit, and a command's output loses under 0.1 mm."""

import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import altlib
from altlib.io.netcdf import write_product
from altlib.io.samples import JASON

KINDS = ["f8", "f4", "i1", "i4", "i8", "u2", "M8[ns]", "M8[us]", "M8[s]", ">f8", "?", "U", "m8[ns]"]
pytestmark = pytest.mark.filterwarnings("ignore::altlib.AltlibWarning")


def random_variable(random, kind, dimensions, sizes):
    shape = [sizes[name] for name in dimensions]
    values = np.array(random.integers(0, 100, shape)).astype(kind)
    if kind[0] == "M":
        values = np.array(np.datetime64("2020-01-01") + (values - np.datetime64(0, "s")), kind)
    if values.dtype.kind in "fM":
        values[random.random(shape) < 0.2] = "NaT" if kind[0] == "M" else np.nan
    return dimensions, values, {"long_name": f"of kind {kind}", "levels": np.arange(3)}


@settings(max_examples=40)
@given(st.lists(st.sampled_from(KINDS), min_size=1, max_size=3), st.integers(0, 2**32))
def test_any_dataset_comes_back_as_it_was(tmp_path_factory, kinds, seed):
    random = np.random.default_rng(seed)
    sizes = {"row": random.integers(0, 5), "cell": 3}
    shapes = [(), ("row",), ("cell",), ("row", "cell")]
    variables = {
        f"v{index}": random_variable(random, kind, shapes[random.integers(4)], sizes)
        for index, kind in enumerate(kinds)
    }
    dataset = xr.Dataset(variables, {"cell": [0.5, 1.5, 2.5]}, {"note": "海", "words": ["a", "b"]})
    dataset = dataset.set_coords([name for name in variables if random.random() < 0.4])
    altlib.save(dataset, path := tmp_path_factory.mktemp("saved") / "a.nc")
    loaded = xr.load_dataset(path)
    xr.testing.assert_equal(loaded, dataset)
    assert (loaded.note, loaded.words) == ("海", ["a", "b"])
    assert [loaded[name].long_name for name in variables] == [f"of kind {k}" for k in kinds]


@pytest.fixture(scope="module")
def level(sample):
    """The measured Jason-1 pass, with a variable of the user's own."""
    return altlib.sea_level(altlib.open_track(sample(JASON), keep=["agc_ku"]))


def test_save_keeps_every_bit(level, tmp_path):
    altlib.save(level, tmp_path / "a.nc")
    xr.testing.assert_equal(altlib.open_track(tmp_path / "a.nc"), level)


def test_a_compact_file_is_smaller_and_loses_under_a_tenth_of_a_millimetre(level, tmp_path):
    altlib.save(level, whole := tmp_path / "whole.nc")
    write_product(level, compact := tmp_path / "compact.nc", compact=True)
    assert compact.stat().st_size < 0.7 * whole.stat().st_size
    for group in (None, "one_hz"):
        small, exact = (xr.load_dataset(path, group=group) for path in (compact, whole))
        assert list(small.variables) == list(exact.variables)
        for name in ("time", "latitude", "longitude", "range", "record", "agc_ku"):
            np.testing.assert_array_equal(small[name], exact[name])
        for name, values in exact.data_vars.items():
            limits = (0, 2e-5) if values.attrs.get("units") == "m" else (1e-7, 2e-5)
            np.testing.assert_allclose(small[name], values, *limits, err_msg=name)
    again = altlib.sea_level(altlib.open_track(compact))
    np.testing.assert_allclose(again.sla, level.sla, rtol=0, atol=1e-4)


@pytest.mark.parametrize("scale", [1e-60, 1e-15, 1, 1e60])
def test_power_in_any_unit_survives_and_a_compact_file_can_be_worked_on(scale, tmp_path):
    fit = altlib.retrack(altlib.simulate.noisy_echoes("hy2a", 40, swh=2), method="brown")
    fit["amplitude"] = fit.amplitude.copy(data=fit.amplitude.values * scale)
    write_product(fit, tmp_path / "a.nc", compact=True)
    stored = altlib.open_track(tmp_path / "a.nc")
    np.testing.assert_allclose(stored.amplitude, fit.amplitude, rtol=1e-7)
    curves = [altlib.fitted_echoes(values) for values in (stored, fit)]
    np.testing.assert_allclose(*curves, rtol=1e-3)
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert file["swh"].dtype == np.float32
