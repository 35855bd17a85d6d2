"""Colours, sizes and labels that the papers' figures share."""

from collections.abc import Iterable
from string import ascii_lowercase
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from altlib.plot.style import STYLE, UNKNOWN

with matplotlib.style.context(STYLE):
    BLUE, RED, GREEN, ORANGE, PURPLE, SKY = matplotlib.rcParams["axes.prop_cycle"].by_key()["color"]
GREY = "#7F7F7F"
METHOD_COLOURS = {"exact": BLUE, "hayne": GREEN, "brown": RED}
METHOD_NAMES = {"exact": "Exact model", "hayne": "Hayne's series", "brown": "Brown's formula"}
WIDTH = 9.0  # inches, of a full-width figure
ORIGINS = ("Simulated", "Measured", "Derived", "From the paper", UNKNOWN)  # a stamp starts with one


def letter(axes: Iterable[Any]) -> None:
    """Put (a), (b) and so on before the titles of these panels."""
    for mark, panel in zip(ascii_lowercase, axes, strict=False):
        panel.set_title(f"({mark}) {panel.get_title('left')}", loc="left")


def described(figure: Figure) -> str:
    """What a figure plots, from the labels of its axes."""
    labels = [(panel.get_ylabel(), panel.get_xlabel()) for panel in figure.axes]
    plots = dict.fromkeys(f"{y} against {x}" for y, x in labels if x and y)
    return f"A plot of {' and of '.join(plots)}." if plots else "A small drawing."
