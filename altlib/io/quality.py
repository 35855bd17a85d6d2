"""The one rule for quality flags: a flag that is understood is applied, and any other is refused.

It serves netCDF and tables, buoys and tracks. The words are in ``flag_words.toml``.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from altlib._core.cells import listed
from altlib._core.errors import AltlibError
from altlib.io.opening import is_clock, text_of

_LISTS = tomllib.loads(Path(__file__).with_name("flag_words.toml").read_text("utf-8"))
_WORDS = SimpleNamespace(**{key: set(words) for key, words in _LISTS.items()})
_CHINESE = "|".join(word for word in _LISTS["names"] + _LISTS["fillers"] if not word.isascii())
# A name with one of these words is a flag's.
_MARKS = (_WORDS.names | _WORDS.good | _WORDS.bad) - _WORDS.also_quantities


def _words_in(name: str) -> list[str]:
    """The words of a name, less what is in brackets. Chinese has no spaces to go by."""
    name = re.sub(r"[(\[（].*?[)\]）]|.*/", " ", name)  # noqa: RUF001
    name = re.sub(f"(?<=[a-z])(?=[A-Z])|({_CHINESE})", r" \1 ", name)
    return re.findall(r"[^\W_]+", name.lower())


def _is_bad(meaning: str) -> bool | None:
    """What words such as "probably_good_data" or "no ice" say of a value; None if not clear."""
    words = re.findall(r"[^\W_]+", meaning.lower())
    if " ".join(words) in _WORDS.unchecked and (words or not meaning.strip("- ")):
        return False
    words = [word for word in words if len(word) > 1] or words  # "b" is bad, but not in "side b"
    verdicts = set()
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        if word in _WORDS.bad | _WORDS.good | _WORDS.kept:
            denied = before in _WORDS.negations or after == "free"
            verdicts.add((word in _WORDS.bad) != denied)
        elif before in _WORDS.negations:
            return None  # as in "not quite good"
    return max(verdicts, default=None)


def subject_of(name: str) -> str | None:
    """What a flag's name says that it is the flag of: "" for any value, None if it is no flag."""
    words = _words_in(name)
    if "%" in name or _WORDS.counts.intersection(words) or _MARKS.isdisjoint(words):
        return None
    return " ".join(word for word in words if word not in _MARKS | _WORDS.fillers)


def declared_flags(dataset: Any, name: str) -> list[str]:
    """The flags that a variable names in ``ancillary_variables`` or ``quality_flag``."""
    group, variables = name[: name.rfind("/") + 1], dataset.variables
    texts = [text_of(variables[name], key) for key in ("ancillary_variables", "quality_flag")]
    # A column's label may hold spaces, so the whole text may be one name.
    named = {group + word for word in (*texts, *re.split(r"[\s,;]+", " ".join(texts)))}
    return [flag for flag in sorted(variables.keys() & named) if _is_flag(flag, variables[flag])]


def _is_flag(name: str, ancillary: xr.Variable) -> bool:
    """Whether an ancillary variable is a flag, and not a count or an error."""
    about = text_of(ancillary, "standard_name") + text_of(ancillary, "long_name")
    said = "flag_meanings" in ancillary.attrs or re.search("(?i)flag|quality", about)
    return bool(said) or ancillary.dtype.kind in "OSU" or subject_of(name) is not None


def flags_of(dataset: Any, name: str, subjects: Collection[str] = ()) -> list[str]:
    """The names of the flags that bear on a variable, or on a table's column.

    They are its `declared_flags`, and those that no variable declares and that are named for it,
    as ``VHM0_QC`` is, or for one of the ``subjects``. These are words in lower case, and ""
    stands for a flag of the whole record.
    """
    wanted = {*subjects, *(" ".join(_words_in(part)) for part in name.split("/"))}
    beside = [*map(str, dataset.variables)]
    if "row" not in dataset.variables[name].dims:  # in a table's label, a slash parts no groups
        beside = [key for key in beside if key.rpartition("/")[0] == name.rpartition("/")[0]]
    named = [key for key in beside if subject_of(key) in wanted and key != name]
    named = [key for key in named if not is_clock(dataset.variables[key])]  # as valid_time is
    claimed = {flag for key in beside if named for flag in declared_flags(dataset, key)}
    return declared_flags(dataset, name) + [key for key in named if key not in claimed]


