"""Where each product keeps its echoes and what goes with them, as data."""

from typing import Any

import attrs

from altlib._core.errors import AltlibError, check_choice, checked_number
from altlib._core.fields import checked, number, text

Names = tuple[str, ...]
Codes = tuple[int, ...]


_KINDS: dict[Any, str] = {str: "a name in quotes", int: "a whole number", bool: "true or false"}


def _of_type(name: str, value: Any, kind: type) -> Any:
    if type(value) is not kind:
        raise AltlibError(f"{name} must be {_KINDS[kind]}, not {value!r}")
    return value


def _listed(name: str, value: Any, kind: type) -> tuple[Any, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    if not all(type(item) is kind for item in items):
        raise AltlibError(f"{name} must be {_KINDS[kind]} or a list of them: {value!r}")
    return tuple(item for item in items if item != "")


def _time_scale(name: str, value: Any) -> str:
    check_choice(name, scale := _of_type(name, value, str).lower(), ("utc", "tai"))
    return scale


def _mask(name: str, value: Any) -> int:
    checked_number(name, _of_type(name, value, int), -(2**62), 2**62)
    return value


@attrs.frozen(kw_only=True)
class Layout:
    """One netCDF product. docs/formats.md explains each field.

    A variable is given by its path, or by several paths of which the first that exists counts.
    """

    name: str = text()
    instrument: str = text(default="")
    verified: bool = checked(_of_type, bool, default=True)  # whether it has met a real file
    waveform: Names = checked(_listed, str, default=("waveform",))
    power_scale: Names = checked(_listed, str, default=())
    power_exponent: Names = checked(_listed, str, default=())
    power_units: str = checked(_of_type, str, default="1")
    time: Names = checked(_listed, str, default=())
    time_scale: str = checked(_time_scale, default="utc")
    latitude: Names = checked(_listed, str, default=())
    longitude: Names = checked(_listed, str, default=())
    altitude: Names = checked(_listed, str, default=())
    record: Names = checked(_listed, str, default=())
    surface_type: Names = checked(_listed, str, default=())
    ocean_codes: Codes = checked(_listed, int, default=(0,))
    lake_codes: Codes = checked(_listed, int, default=(1,))
    ice_codes: Codes = checked(_listed, int, default=(2,))
    land_codes: Codes = checked(_listed, int, default=(3,))
    tracker_range: Names = checked(_listed, str, default=())
    tracker_scale: float = number(1e-12, 1e12, default=1.0)
    tracker_gate: float | None = number(0, 1024, default=None)
    sigma0_offset: Names = checked(_listed, str, default=())
    agency_swh: Names = checked(_listed, str, default=())
    agency_range: Names = checked(_listed, str, default=())
    agency_sigma0: Names = checked(_listed, str, default=())
    mode: Names = checked(_listed, str, default=())
    pulse_limited_codes: Codes = checked(_listed, int, default=(1,))
    quality: Names = checked(_listed, str, default=())
    quality_mask: int = checked(_mask, default=-1)
    fills: Codes = checked(_listed, int, default=())

    def __attrs_post_init__(self) -> None:
        if not self.waveform:
            raise AltlibError("waveform must name a variable")

    @property
    def variables(self) -> dict[str, Names]:
        """The fields that name variables, without the empty ones."""
        named = (field.name for field in attrs.fields(Layout) if field.type == Names)
        return {name: paths for name in named if (paths := getattr(self, name))}


_HY2_SDR = Layout(
    name="hy2_sdr",
    instrument="hy2b",
    verified=False,
    waveform=("waveforms_20hz_ku",),
    time=("time_20hz",),
    latitude=("lat_20hz",),
    longitude=("lon_20hz",),
    altitude=("alt_20hz",),
    surface_type=("surface_type",),
    agency_swh=("swh_20hz_ku", "swh_ku"),
    agency_range=("range_20hz_ku",),
    agency_sigma0=("sig0_20hz_ku",),
    fills=(2147483647, 32767),
)
LAYOUTS = {
    layout.name: layout
    for layout in (
        Layout(
            name="cryosat2_lrm",
            instrument="cryosat2",
            waveform=("pwr_waveform_20_ku",),
            power_scale=("echo_scale_factor_20_ku",),
            power_exponent=("echo_scale_pwr_20_ku",),
            power_units="W",
            time=("time_20_ku",),
            time_scale="tai",
            latitude=("lat_20_ku",),
            longitude=("lon_20_ku",),
            altitude=("alt_20_ku",),
            record=("ind_meas_1hz_20_ku",),
            surface_type=("surf_type_01",),
            tracker_range=("window_del_20_ku",),
            tracker_scale=299_792_458 / 2,  # from seconds, there and back
            tracker_gate=64,
            mode=("flag_instr_mode_op_20_ku",),
            quality=("flag_mcd_20_ku",),
            quality_mask=2**31,  # "block degraded"
        ),
        _HY2_SDR,
        attrs.evolve(
            _HY2_SDR,
            name="jason_flat",
            instrument="jason",
            tracker_range=("tracker_20hz_ku",),
            sigma0_offset=("scaling_factor_20hz_ku",),
            fills=(),
        ),
        Layout(
            name="jason_grouped",
            instrument="jason",
            verified=False,
            waveform=("data_20/ku/power_waveform",),
            time=("data_20/time",),
            latitude=("data_20/latitude",),
            longitude=("data_20/longitude",),
            altitude=("data_20/altitude",),
            record=("data_20/index_1hz_measurement",),
            surface_type=("data_20/surface_classification_flag",),
            lake_codes=(2,),
            ice_codes=(4, 5),
            land_codes=(1,),
            tracker_range=("data_20/ku/tracker_range_calibrated",),
            sigma0_offset=("data_20/ku/sig0_scaling_factor",),
            agency_swh=("data_20/ku/swh_ocean",),
            agency_range=("data_20/ku/range_ocean",),
            agency_sigma0=("data_20/ku/sig0_ocean",),
        ),
        # Any file that spells its variables as altlib does.
        Layout(
            name="plain",
            time=("time",),
            latitude=("latitude", "lat"),
            longitude=("longitude", "lon"),
            altitude=("altitude", "alt"),
            record=("record",),
            surface_type=("surface_type",),
            tracker_range=("window_range",),
            tracker_gate=0,
            sigma0_offset=("sigma0_offset",),
            agency_swh=("agency_swh",),
            agency_range=("agency_range",),
            agency_sigma0=("agency_sigma0",),
            quality=("bad_record",),
        ),
    )
}
