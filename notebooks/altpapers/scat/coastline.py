"""How far sigma0 lies from a known coast: what Zhang and others (2013) judge by eye in Fig. 5."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
import xarray as xr
from pyproj import Proj
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.optimize import least_squares

from altlib._core.errors import AltlibError
from altlib._core.regions import RegionLike, as_region
from altlib.instruments.pencil_beam import scatterometer_of
from altlib.scatterometer import pattern
from altlib.scatterometer.gridding import good_pulses
from altlib.scatterometer.rays import Floats

SEARCH = 40e3  # m; the largest offset that is looked for
LARGEST_REGION = 12.0  # degrees of arc
TILE = 60e3  # m; residuals within one tile may be correlated
MODEL_ERROR = 150.0  # m; the modelled footprint is symmetric, and the real one is this far skewed
_SKIRT = 18e3  # m; the standard deviation of a round skirt about the footprint
_SHARP, _FOOTPRINT = 1.2e3, 10e3  # m; likewise, for the land mask
_CELL = 1e3  # m, of the land mask
_LEAST_PULSES = 30  # of one look, on each side of the coast
_LEAST_TILES = 8
_DEGREE = 4  # of the polynomials for land and sea; a slope left in either reads as an offset
_OUTLIER = 0.2  # residuals beyond this share of the level count for less


@dataclass(frozen=True)
class CoastOffset:
    """Reported minus true position, and its standard errors, in metres.

    ``pulses`` were fitted, and ``contrast`` is their median level of land over sea, in dB.
    """

    east: float
    north: float
    east_error: float
    north_error: float
    pulses: int
    contrast: float


def fit_coast_offset(pulses: xr.Dataset, land: shapely.Geometry, region: RegionLike) -> CoastOffset:
    """The shift that best matches the output of `sigma0` to the coast of ``land`` in a region.

    A pulse is modelled as ``f land + (1 - f) sea``, where f is the share of its two-way pattern,
    cut to the summed slices, that falls on land. A skirt of fitted weight takes up side
    lobes, or a coast that is blurred. Both levels are smooth surfaces: one for land,
    and one a pass for the sea. Each look (a pass, a beam, and fore or aft) scales them.
    The fit is robust and nearly in dB.
    Its errors come from leaving out one `TILE` at a time, so they include the scene's texture,
    and `MODEL_ERROR` is added in quadrature. An error of the coastline itself is not in them.

    ``land`` is in degrees of longitude and latitude.
    """
    west, south, east, north = region = as_region(region)
    middle = (south + north) / 2
    if max(north - south, (east - west) * np.cos(np.radians(middle))) > LARGEST_REGION:
        raise AltlibError(f"the coastline check takes a region up to {LARGEST_REGION:g} deg wide")
    pulses = good_pulses(pulses, region=region)
    if not pulses.sizes["time"]:
        raise AltlibError("no good pulse lies in the region")
    plane = f"+proj=stere +lat_0={middle} +lon_0={(west + east) / 2} +ellps=WGS84"
    centres, nodes, weights = _footprints(pulses, Proj(plane))
    mask = _land_mask(land, plane, 25e3 * np.ceil((np.abs(nodes).max() + SEARCH) / 25e3))

    measured, error = (pulses[name].values.astype(float) for name in ("sigma0", "sigma0_error"))
    soft = 10 * np.percentile(error, 10)  # arcsinh(x / soft) is a logarithm well above the noise
    scaled = np.arcsinh(measured / soft)

    start = _best_correlation(mask, centres, scaled)
    nearby = mask.at(centres - start[:, None], _FOOTPRINT)
    looks, passes, levels = _looks(pulses, nearby, np.maximum(measured, error))
    used = (looks >= 0) & (np.abs(nearby - 0.5) < 0.5 - 1e-4)  # within 37 km of the coast
    centres, nodes, weights, scaled = centres[:, used], nodes[:, used], weights[used], scaled[used]
    surfaces = _surfaces(centres, looks[used], passes[used])
    guess = [np.linalg.lstsq(x, y[used])[0] for x, y in zip(surfaces, levels, strict=True)]

    @lru_cache(maxsize=1)
    def on_land(east: float, north: float) -> Floats:
        """Rows: the footprint's share on land, and what its skirt would add to that."""
        offset = 1e3 * np.array([[east], [north]])
        core = np.sum(weights * mask.at(nodes - offset[..., None]), axis=1)
        return np.array([core, mask.at(centres - offset, _SKIRT) - core])

    def model(parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """``parameters`` are the offset (km), the skirt's weight, and the surfaces' terms."""
        terms = np.split(parameters[3:], [guess[0].size])
        ashore, afloat = (np.exp(x @ y) / soft for x, y in zip(surfaces, terms, strict=True))
        share = np.dot([1, parameters[2]], on_land(*parameters[:2]))
        return share * ashore + (1 - share) * afloat, share, ashore, afloat

    def jacobian(parameters: Floats) -> Floats:
        total, share, ashore, afloat = model(parameters)
        steps = 0.01 * np.eye(3, parameters.size)[::-1]  # the skirt first, while the cache holds
        slopes = [(model(parameters + step)[1] - share) / 0.01 for step in steps][::-1]
        rows = (ashore - afloat) * slopes, share * ashore * surfaces[0].T
        return (np.vstack([*rows, (1 - share) * afloat * surfaces[1].T]) / np.hypot(1, total)).T

    first = np.concatenate([start / 1e3, [0.02], *guess])
    lowest = np.where(np.arange(first.size) == 2, 0, -np.inf)  # a skirt cannot be negative
    fit = least_squares(
        lambda parameters: np.arcsinh(model(parameters)[0]) - scaled,
        first,
        jacobian,
        bounds=(lowest, np.inf),
        loss="soft_l1",
        f_scale=_OUTLIER,
        ftol=1e-5,
        tr_solver="lsmr",
        x_scale="jac",
        max_nfev=60,
    )
    inland, (ashore, afloat) = nearby[used] > 0.5, model(fit.x)[2:]
    contrast = 10 * np.log10(np.median(ashore[inland]) / np.median(afloat[~inland]))
    explained = 1 - np.var(fit.fun) / np.var(scaled)
    if not (abs(contrast) > 3 and explained > 0.7 and np.abs(fit.x[:2]).max() < SEARCH / 1e3):
        raise AltlibError(
            f"no offset under {SEARCH / 1e3:.0f} km fits: sigma0 shows no coast there, "
            "or the coast is too straight to fix both directions"
        )
    robust = (1 + (fit.fun / _OUTLIER) ** 2) ** -0.25
    errors = _jackknife(jacobian(fit.x) * robust[:, None], fit.fun * robust, centres)
    x, y, x_error, y_error = np.append(
        1e3 * fit.x[:2], np.hypot(1e3 * errors[:2], MODEL_ERROR)
    ).tolist()
    return CoastOffset(x, y, x_error, y_error, int(used.sum()), float(contrast))


def _footprints(pulses: xr.Dataset, plane: Proj) -> tuple[Floats, Floats, Floats]:
    """Centres (2, n) in the plane, and quadrature nodes (2, n, m) with their weights (n, m)."""
    radar, beam = scatterometer_of(pulses.attrs), pulses.beam.values
    longitude, latitude, distance, incidence, azimuth = (
        pulses[name].values.astype(float)
        for name in ("longitude", "latitude", "slant_range", "incidence", "look_azimuth")
    )
    centres = np.array(plane(longitude, latitude))
    heading = np.radians(azimuth - plane.get_factors(longitude, latitude).meridian_convergence)
    spread = pattern.range_spread(radar, beam, distance, incidence)
    near, far = (
        np.clip((edge - distance) / spread, -4, 4)[:, None]
        for edge in pattern.summed_ranges(radar, beam, pulses.first_slice.values)
    )
    along = near + (far - near) * np.tile((np.arange(13) + 0.5) / 13, 13)
    across = np.repeat(np.linspace(-3.5, 3.5, 13), 13)
    weights = np.exp(-(along**2 + across**2) / 2)
    along = along * (spread / np.sin(np.radians(incidence)))[:, None]
    across = across * (distance * pattern.beam_spreads(radar, beam)[0])[:, None]
    sine, cosine = np.sin(heading)[:, None], np.cos(heading)[:, None]
    offsets = np.array([along * sine + across * cosine, along * cosine - across * sine])
    return centres, centres[..., None] + offsets, weights / weights.sum(axis=1, keepdims=True)


class _LandMask:
    """Land as 1 and sea as 0 on a square of the plane, blurred by Gaussians of three widths."""

    def __init__(self, land: shapely.Geometry, plane: Proj, half_width: float) -> None:
        self.axis = np.arange(-half_width, half_width + _CELL, _CELL)
        x, y = np.meshgrid(self.axis, self.axis, indexing="ij")
        # Without this dither a straight coast along an axis would snap to the cells.
        x, y = x + _CELL * (0.618 * y / _CELL % 1 - 0.5), y + _CELL * (0.618 * x / _CELL % 1 - 0.5)
        mask = shapely.intersects_xy(land, *plane(x, y, inverse=True)).astype(float)
        self.masks = {
            blur: gaussian_filter(mask, blur / _CELL) for blur in (_SHARP, _FOOTPRINT, _SKIRT)
        }

    def at(self, points: Floats, blur: float = _SHARP) -> Floats:
        mask = self.masks[blur]
        return map_coordinates(mask, (points - self.axis[0]) / _CELL, order=1, mode="nearest")


@lru_cache(maxsize=2)
def _land_mask(land: shapely.Geometry, plane: str, half_width: float) -> _LandMask:
    """The mask is kept, because fits to one region often follow each other."""
    return _LandMask(land, Proj(plane), half_width)


def _best_correlation(mask: _LandMask, centres: Floats, values: Floats) -> Floats:
    """A first guess of the offset (m), on a coarse grid."""
    steps = np.arange(-SEARCH, SEARCH + 1, 5e3)
    trials = np.array([(x, y) for x in steps for y in steps])
    shares = mask.at(centres[:, None] - trials.T[..., None], _FOOTPRINT)
    shares -= shares.mean(axis=1, keepdims=True)
    match = np.abs(shares @ (values - values.mean())) / (np.linalg.norm(shares, axis=1) + 1e-9)
    return trials[match.argmax()]


def _looks(pulses: xr.Dataset, share: Floats, sigma0: Floats) -> tuple[Any, Any, Floats]:
    """Each pulse's look (-1 if that misses land or sea), pass, and log levels of land and sea."""
    passes = np.append(0, np.cumsum(np.abs(np.diff(pulses.time.values)) > np.timedelta64(20, "m")))
    fore = np.cos(np.radians(pulses.antenna_azimuth.values)) > 0
    looks = np.unique([passes, pulses.beam.values, fore], axis=1, return_inverse=True)[1].ravel()
    levels = np.zeros((2, looks.size))
    for look in range(looks.max() + 1):
        sides = [sigma0[(looks == look) & side] for side in (share > 0.8, share < 0.02)]
        if min(side.size for side in sides) >= _LEAST_PULSES:
            levels[:, looks == look] = np.log([[np.median(side)] for side in sides])
        else:
            looks[looks == look] = -1
    if looks.max() < 0:
        raise AltlibError(
            f"the region holds too little coast: no look has {_LEAST_PULSES} pulses on land "
            "and as many at sea"
        )
    return looks, passes, levels


def _surfaces(centres: Floats, looks: Floats, passes: Floats) -> tuple[Floats, Floats]:
    """The terms (pulse, term) of the logarithm of land's level, and of the sea's."""
    x, y = (centres - centres.mean(axis=1, keepdims=True)) / (2 * centres.std(axis=1).max())

    def terms(groups: Floats, degrees: range) -> list[Floats]:
        powers = [x**i * y ** (degree - i) for degree in degrees for i in range(degree + 1)]
        return [power * (groups == group) for group in np.unique(groups) for power in powers]

    land = terms(looks, range(1)) + terms(0 * looks, range(1, _DEGREE + 1))
    sea = terms(looks, range(2)) + terms(passes, range(2, _DEGREE + 1))
    return np.transpose(land), np.transpose(sea)


def _jackknife(jacobian: Floats, residuals: Floats, centres: Floats) -> Floats:
    """Standard errors from one Newton step without each tile."""
    tiles = np.unique(np.floor(centres / TILE), axis=1, return_inverse=True)[1].ravel()
    if (count := tiles.max() + 1) < _LEAST_TILES:
        raise AltlibError(f"the region holds too little coast: only {count} tiles of it")
    parts = [(jacobian[tiles == tile], residuals[tiles == tile]) for tile in range(count)]
    normal, slope = np.array([x.T @ x for x, _ in parts]), np.array([x.T @ y for x, y in parts])
    inverse = np.linalg.pinv(normal.sum(axis=0) - normal, 1e-12, hermitian=True)
    steps = np.einsum("tij,tj->ti", inverse, slope.sum(axis=0) - slope)
    return np.sqrt((count - 1) * np.var(steps, axis=0))
