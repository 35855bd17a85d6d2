"""The terms that turn a range into sea level, by a layout's recipes."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, warn
from altlib.altimeter.variables import INSTRUMENT_TERMS, TERMS, Term, column, described
from altlib.io.layouts import Layout, Names
from altlib.io.rates import Array, Echoes
from altlib.io.recognition import Contents

# One part of a sum such as "-a + 0.5 * b": its sign, its factor and its variable.
_PART = re.compile(r"\s*([+-]?)\s*(?:(\d+\.?\d*(?:e-?\d+)?)\s*\*)?\s*(\S.*?)(?=\s*\+|\s+-|\s*$)")


def read_terms(
    contents: Contents, layout: Layout, echoes: Echoes, changes: Mapping[str, Any], data: xr.Dataset
) -> tuple[dict[str, Any], dict[str, str]]:
    """Each term at the time of each echo, and the attributes that name those that are absent.

    ``terms_not_in_file`` names them all, and ``terms_lacking`` those that the product should have.
    ``data`` with no range get no terms. Those with an agency's 1 s range also get each term as it
    is stored for that second.
    """
    if not {"range", "window_range"} & data.variables.keys():
        return {}, {}
    own = changes.get("corrections", {})
    ocean = column(data, "surface_type", 0) == 0
    flags = contents.find(layout.correction_quality)
    errors = None if flags is None else np.nan_to_num(echoes.stored(flags)).astype(np.int64)
    terms: dict[str, Any] = {}
    absent, lacking = [], []
    for name, recipes in _counted_once(layout.corrections, own, contents).items():
        sums = ((recipe, _sum(recipe, contents, echoes, layout, errors)) for recipe in recipes)
        as_stored = "agency_range_1s" in data and name not in INSTRUMENT_TERMS
        term, used = _first_usable(TERMS[name], sums, echoes, ocean, as_stored=as_stored)
        if used:
            source = ", or else ".join(used)
            terms |= described("time", {f"{name}_term": term[0]}, source=source)
            if as_stored:
                terms |= described("time", {f"{name}_term_1s": term[1]})
        elif recipes and name in own:
            raise AltlibError(f"has no {' or '.join(recipes)}, which the layout gives for {name}")
        elif recipes:
            absent.append(name)
            lacking.append(name)
        elif name not in INSTRUMENT_TERMS:
            absent.append(name)
    return terms, {"terms_not_in_file": " ".join(absent), "terms_lacking": " ".join(lacking)}


def read_distance(contents: Contents, layout: Layout, echoes: Echoes) -> dict[str, Any]:
    """The file's own distance to the coast, if it has one."""
    variable = contents.find(layout.distance_to_coast)
    if variable is None or not echoes.reaches(variable):
        return {}
    stored = echoes.metres(variable)
    distance = echoes.interpolate(variable, stored, np.isfinite(stored)).astype(np.float32)
    distance = np.where(echoes.spread(variable, stored) >= 0, distance.clip(0), distance)
    return described("time", {"distance_to_coast": distance}, source=variable.name)


def _counted_once(
    corrections: Mapping[str, Names], own: Collection[str], contents: Contents
) -> dict[str, Names]:
    """The recipes, of which no two terms share a variable. The user's ``own`` terms come first."""
    if not own:
        return dict(corrections)
    owners: dict[int, str] = {}
    kept = {}
    for name in sorted(corrections, key=lambda name: name not in own):
        parts = {recipe: _variables_of(recipe, contents) for recipe in corrections[name]}
        taken = {r: [v for v in found if id(v) in owners] for r, found in parts.items()}
        recipes = tuple(recipe for recipe in parts if not taken[recipe])
        if name in own and (shared := [v for found in taken.values() for v in found]):
            other = owners[id(shared[0])]
            warn(f"the layout gives {shared[0].name} for {other} and for {name}; it counts once")
        if recipes or not parts:
            kept[name] = recipes
        owners |= {id(variable): name for recipe in recipes for variable in parts[recipe]}
    return kept


def _variables_of(recipe: str, contents: Contents) -> list[Any]:
    """A recipe's variables; none if the file lacks one of them."""
    found = [contents.find([path]) for *_, path in _PART.findall(recipe)]
    return [] if any(variable is None for variable in found) else found


def _first_usable(
    limits: Term, sums: Iterable[tuple[str, Any]], echoes: Echoes, ocean: Any, *, as_stored: bool
) -> tuple[Any, list[str]]:
    """A row of a term's interpolated values, one ``as_stored`` if asked, and the recipes used.

    A later recipe fills in where the earlier ones have no value, or at sea have one beyond the
    limits. Over high land the limits do not hold, and a value for sea level would be no better.
    """
    term: Any = None
    used = []
    for recipe, summed in sums:
        if summed is None:
            continue
        variable, stored = summed
        rows = [echoes.interpolate(variable, stored, ~limits.breaks(stored))]
        if as_stored:
            rows.append(echoes.spread(variable, stored))
        values = np.array(rows, np.float32)
        if term is None:
            term, used = values, [recipe]
        else:
            gaps = np.isnan(term[0]) & np.isfinite(values[0])
            mended = limits.breaks(term[0]) & ocean & np.isfinite(values[0])
            if (better := gaps | (mended & ~limits.breaks(values[0]))).any():
                term = np.where(better, values, term)
                used.append(recipe)
        if not (np.isnan(term[0]) | (limits.breaks(term[0]) & ocean)).any():
            break
    return term, used


def _sum(
    recipe: str, contents: Contents, echoes: Echoes, layout: Layout, errors: Any
) -> tuple[Any, Array] | None:
    """A recipe's first variable and its total as stored, or None if the file lacks a part.

    ``errors`` are the bits of the layout's ``correction_quality``, or None.
    """
    parts = [(s, factor, contents.find([path])) for s, factor, path in _PART.findall(recipe)]
    if not parts or any(v is None or not echoes.reaches(v) for *_, v in parts):
        return None
    total: Any = 0.0
    for sign, factor, variable in parts:
        if variable.dimensions != parts[0][2].dimensions:
            raise AltlibError(f"the parts of {recipe!r} must be numbers on the same dimensions")
        values = echoes.metres(variable)
        if variable.name in layout.correction_masks and np.shape(errors) == values.shape != ():
            values[errors & sum(layout.correction_masks[variable.name]) != 0] = np.nan
        total = total + float(f"{sign}{factor or 1}") * values
    return parts[0][2], np.asarray(total)
