"""Maps, with no download of a coast."""

import cartopy.crs as ccrs
import numpy as np
import pytest
from cartopy.io import Downloader
from cartopy.mpl.gridliner import Gridliner
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from altlib._core.errors import AltlibError
from altlib.app.maps import DEGREES, add_map, draw_track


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


@pytest.mark.parametrize(
    ("projection", "breaks"),
    [(ccrs.Robinson(150), 1), (ccrs.PlateCarree(-90), 1), (ccrs.NorthPolarStereo(), 0)],
)
def test_a_track_breaks_only_at_the_edge_of_the_map(projection, breaks):
    axes = Figure().add_subplot(projection=projection)
    axes.set_global()
    x = draw_track(axes, np.full(350, 40.0), np.arange(5.5, 355)).get_xdata()
    assert np.isnan(x).sum() == breaks
    assert np.nanmax(np.abs(np.diff(x))) < 0.02 * np.ptp(axes.get_xlim())


def test_a_wrong_region_or_track_is_refused():
    with pytest.raises(AltlibError, match="latitude must be"):
        add_map(Figure(), region=(33, 135, 38, 142))
    with pytest.raises(AltlibError, match="one latitude for each longitude"):
        draw_track(add_map(Figure(), region=(0, 0, 1, 1)), [0, 1], [0])
