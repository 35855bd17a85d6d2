"""The terms that turn a range into sea level, by a layout's recipes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from altlib._core.errors import AltlibError
from altlib.altimeter.variables import TERMS, described
from altlib.io.decoding import attribute
from altlib.io.layouts import Layout
from altlib.io.rates import Array, Echoes
from altlib.io.recognition import Contents
from altlib.io.units import in_our_units

# One part of a sum such as "-a + 0.5 * b": its sign, its factor and its variable.
_PART = re.compile(r"\s*([+-]?)\s*(?:(\d+\.?\d*(?:e-?\d+)?)\s*\*)?\s*(\S.*?)(?=\s*\+|\s+-|\s*$)")


def read_terms(
    contents: Contents, layout: Layout, echoes: Echoes, changes: Mapping[str, Any], ranged: bool
) -> tuple[dict[str, Any], list[str]]:
    """Each term at the time of each echo, and the names of those that the file lacks.

    A term has one or more recipes, and takes each value from the first that gives one. Data that
    are not ``ranged`` need only the distance to the coast.
    """
    terms: dict[str, Any] = {}
    absent = []
    for name, recipes in layout.corrections.items() if ranged else ():
        term, used = None, []
        for recipe in recipes:
            if (summed := _sum(recipe, contents, layout, echoes)) is None:
                continue
            variable, stored = summed
            values = echoes.interpolate(variable, stored, ~TERMS[name].breaks(stored))
            if term is None or (np.isnan(term) & ~np.isnan(values)).any():
                used.append(recipe)
            term = values if term is None else np.where(np.isnan(term), values, term)
            if not np.isnan(term).any():
                break
        if term is not None:
            terms |= described("time", {f"{name}_term": term.astype(np.float32)})
            terms[f"{name}_term"][2]["source"] = ", or else ".join(used)
        elif recipes and name in changes.get("corrections", {}):
            raise AltlibError(f"has no {' or '.join(recipes)}, which the layout gives for {name}")
        elif recipes or name not in ("doppler", "attenuation"):  # a source may include these
            absent.append(name)
    variable = contents.find(layout.distance_to_coast)
    if variable is not None and echoes.reaches(variable):
        metres = in_our_units(echoes.stored(variable), attribute(variable, "units"), "length")
        distance = echoes.interpolate(variable, metres, np.isfinite(metres))
        distance = np.where(echoes.spread(variable, metres) >= 0, distance.clip(0), distance)
        terms |= described("time", {"distance_to_coast": distance.astype(np.float32)})
        terms["distance_to_coast"][2]["source"] = variable.name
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
        values = echoes.stored(variable)
        if values.dtype.kind != "f" or variable.dimensions != parts[0][2].dimensions:
            raise AltlibError(f"the parts of {recipe!r} must be numbers on the same dimensions")
        values = in_our_units(values, attribute(variable, "units"), "length")
        flags = contents.find(layout.correction_quality)
        if variable.name in layout.correction_masks and getattr(flags, "shape", 0) == values.shape:
            bits = np.nan_to_num(echoes.stored(flags)).astype(np.int64)
            values[bits & sum(layout.correction_masks[variable.name]) != 0] = np.nan
        total = total + float(f"{sign}{factor or 1}") * values
    return parts[0][2], np.asarray(total)
