"""The figure of match-ups."""

import numpy as np
import pandas as pd
import pytest

from altlib.plot.match_ups import match_up_scatter


def test_the_figure_names_its_data_and_prints_the_slope_that_it_draws():
    sea = np.arange(1.0, 7)
    rows = pd.DataFrame({"swh": sea, "buoy_swh": 1.25 * sea, "mission": "HY-2B", "station": "A"})
    axes, margin = match_up_scatter(rows).axes
    assert "HY-2B against A" in axes.get_title() + axes.get_title("left")
    assert np.polyfit(*axes.lines[0].get_data(), 1)[0] == pytest.approx(1.25)
    assert axes.lines[-1].get_slope() == pytest.approx(1.25)
    assert "dashed line: 1.250" in margin.texts[0].get_text()
    assert "Match-ups: 0" in match_up_scatter(rows[:0]).axes[1].texts[0].get_text()
