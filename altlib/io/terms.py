"""The terms that turn a range into sea level, by a layout's recipes."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, NotUnderstoodError, warn
from altlib.altimeter.variables import INSTRUMENT_TERMS, OCEAN, TERMS, Term, column, described
from altlib.io.layouts import Layout, Names
from altlib.io.rates import Array, Echoes, before_scaling, converted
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
    reader = _Recipes(contents, layout, echoes, column(data, "surface_type", OCEAN) == OCEAN)
    terms: dict[str, Any] = {}
    absent, lacking = [], []
    for name, recipes in _counted_once(layout.corrections, own, contents).items():
        as_stored = "agency_range_1s" in data and name not in INSTRUMENT_TERMS
        term, used = reader.first_usable(TERMS[name], recipes, as_stored=as_stored)
        if used:
            terms |= described("time", {f"{name}_term": term[0]}, source=", or else ".join(used))
            if as_stored:
                terms |= described("time", {f"{name}_term_1s": term[1]})
        elif recipes and name in own:
            raise AltlibError(f"has no {' or '.join(recipes)}, which the layout gives for {name}")
        elif recipes:
            absent.append(name)
            lacking.append(name)
        elif name not in INSTRUMENT_TERMS:
            absent.append(name)
    # An agency's range is 2.3 m too long without this term, even if no layout knows its name.
    if "range" in data and "dry_troposphere" not in {*layout.corrections, *own}:
        lacking.append("dry_troposphere")
    return terms, {"terms_not_in_file": " ".join(absent), "terms_lacking": " ".join(lacking)}


def read_distance(contents: Contents, layout: Layout, echoes: Echoes) -> dict[str, Any]:
    """The file's own distance to the coast, if it has one."""
    variable = contents.find(layout.distance_to_coast)
    if variable is None or not echoes.reaches(variable):
        return {}
    try:
        stored = echoes.metres(variable)
    except NotUnderstoodError as error:
        warn(f"the file's distance to the coast is not used: {error}")
        return {}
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


class _Recipes:
    """Works out a layout's recipes for one file. ``ocean`` marks the echoes that are at sea."""

    def __init__(self, contents: Contents, layout: Layout, echoes: Echoes, ocean: Any) -> None:
        self.contents, self.layout, self.echoes, self.ocean = contents, layout, echoes, ocean
        flags = contents.find(layout.correction_quality)
        self.error_bits = np.nan_to_num([] if flags is None else echoes.numbers(flags)).astype(int)

    def first_usable(
        self, limits: Term, recipes: Names, *, as_stored: bool
    ) -> tuple[Any, list[str]]:
        """A row of a term's interpolated values, one ``as_stored`` if asked, and the recipes used.

        A later recipe fills in where the earlier ones have no value, or at sea have one beyond the
        limits. Over high land the limits do not hold.
        """
        term: Any = None
        used = []
        for recipe in recipes:
            if (values := self._at_each_echo(recipe, limits, as_stored)) is None:
                continue
            if term is None:
                term, used = values, [recipe]
            else:
                gaps = np.isnan(term[0])
                mended = limits.breaks(term[0]) & self.ocean & ~limits.breaks(values[0])
                if (better := (gaps | mended) & np.isfinite(values[0])).any():
                    term = np.where(better, values, term)
                    used.append(recipe)
            if not (np.isnan(term[0]) | (limits.breaks(term[0]) & self.ocean)).any():
                break
        return term, used

    def _at_each_echo(self, recipe: str, limits: Term, as_stored: bool) -> Any:
        """The rows of `first_usable` by one recipe; None if the file lacks a part of it."""
        variables = _variables_of(recipe, self.contents)
        if not variables or not all(map(self.echoes.reaches, variables)):
            return None
        if len({variable.dimensions for variable in variables}) > 1:
            raise AltlibError(f"the parts of {recipe!r} must be numbers on the same dimensions")
        stored: Any = 0.0
        for variable, (sign, factor, _) in zip(variables, _PART.findall(recipe), strict=True):
            stored = stored + self._part(variable, sign, factor, limits)
        stored = np.asarray(stored)
        rows = [self.echoes.interpolate(variables[0], stored, ~limits.breaks(stored))]
        if as_stored:
            rows.append(self.echoes.spread(variables[0], stored))
        values = np.array(rows, np.float32)
        return np.where(self.ocean, values, np.nan) if recipe in self.layout.sea_only else values

    def _part(self, variable: Any, sign: str, factor: str, limits: Term) -> Array:
        values = self.echoes.numbers(variable)
        if limits.units == "m" and factor:
            values = before_scaling(values, variable)
        elif limits.units == "m":
            values = converted(values, variable, "length")
        masks = self.layout.correction_masks.get(variable.name)
        if masks and self.error_bits.shape == values.shape:
            values[self.error_bits & sum(masks) != 0] = np.nan
        return float(f"{sign}{factor or 1}") * values
