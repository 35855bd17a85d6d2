"""The steps from sigma0 to winds. A step takes the swath, and returns it with what it adds."""

from contextlib import suppress
from itertools import combinations

import cf_units
import numpy as np
import xarray as xr
from scipy.special import chdtri

from altlib._core.coast import distance_to_coast
from altlib._core.errors import AltlibError
from altlib.instruments.pencil_beam import scatterometer_of
from altlib.scatterometer.variables import require
from altlib.scatterometer.wind.fields import background_at
from altlib.scatterometer.wind.inversion import invert
from altlib.scatterometer.wind.model import Model, as_model
from altlib.scatterometer.wind.selection import choose
from altlib.scatterometer.wind.surfaces import (
    MODEL_ERROR,
    flag_from_charts,
    flag_ice,
    flag_rain,
    wind_cost,
)
from altlib.scatterometer.wind.swath import swath_views
from altlib.scatterometer.wind.variables import (
    AMBIGUITIES,
    AXES,
    FEWEST_JUDGED,
    VIEW_VARIABLES,
    VIEWS,
    WindFlag,
    cell_size,
    checked_cells,
    described,
    flagged,
    numbers,
    possible,
)

COAST_MARGIN = 2.0  # cells: 0.7 to a cell's corner, and the rest for a footprint that lies there
LARGEST_CELL = 50e3  # m. Cells that lie further apart are samples of a swath, and no wider
LEAST_TURN = 10.0  # degrees between two looks; closer looks say nothing of the wind's direction
FALSE_ALARMS = 1e-3  # the share of good cells that the test of misfit may flag
MOST_MISFITS = 0.25  # of the sea's cells. Rain spoils about a tenth at most


def winds(
    data: xr.Dataset,
    *,
    background: xr.Dataset | None = None,
    model: Model | None = None,
    filter_alone: bool = False,
) -> xr.Dataset:
    r"""The wind over the sea, in cells along and across a scatterometer's swath.

    A cell is seen from several sides, and each such view has one sigma0. The ambiguities are the
    winds of speed :math:`U` and direction :math:`\phi` at which this cost has a local minimum:

    .. math::

        J(U, \phi) = \sum_i \left(
        \frac{\sigma^0_i - M(U, \phi - \alpha_i, \theta_i, p_i)}{\epsilon_i} \right)^2

    :math:`M` is the model, and view :math:`i` has the look azimuth :math:`\alpha_i`, incidence
    :math:`\theta_i`, polarisation :math:`p_i` and error :math:`\epsilon_i`.
    `scatterometer.select_winds` chooses among them. docs/winds.md explains the flags.

    Parameters
    ----------
    data
        Pulses from `sigma0`, which are averaged in cells of 25 km. Or views, on ``row``, ``cell``
        and ``view``: ``sigma0`` (linear; NaN where absent), ``sigma0_error``, ``incidence``,
        ``look_azimuth`` (the way that the beam travels, clockwise from north) and
        ``polarisation`` (0 for HH, 1 VV, 2 HV, 3 VH), with the cells' ``latitude`` and
        ``longitude``. They may have a ``time``, a ``flag`` and a ``frequency`` (Hz).
    background
        A wind at 10 m, on the cells or on a latitude-longitude grid, at one time or several. It
        chooses among the ambiguities. With none there is a speed, but no direction.
    model
        A function that takes arrays as `scatterometer.ku_model` does. It gives linear sigma0, and
        NaN outside its range. The default is that one, or `scatterometer.cmod5n` at C band.
    filter_alone
        Give a direction also where there is no background. Whole regions may then be reversed.

    Returns
    -------
    xarray.Dataset
        The views, and:

        - on ``row`` and ``cell``, ``wind_speed``, ``eastward_wind``, ``northward_wind`` (m/s),
          ``wind_from_direction`` (degrees) and ``flag``. The wind is NaN unless the flag is 0,
          but the bit ``no_background`` leaves the speed.
        - on ``ambiguity`` too, best first and NaN where absent, ``ambiguity_speed``,
          ``ambiguity_direction`` (from) and ``ambiguity_cost``.
        - from pulses, each row's ``time`` and each cell's ``cross_track_distance`` (m, to the
          right). Views 0 and 1 are then the first beam's fore and aft, and 2 and 3 the second's.

    Examples
    --------
    >>> field = altlib.simulate.wind_field()
    >>> telemetry = altlib.simulate.simulate_telemetry("2011-10-20T20:00", 120, wind=field)
    >>> swath = altlib.winds(altlib.sigma0(telemetry), background=field)
    >>> swath.wind_speed.dims, swath.sizes["cell"]
    (('row', 'cell'), 76)
    """
    require(data, "data", ("sigma0",))
    model = as_model(model, _frequency(data) if model is None else np.nan)
    name = getattr(model, "__name__", type(model).__name__)
    swath = add_model_error(swath_views(data)) if data.sigma0.ndim == 1 else data
    swath = check_views(swath).assign_attrs(model=name)
    guess = background_at(swath, background)
    swath = flag_few_views(flag_land(swath))
    swath = flag_from_charts(swath, guess)
    swath = invert(swath, model)
    swath = flag_misfit(flag_ice(swath, guess))
    return flag_rain(choose(swath, guess, filter_alone), guess)


