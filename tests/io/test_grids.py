"""Grids of sigma0 from netCDF and SIR files."""

import gzip

import numpy as np
import pytest
import xarray as xr

from altlib._core.errors import AltlibError
from altlib.io.grids import read_sigma0_grid
from altlib.scatterometer.gridding import decibels
from altlib.simulate.scene import as_scene


def grid(values, latitude, longitude, units="dB"):
    coordinates = {"latitude": latitude, "longitude": longitude}
    return xr.DataArray(values, coordinates, name="sigma0", attrs={"units": units})


def median(scene, south, north, west, east):
    box = scene.sigma0.sel(latitude=slice(south, north), longitude=slice(west, east))
    return float(decibels(box.median()))


def test_quikscat_is_read(sample, tmp_path):
    path = sample("QS_*")
    scene = read_sigma0_grid(path)
    assert dict(scene.sizes) == {"latitude": 900, "longitude": 1800}
    assert median(scene, -10, 0, -72, -52) == pytest.approx(-7.5, abs=0.5)
    assert median(scene, -20, 20, -175, -110) < -20

    data = gzip.decompress(path.read_bytes())
    (tmp_path / "plain").write_bytes(data)
    assert read_sigma0_grid(tmp_path / "plain").equals(scene)
    for content, message in [
        (data[:100_000], "SIR image that is cut off"),
        (path.read_bytes()[:100_000], "packed file that is cut off"),
        (data[:32] + b"\0\5" + data[34:], "nor a global latitude-longitude"),
    ]:
        (tmp_path / "bad").write_bytes(content)
        with pytest.raises(AltlibError, match=f"bad: .*{message}"):
            read_sigma0_grid(tmp_path / "bad")


def test_netcdf_grids_in_any_order(tmp_path):
    values = np.array([[-10, -20, np.nan], [0, -30, -10]])
    source = grid(values, [5, 4], [179, -180, -179]).rename(latitude="lat", longitude="lon").T
    packing = {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -32768}
    source.to_netcdf(tmp_path / "grid.nc", encoding={"sigma0": packing})
    scene = as_scene(tmp_path / "grid.nc")
    assert scene.longitude.values.tolist() == [179, 180, 181]
    assert scene.sigma0.values == pytest.approx(10 ** (values[::-1] / 10), nan_ok=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "is empty"), (b"<html>404</html>", "web page"), (b"1,2,3\n" * 200, "neither")],
)
def test_files_that_hold_no_grid(tmp_path, content, message):
    (tmp_path / "scene.sir").write_bytes(content)
    with pytest.raises(AltlibError, match=f"scene.sir: .*{message}"):
        as_scene(tmp_path / "scene.sir")
