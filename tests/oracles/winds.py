"""Made-up views of known winds, and a SciPy search of one cell that shares no code with ours."""

import numpy as np
import xarray as xr
from scipy.optimize import minimize, minimize_scalar

from altlib.scatterometer import ku_model

CELLS, VIEWS = ("row", "cell"), ("row", "cell", "view")


def turn(first, second):
    """The signed difference of two directions, in degrees."""
    return (first - second + 180) % 360 - 180


def plain_model(speed, direction, incidence, polarisation):
    """A cheap made-up sea. It is not even in the direction, so a wrong sign shows."""
    angle = np.radians(direction)
    pattern = 1 + (0.3 - 0.2 * polarisation) * np.cos(angle) + 0.45 * np.cos(2 * angle - 0.4)
    return 3e-4 * speed**1.8 * pattern * np.exp(0.1 * (45 - incidence) + polarisation)


def views_of(speed, direction, *, noise=0.0, error=0.08, model=ku_model, seed=0):
    """A northbound pencil-beam swath in the empty South Pacific, over winds (row, cell)."""
    speed, direction = np.broadcast_arrays(speed, direction)
    generator, (rows, cells) = np.random.default_rng(seed), speed.shape
    across = np.linspace(120, 650, cells)[:, None]  # km; each side's middle
    fore = np.degrees(np.arcsin(across / [700, 700, 886, 886]))
    azimuth = np.where([True, False, True, False], fore, 180 - fore) + np.zeros((rows, 1, 1))
    incidence = np.array([41.4, 41.4, 48.6, 48.6]) + generator.uniform(-0.4, 0.4, azimuth.shape)
    polarisation = np.broadcast_to([0, 0, 1, 1], azimuth.shape)
    sigma0 = model(speed[..., None], direction[..., None] - azimuth, incidence, polarisation)
    latitude, longitude = np.meshgrid(
        -55 + min(0.22, 15 / rows) * np.arange(rows), -140 + 0.3 * np.arange(cells), indexing="ij"
    )
    return xr.Dataset(
        {
            "latitude": (CELLS, latitude),
            "longitude": (CELLS, longitude),
            "sigma0": (VIEWS, sigma0 * (1 + noise * generator.normal(size=sigma0.shape))),
            "sigma0_error": (VIEWS, error * sigma0),
            "incidence": (VIEWS, incidence),
            "look_azimuth": (VIEWS, azimuth),
            "polarisation": (VIEWS, polarisation.copy()),
        }
    )


def scipy_minima(cell, model=ku_model):
    """Rows of cost, speed and direction, best first: a scan every 5 degrees, then a polish."""
    names = ("sigma0", "sigma0_error", "look_azimuth", "incidence", "polarisation")
    present = np.isfinite(cell.sigma0.values)
    sigma0, error, azimuth, incidence, polarisation = (cell[n].values[present] for n in names)

    def cost(speed, direction):
        expected = model(speed, direction - azimuth, incidence, polarisation)
        return np.sum(((sigma0 - expected) / error) ** 2)

    directions = np.arange(0, 360, 5.0)
    scan = [
        minimize_scalar(cost, args=(direction,), bounds=(0.2, 50), options={"xatol": 1e-3})
        for direction in directions
    ]
    curve = np.array([best.fun for best in scan])
    minima = []
    for i in np.flatnonzero((curve < np.roll(curve, 1)) & (curve <= np.roll(curve, -1))):
        bounds = [(0.2, 50), (directions[i] - 5, directions[i] + 5)]
        start = scan[i].x, directions[i]
        best = minimize(lambda wind: cost(*wind), start, bounds=bounds, tol=1e-10)
        minima.append((best.fun, best.x[0], best.x[1] % 360))
    return np.array(sorted(minima)[:4])


def two_ways(direction, wrong, latitude, longitude):
    """Cells with this direction and its opposite, which comes first where ``wrong``."""
    both = (np.asarray(direction + 180 * wrong)[..., None] + [0, 180]) % 360
    latitude, longitude = np.broadcast_arrays(latitude, longitude)
    places = {"latitude": (CELLS, latitude), "longitude": (CELLS, longitude)}
    winds = {"ambiguity_direction": ((*CELLS, "ambiguity"), both), "ambiguity_speed": 8.0}
    return xr.Dataset(places | winds)


def steady(eastward, northward):
    ones = xr.DataArray(np.ones((2, 2)), {"latitude": [-90, 90], "longitude": [0, 180]})
    return xr.Dataset({"eastward_wind": eastward * ones, "northward_wind": northward * ones})


def wind_on(speed, direction):
    """A background on the cells."""
    speed, angle = np.broadcast_arrays(speed, np.radians(direction))
    return xr.Dataset(
        {
            "eastward_wind": (CELLS, -speed * np.sin(angle)),
            "northward_wind": (CELLS, -speed * np.cos(angle)),
        }
    )


def random_views(shape, model=plain_model, **options):
    """Views of unrelated winds. They hold those winds too, and so serve as a background."""
    generator = np.random.default_rng(0)
    speed, direction = generator.uniform(2, 24, shape), generator.uniform(0, 360, shape)
    views = views_of(speed, direction, model=model, **options).assign(wind_on(speed, direction))
    return views, speed, direction
