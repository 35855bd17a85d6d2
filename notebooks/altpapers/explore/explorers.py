"""The interactive figures of 06_explore. Each is laid out once; a control only changes its data."""

import io
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
import numpy as np
import xarray as xr
from attrs import evolve
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from pyproj import Proj

from altlib._core.earth import to_geodetic
from altlib.altimeter.flags import count_flags
from altlib.altimeter.retrack.datasets import retrack
from altlib.altimeter.retrack.fitted import fitted_echoes
from altlib.app.style import BLUE, GREY, METHOD_COLOURS, RED, WIDTH
from altlib.instruments.orbits import HY2A_ELEMENTS
from altlib.instruments.pencil_beam import as_scatterometer
from altlib.instruments.pulse_limited import Altimeter
from altlib.instruments.pulses import NAMED_PULSES
from altlib.scatterometer.geolocation import geolocate
from altlib.simulate.echoes import ASSUMED_LOOKS, sea_echoes
from altlib.simulate.tracks import state_vectors


class Explorer(widgets.VBox):
    """Controls above a figure. ``update`` gets their values, and returns a line of text."""

    def __init__(
        self, figure: Figure, origin: str, update: Callable[..., str], **controls: Any
    ) -> None:
        self.canvas, self.update, self.controls = FigureCanvasAgg(figure), update, controls
        self.picture = widgets.Image(format="png", layout={"max_width": f"{WIDTH * 100:.0f}px"})
        self.reading = widgets.Label()
        figure.text(0.995, 0.01, origin, ha="right", size=7.5, color="0.35", parse_math=False)
        rows = widgets.Box(list(controls.values()), layout={"flex_flow": "row wrap"})
        super().__init__([rows, self.reading, self.picture])
        for control in controls.values():
            control.style.description_width = "7.5em"
            control.observe(self.redraw, "value")
        self.redraw()

    def redraw(self, change: Any = None) -> None:
        """Show the controls' present values."""
        self.reading.value = self.update(**{name: c.value for name, c in self.controls.items()})
        self.canvas.print_png(png := io.BytesIO(), pil_kwargs={"compress_level": 1})
        self.picture.value = png.getvalue()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The widget, and for viewers that cannot run it, its text and picture."""
        still = {"text/plain": self.reading.value, "image/png": bytes(self.picture.value)}
        return dict(super()._repr_mimebundle_(**options)) | still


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
    for name, colour in ({"echo": GREY} | METHOD_COLOURS).items():
        style = {"marker": ".", "linewidth": 0} if name == "echo" else {}
        lines[name] = [
            axes.plot(gates, gates**0, color=colour, label=name, **style)[0] for axes in panels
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
        fits = {method: retrack(power, varied, method=method) for method in METHOD_COLOURS}
        for name, curve in (
            {"echo": power} | {m: fitted_echoes(f)[0] for m, f in fits.items()}
        ).items():
            for line in lines[name]:
                line.set_ydata(curve / power.max())
        return "Wave height: " + ", ".join(
            f"{method} {fit.swh.item():.2f} ± {fit.swh_error.item():.2f} m"
            for method, fit in fits.items()
        )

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
            options=[*NAMED_PULSES, *["own"] * (not named)],
            value=radar.pulse if named else "own",
            description="Pulse",
        ),
    )


def echo_browser(waveforms: xr.Dataset, retracked: xr.Dataset, origin: str) -> Explorer:
    """Step through a file's echoes, each with its fit, its flags and its place in the pass."""
    figure, (track, one) = _two_panels(1.2)
    count, gates = waveforms.waveform.shape
    some = np.arange(0, count, count // 3000 + 1)
    good = retracked.flag.values[some] == 0
    for shown, colour, label in ((good, BLUE, "good"), (~good, RED, "flagged")):
        track.plot(
            some[shown], retracked.swh.values[some[shown]], ".", color=colour, ms=2, label=label
        )
    cursor = track.axvline(0, color="k", linewidth=0.8)
    (dots,) = one.plot(np.zeros(gates), ".", color=GREY, label="echo")
    (curve,) = one.plot(np.zeros(gates), color="k", label="fit")
    track.set(xlabel="Echo", ylabel="Wave height (m)", title="The pass")
    one.set(xlabel="Gate", ylabel="Power / peak", ylim=(-0.02, 1.05), title="One echo")
    figure.legend(loc="upper center", ncols=4, markerscale=2)

    def update(index: int) -> str:
        power, fit = waveforms.waveform.values[index], retracked.isel(time=[index])
        peak = power[np.isfinite(power)].max(initial=0) or 1
        dots.set_ydata(power / peak)
        curve.set_ydata(fitted_echoes(fit)[0] / peak)
        cursor.set_xdata([index, index])
        flags = ", ".join(name for name, hits in count_flags(fit.flag).items() if hits)
        return f"Echo {index}: {fit.swh.item():.2f} ± {fit.swh_error.item():.2f} m, {flags}"

    slider = widgets.IntSlider(max=count - 1, description="Echo", layout={"width": "45em"})
    return Explorer(figure, origin, update, index=slider)


def scan_pattern() -> Explorer:
    """Three turns of HY-2A's two beams, and how far the attitude moves their footprints."""
    radar = as_scatterometer("hy2a_scat")
    seconds = np.linspace(0, 3 * 360 / 95, 361)
    states = state_vectors(HY2A_ELEMENTS, HY2A_ELEMENTS.epoch + (1e9 * seconds).astype("m8[ns]"))
    latitude, longitude, _ = to_geodetic(states[0])
    to_map = Proj(proj="aeqd", lat_0=latitude[180], lon_0=longitude[180], ellps="WGS84", units="km")
    azimuth = -np.arange(361) * 3.0 % 360

    def footprints(**attitude: Any) -> Any:
        beams = (geolocate(*states, look, azimuth, **attitude) for look in radar.look_angles)
        return np.array([to_map(beam.longitude.values, beam.latitude.values) for beam in beams])

    figure, (plan, shift) = _two_panels(0.7)
    level, turn, lines = footprints(), np.argsort(azimuth[:120]), []
    for (east, north), colour, label in zip(
        level, (BLUE, RED), ("inner beam", "outer beam"), strict=True
    ):
        plan.plot(east, north, color="0.8", linewidth=0.8)
        (spiral,) = plan.plot(east, north, color=colour, linewidth=0.8, label=label)
        lines.append((spiral, shift.plot(azimuth[turn], 0 * turn, color=colour)[0]))
    plan.plot(*to_map(longitude, latitude), color="k", label="ground track")
    plan.plot([], color="0.8", label="at zero attitude")
    reach = (-1200, 1200)
    plan.set(xlabel="East (km)", ylabel="North (km)", xlim=reach, ylim=reach, aspect="equal")
    shift.set(
        xlabel="Antenna azimuth (°)", ylabel="Shift of the footprint (km)", xticks=range(0, 361, 90)
    )
    figure.legend(loc="upper center", ncols=4)

    def update(**attitude: Any) -> str:
        moved = footprints(**attitude)
        distance = np.linalg.norm(moved - level, axis=1)
        for (spiral, curve), place, away in zip(lines, moved, distance, strict=True):
            spiral.set_data(*place)
            curve.set_ydata(away[turn])
        shift.set_ylim(0, max(1.1 * distance.max(), 1))
        return f"Footprints move by up to {distance.max():.0f} km."

    return Explorer(
        figure,
        "Derived: HY-2A's beams and orbit",
        update,
        roll=_slider("Roll (°)", 1, -5, 5, 0.1),
        pitch=_slider("Pitch (°)", 0, -5, 5, 0.1),
        yaw=_slider("Yaw (°)", 0, -5, 5, 0.1),
        nadir=widgets.Dropdown(options=["geocentric", "geodetic"], description="Nadir"),
    )
