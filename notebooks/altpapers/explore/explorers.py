"""The interactive figures of 06_explore. Each is laid out once; a control only changes its data."""

import io
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from attrs import evolve
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from altlib._core.errors import AltlibError
from altlib.altimeter.models import echo
from altlib.altimeter.retrack.batches import spread_over
from altlib.altimeter.retrack.model_echoes import fitted_echoes
from altlib.altimeter.retrack.retracking import retrack
from altlib.altimeter.variables import signed_root
from altlib.instruments.pulse_limited import Altimeter
from altlib.instruments.pulses import NAMED_PULSES
from altlib.plot import maps
from altlib.simulate.echoes import ASSUMED_LOOKS
from altpapers.explore import explaining, scan
from altpapers.origins import origin_text
from altpapers.passes import sea_echoes, with_floor
from altpapers.style import BLUE, GREY, METHOD_COLOURS, METHOD_NAMES, RED, WIDTH, described

COMPARED = ("exact", "hayne", "brown")
MOST_DOTS = 3000  # of the good echoes along a pass, and of the flagged ones


class Explorer(widgets.VBox):
    """Controls above a figure. ``update`` gets their values, and returns the text to show.

    If the ``moving`` artists are named, the rest of the figure is drawn only once.
    """

    def __init__(
        self,
        figure: Figure,
        origin: str,
        update: Callable[..., str],
        moving: Sequence[Any] = (),
        buttons: Sequence[Any] = (),
        **controls: Any,
    ) -> None:
        self.canvas, self.update, self.controls = FigureCanvasAgg(figure), update, controls
        self.moving, self.buttons, self.background = moving, buttons, None
        self.origin = origin
        self.picture = widgets.Image(format="png", layout={"max_width": f"{WIDTH * 100:.0f}px"})
        self.reading, self.text = widgets.HTML(layout={"max_width": f"{WIDTH * 100:.0f}px"}), ""
        figure.text(0.995, 0.01, origin, ha="right", size=7.5, color="0.35", parse_math=False)
        rows = widgets.Box([*controls.values(), *buttons], layout={"flex_flow": "row wrap"})
        super().__init__([rows, self.picture, self.reading])
        for artist in moving:
            artist.set_animated(True)
        for control in controls.values():
            control.style.description_width = "7.5em"
            control.observe(self.redraw, "value")
        self.redraw()

    def redraw(self, change: Any = None) -> None:
        """Show the controls' present values."""
        self._say(self.update(**{name: control.value for name, control in self.controls.items()}))
        if self.background is None or not self.moving:
            self.canvas.draw()
            self.background = self.canvas.copy_from_bbox(self.canvas.figure.bbox)
        self.canvas.restore_region(self.background)
        for artist in self.moving:
            self.canvas.figure.draw_artist(artist)
        pixels = Image.fromarray(np.asarray(self.canvas.buffer_rgba()))
        pixels.save(png := io.BytesIO(), "png", compress_level=1)
        self.picture.value = png.getvalue()

    def _say(self, text: str) -> None:
        self.text = text
        lines = "<br>".join(map(escape, text.splitlines()))
        self.reading.value = f'<div style="line-height: 1.5">{lines}</div>'

    def _repr_mimebundle_(self, **options: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        """The widget, and for viewers that cannot run it, its text and picture."""
        still = {"text/plain": self.text, "image/png": bytes(self.picture.value)}
        about = {"image/png": {"alt": f"{described(self.canvas.figure)} ({self.origin})"}}
        return dict(super()._repr_mimebundle_(**options)) | still, about


def _two_panels(ratio: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH, 3.8), dpi=100)
    figure.set_layout_engine("none")
    margins = {"left": 0.08, "right": 0.98, "bottom": 0.16, "top": 0.84, "wspace": 0.25}
    return figure, figure.subplots(1, 2, width_ratios=(ratio, 1), gridspec_kw=margins)


