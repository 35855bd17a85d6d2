"""What a netCDF file declares of a variable: its quality flags, and whose values it holds."""

import re
from collections.abc import Mapping
from typing import Any, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

from altlib._core.errors import AltlibError
from altlib._core.limits import MAX_ECHOES, check_size
from altlib._parsing.decoding import attribute, decode, decode_text, is_text, named_beside

Verdict = Literal["good", "bad", "unchecked", "unknown"]
Mask = NDArray[np.bool_]

_GOOD = re.compile(
    "good|acceptable|accepted|valid|ok|okay|pass(ed)?|nominal|correct|best|excellent|usable|"
    "reliable|changed|adjusted|interpolated"
)
_BAD = re.compile(
    "bad|fail(ed|ure)?|missing|suspect|suspicious|questionable|doubtful|dubious|invalid|wrong|"
    "rejected|erroneous|errors?|poor|worst|unusable|unreliable|spikes?|outliers?|undefined"
)
_UNCHECKED = re.compile(
    r"(no|not|un) ?(qc|quality control|evaluated|checked|assessed|tested)\b.*|unknown|"
)
_NEGATIONS = {"no", "not", "non"}
_FLAG_ENDINGS = ("qc", "flag", "flags", "qual", "quality", "quality_control", "quality_level",
                 "qc_flag", "quality_flag")  # fmt: skip
_FLAG_NAME = re.compile(r"(?i)(^|_)(qc|qual|quality|flags?)(_|$)")
_ROLES = ("timeseries_id", "trajectory_id")
# The global attributes that name a platform, the most exact first.
_PLATFORM_ATTRIBUTES = (
    "mission_name", "platform_code", "station_id", "station", "station_name", "site_code",
    "buoy_id", "platform_id", "wmo_platform_code", "wmo_id", "platform_name", "satellite",
    "mission", "platform",
)  # fmt: skip
_PLATFORM_VARIABLE = re.compile(r"(?i)(satellite|mission|platform|station|buoy)(_?(id|name|code))?")


def verdict_of(meaning: str) -> Verdict:
    """What the words of a flag, such as "probably_good_data" or "not valid", say of a value."""
    words = re.findall(r"[^\W_]+", meaning.lower())
    if _UNCHECKED.fullmatch(" ".join(words)):
        return "unchecked"
    verdicts: set[Verdict] = set()
    for place, word in enumerate(words):
        if not (_GOOD.fullmatch(word) or _BAD.fullmatch(word)):
            continue
        if _NEGATIONS.intersection(words[: max(place - 1, 0)]):
            return "unknown"  # as in "no ice, valid": it is not clear what is denied
        denied = place > 0 and words[place - 1] in _NEGATIONS
        verdicts.add("good" if bool(_GOOD.fullmatch(word)) != denied else "bad")
    return verdicts.pop() if len(verdicts) == 1 else "unknown"


@attrs.frozen
class Marks:
    """What one flag says of each value. A value that is in none of the three masks is good.

    ``unchecked`` values have no flag, or one that says that nobody looked. ``unknown`` values have
    a flag that is not understood, and ``unknown_words`` quotes those flags for a warning.
    ``explained`` is whether the flag tells good from bad at all. ``codes`` are the flags as
    numbers, with NaN for words, for a caller that knows the scheme.
    """

    bad: Mask
    unchecked: Mask
    unknown: Mask
    unknown_words: tuple[str, ...]
    explained: bool
    codes: NDArray[np.float64]


def marks_in(cells: Any, meanings: Mapping[str, str] | None = None) -> Marks:
    """The `Marks` of flags that are numbers or text. ``meanings`` gives the words of each code."""
    meanings = meanings or {}
    distinct, index = np.unique(cells, return_inverse=True)
    index = index.reshape(np.shape(cells))
    codes = [_as_text(cell) for cell in distinct]
    words = [meanings.get(code, code) for code in codes]
    verdicts = np.array([verdict_of(word) for word in words], str)
    scheme = {*verdicts, *map(verdict_of, meanings.values())}
    return Marks(
        bad=(verdicts == "bad")[index],
        unchecked=(verdicts == "unchecked")[index],
        unknown=(verdicts == "unknown")[index],
        unknown_words=tuple(np.array(words, str)[verdicts == "unknown"].tolist()),
        explained=bool(scheme & {"good", "bad"}),
        codes=np.array([float(code) if code.isdecimal() else np.nan for code in codes])[index],
    )