def marked_bad(
    flag: xr.DataArray,
    *,
    remedy: str,
    good: Collection[Any] | None = None,
    present: Any = True,
    zero_is_good: bool = False,
) -> xr.DataArray:
    """Where a flag marks values as bad. It may hold numbers, characters or words, undecoded.

    The ``good`` codes that the user gave come first. Then come the flag's ``flag_meanings``, its
    own words, the answers to a name such as ``is_outlier`` or ``ice_flag``, and the usual bare
    codes. With ``zero_is_good``, as in altimetry, a flag that is mostly 0 is raised for a fault.
    Any other code is refused with the ``remedy``, if the value that it flags is ``present``.
    """
    index, cells = pd.factorize(flag.values.ravel(), use_na_sentinel=False)
    codes = [*map(_as_code, cells)]
    if good is not None:
        bad = ~np.isin(codes, [*map(_as_code, good)])
    else:
        counts = np.bincount(index, np.broadcast_to(present, flag.shape).ravel())
        bad = _are_bad(flag, codes, counts, zero_is_good, remedy)
    return xr.DataArray(bad[index].reshape(flag.shape), dims=flag.dims)


def _are_bad(flag: Any, codes: list[str], counts: Any, zero_is_good: bool, remedy: str) -> Any:
    """Whether each of a flag's codes is bad. ``counts`` says how many values have each."""
    meanings = meanings_of(flag)
    fill = {_as_code(flag.attrs.get("_FillValue", ""))} - meanings.keys()
    codes = ["" if code in fill else code for code in codes]
    used: Counter[str] = Counter()
    for code, count in zip(codes, counts, strict=True):
        used += Counter({code: count})
    meanings = meanings or _implied_meanings(flag.name, used, zero_is_good)
    verdicts = {code: _verdict(code, meanings, "flag_masks" in flag.attrs) for code in codes}
    if unknown := [
        repr(meanings.get(code, code)) for code in sorted(used) if verdicts[code] is None
    ]:
        raise AltlibError(
            f"the flags {listed(unknown)} of {flag.name} are not understood; {remedy}"
        )
    return np.array([verdicts[code] is not False for code in codes])


def _as_code(cell: Any) -> str:
    """A cell as text in lower case. A whole number has no decimals, and a missing one is empty."""
    cell = int(cell) if isinstance(cell, bool | np.bool_) else cell
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    text = re.sub(r"^0*(\d+)([.,]0*|b)?$", r"\1", text.strip().lower())
    return "" if pd.isna(cell) or re.fullmatch(r"-*|-\d{2,}(\.0*)?", text) else text


def meanings_of(flag: Any) -> dict[str, str]:
    """The word that ``flag_meanings`` gives to each code, or to each bit of ``flag_masks``."""
    words = text_of(flag, "flag_meanings").replace(",", " ").split()
    values = flag.attrs.get("flag_masks", flag.attrs.get("flag_values", range(len(words))))
    codes = re.findall(r"-?\w+", values) if isinstance(values, str) else np.ravel(values)
    # Meanings that do not pair off with the codes are prose.
    return dict(zip(map(_as_code, codes), words, strict=True)) if len(codes) == len(words) else {}


def _implied_meanings(name: str, counts: Counter[str], zero_is_good: bool) -> dict[str, str]:
    """The meanings of codes that the file does not explain; none if they may be read two ways."""
    words, used = _words_in(name), counts.keys() - {""}
    yes_is_bad = _is_bad(" ".join(word for word in words if word not in _WORDS.kept) or "?")
    # A valid_flag is 0 for what is valid as often as it is 1, so its name asks no question.
    asks = yes_is_bad or (yes_is_bad is False and _WORDS.names.isdisjoint(words))
    if asks and used <= _WORDS.yes | _WORDS.no:
        yes, no = ("bad", "good") if yes_is_bad else ("good", "bad")
        return dict.fromkeys(_WORDS.yes, yes) | dict.fromkeys(_WORDS.no, no)
    zeros, kept = counts["0"], sum(counts[code] for code in _WORDS.usual_good)
    is_raised = zero_is_good and "flag" in name.lower() and zeros > counts.total() / 2
    if is_raised and yes_is_bad is not False:
        return dict.fromkeys(used, "bad") | {"0": "good"}
    zero_may_be_the_good_code = used == {"0", "1"} or zeros + counts[""] > kept > 0
    if yes_is_bad or zero_may_be_the_good_code:
        return {}
    usual = dict.fromkeys(["0", *_WORDS.usual_good], "good")
    return usual | dict.fromkeys(_WORDS.usual_bad, "bad")


def _verdict(code: str, meanings: Mapping[str, str], of_bits: bool) -> bool | None:
    """Whether a code marks a bad value; None if that is not known."""
    if not (of_bits and code.isdecimal()):
        return _is_bad(meanings.get(code, code))
    masks = [int(mask) for mask in meanings if mask.isdecimal()]
    verdicts = {_is_bad(meanings[str(mask)]) for mask in masks if int(code) & mask}
    if True in verdicts:
        return True
    return None if None in verdicts or int(code) & ~sum(masks) else False
