"""Model functions, which give the sea's sigma0 for a wind, and the choice among them."""

import json
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.polynomial import polyval
from scipy.special import expit

from altlib._core.errors import AltlibError
from altlib._core.resources import DATA
from altlib.scatterometer.rays import Floats
from altlib.scatterometer.variables import read_tables, within

Model = Callable[[Any, Any, Any, Any], Any]

KU_MODEL_FILE = DATA / "winds" / "ku_model.json"
KU_SPEEDS = CMOD_SPEEDS = (0.2, 50.0)  # m/s: all that KNMI's tables have
KU_INCIDENCES = (36.0, 60.0)  # degrees: the beams of HY-2, SeaWinds and OSCAT, with a margin
KU_TERMS = (16, 5, 5)  # in speed, direction and incidence
KU = json.loads(KU_MODEL_FILE.read_bytes())
CMOD_INCIDENCES = (16.0, 66.0)  # degrees
CMOD = read_tables("wind/cmod5n.toml")
C_BAND, KU_BAND = (4e9, 8e9), (12e9, 18e9)  # Hz


def ku_model(speed: Any, relative_direction: Any, incidence: Any, polarisation: Any) -> Floats:
    r"""The sea's linear sigma0 at Ku band: our own fit to KNMI's NSCAT-4DS table.

    .. math:: 10 \log_{10} \sigma^0 = \sum_{ijk} c_{ijk} \, T_i(\log U) \cos(j \chi) \, T_k(\theta)

    Each :math:`T` is a Chebyshev polynomial over the range of its argument. The arguments are the
    speed :math:`U`, relative direction :math:`\chi` and incidence :math:`\theta`. They broadcast.

    Parameters
    ----------
    speed
        Of the equivalent neutral wind at 10 m, from 0.2 to 50 m/s.
    relative_direction
        The direction that the wind comes from, less the look azimuth (degrees). 0 is upwind.
    incidence
        From 36 to 60 degrees.
    polarisation
        0 for HH, and 1 for VV.

    Returns
    -------
    numpy.ndarray
        NaN where an argument is outside its range.

    Examples
    --------
    Upwind, across the wind and downwind, in dB:

    >>> linear = altlib.scatterometer.ku_model(10, [0, 90, 180], 48, 1)
    >>> (10 * np.log10(linear)).round().tolist()
    [-14.0, -20.0, -15.0]
    """
    if np.asarray(polarisation).dtype.kind not in "biuf":
        raise AltlibError("polarisation must be a number: 0 for HH, and 1 for VV")
    speed, direction, incidence, polarisation = np.broadcast_arrays(
        within(speed, KU_SPEEDS), relative_direction, within(incidence, KU_INCIDENCES), polarisation
    )
    decibels = np.full(speed.shape, np.nan)
    for code, name in enumerate(("HH", "VV")):
        mine = polarisation == code
        of_speed, of_direction, of_incidence = ku_terms(
            speed[mine], direction[mine], incidence[mine]
        )
        harmonics = np.tensordot(np.reshape(KU[name], KU_TERMS), of_speed, axes=(0, 1))
        decibels[mine] = np.einsum("jkn,nj,nk->n", harmonics, of_direction, of_incidence)
    return 10 ** (decibels / 10)


def ku_terms(speed: Any, direction: Any, incidence: Any) -> tuple[Floats, Floats, Floats]:
    """The functions of each argument whose products `ku_model` sums, along a last axis."""
    speeds, directions, incidences = KU_TERMS
    return (
        chebvander(np.interp(np.log(speed), np.log(KU_SPEEDS), (-1, 1)), speeds - 1),
        chebvander(np.cos(np.radians(direction)), directions - 1),  # T_j(cos x) is cos(j x)
        chebvander(np.interp(incidence, KU_INCIDENCES, (-1, 1)), incidences - 1),
    )


def cmod5n(speed: Any, relative_direction: Any, incidence: Any, polarisation: Any) -> Any:
    r"""The sea's linear sigma0 at C band in VV: CMOD5.n (Hersbach 2010).

    .. math:: \sigma^0 = B_0 \, (1 + B_1 \cos \chi + B_2 \cos 2 \chi)^{1.6}

    The arguments are those of `ku_model`. The result is NaN for any polarisation but 1 (VV), and
    outside 0.2 to 50 m/s or 16 to 66 degrees of incidence.

    Examples
    --------
    Upwind, across the wind and downwind, in dB:

    >>> linear = altlib.scatterometer.cmod5n(10, [0, 90, 180], 40, 1)
    >>> (10 * np.log10(linear)).round(1).tolist()
    [-12.9, -18.0, -13.7]
    """
    speed, x = within(speed, CMOD_SPEEDS), (within(incidence, CMOD_INCIDENCES) - 40) / 25
    c = SimpleNamespace(**{name: polyval(x, terms) for name, terms in CMOD.items()})

    # B0 sets the level.
    s = np.maximum(c.a2 * speed, c.s0)
    light_wind = (c.a2 * speed / s) ** (c.s0 * expit(-c.s0))  # 1 in a stronger wind
    b0 = 10 ** (c.a0 + c.a1 * speed) * (expit(s) * light_wind) ** c.gamma

    # B1 tells upwind from downwind.
    bend = 0.5 + x - np.tanh(4 * (x + c.c16 + c.c17 * speed))
    b1 = (c.c14 * (1 + x) - c.c15 * speed * bend) * expit(0.34 * (c.c18 - speed))

    # B2 tells a look along the wind from one across it.
    y, knee = speed / c.v0 + 1, c.y0 - 1
    v2 = np.where(y < c.y0, c.y0 + knee / c.n * (((y - 1) / knee) ** c.n - 1), y)
    b2 = (c.d2 * v2 - c.d1) * np.exp(-v2)

    angle = np.radians(relative_direction)
    harmonics = 1 + b1 * np.cos(angle) + b2 * np.cos(2 * angle)
    return np.where(np.equal(polarisation, 1), b0 * harmonics**1.6, np.nan)


def as_model(model: Model | None, frequency: float) -> Model:
    """The user's model, or the built-in one for a frequency (Hz). NaN is taken as Ku band."""
    if callable(model):
        return model
    if model is not None:
        raise AltlibError(f"model must be a function such as ku_model, not {model!r:.60}")
    if C_BAND[0] <= frequency <= C_BAND[1]:
        return cmod5n
    if frequency < KU_BAND[0] or frequency > KU_BAND[1]:
        raise AltlibError(f"the frequency, {frequency:g} Hz, is not in C or Ku band: give a model")
    return ku_model


def evaluate(model: Model, *arguments: Any) -> Floats:
    """A model's checked sigma0. It is called with four flat arrays, of one length."""
    arrays = np.broadcast_arrays(*arguments)
    try:
        with np.errstate(all="ignore"):  # a formula may give NaN outside its range
            sigma0 = model(*(array.flatten() for array in arrays))
        sigma0 = np.ma.filled(np.ma.asarray(sigma0, float), np.nan).reshape(arrays[0].shape)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise AltlibError(
            "model must take arrays of speed, relative direction, incidence and polarisation, and "
            f"give one sigma0 for each element, or NaN outside its range. It failed with: {error}"
        ) from error
    if np.sum(sigma0 < 0) > np.sum(sigma0 > 0):
        raise AltlibError("model gives negative values: it must give linear sigma0, not dB")
    return np.where(np.isfinite(sigma0), sigma0, np.nan)
