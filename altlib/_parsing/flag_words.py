"""Quality flags that a file does not declare: their names, their legend and their usual codes."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from altlib._core.errors import warn
from altlib._parsing.declarations import verdict_of
from altlib._parsing.statements import outside_brackets, plain, spaced, whole_words

FLAG = whole_words(
    r"(?:qa|qc)+(?:flags?)?|q[fiv]?|q?flags?|flg|qual\w*|qartod|status|valid(?:ity)?(?! time)"
    r"|error ?codes?|质(?:量控制|量|控)[符码]?|标[志识记]符?"
)
_OF_ANY_VALUE = whole_words(
    "data|record|row|obs|overall|agg|aggregate|primary|control|code|level|indicator|index|check"
    "|test|result|state|remarks?|comments?|notes?|sensor|value|is|of|the|for|数据"
)
#: The scheme that IODE, OceanSITES, Copernicus and QARTOD share.
USUAL_CODES = {
    "0": "not checked", "1": "good", "2": "good", "3": "doubtful", "4": "bad", "5": "changed",
    "6": "acceptable", "7": "nominal", "8": "interpolated", "9": "missing",
}  # fmt: skip
_USUALLY_KEPT = ("1", "2", "5", "6", "7", "8")
_MOST_FLAGS = 12  # that one scheme has
_SHORT_WORDS = {
    "g": "good", "b": "bad", "正确": "good", "正常": "good", "良好": "good", "合格": "good",
    "可疑": "doubtful", "错误": "bad", "异常": "bad", "缺测": "missing",
}  # fmt: skip
_YES, _NO = ("1", "true", "yes", "t", "y"), ("0", "false", "no", "f", "n")
_TO_KEEP = whole_words("used?|keep|included?")
_TO_DROP = whole_words("flagged|(?:exclud|discard|ignor|reject|remov)(?:ed?)?|drop")
#: A value that was treated so is good, but one that was not is no worse.
_TREATMENT = whole_words("changed|adjusted|interpolated|nominal|best|excellent")
_NO_FLAG = re.compile(r"(?i)-*|nan|n/?a|null|none|-\d{2,}(\.0*)?")
_LEGEND_ENTRY = re.compile(
    r"(?<![\w.])(-?\d{1,3}|[A-Z*?])( ?[=:] ?| - | )((?:[^\W\d]+[ /-]?)+?)(?=$|[^\w ]|\d|\b[A-Z] ?=)"
)


def subject_of(label: str, *, surely: bool = False) -> str | None:
    """What a flag's label says that it is the flag of.

    None if the label is not named like a flag, unless it is ``surely`` one.
    """
    name = outside_brackets(spaced(label))
    if not surely and (not FLAG.search(name) or "%" in label):  # a percentage is no code
        return None
    return " ".join(_OF_ANY_VALUE.sub(" ", FLAG.sub(" ", name)).split())


def reads_as_flags(label: str, cells: list[str]) -> bool:
    """Whether a column's words are those of flags, and some of them say that a value is bad.

    Under a label that names no quantity, such as "Remarks", other words may be among them.
    """
    distinct, remarks = set(cells), bool(label) and not subject_of(label, surely=True)
    if len(distinct) > _MOST_FLAGS and not remarks:
        return False
    verdicts = {_verdict(_as_code(cell)) for cell in distinct if len(cell) != 1}
    return "bad" in verdicts and (remarks or "unknown" not in verdicts)


def legend_in(text: str) -> dict[str, str]:
    """The meaning of each code, from words such as "flags: 0 = good, 1 = bad"."""
    legend: dict[str, str] = {}
    for line in map(plain, text.splitlines()):
        entries = [(code, sign, words.strip()) for code, sign, words in _LEGEND_ENTRY.findall(line)]
        known = [entry for entry in entries if _verdict(entry[2]) != "unknown"]
        if known and (len(known) > 1 or FLAG.search(spaced(line)) or "=" in known[0][1]):
            legend |= {e[0]: e[2] for e in entries if e in known or "=" in e[1]}
    return legend


def asked_in(label: str, cells: Any) -> tuple[str, dict[str, str]] | None:
    """The subject and the legend of a column of yes and no, such as "Hs valid" or "is_outlier".

    None unless the label holds a verdict and the cells answer it.
    """
    name = _TO_DROP.sub("bad", _TO_KEEP.sub("good", outside_brackets(spaced(label))))
    verdict = verdict_of(name)
    if verdict not in ("good", "bad") or _TREATMENT.search(name):
        return None
    answers = (_as_code(cell).lower() for cell in pd.unique(np.asarray(cells)))
    if not all(answer in ("", *_YES, *_NO) for answer in answers):
        return None
    opposite = "bad" if verdict == "good" else "good"
    rest = " ".join(word for word in name.split() if verdict_of(word) not in ("good", "bad"))
    legend: dict[str, str] = dict.fromkeys(_YES, verdict) | dict.fromkeys(_NO, opposite)
    return subject_of(rest, surely=True) or "", legend


def _verdict(words: str) -> str:
    if not words or words.isalnum() or re.search(r"\w", words):
        return verdict_of(_SHORT_WORDS.get(words.lower(), words))
    return "unknown"  # a mark such as * or ?


def marked_bad(
    name: str, cells: Any, present: Any, legend: Mapping[str, str], remedy: str
) -> NDArray[np.bool_]:
    """Where flags mark a value as bad: by the ``legend``, by their words or by `USUAL_CODES`.

    Flags that are not understood mark nothing. They give a warning if their value is ``present``.
    """
    index, distinct = pd.factorize(np.ravel(cells), use_na_sentinel=False)
    codes = [_as_code(cell) for cell in distinct]
    meanings = {**USUAL_CODES, **legend}
    verdicts = {
        code: _verdict(meanings.get(code) or meanings.get(code.lower(), code)) for code in codes
    }
    counts: Counter[str] = Counter()
    for code, count in zip(codes, np.bincount(index, np.ravel(present)), strict=True):
        if count:
            counts[code] += int(count)
    unknown = [code for code in counts if verdicts[code] == "unknown"]
    if not legend and _fit_another_scheme(counts):
        unknown = sorted(counts.keys() & {"0", *_USUALLY_KEPT}) + unknown
    if unknown:
        quoted = ", ".join(repr(code[:20]) for code in unknown[:5])
        warn(f"the flags {quoted} of {name} are not understood, so their values are kept; {remedy}")
    bad = np.array([verdicts[code] == "bad" for code in codes], bool)
    return bad[index].reshape(np.shape(cells))


def _as_code(cell: Any) -> str:
    text = str(cell).strip()
    return "" if _NO_FLAG.fullmatch(text) else re.sub(r"^0*(\d+)(?:[.,]0*)?$", r"\1", text)


def _fit_another_scheme(counts: Counter[str]) -> bool:
    """Whether the codes also fit a common scheme in which one that we keep marks a bad value."""
    blanks, zeros, ones = (counts[code] for code in ("", "0", "1"))
    if zeros and ones and counts.keys() <= {"", "0", "1"}:
        return True
    return blanks + zeros > sum(counts[code] for code in _USUALLY_KEPT) > 0  # most values are good
