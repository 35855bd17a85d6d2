"""The statistics of match-ups, and their intervals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import altlib
from altlib.altimeter.match_statistics import statistics, summaries_by_group


def test_statistics_agree_with_scipy_and_the_paper():
    theirs = np.array([1.70, 1.90, 0.83, 1.07, 1.90, 1.29, 3.96])
    ours = np.array([1.95, 2.18, 1.13, 1.60, 1.89, 1.54, 4.28])
    table = statistics(ours, theirs).drop(columns="match_ups")
    paired, pearson = stats.ttest_rel(ours, theirs), stats.pearsonr(ours, theirs)
    np.testing.assert_allclose(table.loc["bias"][1:], paired.confidence_interval())
    np.testing.assert_allclose(
        table.loc["correlation"], [pearson.statistic, *pearson.confidence_interval()]
    )
    np.testing.assert_allclose(table.loc["std"][1:], stats.mvsdist(ours - theirs)[2].interval(0.95))
    assert table.value["rms"] == pytest.approx(0.311, abs=5e-4)


def test_the_rms_interval_covers_the_truth_19_times_in_20():
    random = np.random.default_rng(0)
    rows = [statistics(random.normal(0.3, 0.2, 7), np.zeros(7)).loc["rms"] for _ in range(120)]
    covered = [row.low <= np.hypot(0.3, 0.2) <= row.high for row in rows]
    assert 0.9 < np.mean(covered) < 0.995


@pytest.mark.parametrize(("count", "known"), [(0, 0), (1, 2), (2, 12), (3, 21)])
def test_few_match_ups_give_what_they_can(count, known):
    table = statistics([1.1, 2.3, 2.9, 4.4][:count], [1, 2, 3, 4][:count])
    assert table[["value", "low", "high"]].count().sum() == known


def test_the_line_is_the_main_axis_and_its_interval_covers_the_truth():
    random, covered = np.random.default_rng(0), []
    for _ in range(150):
        sea = random.gamma(4, 0.6, 40)
        ours, theirs = np.array([sea, 1.1 * sea - 0.2]) + random.normal(0, 0.3, (2, 40))
        line = statistics(ours, theirs).loc[["slope", "intercept"]]
        covered.append((line.low <= [1.1, -0.2]) & (line.high >= [1.1, -0.2]))
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.04)
    axis = np.linalg.eigh(np.cov(ours, theirs)).eigenvectors[:, -1]
    assert line.value["slope"] == pytest.approx(axis[1] / axis[0])


def test_the_public_table_has_the_scatter_index_and_is_given_for_each_group():
    theirs = np.array([1.0, 2.0, 3.0, 6.0] * 2)
    errors = np.array([0.3, -0.3, 0.3, -0.3, 1, 1, 1, 1])
    rows = pd.DataFrame({"swh": theirs + errors, "buoy_swh": theirs})
    rows = rows.assign(mission=list("aaaabbbb"), station="A")
    table = altlib.match_statistics(rows[:4])
    assert table.value["scatter_index"] == pytest.approx(0.3 * np.sqrt(4 / 3) / 3)
    groups = summaries_by_group(rows).value.xs("bias", level="statistic")
    assert [groups["a", "A"], groups["b", "all"], groups["all", "A"]] == pytest.approx([0, 1, 0.5])
    assert altlib.match_statistics(rows[:0]).value.isna().all()
    with pytest.raises(altlib.AltlibError, match="from match_buoys"):
        altlib.match_statistics(rows.swh)
