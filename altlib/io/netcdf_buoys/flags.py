"""Which values of a buoy's variable its own flags mark as bad."""

import math
import re
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import warn
from altlib._parsing import declarations, flag_words
from altlib._parsing.decoding import attribute, attributes_of, decode, is_text
from altlib._parsing.statements import spaced
from altlib.io.netcdf_buoys.axes import (
    dimensions_of,
    spread,
)

_SUBJECTS = {  # of a flag that no variable declares as its own
    "swh": re.compile("(?i)|waves?"),
    "time": re.compile("(?i)time"),
    "position": re.compile("(?i)pos|position|gps|location"),
}
_FLAG_REMEDY = "give the variable the attributes flag_values and flag_meanings"


def bad_marks(
    variable: Any, quantity: str, known: Collection[str] = ()
) -> dict[str, NDArray[np.bool_]]:
    """For each of a variable's flags that is not ``known``, where it marks a value as bad."""
    shape = variable.shape[: len(dimensions_of(variable))]
    flags = declarations.flags_of(variable) or _undeclared_flags(variable, quantity)
    flags = [flag for flag in flags if flag.name not in known]
    if any(map(_judges, flags)):  # then another flag with meanings only gives the reasons
        flags = [flag for flag in flags if _judges(flag) or not attribute(flag, "flag_meanings")]
    found = _answered(variable)
    flags = [flag for flag in flags if flag.name not in found]
    for flag in flags:
        marks = declarations.read_marks(flag, shape)
        dimensions = flag.dimensions[: marks.bad.ndim]
        if set(dimensions) <= set(variable.dimensions):
            bad = _judged(flag, marks, variable).reshape(flag.shape[: len(dimensions)])
            found[flag.name] = spread(bad, dimensions, variable)
        elif marks.bad.size == math.prod(shape):  # Copernicus gives it a dimension of its own
            found[flag.name] = _judged(flag, marks, variable).reshape(shape)
    return found


def _answered(variable: Any) -> dict[str, NDArray[np.bool_]]:
    """The marks of ancillary variables such as "hs_bad", which only their names explain."""
    others, found = variable.group().variables, {}
    for name in attribute(variable, "ancillary_variables").split():
        flag = others.get(name)
        if flag is None or flag.dimensions != variable.dimensions or is_text(flag):
            continue
        if attribute(flag, "flag_meanings") or declarations.verdict_of(name) == "unknown":
            continue
        if asked := flag_words.asked_in(name, (cells := decode(flag)).ravel()):
            found[name] = flag_words.marked_bad(name, cells, np.isfinite(cells), asked[1], "")
    return found


def _judges(flag: Any) -> bool:
    """Whether a flag's meanings call some values good and others bad."""
    verdicts = map(declarations.verdict_of, attribute(flag, "flag_meanings").split())
    return {"good", "bad"} <= set(verdicts)


def _judged(flag: Any, mark: declarations.Marks, variable: Any) -> NDArray[np.bool_]:
    """Where a flag marks a value as bad. One that does not explain itself has the usual codes."""
    if mark.explained or attribute(flag, "flag_meanings") or np.isnan(mark.codes).all():
        if mark.unknown_words:
            words = ", ".join(map(repr, mark.unknown_words[:5]))
            warn(
                f"the flags {words} of {flag.name} are not understood, so their values are kept; "
                f"{_FLAG_REMEDY}"
            )
        return mark.bad
    alike = flag.dimensions == variable.dimensions and not is_text(variable)
    present = np.isfinite(decode(variable)) if alike else ~mark.unchecked
    worded = mark.unknown & np.isnan(mark.codes)
    cells = np.where(worded, "?", mark.codes.astype(object)) if worded.any() else mark.codes
    legend = flag_words.legend_in("\n".join(attributes_of(flag).values()))
    return flag_words.marked_bad(flag.name, cells, present, legend, _FLAG_REMEDY)


def _undeclared_flags(variable: Any, quantity: str) -> list[Any]:
    """The flags that are named for a quantity, or for none, and that no other variable claims."""
    others = list(variable.group().variables.values())
    subjects = [(other, flag_words.subject_of(other.name)) for other in others]
    return [
        flag
        for flag, subject in subjects
        if subject is not None
        and (_SUBJECTS[quantity].fullmatch(subject) or subject == spaced(variable.name))
        and (subject or not any(flag.name in attribute(v, "ancillary_variables") for v in others))
        and flag.name != variable.name
    ]
