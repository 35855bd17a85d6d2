"""The terms that turn a range into sea level, by a layout's recipes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from altlib._core.errors import AltlibError, warn
from altlib.altimeter.variables import INSTRUMENT_TERMS, OCEAN, TERMS, Term, column, described
from altlib.io.layouts import Names
from altlib.io.products import Product

# One part of a sum such as "-a + 0.5 * b": its sign, its factor and its variable.
_PART = re.compile(r"\s*([+-]?)\s*(?:(\d+\.?\d*(?:e-?\d+)?)\s*\*)?\s*(\S.*?)(?=\s*\+|\s+-|\s*$)")


def terms_for(data: xr.Dataset, product: Product) -> dict[str, Any]:
    """Each term at the time of each echo, if the ``data`` have a range.

    Beside a 1 s range, each term is also given for that second. The result gains two attributes:
    ``terms_not_in_file`` names all that are absent, and ``terms_lacking`` those that should not be.
    """
    if not {"range", "window_range"} & data.variables.keys():
        return {}
    own = product.changes.get("corrections", {})
    ocean = column(data, "surface_type", OCEAN) == OCEAN
    terms: dict[str, Any] = {}
    absent, lacking = [], []
    for name, recipes in _counted_once(product, own).items():
        rows, used = _first_usable(product, TERMS[name], recipes, ocean)
        if used:
            terms |= described("time", {f"{name}_term": rows[0]}, source=", or else ".join(used))
            if "agency_range_1s" in data and name not in INSTRUMENT_TERMS:
                terms |= described("time", {f"{name}_term_1s": rows[1]})
        elif recipes and name in own:
            raise AltlibError(f"has no {' or '.join(recipes)}, which the layout gives for {name}")
        elif recipes:
            absent.append(name)
            lacking.append(name)
        elif name not in INSTRUMENT_TERMS:
            absent.append(name)
    # An agency's range is 2.3 m too long without this term, even if no layout knows its name.
    if "range" in data and "dry_troposphere" not in product.layout.corrections:
        lacking.append("dry_troposphere")
    product.attributes |= {
        "terms_not_in_file": " ".join(absent),
        "terms_lacking": " ".join(lacking),
    }
    return terms


def _variables_of(recipe: str, product: Product) -> list[str]:
    """A recipe's variables; none if the file lacks one of them."""
    found = [product.contents.find([path]) for *_, path in _PART.findall(recipe)]
    return found if all(found) else []


def _counted_once(product: Product, own: Mapping[str, Any]) -> dict[str, Names]:
    """The recipes, of which no two terms share a variable. The user's ``own`` terms come first."""
    corrections, kept = product.layout.corrections, {}
    if not own:
        return corrections
    taken: set[str] = set()
    for name in sorted(corrections, key=lambda name: name not in own):
        recipes = tuple(r for r in corrections[name] if taken.isdisjoint(_variables_of(r, product)))
        if recipes or not corrections[name]:
            kept[name] = recipes
        else:
            warn(f"{corrections[name][0]} is in another term already, so {name} is left out")
        taken.update(*(_variables_of(recipe, product) for recipe in recipes))
    return kept


def _first_usable(
    product: Product, term: Term, recipes: Names, ocean: Any
) -> tuple[Any, list[str]]:
    """A term's rows from `_by_recipe`, and the recipes that were used.

    A later recipe fills in where the earlier ones have no value, or at sea have one beyond the
    term's limits. Over high land the limits do not hold.
    """
    rows: Any = None
    used = []
    for recipe in recipes:
        if (values := _by_recipe(product, term, recipe)) is None:
            continue
        if recipe in product.layout.sea_only:
            values = np.where(ocean, values, np.nan)
        if rows is None:
            rows, used = values, [recipe]
        else:
            mended = term.breaks(rows[0]) & ocean & ~term.breaks(values[0])
            if (better := (np.isnan(rows[0]) | mended) & np.isfinite(values[0])).any():
                rows = np.where(better, values, rows)
                used.append(recipe)
        if not (np.isnan(rows[0]) | (term.breaks(rows[0]) & ocean)).any():
            break
    return rows, used


def _by_recipe(product: Product, term: Term, recipe: str) -> Any:
    """Each echo's interpolated value, and in a track its second's; None if a part is lacking."""
    echoes, names = product.echoes, _variables_of(recipe, product)
    if not names or not all(map(echoes.reaches, names)):
        return None
    if len({product.contents[name].dims for name in names}) > 1:
        raise AltlibError(f"the parts of {recipe!r} must be numbers on the same dimensions")
    total: Any = 0.0
    for name, (sign, factor, _) in zip(names, _PART.findall(recipe), strict=True):
        unit = "m" if term.units == "m" else ""
        part = product.scaled(name, float(factor)) if factor else product.numbers(name, unit)
        mask = sum(product.layout.correction_masks.get(name, ()))
        if mask and (errors := product.found.get("correction_quality")):
            bits = np.nan_to_num(product.numbers(errors).values).astype(int)
            part.values[bits & mask != 0] = np.nan
        total = total + float(f"{sign}1") * part.values
    part.values = np.asarray(total)
    rows = [echoes.interpolated(part, ~term.breaks(total))]
    if product.measured == "agency_swh":
        rows.append(echoes.spread(part))
    return np.array(rows, np.float32)
