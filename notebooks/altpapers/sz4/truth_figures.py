"""Beyond Ji et al.: the method against the simulator's truth."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from altpapers.style import BLUE, GREY, RED, WIDTH, letter


def screening(rates: pd.DataFrame, flag_alone: pd.Series, limit: float, unit: float) -> Figure:
    """Detections and false alarms over the amplitude limit, in units of the median peak."""
    figure, three = plt.subplots(1, 3, figsize=(WIDTH, 3.2), sharex=True)
    detected, alarms, removed = three
    scaled = rates.index / unit
    detected.plot(scaled, rates.detected, label="flag and limit")
    detected.plot(
        scaled, rates.detected_unflagged, color=RED, label="limit, of what the flag misses"
    )
    detected.axhline(flag_alone.detected, color=GREY, ls="--", label="land flag alone")
    detected.set(ylabel="Abnormal echoes found (%)", ylim=(0, 102), title="Detection")
    alarms.plot(scaled, rates.false_alarms)
    alarms.axhline(flag_alone.false_alarms, color=GREY, ls="--")
    alarms.set(ylabel="Clean echoes lost (%)", yscale="log", title="False alarms")
    removed.plot(scaled, rates.removed, color=RED)
    removed.axhline(2.3, color="k", ls="-.", lw=0.8, label="the paper's 2.3 %")
    removed.set(ylabel="Unflagged echoes removed (%)", yscale="log", title="The share removed")
    for axes in three:
        label = "the limit used" if axes is removed else None
        axes.axvline(limit / unit, color="k", ls=":", lw=1, label=label)
        axes.set(xscale="log", xlabel="Limit / median peak")
        axes.set_xticks([1, 2, 5, 10, 20], ["1", "2", "5", "10", "20"])
    figure.legend(loc="outside upper center", ncols=5)
    letter(three)
    return figure


def range_recovery(errors: pd.DataFrame) -> Figure:
    """The range correction against the true tracker error, and its error by each peak."""
    figure, three = plt.subplots(1, 3, figsize=(WIDTH, 3.3))
    against, spread, waves = three
    bins = np.arange(-30, 110, 2)
    for name, colour, label in (("highest", RED, "highest gate"), ("first", BLUE, "first peak")):
        error = 100 * errors[name]
        against.plot(
            errors.tracker_error,
            errors.tracker_error + errors[name],
            ".",
            ms=1.5,
            mew=0,
            rasterized=True,
            color=colour,
        )
        spread.hist(
            error,
            bins,
            histtype="stepfilled",
            alpha=0.7,
            color=colour,
            label=f"normalised by the {label}",
        )
        groups = error.groupby((4 * errors.swh).round() / 4)
        mean, deviation = groups.mean(), groups.std()
        waves.plot(mean.index, mean, "o-", color=colour)
        waves.fill_between(
            mean.index, mean - deviation, mean + deviation, color=colour, alpha=0.2, lw=0
        )
    against.axline((0, 0), slope=1, color="k", lw=0.6)
    against.set(
        xlabel="True tracker error (m)", ylabel="Range correction (m)", title="Recovery at 1 s"
    )
    spread.set(xlabel="Error (cm)", ylabel="Seconds", title="Its error")
    waves.axhline(0, color="k", lw=0.6)
    waves.set(xlabel="SWH (m)", ylabel="Error (cm)", title="Mean ± standard deviation")
    figure.legend(loc="outside upper center", ncols=2)
    letter(three)
    return figure


def pointing_recovery(sweeps: dict[str, pd.DataFrame]) -> Figure:
    """What the slope formula reads, its bias and its noise, for each place of the false peak."""
    figure, three = plt.subplots(1, 3, figsize=(WIDTH, 3.3))
    read, bias, noise = three
    for name, sweep in sweeps.items():
        read.plot(sweep.index, sweep.read, "o-", label=f"gate 41 is the {name}")
        bias.errorbar(sweep.index, sweep.bias, sweep.noise, fmt="o-", capsize=2)
        noise.semilogy(sweep.index, sweep.angle_noise, "o-")
    read.axline((0, 0), slope=1, color="k", lw=0.6)
    read.set(ylabel="Angle read, with its sign (degrees)", title="What is read")
    bias.axhspan(-0.02, 0.02, color=GREY, alpha=0.2, lw=0, label="our target, ±0.02 deg²")
    bias.set(ylabel="Error of the square (deg²)", title="Bias ± noise at 1 s")
    noise.axhline(0.01, color="k", ls="-.", lw=0.8, label="the paper's 0.01°")
    noise.set(ylabel="Standard deviation (degrees)", title="Noise of the angle at 1 s")
    noise.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    noise.yaxis.set_major_formatter("{x:g}")
    noise.yaxis.set_minor_formatter("")
    for axes in three:
        axes.set_xlabel("True mispointing (degrees)")
    figure.legend(loc="outside upper center", ncols=4)
    letter(three)
    return figure
