"""Land and sea, from the GSHHG shoreline (Wessel and Smith 1996) in ``data/coast``.

The shore is within 600 m of GSHHG's at full resolution, and has the islands from 5 km2. The
Antarctic ice shelves are land. So are lakes, except the Caspian Sea.

Beside the polygons, the file holds ``shore``, which marks the points that begin an edge of the
shore, and two grids that spare most places a search:

``clearance``
    For each cell at sea, the kilometres that all of it keeps from the shore, up to `NEAR`.
    It is 0 if the shore may cross the cell, and negative on land.
``nearest``
    For each corner of a cell, the index of the polygons' nearest point.
"""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from altlib._core.earth import MEAN_RADIUS, unit_vectors
from altlib._core.errors import AltlibError
from altlib._core.resources import DATA

LAND_FILE = DATA / "coast" / "land.npz"
STEPS_PER_DEGREE = 1000  # of the polygons' points
CELLS_PER_DEGREE = 4  # of the grids
NEAR = 60e3  # m; further out, the grid of nearest points is good to a few per cent
_EDGES_TRIED = 8  # the nearest edge is among those with the nearest middles
_BLOCK = 20_000  # places measured at once, which bounds the memory


def is_land(latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.bool_]:
    """Whether each place is on land. Degrees, any longitude convention; NaN gives False."""
    north, east = _positions(latitude, longitude)
    return _ashore(north, east, _stored("clearance")[_cells(north, east)])


def distance_to_coast(
    latitude: ArrayLike, longitude: ArrayLike, *, up_to: float = np.inf
) -> NDArray[np.float64]:
    """Metres to the nearest land. It is 0 on land, and NaN where the place is NaN.

    It is good to 1 km within `NEAR` of the shore, and to a few per cent further out. A greater
    distance than ``up_to`` is given as that, and costs next to nothing if that is within `NEAR`.
    """
    north, east = _positions(latitude, longitude)
    clearance = _stored("clearance")[_cells(north, east)]
    distance = np.where(_ashore(north, east, clearance), 0.0, up_to)
    distance[np.isnan(north)] = np.nan
    wanted = (distance > 0) & (clearance < up_to / 1e3)
    near = clearance < NEAR / 1e3
    for chosen, chords in ((near, _chords_to_edges), (~near, _chords_from_grid)):
        places = np.flatnonzero(wanted & chosen)
        for start in range(0, places.size, _BLOCK):
            block = places[start : start + _BLOCK]
            chord = chords(north.flat[block], east.flat[block])
            distance.flat[block] = np.minimum(2 * MEAN_RADIUS * np.arcsin(chord / 2), up_to)
    return distance


@cache
def land() -> Any:
    """All land as a shapely MultiPolygon: x is longitude (-180 to 180) and y latitude, degrees."""
    import shapely  # the open sea does not need it

    offsets = _stored("rings"), _stored("polygons"), np.array([0, _stored("polygons").size - 1])
    (geometry,) = shapely.from_ragged_array(shapely.GeometryType.MULTIPOLYGON, _points(), offsets)
    shapely.prepare(geometry)
    return geometry


@cache
def _stored(name: str) -> Any:
    with np.load(LAND_FILE) as stored:
        return stored[name]


def _points() -> NDArray[np.float64]:
    return np.cumsum(_stored("steps"), axis=0) / STEPS_PER_DEGREE


@cache
def _vectors() -> NDArray[np.float64]:
    """The polygons' points on the unit sphere."""
    east, north = _points().T
    return unit_vectors(north, east)


@cache
def _edge_tree() -> tuple[NDArray[np.intp], Any]:
    """The first point of each edge of the shore, and a search tree of the edges' middles."""
    from scipy.spatial import KDTree  # slow to import

    first = np.flatnonzero(_stored("shore"))
    middles = (_vectors()[:-1] + _vectors()[1:])[first] / 2
    return first, KDTree(middles, leafsize=32, compact_nodes=False, balanced_tree=False)


def _chords_to_edges(north: Any, east: Any) -> Any:
    places = unit_vectors(north, east)
    edges, tree = _edge_tree()
    first = edges[tree.query(places, _EDGES_TRIED)[1]]
    start = _vectors()[first]
    offset, edge = places[:, None] - start, _vectors()[first + 1] - start
    share = np.clip(np.vecdot(offset, edge) / np.vecdot(edge, edge), 0, 1)
    return np.linalg.norm(offset - share[..., None] * edge, axis=-1).min(axis=1)


def _chords_from_grid(north: Any, east: Any) -> Any:
    row, column = _cells(north, east)
    corners = _stored("nearest")[row + np.c_[[0, 0, 1, 1]], column + np.c_[[0, 1, 0, 1]]]
    cosine = np.vecdot(_vectors()[corners], unit_vectors(north, east)).max(axis=0)
    return np.sqrt(2 - 2 * cosine)


def _ashore(north: Any, east: Any, clearance: Any) -> NDArray[np.bool_]:
    ashore = np.array(clearance < 0)
    if np.any(unsure := clearance == 0):
        import shapely

        ashore[unsure] = shapely.intersects_xy(land(), east[unsure], north[unsure])
    return ashore


def _cells(north: Any, east: Any) -> tuple[Any, Any]:
    """Each place's row and column in the grids. NaN falls in the last cell, which is open sea."""
    row = np.fmin((north + 90) * CELLS_PER_DEGREE, 180 * CELLS_PER_DEGREE - 1)
    column = np.fmin((east + 180) * CELLS_PER_DEGREE, 360 * CELLS_PER_DEGREE - 1)
    return row.astype(int), column.astype(int)


def _positions(latitude: ArrayLike, longitude: ArrayLike) -> tuple[Any, Any]:
    """Latitude, and longitude from -180 to 180, in one shape. Both are NaN if either is."""
    north, east = np.asarray(latitude, float), np.asarray(longitude, float)
    if np.any(beyond := np.abs(north) > 90):
        raise AltlibError(
            f"latitude must be from -90 to 90 degrees, not {north[beyond][0]:g}: "
            "are latitude and longitude swapped?"
        )
    known = np.isfinite(north + east)
    north, east = np.where(known, north, np.nan), np.where(known, east, np.nan)
    return north, east - 360 * np.round(east / 360)
