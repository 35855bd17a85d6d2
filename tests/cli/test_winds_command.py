"""``altlib sigma0 --winds``."""

import numpy as np
import pytest
import xarray as xr
from oracles.winds import steady
from PIL import Image

import altlib
from altlib.simulate import simulate_telemetry

STORM = "2011-10-20T19:59:30"  # two and a half minutes before the pass over the storm


def test_the_command_writes_cf_winds_and_a_map(command, tmp_path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    forecast = steady(8, 3).expand_dims(time=np.array(["2011-10-20T18", "2011-10-21"], "M8[ns]"))
    telemetry = simulate_telemetry(STORM, 200, wind=steady(8, 3), scene=-8, thin=3)
    altlib.save(telemetry, tmp_path / "pass.nc")
    forecast.to_netcdf(tmp_path / "forecast.nc")
    call = "sigma0", tmp_path / "pass.nc", "--out", tmp_path / "out", "--winds", "--background"
    assert command(*call, tmp_path / "forecast.nc", "--plot").exit_code == 0
    stored = xr.load_dataset(tmp_path / "out/pass.nc").reset_coords(["latitude", "longitude"])
    xr.testing.assert_equal(stored, altlib.winds(altlib.sigma0(telemetry), background=forecast))
    assert stored.format_version == 1 and stored.eastward_wind.median() == pytest.approx(8, abs=0.3)
    colours = np.array(Image.open(tmp_path / "out/pass.png").convert("RGB"), int)
    assert (np.ptp(colours, axis=-1) > 60).mean() > 0.03  # more than the colour bar
    CheckSuite.load_all_available_checkers()
    report = {"output_filename": str(tmp_path / "cf.txt")}
    passed, _ = ComplianceChecker.run_checker(
        str(tmp_path / "out/pass.nc"), ["cf:1.11"], 0, "normal", **report
    )
    assert passed, (tmp_path / "cf.txt").read_text()

    assert "1 up to date" in command(*call, tmp_path / "forecast.nc").stdout
    (-forecast).to_netcdf(tmp_path / "forecast.nc")
    assert "oppose the background" in command(*call, tmp_path / "forecast.nc").stderr
    refused = command(*call, tmp_path / "pass.nc")
    assert refused.exit_code == 2 and "pass.nc: " in refused.stderr
    assert "needs --winds" in command(*call[:4], "--background", tmp_path / "forecast.nc").stderr
