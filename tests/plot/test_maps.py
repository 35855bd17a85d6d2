"""Maps, with no download of a coast."""

import cartopy.crs as ccrs
import numpy as np
import pytest
import xarray as xr
from cartopy.io import Downloader
from cartopy.mpl.gridliner import Gridliner
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from altlib._core.errors import AltlibError
from altlib.plot.maps import DEGREES, add_map, draw_track, region_around
from altlib.plot.swath_maps import draw_winds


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
    assert sum(len(art.get_path()) for art in axes.patches) < 100_000
    assert patch(dry).max() < 245 < patch(wet).min()


def test_gridlines_are_labelled_across_the_date_line():
    canvas = FigureCanvasAgg(Figure())
    axes = add_map(canvas.figure, region=(150, 10, 210, 30))
    canvas.draw()
    labels = {text.get_text() for lines in axes.findobj(Gridliner) for text in lines.label_artists}
    assert {"160°E", "160°W", "20°N"} <= labels


def test_a_track_crosses_the_date_line_and_breaks_at_nan():
    axes = add_map(Figure(), region=(170, 0, 190, 10))
    draw_track(axes, [1, 2, np.nan, 4], [179, -179, -178, 183])
    x, y = axes.lines[0].get_data()
    assert x[[0, 1, 3]] == pytest.approx([-1, 1, 3]) and not np.isfinite(y[2])


@pytest.mark.parametrize(
    ("longitude", "middle"), [([179, -177], 181), ([359, 3], 1), ([np.nan, 200], -160)]
)
def test_a_region_is_centred_on_the_shorter_way_round(longitude, middle):
    places = xr.Dataset({"longitude": ("time", longitude), "latitude": ("time", [10, 11])})
    west, south, east, north = region_around(places, 1)
    assert ((west + east) / 2, north) == pytest.approx((middle, 12))
    assert east - west < 7 and south <= 10


def test_arrows_point_downwind():
    latitude, longitude = np.mgrid[40:45:0.2, 178:183:0.2]
    values = {"latitude": latitude, "longitude": longitude, "wind_speed": 0 * latitude + 8}
    winds = xr.Dataset({name: (("row", "cell"), array) for name, array in values.items()})
    winds["wind_from_direction"] = 0 * winds.wind_speed + 300
    winds["sigma0"] = winds.wind_speed.expand_dims("view", -1)
    axes = add_map(Figure(), region=(177, 39, 184, 46))
    assert np.unique(draw_winds(axes, winds).get_array().compressed()) == [8]
    (arrows,) = axes.collections
    towards = np.degrees(np.arctan2(arrows.U, arrows.V))[~arrows.Umask]
    assert towards.size > 100 and towards == pytest.approx(120, abs=0.1)


def test_a_wrong_region_is_refused():
    with pytest.raises(AltlibError, match="latitude must be"):
        add_map(Figure(), region=(33, 135, 38, 142))
