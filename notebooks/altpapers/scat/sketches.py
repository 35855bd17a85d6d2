"""Figs. 1-4 of the scatterometer paper. Every vector in them comes out of `geolocate`."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import shapely
import xarray as xr
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from altlib._core.coast import land
from altlib._core.earth import ROTATION_RATE, SQUASH, to_cartesian
from altlib.instruments.pencil_beam import Scatterometer
from altlib.scatterometer.geolocation import geolocate
from altlib.scatterometer.rays import Floats
from altpapers.scat.coverage import track_coordinates
from altpapers.style import BLUE, GREEN, GREY, RED, WIDTH, letter

BEAMS = ("inner", "outer")
COLOURS = (BLUE, RED)
_GROUND = "#e6e1d6"


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector, axis=-1, keepdims=True)


def _ground(position: Floats, velocity: Floats, look: Any, azimuth: Any, **attitude: Any) -> Floats:
    found = geolocate(position, velocity, look, azimuth, **attitude)
    return to_cartesian(found.latitude.values, found.longitude.values).squeeze()


def _body_axes(position: Floats, velocity: Floats) -> Floats:
    """Rows forward, right and down, recovered from where three rays land."""
    ahead, aside, down = _unit(_ground(position, velocity, [30, 30, 0], [0, 90, 0]) - position)
    return np.array([*(_unit(ray - ray @ down * down) for ray in (ahead, aside)), down])


class _Sketch:
    """Three-dimensional points, drawn on the plane of two unit vectors."""

    def __init__(self, axes: Any, rightward: Floats, upward: Floats, origin: Any = 0) -> None:
        self.axes, self.basis, self.origin = axes, np.array([rightward, upward]), origin
        axes.set_aspect("equal")

    def flat(self, points: Any) -> Floats:
        return self.basis @ (np.asarray(points) - self.origin).T

    def line(self, points: Any, colour: str, style: str = "-", **more: Any) -> None:
        self.axes.plot(*self.flat(points), style, color=colour, **more)

    def text(self, point: Floats, text: str, colour: str = "k", shift: Any = (0, 0)) -> None:
        place = {"textcoords": "offset points", "ha": "center", "va": "center"}
        self.axes.annotate(text, self.flat(point), shift, color=colour, **place)

    def arrow(self, start: Floats, vector: Floats, text: str, colour: str, gap: Any = 10) -> None:
        """An arrow, labelled ``gap`` points beyond its tip, or at that (x, y) from it."""
        tail, tip = self.flat(start), self.flat(start + vector)
        style = {"arrowstyle": "-|>", "color": colour, "lw": 1.3, "shrinkA": 0, "shrinkB": 0}
        self.axes.annotate("", tip, tail, arrowprops=style, annotation_clip=False)
        self.axes.update_datalim([tail, tip])
        self.text(start + vector, text, colour, gap if np.ndim(gap) else gap * _unit(tip - tail))

    def angle(
        self, corner: Floats, a: Floats, b: Floats, size: float, text: str, colour: str
    ) -> None:
        self.arc(corner, size * _unit(np.linspace(_unit(a), _unit(b), 41)), text, colour)

    def arc(self, corner: Floats, points: Floats, text: str, colour: str) -> None:
        """A curve through ``points`` from the corner, labelled outside its middle."""
        middle = points[len(points) // 2]
        self.line(corner + points, colour, lw=0.9)
        self.text(corner + middle, text, colour, 10 * _unit(self.basis @ middle))


def _seen_from(axes: Any, eye: Floats, up: Floats) -> _Sketch:
    rightward = _unit(np.cross(up, eye))
    return _Sketch(axes, rightward, np.cross(_unit(eye), rightward))


def _section(
    axes: Any, position: Floats, velocity: Floats, looks: Floats, azimuth: float = 90
) -> _Sketch:
    """The upright plane at an antenna azimuth, in km from the nadir, with ground at ``looks``."""
    forward, right, down = _body_axes(position, velocity)
    level = np.cos(np.radians(azimuth)) * forward + np.sin(np.radians(azimuth)) * right
    sketch = _Sketch(axes, level / 1e3, -down / 1e3, _ground(position, velocity, 0, 0))
    x, y = sketch.flat(_ground(position, velocity, looks, azimuth))
    axes.fill_between(x, y, -600, color=_GROUND, lw=0)
    axes.plot(x, y, color="0.3", lw=0.9)
    sketch.line([position], "k", "s")
    axes.set(xlim=(x[0], x[-1]), ylabel="Above the nadir (km)")
    return sketch


def scan(radar: Scatterometer, telemetry: xr.Dataset, pulses: xr.Dataset) -> Figure:
    """Fig. 1: the two cones, and the footprints of three turns."""
    figure, (side, top) = plt.subplots(1, 2, figsize=(WIDTH, 4.1), width_ratios=[1.35, 1])
    middle = telemetry.isel(gps_time=telemetry.sizes["gps_time"] // 2)
    position, velocity = middle.position.values, middle.velocity.values
    sketch = _section(side, position, velocity, np.linspace(-45, 45))
    sketch.line([position, sketch.origin], GREY, ":")
    along, across = np.array(track_coordinates(telemetry, pulses)) / 1e3
    since = (pulses.time - middle.gps_time).values / np.timedelta64(1, "s")
    shown = np.abs(since) < 1.5 * 360 / abs(float(middle.scan_rate))
    along -= along[shown].mean()
    for beam, (look, colour) in enumerate(zip(radar.look_angles, COLOURS, strict=True)):
        ends = _ground(position, velocity, look, [270, 90])
        label = f"{BEAMS[beam]}: {radar.polarisations[beam]}, {look}°"
        sketch.line([ends[0], position, ends[1]], colour, label=label)
        sketch.angle(position, -position, ends[beam] - position, 330e3, "", colour)
        left, right = sketch.flat(ends)[0]
        level = -200 - 140 * beam
        side.annotate(
            "", (left, level), (right, level), arrowprops={"arrowstyle": "<->", "color": colour}
        )
        side.text(0, level + 30, f"{right - left:,.0f} km", color=colour, ha="center")
        mine = shown & (pulses.beam.values == beam)
        top.plot(across[mine], along[mine], ".", color=colour, ms=1.5)
    side.set(
        ylim=(-400, 1100), xlabel="Across the track (km)", title="Beams and swaths, at one place"
    )
    side.legend(loc="upper left")
    turning = np.flatnonzero(shown & (pulses.beam.values == 0))[[30, 65]]
    tail, tip = 0.8 * np.array([across[turning], along[turning]]).T
    bend = f"arc3,rad={-0.15 * np.sign(float(middle.scan_rate))}"
    top.annotate("", tip, tail, arrowprops={"arrowstyle": "-|>", "connectionstyle": bend})
    top.annotate("flight", (0, 250), (0, -250), ha="center", arrowprops={"arrowstyle": "-|>"})
    top.set(xlabel="Across the track (km)", ylabel="Along the track (km)", aspect="equal")
    top.set_title("Footprint centres of three turns, from above")
    letter([side, top])
    return figure


def frames(positions: Floats, velocities: Floats) -> Figure:
    """Fig. 2: the Earth-fixed axes and the orbit frame, on one orbit of Earth-fixed states."""
    figure, axes = plt.subplots(figsize=(5.6, 5.0))
    index = np.where(velocities[:, 2] > 0, np.abs(positions[:, 2] - 3.5e6), np.inf).argmin()
    # The same orbit at another hour, so that the satellite is in view together with X and Y.
    turn = Rotation.from_euler("z", np.radians(88) - np.arctan2(*positions[index, 1::-1]))
    positions, velocity = turn.apply(positions), turn.apply(velocities[index])
    position = positions[index]
    forward, right, down = _body_axes(position, velocity)
    eye = _unit(to_cartesian(20, 38))
    sketch = _seen_from(axes, eye, np.array([0.0, 0, 1]))
    radius = np.linalg.norm(to_cartesian(45, 0))
    axes.add_patch(plt.Circle((0, 0), float(radius), fc="#f3f6f8", ec="0.4", lw=0.8))
    outlines = shapely.get_exterior_ring(shapely.get_parts(land()))
    outlines = shapely.simplify(
        outlines[shapely.length(outlines) > 15], 0.2, preserve_topology=False
    )
    equator = np.column_stack([np.arange(361), np.zeros(361)])
    for places in [*map(shapely.get_coordinates, outlines), equator]:
        points = to_cartesian(places[:, 1], places[:, 0])
        sketch.line(np.where((points @ eye > 0)[:, None], points, np.nan), "0.7", lw=0.5)
    behind = (positions @ eye < 0) & (np.hypot(*sketch.flat(positions)) < radius)
    sketch.line(np.where(behind[:, None], np.nan, positions), GREY, "--", lw=0.8, label="orbit")
    centre = np.zeros(3)
    for name, axis in zip(("$X$ (0°)", "$Y$ (90°E)", "$Z$"), np.eye(3), strict=True):
        sketch.arrow(centre, 9.5e6 * axis, name, "k", 10 + 2 * (len(name) - 3))
    sketch.line([centre, position], GREEN, lw=1)
    sketch.text(position / 2, r"$\mathbf{L}$", GREEN, (-4, 8))
    inertial = velocity + np.cross([0, 0, ROTATION_RATE], position)
    sketch.arrow(position, 4.6e6 * _unit(inertial), r"inertial $\mathbf{v}$", GREEN, (24, 7))
    for name, axis in (("$S$", forward), ("$T$", -right), ("$U$", -down)):
        sketch.arrow(position, 3e6 * axis, name, RED, (8, 4) if name == "$S$" else 8)
    sketch.line([position], "k", "s")
    axes.margins(0.07)
    axes.legend(loc="lower left")
    axes.set_axis_off()
    return figure


def body(position: Floats, velocity: Floats, look: float, azimuth: float = 45) -> Figure:
    """Fig. 3: the body's axes at zero attitude, the orbit frame and the beam's two angles."""
    figure, axes = plt.subplots(figsize=(5.6, 4.4))
    forward, right, down = _body_axes(position, velocity)
    ray = _unit(_ground(position, velocity, look, azimuth) - position)
    sketch = _seen_from(axes, _clear_view(forward, right, down, ray), -down)
    centre, level = np.zeros(3), ray - ray @ down * down
    for name, axis, gap in (
        ("$X_b = S$, forward", forward, (42, 0)),
        ("$Y_b$, right", right, (0, -9)),
        ("$Z_b$, down", down, 9),
    ):
        sketch.arrow(centre, axis, name, BLUE, gap)
    sketch.arrow(centre, -0.8 * right, "$T = -Y_b$", RED, (0, 8))
    sketch.arrow(centre, -0.6 * down, "$U = -Z_b$", RED)
    sketch.arrow(centre, 1.5 * ray, r"beam $\mathbf{s}$", "k", (0, -9))
    sketch.line([centre, 1.5 * level, 1.5 * ray], GREY, ":")
    sketch.angle(centre, down, ray, 0.7, r"$\theta$", GREEN)
    turned = np.radians(np.linspace(0, azimuth % 360, 91))[:, None]
    sketch.arc(centre, 0.35 * (np.cos(turned) * forward + np.sin(turned) * right), "$A$", GREEN)
    sketch.line([centre], "k", "s", ms=7)
    axes.set_title(rf"Look angle $\theta$ = {look:g}°, antenna azimuth $A$ = {azimuth % 360:.1f}°")
    axes.margins(0.25, 0.08)
    axes.set_axis_off()
    return figure


def _clear_view(forward: Floats, right: Floats, down: Floats, ray: Floats) -> Floats:
    """Of two views from above and from the right, the one that keeps the ray off the down axis."""
    eyes = [right - 0.55 * down + side * forward for side in (-0.6, 0.6)]
    return max(eyes, key=lambda eye: abs(np.cross(down, eye) @ ray))


def ray_and_ellipsoid(
    position: Floats, velocity: Floats, look: float, azimuth: float = 90, **attitude: Any
) -> Figure:
    """Fig. 4: one ray, its footprint and the normal there, to scale in the ray's own plane.

    ``attitude`` is the satellite's ``roll``, ``pitch`` and ``yaw``.
    """
    figure, axes = plt.subplots(figsize=(5.6, 5.0))
    sketch = _section(axes, position, velocity, np.linspace(-20, 48), azimuth)
    found = geolocate(position, velocity, look, azimuth, **attitude).isel(ray=0)
    ground = _ground(position, velocity, look, azimuth, **attitude)
    normal, ray = _unit(ground * [1, 1, SQUASH]), ground - position
    for end, name, depth in ((position, "L", 1330e3), (ground, "R", 300e3)):
        start = end - depth * _unit(end)
        sketch.arrow(start, end - start, "", GREY)
        sketch.text(start, rf"$\mathbf{{{name}}}$, from the centre", "0.3", (0, -8))
    sketch.arrow(position, ray, "", BLUE)
    length = f"slant range $r$ = {float(found.slant_range) / 1e3:,.0f} km"
    sketch.text(position + 0.25 * ray, length, BLUE, (68, 4))
    sketch.arrow(ground, 480e3 * normal, r"$\mathbf{n}$", RED)
    incidence = f"incidence\n{float(found.incidence):.1f}°"
    sketch.angle(ground, -ray, normal, 340e3, incidence + "\n", RED)
    sketch.angle(position, -position, ray, 380e3, rf"$\theta$ = {look}°", BLUE)
    sketch.text(position, "satellite", shift=(0, 10))
    sketch.text(_ground(position, velocity, 17, azimuth), "WGS-84", shift=(0, -12))
    axes.set(ylim=(-480, 1100), xlabel=f"Toward the antenna azimuth {azimuth % 360:.1f}° (km)")
    return figure