def select_winds(
    ambiguities: xr.Dataset, *, background: xr.Dataset | None = None, filter_alone: bool = False
) -> xr.Dataset:
    """Choose each cell's wind with a background and a vector median filter.

    Each cell starts from the ambiguity nearest the background, or else from its best. Then it
    takes the ambiguity with the least summed distance to the choices in the 7 x 7 cells around
    it, until no choice changes.

    Parameters
    ----------
    ambiguities
        ``ambiguity_speed`` and ``ambiguity_direction`` on ``row``, ``cell`` and ``ambiguity``,
        best first and NaN where absent, with the cells' ``latitude`` and ``longitude``. The wind
        comes from that direction, unless its ``standard_name`` is ``wind_to_direction``. A cell
        whose ``flag`` is not 0 gets no wind, and has no say.
    background, filter_alone
        As for `altlib.winds`.

    Returns
    -------
    xarray.Dataset
        The input with the wind and the ``flag`` of `altlib.winds`.

    Examples
    --------
    The middle cell's best ambiguity is the opposite of its neighbours':

    >>> direction = (("row", "cell", "ambiguity"), [[[90, 270], [275, 95], [85, 265]]])
    >>> cells = xr.Dataset({"ambiguity_direction": direction, "ambiguity_speed": 8.0})
    >>> chosen = altlib.scatterometer.select_winds(cells, filter_alone=True)
    >>> chosen.wind_from_direction.values.tolist()
    [[90.0, 95.0, 85.0]]
    """
    names = ("ambiguity_speed", "ambiguity_direction")
    require(ambiguities, "ambiguities", names)
    speed, direction = (possible(ambiguities, name, AMBIGUITIES) for name in names)
    if ambiguities.ambiguity_direction.attrs.get("standard_name") == "wind_to_direction":
        direction += 180
    if np.isnan(speed + direction).all():
        raise AltlibError("no ambiguity has a speed in m/s and a direction in degrees")
    clean = {"ambiguity_speed": speed, "ambiguity_direction": direction % 360}
    unplaced = [axis for axis in AXES if axis not in ambiguities]  # such cells lie on one plane
    cells = ambiguities.assign(described(AMBIGUITIES, clean) | dict.fromkeys(unplaced, 0.0))
    guess = background_at(ambiguities, background)
    cells = flag_from_charts(checked_cells(cells), guess)
    return choose(cells, guess, filter_alone).drop_vars(unplaced)


