"""Where each product keeps its echoes and what goes with them, as data."""

from dataclasses import dataclass, fields, replace
from typing import Any

from altlib.errors import AltlibError, check_choice, checked_number

Names = tuple[str, ...]
Codes = tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """One netCDF product. docs/formats.md explains each field.

    A variable is given by its path, or by several paths of which the first that exists counts.
    """

    name: str
    instrument: str = ""
    verified: bool = True  # False for a built-in layout that has not met a real file
    waveform: Names = ("waveform",)
    power_scale: Names = ()
    power_exponent: Names = ()
    power_units: str = "1"
    time: Names = ()
    time_scale: str = "utc"
    latitude: Names = ()
    longitude: Names = ()
    altitude: Names = ()
    record: Names = ()
    surface_type: Names = ()
    ocean_codes: Codes = (0,)
    lake_codes: Codes = (1,)
    ice_codes: Codes = (2,)
    land_codes: Codes = (3,)
    tracker_range: Names = ()
    tracker_scale: float = 1.0
    tracker_gate: float | None = None
    sigma0_offset: Names = ()
    agency_swh: Names = ()
    agency_range: Names = ()
    agency_sigma0: Names = ()
    mode: Names = ()
    pulse_limited_codes: Codes = (1,)
    quality: Names = ()
    quality_mask: int = -1
    fills: Codes = ()

    def __post_init__(self) -> None:
        for field in fields(self):
            name, value = field.name, getattr(self, field.name)
            if field.type in (Names, Codes):
                kind = str if field.type == Names else int
                items = value if isinstance(value, list | tuple) else [value]
                if not all(type(item) is kind for item in items):
                    raise AltlibError(f"{name} must be {_KINDS[kind]} or a list of them: {value!r}")
                object.__setattr__(self, name, tuple(item for item in items if item != ""))
            elif field.type in _KINDS and type(value) is not field.type:
                raise AltlibError(f"{name} must be {_KINDS[field.type]}, not {value!r}")
        if not self.waveform:
            raise AltlibError("waveform must name a variable")
        object.__setattr__(self, "time_scale", self.time_scale.lower())
        check_choice("time_scale", self.time_scale, ("utc", "tai"))
        checked_number("tracker_scale", self.tracker_scale, 1e-12, 1e12)
        checked_number("quality_mask", self.quality_mask, -(2**62), 2**62)
        if self.tracker_gate is not None:
            checked_number("tracker_gate", self.tracker_gate, 0, 1024)

    @property
    def variables(self) -> dict[str, Names]:
        """The fields that name variables, without the empty ones."""
        named = (field.name for field in fields(self) if field.type == Names)
        return {name: paths for name in named if (paths := getattr(self, name))}


_KINDS: dict[Any, str] = {str: "a name in quotes", int: "a whole number", bool: "true or false"}


def _layout(**values: Any) -> Layout:
    return Layout(**values)


_HY2_SDR = _layout(
    name="hy2_sdr",
    instrument="hy2b",
    verified=False,
    waveform="waveforms_20hz_ku",
    time="time_20hz",
    latitude="lat_20hz",
    longitude="lon_20hz",
    altitude="alt_20hz",
    surface_type="surface_type",
    agency_swh=("swh_20hz_ku", "swh_ku"),
    agency_range="range_20hz_ku",
    agency_sigma0="sig0_20hz_ku",
    fills=(2147483647, 32767),
)
LAYOUTS = {
    layout.name: layout
    for layout in (
        _layout(
            name="cryosat2_lrm",
            instrument="cryosat2",
            waveform="pwr_waveform_20_ku",
            power_scale="echo_scale_factor_20_ku",
            power_exponent="echo_scale_pwr_20_ku",
            power_units="W",
            time="time_20_ku",
            time_scale="tai",
            latitude="lat_20_ku",
            longitude="lon_20_ku",
            altitude="alt_20_ku",
            record="ind_meas_1hz_20_ku",
            surface_type="surf_type_01",
            tracker_range="window_del_20_ku",
            tracker_scale=299_792_458 / 2,  # from seconds, there and back
            tracker_gate=64,
            mode="flag_instr_mode_op_20_ku",
            quality="flag_mcd_20_ku",
            quality_mask=2**31,  # "block degraded"
        ),
        _HY2_SDR,
        replace(
            _HY2_SDR,
            name="jason_flat",
            instrument="jason",
            tracker_range=("tracker_20hz_ku",),
            sigma0_offset=("scaling_factor_20hz_ku",),
            fills=(),
        ),
        _layout(
            name="jason_grouped",
            instrument="jason",
            verified=False,
            waveform="data_20/ku/power_waveform",
            time="data_20/time",
            latitude="data_20/latitude",
            longitude="data_20/longitude",
            altitude="data_20/altitude",
            record="data_20/index_1hz_measurement",
            surface_type="data_20/surface_classification_flag",
            lake_codes=2,
            ice_codes=(4, 5),
            land_codes=1,
            tracker_range="data_20/ku/tracker_range_calibrated",
            sigma0_offset="data_20/ku/sig0_scaling_factor",
            agency_swh="data_20/ku/swh_ocean",
            agency_range="data_20/ku/range_ocean",
            agency_sigma0="data_20/ku/sig0_ocean",
        ),
        # Any file that spells its variables as altlib does.
        _layout(
            name="plain",
            time="time",
            latitude=("latitude", "lat"),
            longitude=("longitude", "lon"),
            altitude=("altitude", "alt"),
            record="record",
            surface_type="surface_type",
            tracker_range="window_range",
            tracker_gate=0,
            sigma0_offset="sigma0_offset",
            agency_swh="agency_swh",
            agency_range="agency_range",
            agency_sigma0="agency_sigma0",
            quality="bad_record",
        ),
    )
}