def _slider(label: str, value: float, low: float, high: float, step: float) -> Any:
    return widgets.FloatSlider(value, min=low, max=high, step=step, description=label)


def echo_and_fits(radar: Altimeter, seed: int) -> Explorer:
    """A speckled echo and its three fits, as the sea and the instrument change."""
    figure, panels = _two_panels(1.6)
    gates, lines = np.arange(radar.gates), {}
    for name, colour in ({"echo": GREY} | {m: METHOD_COLOURS[m] for m in COMPARED}).items():
        style = {"marker": ".", "linewidth": 0} if name == "echo" else {}
        label = METHOD_NAMES.get(name, "Echo")
        lines[name] = [
            axes.plot(gates, gates**0, color=colour, label=label, **style)[0] for axes in panels
        ]
    edge = (radar.tracking_gate - 16, radar.tracking_gate + 10)
    panels[0].set(xlabel="Gate", ylabel="Power / peak", ylim=(0, 1.05), title="The echo")
    panels[1].set(xlabel="Gate", xlim=edge, ylim=(0.008, 1.2), yscale="log", title="Its foot")
    panels[1].set_yticks([0.01, 0.1, 1], ["0.01", "0.1", "1"])
    panels[1].minorticks_off()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper center", ncols=4)

    def update(looks: float, pulse: str, **sea: float) -> str:
        varied = evolve(radar, looks=looks, pulse=radar.pulse if pulse == "own" else pulse)
        power = sea_echoes(varied, np.random.default_rng(seed), **sea)
        fits = {method: retrack(power, varied, method=method, edit=False) for method in COMPARED}
        for name, curve in (
            {"echo": power} | {m: fitted_echoes(f)[0] for m, f in fits.items()}
        ).items():
            for line in lines[name]:
                line.set_ydata(curve / power.max())
        heights = ", ".join(
            f"{method} {fit.swh.item():.2f} ± {fit.swh_error.item():.2f} m"
            for method, fit in fits.items()
        )
        text = f"Wave height: {heights}."
        negative = [method for method, fit in fits.items() if fit.swh.item() < 0]
        return f"{text}\n{_why_negative(negative, varied, sea)}" if negative else text

    named = isinstance(radar.pulse, str)
    return Explorer(
        figure,
        f"Simulated: {radar.name}",
        update,
        swh=_slider("SWH (m)", 2, 0.25, 15, 0.25),
        mispointing=_slider("Mispointing (°)", 0.1, 0, round(0.65 * radar.beamwidth, 1), 0.02),
        skewness=_slider("Skewness", 0, -0.3, 0.3, 0.02),
        looks=widgets.FloatLogSlider(
            radar.looks or ASSUMED_LOOKS, min=1, max=4, description="Looks", readout_format=".0f"
        ),
        pulse=widgets.Dropdown(
            options=[*NAMED_PULSES] if named else [*NAMED_PULSES, "own"],
            value=radar.pulse if named else "own",
            description="Pulse",
        ),
    )


def _why_negative(methods: list[str], radar: Altimeter, sea: dict[str, Any]) -> str:
    """Speckle is to blame, unless a method reads the echo as negative without any."""
    smooth = with_floor(echo(radar, **sea))
    biased = [name for name in methods if retrack(smooth, radar, method=name).swh_squared < 0]
    return explaining.BIASED.format(methods=" and ".join(biased)) if biased else explaining.NEGATIVE


