"""The terms that turn a range into sea level, by a layout's recipes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError
from altlib.altimeter.variables import INSTRUMENT_TERMS, TERMS, described
from altlib.io.layouts import Layout
from altlib.io.rates import Array, Echoes
from altlib.io.recognition import Contents

# One part of a sum such as "-a + 0.5 * b": its sign, its factor and its variable.
_PART = re.compile(r"\s*([+-]?)\s*(?:(\d+\.?\d*(?:e-?\d+)?)\s*\*)?\s*(\S.*?)(?=\s*\+|\s+-|\s*$)")


def read_terms(
    contents: Contents, layout: Layout, echoes: Echoes, changes: Mapping[str, Any], data: xr.Dataset
) -> tuple[dict[str, Any], list[str]]:
    """Each term at the time of each echo, and the names of those that the file lacks.

    A term has one or more recipes, and takes each value from the first that gives one. ``data``
    with no range need only the distance to the coast. Those with an agency's 1 s range also get
    each term as it is stored for that second.
    """
    terms: dict[str, Any] = {}
    absent = []
    for name, recipes in (
        layout.corrections.items() if {"range", "window_range"} & set(data) else ()
    ):
        term, used = None, []
        for recipe in recipes:
            if (summed := _sum(recipe, contents, layout, echoes)) is None:
                continue
            variable, stored = summed
            smooth = echoes.interpolate(variable, stored, ~TERMS[name].breaks(stored))
            values = np.array([smooth, echoes.spread(variable, stored)], np.float32)
            if term is None or (np.isnan(term) & ~np.isnan(values)).any():
                used.append(recipe)
            term = values if term is None else np.where(np.isnan(term), values, term)
            if not np.isnan(term).any():
                break
        if term is not None:
            terms |= described(
                "time", {f"{name}_term": term[0].copy()}, source=", or else ".join(used)
            )
            if "agency_range_1s" in data and name not in INSTRUMENT_TERMS:
                terms |= described("time", {f"{name}_term_1s": term[1].copy()})
        elif recipes and name in changes.get("corrections", {}):
            raise AltlibError(f"has no {' or '.join(recipes)}, which the layout gives for {name}")
        elif recipes or name not in INSTRUMENT_TERMS:
            absent.append(name)
    variable = contents.find(layout.distance_to_coast)
    if variable is not None and echoes.reaches(variable):
        distance = echoes.smooth(variable).astype(np.float32)
        distance = np.where(echoes.read(variable) >= 0, distance.clip(0), distance)
        terms |= described("time", {"distance_to_coast": distance}, source=variable.name)
    return terms, absent


def _sum(
    recipe: str, contents: Contents, layout: Layout, echoes: Echoes
) -> tuple[Any, Array] | None:
    """A recipe's first variable and its total as stored, or None if the file lacks a part."""
    parts = [(s, factor, contents.find([path])) for s, factor, path in _PART.findall(recipe)]
    if not parts or any(v is None or not echoes.reaches(v) for *_, v in parts):
        return None
    total: Any = 0.0
    for sign, factor, variable in parts:
        if variable.dimensions != parts[0][2].dimensions:
            raise AltlibError(f"the parts of {recipe!r} must be numbers on the same dimensions")
        values, flags = echoes.metres(variable), contents.find(layout.correction_quality)
        if variable.name in layout.correction_masks and getattr(flags, "shape", 0) == values.shape:
            bits = np.nan_to_num(echoes.stored(flags)).astype(np.int64)
            values[bits & sum(layout.correction_masks[variable.name]) != 0] = np.nan
        total = total + float(f"{sign}{factor or 1}") * values
    return parts[0][2], np.asarray(total)
