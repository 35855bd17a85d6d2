"""The steps from sigma0 to winds. A step takes the swath, and returns it with what it adds."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtri

from altlib._core.coast import is_land, within_reach_of_coast
from altlib._core.errors import AltlibError, warn
from altlib.instruments.pencil_beam import POLARISATIONS
from altlib.scatterometer.wind.fields import checked_field
from altlib.scatterometer.wind.inversion import (
    MOST_AMBIGUITIES,
    Sheets,
    find_ambiguities,
    tabulated,
)
from altlib.scatterometer.wind.model import Model, as_model
from altlib.scatterometer.wind.selection import select_winds
from altlib.scatterometer.wind.swath import swath_views
from altlib.scatterometer.wind.variables import (
    AMBIGUITIES,
    CELLS,
    VIEW_VARIABLES,
    VIEWS,
    WindFlag,
    described,
    numbers,
    positions,
    require,
)

COAST_MARGIN = 50e3  # m: 18 km to a cell's corner, and 32 km for the footprint of a pulse there
LEAST_TURN = 10.0  # degrees between two looks; closer looks say nothing of the wind's direction
MODEL_ERROR = 0.07  # of sigma0, or 0.3 dB. Assumed, for the model and the wind's change in a cell
FALSE_ALARMS = 1e-3  # the share of good cells that the test of misfit may flag
CAVEAT = "Sea ice and rain have no flag of their own, and the test of misfit finds only some."


def winds(
    data: xr.Dataset, *, background: xr.Dataset | None = None, model: Model | None = None
) -> xr.Dataset:
    r"""The wind over the sea, in cells along and across a scatterometer's swath.

    A cell is seen from several sides, and each such view has one sigma0. The ambiguities are the
    winds of speed :math:`U` and direction :math:`\phi` at which this cost has a local minimum:

    .. math::

        J(U, \phi) = \sum_i \left(
        \frac{\sigma^0_i - M(U, \phi - \alpha_i, \theta_i, p_i)}{\epsilon_i} \right)^2

    :math:`M` is the model, and view :math:`i` has the look azimuth :math:`\alpha_i`, incidence
    :math:`\theta_i`, polarisation :math:`p_i` and error :math:`\epsilon_i`.
    `scatterometer.select_winds` chooses among them. docs/winds.md has the variables and flags.

    Parameters
    ----------
    data
        Pulses from `sigma0`, which are averaged in cells of 25 km. Or views: ``sigma0`` (linear;
        NaN where absent), ``sigma0_error``, ``incidence``, ``look_azimuth`` and ``polarisation``
        on ``row``, ``cell`` and ``view``, with the cells' ``latitude`` and ``longitude``.
    background
        ``eastward_wind`` and ``northward_wind``, on the cells or on a latitude-longitude grid.
        It helps to choose among the ambiguities, and does not change them.
    model
        A function that takes arrays as `scatterometer.ku_model` does, which is the default. It
        gives linear sigma0, and NaN outside its range.

    Returns
    -------
    xarray.Dataset
        The views, their ambiguities, and on ``row`` and ``cell`` the ``wind_speed`` (m/s), the
        ``wind_from_direction`` (degrees) and a ``flag``. The wind is NaN unless the flag is 0.

    Examples
    --------
    >>> field = altlib.simulate.wind_field()
    >>> telemetry = altlib.simulate.simulate_telemetry("2011-10-20T20:00", 120, wind=field)
    >>> swath = altlib.winds(altlib.sigma0(telemetry), background=field)
    >>> swath.wind_speed.dims, swath.sizes["cell"]
    (('row', 'cell'), 76)
    """
    require(data, "data", ("sigma0",))
    model = as_model(model)
    if background is not None:
        background = checked_field(background, "background")  # refuse it before the long work
    swath = add_model_error(swath_views(data)) if data.sigma0.ndim == 1 else data
    swath = flag_few_views(flag_land(check_views(swath)))
    sheets = tabulated(model)
    swath = flag_misfit(invert(swath, sheets), sheets)
    name = getattr(model, "__name__", type(model).__name__)
    return select_winds(swath, background=background).assign_attrs(model=name, comment=CAVEAT)


def add_model_error(swath: xr.Dataset) -> xr.Dataset:
    """Views whose error has the model's too. Averaging pulses does not lower that part."""
    error = np.hypot(swath.sigma0_error.values, MODEL_ERROR * swath.sigma0.values)
    return swath.assign(described(VIEWS, {"sigma0_error": error}))