def echo_browser(
    waveforms: xr.Dataset, retracked: xr.Dataset, origin: str | None = None
) -> Explorer:
    """Step through a file's echoes, each with its fit, its place, and why it is flagged."""
    count, gates = waveforms.waveform.shape
    if not count:
        raise AltlibError("the file holds no echoes")
    figure = Figure(figsize=(WIDTH, 5.2), dpi=100)
    figure.set_layout_engine("none")
    margins = {"left": 0.08, "right": 0.97, "bottom": 0.11, "top": 0.94}
    grid = figure.add_gridspec(2, 2, width_ratios=(1.9, 1), hspace=0.5, wspace=0.22, **margins)
    flagged = np.flatnonzero(retracked.flag.values)
    cursor = _draw_pass(figure.add_subplot(grid[0, 0]), retracked)
    spot = _draw_map(figure, grid[:, 1], retracked)
    one = figure.add_subplot(grid[1, 0])
    (dots,) = one.plot(np.zeros(gates), ".", color=GREY, label="echo")
    (curve,) = one.plot(np.zeros(gates), color="k", label="fit")
    one.set(xlabel="Gate", ylabel="Power / peak", ylim=(-0.02, 1.05), title="This echo")
    one.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    east, north = maps.positions(retracked)

    def update(index: int) -> str:
        power, fit = waveforms.waveform.values[index], retracked.isel(time=[index])
        peak = power[np.isfinite(power)].max(initial=0) or 1
        dots.set_ydata(power / peak)
        first, last = (float(fit.get(f"{end}_gate", [np.nan])[0]) for end in ("first", "last"))
        unused = (np.arange(gates) < first) | (np.arange(gates) > last)
        curve.set_ydata(np.where(unused, np.nan, fitted_echoes(fit)[0] / peak))
        cursor.set_xdata([index, index])
        spot.set_data([east[index]], [north[index]])
        return explaining.describe(index, fit)

    slider = widgets.IntSlider(max=count - 1, description="Echo", layout={"width": "34em"})

    def jump(step: int) -> None:
        """Go to the next or the previous flagged echo, and round again at the end."""
        after = np.searchsorted(flagged, slider.value, "right" if step > 0 else "left")
        slider.value = int(flagged[(after - (step < 0)) % flagged.size])

    buttons = []
    for label, step in (("Previous flagged", -1), ("Next flagged", 1)):
        buttons.append(widgets.Button(description=label, disabled=not flagged.size))
        buttons[-1].on_click(lambda button, step=step: jump(step))
    origin = origin or origin_text(waveforms)
    return Explorer(figure, origin, update, (dots, curve, cursor, spot), buttons, index=slider)


def _draw_pass(axes: Any, retracked: xr.Dataset) -> Any:
    """Wave height by echo, on an axis that only the good values set. Returns the cursor."""
    swh = signed_root(retracked.swh_squared.values)  # which flagged echoes have too
    is_good = retracked.flag.values == 0
    good, flagged = spread_over(is_good, MOST_DOTS), spread_over(~is_good, MOST_DOTS)
    scale = swh[is_good & np.isfinite(swh)]
    low, high = (scale.min() - 0.5, scale.max() + 0.5) if scale.size else (0, 10)
    axes.plot(good, swh[good], ".", color=BLUE, ms=2, label=f"{is_good.sum()} good")
    inside = (swh[flagged] >= low) & (swh[flagged] <= high)
    label = f"{(~is_good).sum()} flagged"
    axes.plot(flagged[inside], swh[flagged[inside]], ".", color=RED, ms=3, label=label)
    edges = np.where(swh[flagged[~inside]] > high, high, low)
    axes.plot(flagged[~inside], edges, "|", color=RED, clip_on=False, label="off scale, or no fit")
    axes.set(xlabel="Echo", ylabel="Wave height (m)", ylim=(low, high), title="The pass")
    axes.update_datalim([(0, low), (swh.size, low)])
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1.02), ncols=3, markerscale=2,
                borderaxespad=0, columnspacing=0.8, handletextpad=0)  # fmt: skip
    return axes.axvline(0, color="k", linewidth=0.8)