def _as_text(cell: Any) -> str:
    """A code or an id as text. A whole number has no decimals, and a missing one is empty."""
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else f"{cell:.0f}" if float(cell).is_integer() else str(cell)
    return str(cell).strip()


def flags_of(variable: Any) -> list[Any]:
    """The flags of this variable, and of no other.

    They are the flags that its ``ancillary_variables`` or ``quality_flag`` names. If it names
    none, they are those that bear its name, as ``VHM0_QC`` does.
    """
    declared = " ".join(attribute(variable, key) for key in ("ancillary_variables", "quality_flag"))
    named = [named_beside(variable, name) for name in dict.fromkeys(re.split(r"[\s,;]+", declared))]
    if flags := [other for other in named if other is not None and _is_flag(other, variable)]:
        return flags
    own = variable.name.lower()
    usual = {f"qc_{own}", f"flag_{own}", *(f"{own}_{ending}" for ending in _FLAG_ENDINGS)}
    return [other for name, other in variable.group().variables.items() if name.lower() in usual]


def _is_flag(variable: Any, owner: Any) -> bool:
    """Whether an ancillary variable is a flag, and not a count, an error or a name."""
    if {"flag_meanings", "flag_values", "flag_masks"}.intersection(variable.ncattrs()):
        return True
    if attribute(variable, "standard_name").endswith("_flag") or _FLAG_NAME.search(variable.name):
        return True
    if is_text(variable) and set(variable.dimensions) & set(owner.dimensions):
        return True
    return bool(
        re.search("(?i)quality|flag", attribute(variable, "long_name")) or _answers(variable)
    )


def meanings_of(flag: Any) -> dict[str, str]:
    """The word that ``flag_meanings`` gives to each code of a variable."""
    words = attribute(flag, "flag_meanings").replace(",", " ").split()
    codes = _listed(flag, "flag_values") or [str(code) for code in range(len(words))]
    # Meanings that do not pair off with the codes are prose, or have lost one of their number.
    return dict(zip(codes, words, strict=True)) if len(codes) == len(words) else {}


def _answers(flag: Any) -> dict[str, str]:
    """The meanings of 1 and 0 in a variable whose name asks a question, such as ``is_good``.

    A name with "flag" in it asks none: a ``valid_flag`` is often 0 for what is valid.
    """
    yes = verdict_of(flag.name)
    if yes not in ("good", "bad") or _FLAG_NAME.search(flag.name) or flag.dtype not in ("i1", "u1"):
        return {}
    check_size(f"values of {flag.name}", flag.size, 32 * MAX_ECHOES)
    if not np.isin(np.nan_to_num(decode(flag)), (0, 1)).all():
        return {}
    return {"1": yes, "0": "bad" if yes == "good" else "good"}


def read_marks(flag: Any, shape: tuple[int, ...] | None = None) -> Marks:
    """The `Marks` of a flag variable, by its ``flag_meanings`` or by its own words.

    ``shape`` is that of the flagged variable. It tells single characters from strings.
    """
    check_size(f"values of {flag.name}", flag.size, 32 * MAX_ECHOES)
    if "flag_masks" in flag.ncattrs() and not is_text(flag):
        return _marks_of_bits(flag, attribute(flag, "flag_meanings").replace(",", " ").split())
    meanings = meanings_of(flag) or _answers(flag)
    if flag.dtype == "S1" and (flag.ndim == 1 or flag.shape == shape):
        return marks_in(np.char.decode(flag[...], errors="replace"), meanings)
    if is_text(flag):
        return marks_in(decode_text(flag), meanings)
    # A fill value is no flag, unless it is among the codes, as 9 for "missing" often is.
    stored = np.asarray(flag[...])
    listed = np.isin(stored, [float(code) for code in meanings if code.lstrip("-").isdecimal()])
    return marks_in(np.where(listed, stored, decode(flag)), meanings)


def _listed(flag: Any, name: str) -> list[str]:
    """The codes in an attribute, which may be numbers or a text such as "0b, 1b"."""
    if name not in flag.ncattrs():
        return []
    if (values := np.ravel(flag.getncattr(name))).dtype.kind in "fiu":
        return [_as_text(value) for value in values]
    codes = re.findall(r"-?\w+", attribute(flag, name))
    return [re.sub(r"(?i)(?<=\d)u?[bsl]$", "", code) for code in codes]


