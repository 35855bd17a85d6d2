"""The choice of a land crossing, and the paper's figures on inputs that lack what they show."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import altlib
from altlib.altimeter.averaging import mean_echoes
from altpapers.arrays import usable_gates
from altpapers.cells import method_of
from altpapers.sz4 import crossing_figures, step_figures
from altpapers.sz4.crossing import Crossing
from altpapers.sz4.simulation import HONSHU, Conditions, simulate_day, simulate_open_sea

sz4 = method_of("sz4")
screen, process = sz4.screen, sz4.process


def test_the_panels_run_from_sea_over_honshu_to_sea_and_land_marches_in():
    waveforms, _ = simulate_day(Conditions(), hours=(10.6, 10.7), seed=4)
    table = Crossing(waveforms, screen(waveforms), process, near=HONSHU).table()
    assert table.nadir.tolist() == 7 * ["sea"] + 9 * ["land"] + 4 * ["sea"]
    entry = table["land enters at gate"]
    assert entry[["a", "t"]].isna().all()
    march = entry[:"g"].dropna()
    assert march.is_monotonic_decreasing
    assert march.iloc[0] - march.iloc[-1] > 10


NUMBERS = (1, 2, 3, 5, 6, 7, 8, 9)
# The figures with a panel that each input cannot fill.
LACKING = {
    "CS_*20221214*.nc": set(),
    "CS_*20200930*.nc": {1, 6, 7, 8, 9},
    "no positions": {1, 2, 5, 6, 8},
}


@pytest.mark.parametrize("source", LACKING)
def test_every_figure_is_drawn_or_says_what_is_missing(source, sample):
    if source == "no positions":
        waveforms = simulate_open_sea(Conditions(), seconds=3)[0].drop_vars(["time", "altitude"])
    else:
        waveforms = altlib.open_waveforms(sample(source))
    screened = screen(waveforms)
    crossing = Crossing(waveforms, screened, process)
    strong = waveforms.isel(time=screened.fate.values == "over the limit")
    strong["spikes"] = "time", sz4.count_spikes(usable_gates(strong)[0])
    means = mean_echoes(waveforms, screened.fate == "kept")
    seconds = process(means)
    figures = [
        crossing_figures.near_land(crossing),
        crossing_figures.track(crossing),
        crossing_figures.panels(crossing),
        step_figures.anomaly_map(screened, strong),
        step_figures.shapes(strong, screened.limit),
        step_figures.averaging(waveforms, means, seconds),
        step_figures.double_peaks(seconds),
        step_figures.normalised(seconds),
    ]
    plt.close("all")
    missing = set()
    for number, figure in zip(NUMBERS, figures, strict=True):
        for axes in figure.axes:
            drawn = any(np.isfinite(line.get_ydata()).sum() > 2 for line in axes.lines)
            excused = bool(re.search(r"\bno\b", " ".join(words(axes)), re.IGNORECASE))
            assert drawn != excused, number
            missing |= {number} if excused else set()
    assert missing == LACKING[source]


def words(axes):
    return [axes.get_title("left"), axes.get_title(), *(text.get_text() for text in axes.texts)]


@pytest.fixture(scope="module")
def honshu():
    waveforms, _ = simulate_day(Conditions(false_peak_height=0.8), hours=(10.6, 10.7))
    return Crossing(waveforms, screen(waveforms), process, near=HONSHU)


def test_a_crossing_is_scaled_by_the_first_peak_and_not_the_false_one(honshu):
    sea = honshu.power[honshu.open_sea].mean(axis=0)
    assert sea[honshu.gates <= 37].max() == pytest.approx(1, abs=0.03)
    assert sea.max() > 1.3


def test_the_stages_cover_the_crossing_and_the_map_names_every_echo(honshu):
    rows = np.arange(honshu.dry.size)
    assert np.concatenate([rows[part] for _, part in honshu.stages]).tolist() == rows.tolist()
    assert rows[dict(honshu.stages)["Over land"]].tolist() == np.flatnonzero(honshu.dry).tolist()
    figure = crossing_figures.track(honshu)
    plt.close(figure)
    letters = [text for axes in figure.axes for text in words(axes) if len(text) == 1]
    assert "".join(sorted(letters)) == "abcdefghijklmnopqrst"


def test_fig_9_draws_the_threshold_that_was_used():
    seconds = process(mean_echoes(simulate_open_sea(Conditions(), seconds=3)[0]), threshold=0.3)
    figure = step_figures.normalised(seconds)
    plt.close(figure)
    (line,) = (line for line in figure.axes[0].lines if line.get_label() == "threshold, 0.30")
    assert line.get_ydata() == pytest.approx([0.3, 0.3])