def _draw_map(figure: Figure, position: Any, retracked: xr.Dataset) -> Any:
    """The pass with the coast, if the file has positions. Returns the present echo's mark."""
    east, north = maps.positions(retracked)
    if not np.isfinite(east + north).any():
        axes = figure.add_subplot(position)
        axes.set_axis_off()
        axes.text(0.5, 0.5, "The file gives no positions.", ha="center", transform=axes.transAxes)
        return axes.plot([], [])[0]
    axes = maps.add_map(figure, position, region=maps.region_around(retracked, 1))
    style: dict[str, Any] = {"transform": maps.DEGREES, "scalex": False, "scaley": False}
    for good, colour in ((True, BLUE), (False, RED)):
        shown = spread_over((retracked.flag.values == 0) == good, MOST_DOTS)
        axes.plot(east[shown], north[shown], ".", color=colour, ms=2, **style)
    return axes.plot([], [], "o", color="k", fillstyle="none", ms=10, mew=1.5, **style)[0]


def scan_pattern() -> Explorer:
    """One turn of HY-2A's two beams, and how the attitude and the nadir move their footprints."""
    figure, (plan, shift) = _two_panels(0.85)
    figure.set_figheight(4.6)
    azimuth = np.arange(0, 361, 5)
    marked = slice(0, -1, 6)
    rings, arrows, curves = [], [], []
    for colour, label in ((BLUE, "inner beam"), (RED, "outer beam")):
        rings += plan.plot([], [], color=colour, linewidth=0.8, label=label)
        arrows.append(plan.quiver(*np.zeros((4, 12)), color=colour, angles="xy", scale_units="xy",
                                  scale=1, width=0.007, minlength=0))  # fmt: skip
        curves.append(
            [shift.plot(azimuth, 0 * azimuth, line, color=colour)[0] for line in ("-", "--")]
        )
    shift.plot([], "k-", label="forward (+) or back (−)")
    shift.plot([], "k--", label="right (+) or left (−)")
    plan.annotate("", (0, 280), (0, -280), arrowprops={"arrowstyle": "-|>", "color": "k"})
    plan.text(40, 0, "flight", va="center")
    for angle in np.radians([0, 90, 180, 270]):
        where = 1180 * np.sin(angle), 1180 * np.cos(angle)
        plan.text(*where, f"{np.degrees(angle):.0f}°", ha="center", va="center", color="0.35")
    reach = (-1350, 1350)
    plan.set(xlabel="Right of the satellite (km)", ylabel="Ahead of the satellite (km)")
    plan.set(xlim=reach, ylim=reach, aspect="equal")
    shift.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    shift.set(xlabel="Antenna azimuth (°), clockwise from forward", xticks=range(0, 361, 90))
    shift.set(ylabel="Shift (km)", title="Each footprint's shift")
    figure.legend(loc="upper center", ncols=4)

    def update(latitude: float, **attitude: Any) -> str:
        level = scan.footprints(latitude, azimuth)
        moves = scan.footprints(latitude, azimuth, **attitude) - level
        largest = np.linalg.norm(moves, axis=1).max()
        enlarged = max(
            factor for factor in (1, 2, 5, 10, 20, 50) if factor * largest < 220 or factor == 1
        )
        for ring, arrow, pair, place, move in zip(rings, arrows, curves, level, moves, strict=True):
            ring.set_data(*place)
            arrow.set_offsets(place[:, marked].T)
            arrow.set_UVC(*enlarged * move[:, marked])
            pair[0].set_ydata(move[1])
            pair[1].set_ydata(move[0])
        plan.set_title(f"From above, with shifts enlarged {enlarged} times")
        shift.set_ylim(np.array([-1.1, 1.1]) * max(largest, 1))
        return f"Footprints move by up to {largest:.1f} km.\n{scan.SIGNS}"

    return Explorer(
        figure,
        "Derived: HY-2A's beams and orbit, northbound",
        update,
        roll=_slider("Roll (°)", 0.1, -2, 2, 0.05),
        pitch=_slider("Pitch (°)", 0, -2, 2, 0.05),
        yaw=_slider("Yaw (°)", 0, -2, 2, 0.05),
        latitude=_slider("Latitude (°)", 45, -80, 80, 5),
        nadir=widgets.Dropdown(options=["geocentric", "geodetic"], description="Nadir"),
    )
