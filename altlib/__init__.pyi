from . import altimeter as altimeter
from . import io as io
from . import scatterometer as scatterometer
from . import simulate as simulate
from ._core.errors import AltlibError as AltlibError
from ._core.errors import AltlibWarning as AltlibWarning
from .altimeter.adjustment import adjust as adjust
from .altimeter.averaging import average as average
from .altimeter.corrections import correction_table as correction_table
from .altimeter.flags import Flag as Flag
from .altimeter.matching import match_buoys as match_buoys
from .altimeter.models import echo as echo
from .altimeter.retrack.model_echoes import fitted_echoes as fitted_echoes
from .altimeter.retrack.retracking import retrack as retrack
from .altimeter.sea_level import sea_level as sea_level
from .app.correcting import apply_correction as apply_correction
from .instruments.lookup import instrument as instrument
from .instruments.pencil_beam import Scatterometer as Scatterometer
from .instruments.pulse_limited import Altimeter as Altimeter
from .io.buoys import read_buoy as read_buoy
from .io.ndbc import read_ndbc as read_ndbc
from .io.netcdf import save as save
from .io.tracks import open_track as open_track
from .io.waveforms import open_waveforms as open_waveforms
from .scatterometer.backscatter import sigma0 as sigma0
from .scatterometer.geolocation import geolocate as geolocate

__version__: str
