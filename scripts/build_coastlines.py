"""Rebuild the files in data/coast from Natural Earth's land polygons (public domain).

    python scripts/build_coastlines.py FOLDER

FOLDER holds ne_50m_land.shp and ne_10m_land.shp, at any depth. conda-forge's
cartopy_offlinedata package has both.
"""

import argparse
from pathlib import Path

import numpy as np
import shapely
from cartopy.io.shapereader import Reader

from altlib._core.coast import FINE_REGIONS, FORMAT_VERSION, LAND_FILE, STEPS_PER_DEGREE
from altlib._core.inland import CELLS_PER_DEGREE, INLAND_FILE

GRID = 1 / STEPS_PER_DEGREE


def read(shapefile: Path) -> shapely.Geometry:
    """All the land of one shapefile, on the storage grid."""
    parts = shapely.make_valid(list(Reader(str(shapefile)).geometries()))
    return shapely.union_all(parts, grid_size=GRID)


def splice(
    coarse: shapely.Geometry, fine: shapely.Geometry, region: shapely.Geometry
) -> shapely.Geometry:
    """``fine`` in ``region`` and ``coarse`` elsewhere, with no step where they meet.

    The two coasts cross again and again, and enclose slivers. Each sliver goes whole to one
    version, so the coast changes version only at a crossing.
    """
    near = region.buffer(3)
    lines = shapely.union_all([coarse.boundary, fine.boundary & near], grid_size=GRID)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    inside = shapely.point_on_surface(faces)
    shapely.prepare([coarse, fine, near])
    use_fine = shapely.intersects(region, faces) & shapely.contains(near, faces)
    dry = np.where(use_fine, shapely.contains(fine, inside), shapely.contains(coarse, inside))
    return shapely.union_all(faces[dry], grid_size=GRID)


def inland_cells(land: shapely.Geometry) -> np.ndarray:
    """The cells of a grid, from 90 S and 180 W, that have land for half a degree all round."""
    edges = [np.arange(-end, end, 1 / CELLS_PER_DEGREE) for end in (90, 180)]
    south, west = np.meshgrid(*edges, indexing="ij")
    margin = 0.5 / np.cos(np.radians(np.abs(south).clip(0, 80)))
    size = 1 / CELLS_PER_DEGREE
    boxes = shapely.box(
        (west - margin).clip(-179.99), (south - 0.5).clip(-89.9),
        (west + size + margin).clip(None, 179.99), south + size + 0.5,
    )  # fmt: skip
    shapely.prepare(land)
    return shapely.contains(land, boxes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="folder of Natural Earth shapefiles")
    parser.add_argument("--out", type=Path, default=LAND_FILE)
    arguments = parser.parse_args()

    versions = []
    for name in ("ne_50m_land.shp", "ne_10m_land.shp"):
        found = sorted(arguments.folder.rglob(name))
        if not found:
            parser.error(f"no {name} under {arguments.folder}")
        versions.append(read(found[0]))

    boxes = [shapely.box(*region) for region in FINE_REGIONS.values()]
    land = splice(*versions, shapely.union_all(boxes)).normalize()
    _, points, (rings, polygons) = shapely.to_ragged_array(shapely.get_parts(land))
    points[points[:, 1] < -89.99, 1] = -90  # the source stops just short of the pole
    with arguments.out.open("wb") as file:
        np.savez_compressed(
            file,
            format_version=FORMAT_VERSION,
            points=np.rint(points * STEPS_PER_DEGREE).astype("<i4"),
            rings=rings.astype("<i4"),
            polygons=polygons.astype("<i4"),
        )
    cells = np.packbits(inland_cells(land))
    inland = arguments.out.with_name(INLAND_FILE.name)
    np.savez_compressed(inland, format_version=FORMAT_VERSION, cells=cells)
    print(f"{arguments.out}: {len(polygons) - 1} polygons, {len(points)} points")


if __name__ == "__main__":
    main()