def check_views(swath: xr.Dataset) -> xr.Dataset:
    """The views in our units and order. One that lacks a part of its description is left out."""
    require(swath, "views", (*VIEW_VARIABLES, "latitude", "longitude"))
    views = {name: numbers(swath, name, VIEWS) for name in VIEW_VARIABLES}
    present = np.isfinite(views["sigma0"])
    if np.sum(views["sigma0"] < -1) > present.sum() / 2:
        raise AltlibError("sigma0 is mostly under -1: it must be linear, not dB, and NaN if absent")
    rules = {
        "sigma0": ("linear, or NaN", (views["sigma0"] > -1) & (views["sigma0"] < 1e3)),
        "sigma0_error": ("positive", (views["sigma0_error"] > 0) & (views["sigma0_error"] < 1e3)),
        "incidence": ("0 to 90 degrees", (views["incidence"] >= 0) & (views["incidence"] <= 90)),
        "look_azimuth": ("in degrees", np.abs(views["look_azimuth"]) <= 720),
        "polarisation": (
            "0 for HH, 1 for VV, 2 for HV or 3 for VH",
            np.isin(views["polarisation"], range(len(POLARISATIONS))),
        ),
    }
    for name, (rule, obeyed) in rules.items():
        if broken := np.sum(present & ~obeyed):
            if broken == present.sum():
                raise AltlibError(f"{name} must be {rule}, but it is not in any view")
            warn(f"{name} must be {rule}; left out {broken} views in which it is not")
        present &= obeyed
    views = {name: np.where(present, values, np.nan) for name, values in views.items()}
    views["polarisation"] = np.nan_to_num(views["polarisation"], nan=-1).astype(np.int8)
    places = dict(zip(("latitude", "longitude"), positions(swath), strict=True))
    flag = np.zeros(present.shape[:2], np.int32)
    swath = swath.drop_dims("ambiguity", errors="ignore").drop_vars(list(places))
    return swath.assign(described(VIEWS, views) | described(CELLS, places | {"flag": flag}))


def flag_land(swath: xr.Dataset) -> xr.Dataset:
    """Flag the cells whose pulses may have seen land, which is far brighter than the sea."""
    latitude, longitude = swath.latitude.values, swath.longitude.values
    ashore = is_land(latitude, longitude)
    near = np.zeros_like(ashore)
    afloat = ~ashore & np.isfinite(latitude)
    near[afloat] = within_reach_of_coast(latitude[afloat], longitude[afloat], COAST_MARGIN)
    swath = _flagged(swath, WindFlag.NO_POSITION, np.isnan(latitude))
    return _flagged(_flagged(swath, WindFlag.LAND, ashore), WindFlag.NEAR_LAND, near)


def flag_few_views(swath: xr.Dataset) -> xr.Dataset:
    """Flag the cells that were not seen from two sides: speed and direction are two unknowns."""
    azimuth = swath.look_azimuth.values
    two_sides = np.zeros(swath.flag.shape, bool)
    for view in range(swath.sizes["view"]):
        turn = np.radians(azimuth[..., :view] - azimuth[..., view, None])
        two_sides |= (np.cos(turn) < np.cos(np.radians(LEAST_TURN))).any(axis=-1)
    return _flagged(swath, WindFlag.TOO_FEW_VIEWS, ~two_sides)


def invert(swath: xr.Dataset, sheets: Sheets) -> xr.Dataset:
    """Add the ambiguities of the cells that have no flag, and flag those that get none."""
    wanted = swath.flag.values == 0
    views = {name: swath[name].values[wanted] for name in VIEW_VARIABLES}
    found = np.full((3, *wanted.shape, MOST_AMBIGUITIES), np.nan, np.float32)
    found[:, wanted] = find_ambiguities(sheets, views)
    names = ("ambiguity_speed", "ambiguity_direction", "ambiguity_cost")
    swath = swath.assign(described(AMBIGUITIES, dict(zip(names, found, strict=True))))
    return _flagged(swath, WindFlag.OUTSIDE_MODEL, wanted & np.isnan(found[0, ..., 0]))


def flag_misfit(swath: xr.Dataset, sheets: Sheets) -> xr.Dataset:
    """Flag the cells whose least cost is too high for a chi-squared of that many views.

    The wind takes two degrees of freedom. Two views that no wind explains count as one. No view
    is held to less than `MODEL_ERROR`, since an agency's errors leave out the model's.
    """
    views = np.isfinite(swath.sigma0.values).sum(axis=-1)
    freedom = np.maximum(np.arange(swath.sizes["view"] + 1) - 2, 1)
    limit = chdtri(freedom, FALSE_ALARMS)[views]
    misfit = swath.ambiguity_cost.values[..., 0] > limit
    if misfit.any():
        excused = _cost_with_model_error(swath, sheets, misfit) <= limit[misfit]
        misfit[misfit] = ~excused
    return _flagged(swath, WindFlag.MISFIT, misfit)


def _cost_with_model_error(swath: xr.Dataset, sheets: Sheets, cells: Any) -> Any:
    """The least cost in these cells, once each error is at least the model's."""
    views = {name: swath[name].values[cells] for name in VIEW_VARIABLES}
    views["sigma0_error"] = np.maximum(views["sigma0_error"], MODEL_ERROR * views["sigma0"])
    return find_ambiguities(sheets, views)[2][:, 0]


def _flagged(swath: xr.Dataset, bit: WindFlag, where: Any) -> xr.Dataset:
    flag = np.where(where, swath.flag.values | bit.value, swath.flag.values)
    return swath.assign(described(CELLS, {"flag": flag}))
