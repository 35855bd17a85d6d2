"""The bundled coast against known places and areas, and maps with no Natural Earth download."""

import runpy
from pathlib import Path

import cartopy.crs as ccrs
import numpy as np
import pytest
import shapely
from cartopy.io import Downloader
from cartopy.mpl.gridliner import Gridliner
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from pyproj import Geod

from altlib._core.coast import is_land, land, near_coast
from altlib._core.errors import AltlibError
from altlib.app.maps import DEGREES, add_map, draw_track

PLACES = {
    "Fuji": (35.36, 138.73, True),
    "Tokyo Bay": (35.50, 139.88, False),
    "Izu Oshima": (34.73, 139.40, True),
    "Hainan": (19.0, 109.7, True),
    "Qiongzhou Strait": (20.16, 110.2, False),
    "Kansas": (38.5, -98.0, True),
    "Chukotka, on the date line": (67.0, 180.0, True),
    "South Pole": (-90.0, 0.0, True),
    "North Pole": (90.0, 0.0, False),
    "Indian Ocean": (-14.5, 103.89, False),
}


@pytest.mark.parametrize("turn", [-360, 0, 360])
def test_known_places(turn):
    latitude, longitude, dry = map(np.array, zip(*PLACES.values(), strict=True))
    np.testing.assert_array_equal(is_land(latitude, longitude + turn), dry)


@pytest.mark.parametrize(("place", "square_km"), [("Fuji", 228_000), ("Hainan", 33_900)])
def test_fine_islands_have_their_area_and_detail(place, square_km):
    latitude, longitude, _ = PLACES[place]
    (island,) = [part for part in land().geoms if shapely.contains_xy(part, longitude, latitude)]
    area, perimeter = Geod(ellps="WGS84").geometry_area_perimeter(island)
    assert abs(area) / 1e6 == pytest.approx(square_km, rel=0.02)
    assert perimeter / len(island.exterior.coords) < 4000


def test_land_is_valid_and_covers_29_percent_of_the_earth():
    rng = np.random.default_rng(0)
    latitude = np.degrees(np.arcsin(rng.uniform(-1, 1, 50_000)))
    assert land().is_valid
    assert is_land(latitude, rng.uniform(0, 360, 50_000)).mean() == pytest.approx(0.29, abs=0.01)


def test_near_coast_counts_both_sides_of_it():
    latitude, longitude, _ = map(np.array, zip(*PLACES.values(), strict=True))
    near = dict(zip(PLACES, near_coast(latitude, longitude + 360, 0.5), strict=True))
    assert near["Fuji"] and near["Tokyo Bay"]
    assert not near["Kansas"] and not near["Indian Ocean"]


def test_shapes_and_bad_positions():
    assert is_land([[38.5], [0.0]], [-98.0, np.nan, np.inf]).tolist() == [
        [True, False, False],
        [False, False, False],
    ]
    with pytest.raises(AltlibError, match="swapped"):
        is_land(138.7, 35.4)
    with pytest.raises(AltlibError, match="shape"):
        is_land([1, 2], [1, 2, 3])


def test_splice_changes_coast_only_where_the_two_cross():
    script = Path(__file__).parents[1] / "scripts" / "build_coastlines.py"
    x = np.linspace(0, 10, 401)
    fine = shapely.Polygon([*zip(x, 0.2 * np.sin(np.pi * x), strict=True), (10, -5), (0, -5)])
    joined = runpy.run_path(script)["splice"](
        shapely.box(0, -5, 10, 0), fine, shapely.box(4.5, -1, 6.5, 1)
    )
    x, y = shapely.get_coordinates(joined).T
    x, y = x[y > -1], y[y > -1]
    expected = np.where((x > 4) & (x < 7), 0.2 * np.sin(np.pi * x), 0)
    np.testing.assert_allclose(y, expected, atol=2e-4)


@pytest.mark.parametrize(
    ("options", "dry", "wet"),
    [
        ({}, (20, 10), (-140, 0)),
        ({"region": (135, 33, 142, 38)}, (138.7, 36.3), (141, 34)),
        ({"region": (150, 40, 220, 75)}, (180, 67.3), (180, 45)),
        (
            {"region": (-180, -90, 180, -60), "projection": ccrs.SouthPolarStereo()},
            (180, -88),
            (180, -65),
        ),
    ],
)
def test_maps_shade_the_land_without_a_seam_or_a_download(options, dry, wet, monkeypatch):
    monkeypatch.setattr(Downloader, "path", lambda *_: pytest.fail("cartopy looked for data"))
    canvas = FigureCanvasAgg(Figure(facecolor="white"))
    axes = add_map(canvas.figure, gridlines=False, **options)
    canvas.draw()
    image = np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)

    def patch(place):
        x, y = axes.transData.transform(axes.projection.transform_point(*place, DEGREES))
        return image[int(y) - 2 : int(y) + 3, int(x) - 2 : int(x) + 3]

    assert np.ptp(patch(dry), axis=(0, 1)).max() <= 2
    assert patch(dry).max() < 245 < patch(wet).min()


def test_gridlines_are_labelled_across_the_date_line():
    canvas = FigureCanvasAgg(Figure())
    axes = add_map(canvas.figure, region=(120, -30, 240, 60))
    canvas.draw()
    labels = {text.get_text() for lines in axes.findobj(Gridliner) for text in lines.label_artists}
    assert {"160°E", "160°W", "20°N"} <= labels


@pytest.mark.parametrize(
    ("projection", "breaks"),
    [(None, 1), (ccrs.Robinson(150), 1), (ccrs.PlateCarree(-90), 1), (ccrs.NorthPolarStereo(), 0)],
)
def test_a_track_breaks_only_at_the_edge_of_the_map(projection, breaks):
    axes = add_map(Figure(), projection=projection, fill=False, gridlines=False)
    x = draw_track(axes, np.full(350, 40.0), np.arange(5.5, 355)).get_xdata()
    assert np.isnan(x).sum() == breaks
    assert np.nanmax(np.abs(np.diff(x))) < 0.02 * np.ptp(axes.get_xlim())


def test_a_wrong_region_or_track_is_refused():
    with pytest.raises(AltlibError, match="latitude must be"):
        add_map(Figure(), region=(33, 135, 38, 142))
    with pytest.raises(AltlibError, match="one latitude for each longitude"):
        draw_track(add_map(Figure(), region=(0, 0, 1, 1)), [0, 1], [0])