def _frequency(data: xr.Dataset) -> float:
    """The radar's frequency (Hz), from the instrument, a variable or an attribute; else NaN."""
    if "instrument_definition" in data.attrs:
        return scatterometer_of(data.attrs).frequency
    stated = xr.DataArray(data.get("frequency", data.attrs.get("frequency", np.nan)))
    text = f"{stated.values.flat[0]} {stated.attrs.get('units', '')}"
    with suppress(ValueError):
        return float(text) * (1e9 if float(text) < 1e3 else 1)  # so small a number is in GHz
    with suppress(ValueError):
        return float(cf_units.Unit(text).convert(1.0, "Hz"))
    raise AltlibError(f"the frequency {text.strip()!r} is not understood: give it in Hz")


def add_model_error(swath: xr.Dataset) -> xr.Dataset:
    """Views whose error has the model's too. Averaging pulses does not lower that part."""
    error = np.hypot(swath.sigma0_error.values, MODEL_ERROR * swath.sigma0.values)
    return swath.assign(described(VIEWS, {"sigma0_error": error}))


def check_views(swath: xr.Dataset) -> xr.Dataset:
    """The views in our units and order. One that lacks a part of its description is left out."""
    require(swath, "views", (*VIEW_VARIABLES, *AXES))
    views = {name: possible(swath, name, VIEWS) for name in VIEW_VARIABLES}
    present = np.isfinite(numbers(swath, "sigma0", VIEWS))
    for name, rule in VIEW_VARIABLES.items():
        obeyed = present & np.isfinite(views[name])
        if obeyed.sum() < present.sum() / 2:
            raise AltlibError(f"{name} must be {rule}, but it is not in most views")
        present = obeyed
    views = {name: np.where(present, values, np.nan) for name, values in views.items()}
    views["polarisation"] = np.nan_to_num(views["polarisation"], nan=-1).astype(np.int8)
    swath = checked_cells(swath.drop_dims("ambiguity", errors="ignore"))
    return swath.assign(described(VIEWS, views))


def flag_land(swath: xr.Dataset) -> xr.Dataset:
    """Flag the cells whose pulses may have seen land, which is far brighter than the sea."""
    margin = COAST_MARGIN * min(cell_size(swath), LARGEST_CELL)
    distance = distance_to_coast(swath.latitude.values, swath.longitude.values, up_to=margin)
    swath = flagged(swath, WindFlag.LAND, distance == 0)
    return flagged(swath, WindFlag.NEAR_LAND, (distance > 0) & (distance < margin))


def flag_few_views(swath: xr.Dataset) -> xr.Dataset:
    """Flag the cells that were not seen from two sides: speed and direction are two unknowns."""
    looks = np.radians(np.moveaxis(swath.look_azimuth.values, -1, 0))
    least = np.cos(np.radians(LEAST_TURN))
    pairs = sum(np.cos(one - other) < least for one, other in combinations(looks, 2))
    return flagged(swath, WindFlag.TOO_FEW_VIEWS, pairs == 0)


def flag_misfit(swath: xr.Dataset) -> xr.Dataset:
    """Flag the cells whose cost is too high for a chi-squared, and refuse a swath with many.

    The wind takes two degrees of freedom. Two views that no wind explains count as one.
    """
    views = np.isfinite(swath.sigma0.values).sum(axis=-1)
    freedom = np.maximum(np.arange(swath.sizes["view"] + 1) - 2, 1)
    cost = wind_cost(swath)
    misfit = cost > chdtri(freedom, FALSE_ALARMS)[views]
    tried = np.sum(~np.isnan(cost))
    unexplained = np.sum(misfit & (swath.flag.values & WindFlag.ICE == 0))
    if unexplained > MOST_MISFITS * tried and tried >= FEWEST_JUDGED:
        raise AltlibError(
            f"{swath.model} fits no wind in {unexplained} of {tried} cells at sea. Is it the model "
            "for this band, and for these incidences? State the views' frequency, or give a model. "
            "Is look_azimuth the way that the beam travels, in degrees clockwise from north?"
        )
    return flagged(swath, WindFlag.MISFIT, misfit & np.isfinite(cost))
