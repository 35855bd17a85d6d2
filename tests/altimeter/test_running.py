"""Sliding statistics against those of each window alone."""

import numpy as np
import pytest

from altlib.altimeter.retrack import running


@pytest.mark.parametrize("seed", range(5))
def test_running_statistics_equal_those_of_each_window(seed):
    random = np.random.default_rng(seed)
    seconds = np.cumsum(random.choice([0.05, 0.1, 1, 50], 1200, p=[0.8, 0.15, 0.04, 0.01]))
    values = np.where(random.random(1200) < 0.2, np.nan, random.normal(size=1200).round(1))
    median = running.running_median(values, seconds, 0.525)
    line, _ = running.running_line(values, seconds, 0.525)
    count = running.running_sum(np.isfinite(values), seconds, 0.525)
    for index in random.integers(1200, size=60):
        use = (abs(seconds - seconds[index]) < 0.525) & np.isfinite(values)
        assert count[index] == use.sum()
        assert median[index] == np.median(values[use]) if use.any() else np.isnan(median[index])
        if use.sum() >= 5:
            expected = np.polyfit(seconds[use] - seconds[index], values[use], 1)[1]
            assert line[index] == pytest.approx(expected, abs=1e-6)
        else:
            assert np.isnan(line[index])
