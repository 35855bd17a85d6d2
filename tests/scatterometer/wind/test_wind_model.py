"""The model functions."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from oracles.winds import (
    plain_model,
    random_views,
)

import altlib
from altlib import AltlibError
from altlib.scatterometer import cmod5n, ku_model
from altlib.scatterometer.wind.model import KU_MODEL_FILE
from altpapers.winds.nscat import AXES, read_nscat


@pytest.mark.parametrize(("code", "name"), [(0, "HH"), (1, "VV")])
def test_the_built_in_model_is_the_scripts_fit_to_nscat(sample, code, name):
    table = read_nscat(sample(f"nscat4ds_*_{name.lower()}.*"))
    speed, direction, incidence = AXES[0][:, None, None], AXES[1][::3, None], AXES[2][20:45:2]
    error = 10 * np.log10(ku_model(speed, direction, incidence, code) / table[:, ::3, 20:45:2])
    assert np.sqrt(np.mean(error**2)) < 0.1
    assert np.sqrt(np.mean(error[9:120] ** 2)) < 0.1  # Table 1's 2 to 24 m/s
    fit = runpy.run_path(Path(__file__).parents[3] / "scripts/fit_ku_model.py")["fit"]
    stored = json.loads(KU_MODEL_FILE.read_bytes())[name]
    assert fit(table)[0].ravel() == pytest.approx(stored, abs=2e-4)


def test_the_built_in_model_rises_with_speed_and_does_not_guess():
    speed = np.geomspace(0.2, 50, 200)[:, None, None, None]
    sigma0 = ku_model(speed, np.arange(0, 181, 30)[:, None, None], [[36], [48], [60]], [0, 1])
    assert (np.diff(sigma0, axis=0) > 0).all()
    outside = ku_model([0.1, 51, 10, 10, 10], 0, [45, 45, 35, 61, 45], [0, 0, 0, 0, 2])
    assert np.isnan(outside).all()


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("cmod5n", "must be a function"),
        (lambda speed, direction: speed, "must take arrays"),
        (lambda *arrays: 0.01, "one sigma0 for each element"),
        (lambda *arrays: 10 * np.log10(plain_model(*arrays)), "not dB"),
    ],
)
def test_a_bad_model_is_refused(model, cause):
    with pytest.raises(AltlibError, match=cause):
        altlib.winds(random_views((2, 2))[0], model=model)


def test_cmod5n_does_not_guess():
    outside = cmod5n([0.1, 51, 10, 10, 10], 0, [45, 45, 15, 67, 45], [1, 1, 1, 1, 0])
    assert np.isnan(outside).all()
