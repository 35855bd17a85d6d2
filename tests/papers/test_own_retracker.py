"""The example in the cells of 10_own_retracker, on echoes from an independent convolution."""

import numpy as np
import pytest
from oracles import echoes as oracle

import altlib
from altlib.simulate.echoes import simulated_dataset
from altpapers.cells import method_of

own = method_of("own_retracker")


@pytest.mark.parametrize("swh", [1.0, 3.0, 8.0])
def test_it_recovers_the_sea_whatever_lies_behind_the_edge(swh):
    sea = oracle.mean_echo(swh, 33.3, mispointing=0, pulse="gaussian") + 0.02
    land = 3 * np.exp(-(((np.arange(128) - 80) / 4) ** 2))
    power = np.array([sea, sea + land]) * np.random.default_rng(0).normal(1, 1e-4, 128)
    fit = own.my_retracker(simulated_dataset(power, altlib.instrument("hy2a")))
    np.testing.assert_allclose(fit.swh, swh, atol=0.02)
    np.testing.assert_allclose(fit.epoch, 33.3, atol=0.01)
