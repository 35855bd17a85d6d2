"""The flags and variables of telemetry and sigma0 Datasets, with their CF attributes."""

import tomllib
from collections.abc import Iterable, Mapping
from enum import IntFlag
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.cf import flag_attributes
from altlib._core.errors import AltlibError

TELEMETRY_PRODUCT = "scatterometer_telemetry"
SIGMA0_PRODUCT = "scatterometer_sigma0"
ANGLES = (-720.0, 720.0)  # degrees; beyond lie fill values


class Flag(IntFlag):
    """The bits of a pulse's ``flag``; `REASONS` explains each. Only ever added to."""

    OUTSIDE_GPS_RECORD = 1
    GPS_GAP = 2
    NO_ATTITUDE = 4
    BAD_POINTING = 8
    NO_CALIBRATION = 16
    NO_NOISE = 32
    BAD_POWER = 64
    ECHO_OUTSIDE_BAND = 128
    IMPLAUSIBLE = 256


def read_tables(name: str) -> dict[str, Any]:
    """The contents of one of this package's TOML files."""
    return tomllib.loads((Path(__file__).parent / name).read_text("utf-8"))


TABLES = read_tables("variables.toml")
REASONS = {bit: TABLES["reasons"][bit.name] for bit in Flag}
ATTRIBUTES = TABLES["attributes"]
ATTRIBUTES["flag"] |= flag_attributes(Flag)
ATTRIBUTES["polarisation"]["flag_values"] = np.arange(4, dtype=np.int8)


def described(dimensions: Any, values: Mapping[str, Any], table: Any = ATTRIBUTES) -> Any:
    """Arrays on the same dimensions, each with its attributes, ready for a Dataset."""
    return {name: (dimensions, array, dict(table[name])) for name, array in values.items()}


def require(dataset: Any, what: str, names: Iterable[str] = ()) -> None:
    """Refuse anything but a Dataset that has these variables."""
    if not isinstance(dataset, xr.Dataset):
        raise AltlibError(
            f"{what} must be a Dataset, as from xarray.load_dataset, not {type(dataset).__name__}"
        )
    if missing := [name for name in names if name not in dataset]:
        raise AltlibError(
            f"{what} must have {', '.join(missing)}, but holds {list(dataset.variables)!s:.300}"
        )


def within(values: Any, limits: tuple[float, float]) -> Any:
    """The values, with NaN for those outside the limits."""
    return np.where(np.clip(values, *limits) == values, values, np.nan)
