"""The one style of every figure, and the stamp that says where its data came from."""

import io
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.style
from matplotlib.figure import Figure
from PIL import Image

UNKNOWN = "Origin not stated"
VECTOR_FORMATS = ("pdf", "svg")
# Matplotlib's own defaults lie underneath, so that a user's matplotlibrc changes no figure.
STYLE = ["default", str(Path(__file__).with_name("altlib.mplstyle"))]


def origin_of(dataset: Any, name: str) -> str:
    """The stamp for a Dataset from the file ``name``. To be measured, it must name its mission."""
    if dataset.attrs.get("source") == "simulated":
        return f"Simulated: {name}"
    if dataset.attrs.get("mission") or dataset.attrs.get("source") == "measured":
        return f"Measured: {name}"
    return f"{UNKNOWN}: {name}"


def stamp(figure: Figure, origin: str) -> None:
    """Write under a figure where its data came from."""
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
    undated = {"CreationDate": None} if suffix == "pdf" else {"Date": None}
    # Journals ask for TrueType fonts (type 42), and for 300 dpi in the parts that are images.
    with mpl.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "altlib"}):
        figure.savefig(
            file := io.BytesIO(), format=suffix, dpi=300, bbox_inches="tight", metadata=undated
        )
    return file.getvalue()


def rendered(draw: Callable[[], Figure], suffix: str) -> bytes:
    """The figure that ``draw`` gives in our style, as a PNG or in a vector format."""
    with mpl.style.context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the font may lack a file name's characters
        return png(draw()) if suffix == "png" else vector(draw(), suffix)
