"""The cells of a table: which are missing, which are numbers, and what to do about bad ones."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from altlib._core.errors import AltlibError, warn
from altlib._core.labels import WORDS, matches, quoted

_FEW_BAD, _SMALL_SHARE = 5, 0.1  # more bad rows than both of these are no slips
_HUGE = 1e20  # no measurement is so large, but netCDF's fill is
_UNEVEN = 0.01  # by this share, equal steps may differ once they are rounded
_MOST_LISTED = 12  # names in a message
_NUMBER = re.compile(r"(?i)[-+−]?(\d[\d.,'\s]*|[.,]\d+)([de][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_EITHER_MARK = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_ID = re.compile(r"0\d+|\d{14,}(\.\d+)?")  # as a float, it would lose digits
_AS_PYTHON_WRITES = str.maketrans("dD−,", "ee-.")


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or a word such as "NA"."""
    return matches("missing", cell.strip().lower())


def are_numbers(cells: Iterable[str]) -> bool:
    """Whether most of a column's filled cells are numbers, and none is an id such as 007."""
    filled = [cell for cell in cells if not is_missing(cell)]
    others = [cell for cell in filled if not _NUMBER.fullmatch(cell)]
    return len(others) <= len(filled) / 2 and not any(map(_ID.fullmatch, filled))


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark that some numbers show to be the decimal one; or "", as "1,234" shows nothing."""
    clear = (cell for cell in cells if not _EITHER_MARK.fullmatch(cell))
    marks = Counter(mark for cell in clear for mark in re.findall("[.,]", cell)[-1:])
    return max(marks, key=marks.__getitem__, default="")


def as_number(cell: Any, decimal: str) -> Any:
    """A cell as a number, or as NaN if it is missing. Any other cell stays as it is."""
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFKC", cell).strip()
    if (grouped := _THOUSANDS.fullmatch(text)) and grouped[1] != (decimal or "."):
        if grouped[1] == "," and not decimal:
            raise AltlibError(f"the mark in {cell!r} may part decimals or thousands; use points")
        text = text.replace(grouped[1], "")
    try:
        return np.nan if is_missing(text) else float(text.translate(_AS_PYTHON_WRITES))
    except ValueError:
        return cell


def numbers_in(cells: Any, label: str) -> Any:
    """A column as floats. A few cells that are no numbers become NaN, with a warning."""
    cells = np.asarray(cells)
    if cells.dtype.kind in "fiub":
        return cells.astype(float, copy=False)
    numbers = pd.to_numeric(cells.ravel().astype(object), errors="coerce").astype(float)
    check_cells(cells.ravel(), np.isnan(numbers), f"of {label} is not a number")
    return numbers.reshape(cells.shape)


def without_fills(numbers: Any, fills: Iterable[float] = (), huge: float = _HUGE) -> Any:
    """Numbers with NaN for the usual fills such as -999, for ``fills``, and from ``huge`` up."""
    known = np.array([*WORDS["fills"], *fills], np.result_type(numbers, np.float32))
    absent = np.isin(numbers, known) | (np.abs(numbers) >= huge)
    return np.where(absent, np.nan, numbers) if absent.any() else numbers


def is_even(numbers: Any) -> bool:
    """Whether numbers make equal steps once they are sorted, as those of gates do."""
    steps = np.diff(np.sort(numbers))
    return bool(steps.size and steps[0] > 0 and np.allclose(steps, steps[0], rtol=_UNEVEN, atol=0))


def check_cells(cells: Any, unread: Any, fault: str) -> None:
    """Leave out the ``unread`` cells that are not just missing, or refuse their file."""
    texts = map(str, cells[unread])
    leave_out([f"{quoted(text)} {fault}" for text in texts if not is_missing(text)], cells.size)


def leave_out(faults: list[str], count: int) -> None:
    """Warn of a few bad rows among ``count``. If they are many, the reading itself is wrong."""
    if 2 * len(faults) > count or len(faults) > max(_FEW_BAD, _SMALL_SHARE * count):
        raise AltlibError(f"{faults[0]} ({len(faults)} of {count} rows are bad)")
    if faults:
        warn(f"left out {len(faults)} of {count} rows: {faults[0]}")


def listed(names: Iterable[Any]) -> str:
    """Some names, for a message."""
    texts = [*map(str, names)]
    return ", ".join(texts[:_MOST_LISTED]) + (" and more" if texts[_MOST_LISTED:] else "")


def nearest(wanted: str, names: Collection[Any]) -> str:
    """The names that are most like one that was not found, for a message."""
    ranked = get_close_matches(wanted, [*map(str, names)], _MOST_LISTED, cutoff=0)
    return f"the nearest names are {listed(ranked) or 'none'}"
