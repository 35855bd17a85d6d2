"""The one style of every figure, and the stamp that says where its data came from."""

import io
import warnings
from collections.abc import Callable, Iterable
from string import ascii_lowercase
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure
from PIL import Image

from altlib._core.errors import check_choice

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, RED, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#7F7F7F"
METHOD_COLOURS = {"exact": BLUE, "hayne": GREEN, "brown": RED}
METHOD_NAMES = {"exact": "Exact model", "hayne": "Hayne's series", "brown": "Brown's formula"}
WIDTH = 9.0  # inches, of a full-width figure
UNKNOWN = "Origin not stated"
ORIGINS = ("Simulated", "Measured", "Derived", "From the paper", UNKNOWN)
VECTOR_FORMATS = ("pdf", "svg")

# Matplotlib's own defaults lie underneath, so that a user's matplotlibrc changes no figure.
_SESSION = ("backend", "interactive", "toolbar", "webagg", "savefig.directory", "figure.raise")
STYLE: dict[Any, Any] = {
    **{
        key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if not key.startswith(_SESSION)
    },
    "figure.figsize": (WIDTH, 3.6),
    "figure.constrained_layout.use": True,
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, ORANGE, PURPLE, SKY]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}


def use() -> None:
    """Make this the style of all later figures."""
    mpl.rcParams.update(STYLE)


def letter(axes: Iterable[Any]) -> None:
    """Put (a), (b) and so on before the titles of these panels."""
    for mark, panel in zip(ascii_lowercase, axes, strict=False):
        panel.set_title(f"({mark}) {panel.get_title('left')}", loc="left")


def origin_of(dataset: Any, name: str) -> str:
    """The stamp for a Dataset from the file ``name``. To be measured, it must name its mission."""
    if dataset.attrs.get("source") == "simulated":
        return f"Simulated: {name}"
    if dataset.attrs.get("mission") or dataset.attrs.get("source") == "measured":
        return f"Measured: {name}"
    return f"{UNKNOWN}: {name}"


def described(figure: Figure) -> str:
    """What a figure plots, from the labels of its axes."""
    labels = [(panel.get_ylabel(), panel.get_xlabel()) for panel in figure.axes]
    plots = dict.fromkeys(f"{y} against {x}" for y, x in labels if x and y)
    return f"A plot of {' and of '.join(plots)}." if plots else "A small drawing."


def stamp(figure: Figure, origin: str) -> None:
    """Write under a figure where its data came from: one of `ORIGINS`, then ": " and details."""
    check_choice("origin", origin.split(":")[0], ORIGINS)
    figure.text(
        1,
        -0.03 / figure.get_figheight(),
        origin,
        ha="right",
        va="top",
        size=7.5,
        color="0.35",
        parse_math=False,
    )


def png(figure: Figure) -> bytes:
    """A figure as a PNG. A palette of 256 colours makes it a third of the size."""
    raw, packed = io.BytesIO(), io.BytesIO()
    figure.savefig(
        raw, format="png", dpi=140, bbox_inches="tight", pil_kwargs={"compress_level": 0}
    )
    Image.open(raw).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(packed, "png")
    return packed.getvalue()


def vector(figure: Figure, suffix: str) -> bytes:
    """A figure in one of `VECTOR_FORMATS`, which is the same file in every run."""
    check_choice("vector format", suffix, VECTOR_FORMATS)
    undated = {"CreationDate": None} if suffix == "pdf" else {"Date": None}
    # Journals ask for TrueType fonts (type 42), and for 300 dpi in the parts that are images.
    with mpl.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "altlib"}):
        figure.savefig(
            file := io.BytesIO(), format=suffix, dpi=300, bbox_inches="tight", metadata=undated
        )
    return file.getvalue()


def rendered(draw: Callable[[], Figure], suffix: str) -> bytes:
    """The figure that ``draw`` gives in our style, as a PNG or in a vector format."""
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the font may lack a file name's characters
        return png(draw()) if suffix == "png" else vector(draw(), suffix)