def _marks_of_bits(flag: Any, words: list[str]) -> Marks:
    """Each bit of ``flag_masks`` names a fault, unless its meaning says otherwise."""
    codes = decode(flag, counts=True)
    bits = np.nan_to_num(codes).astype(np.int64)
    masks = [int(mask) for mask in _listed(flag, "flag_masks") if mask.lstrip("-").isdecimal()]
    states = [int(state) for state in _listed(flag, "flag_values") if state.lstrip("-").isdecimal()]
    faults = bits.copy()
    for mask, state, word in zip(masks, states or masks, words, strict=False):
        if verdict_of(word) in ("good", "unchecked"):
            faults[bits & mask == state] &= ~mask
    return Marks(faults != 0, np.isnan(codes), np.zeros(codes.shape, bool), (), True, codes)


def platform_of(file: Any) -> str:
    """The first of a file's platform attributes that is not empty; "" if there is none."""
    stated = {name.lower(): attribute(file, name) for name in file.ncattrs()}
    return next((stated[name] for name in _PLATFORM_ATTRIBUTES if stated.get(name)), "")


def identities(variable: Any) -> NDArray[np.str_] | None:
    """Whose each value of a variable is, as text in its shape; None if no variable says.

    The ids are in the variable with a ``cf_role``, or else in one named like ``station`` or
    ``satellite``. They may lie along a dimension of the variable, or in a ragged array of CF.
    """
    others = list(variable.group().variables.values())
    declared = [other for other in others if attribute(other, "cf_role").lower() in _ROLES]
    named = [other for other in others if _PLATFORM_VARIABLE.fullmatch(other.name)]
    found = (ids_along(variable, owner) for owner in declared + named)
    return next((ids for ids in found if ids is not None and (ids != "").any()), None)


def ids_along(variable: Any, owner: Any) -> NDArray[np.str_] | None:
    """The ids in ``owner``, for each value of a variable; None if the two are not related."""
    check_size(f"values of {owner.name}", owner.size, 32 * MAX_ECHOES)
    ids = _id_texts(owner)
    if ids.size == 1:
        return np.broadcast_to(ids.ravel()[0], variable.shape)
    dimensions = owner.dimensions[: ids.ndim]
    if dimensions == variable.dimensions:
        return ids
    if ids.ndim != 1:
        return None
    along = dimensions[0]
    if along not in variable.dimensions:
        if (ragged := _ragged_index(variable, along)) is None:
            return None
        along, index = ragged
        ids = np.append(ids, "")[np.where((index >= 0) & (index < ids.size), index, -1)]
    others = tuple(axis for axis, name in enumerate(variable.dimensions) if name != along)
    return np.broadcast_to(np.expand_dims(ids, others), variable.shape)


def _id_texts(owner: Any) -> NDArray[np.str_]:
    """Ids as text. Numbers keep every digit, and codes give way to their ``flag_meanings``."""
    if is_text(owner):
        return decode_text(owner)
    stored = np.atleast_1d(owner[...])
    distinct, index = np.unique(stored, return_inverse=True)
    words = attribute(owner, "flag_meanings").split()
    names = dict(zip(_listed(owner, "flag_values"), words, strict=False))
    texts = np.array([names.get(_as_text(code), _as_text(code)) for code in distinct], str)
    return np.where(
        np.isnan(decode(owner)).reshape(stored.shape), "", texts[index.reshape(stored.shape)]
    )


def _ragged_index(variable: Any, instances: str) -> tuple[str, NDArray[np.intp]] | None:
    """The variable's ragged dimension, and each of its places' index along ``instances``."""
    for other in variable.group().variables.values():
        indexed = attribute(other, "instance_dimension") == instances
        if indexed and other.ndim == 1 and other.dimensions[0] in variable.dimensions:
            return other.dimensions[0], np.nan_to_num(decode(other), nan=-1).astype(np.intp)
        samples = attribute(other, "sample_dimension")
        if samples in variable.dimensions and other.dimensions == (instances,):
            counts = np.nan_to_num(decode(other)).astype(np.intp)
            size = variable.shape[variable.dimensions.index(samples)]
            if counts.sum() != size or (counts < 0).any():
                raise AltlibError(
                    f"{other.name} counts {counts.sum()} values, but {variable.name} has {size}; "
                    "was the file cut?"
                )
            return samples, np.repeat(np.arange(counts.size), counts)
    return None
