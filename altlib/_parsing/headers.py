"""The lines over a sheet's data: which holds the labels, which the units, and which a title."""

import re
from itertools import pairwise

from altlib._core.limits import GATE_LIMITS
from altlib._parsing.statements import spaced, whole_words
from altlib._parsing.text import NUMBER, split_row

LONGEST = 300  # characters of a label, or of a title's line, that are looked at
COMMENT = re.compile(r'\s*"?(%|//|!|#(?!n/a|[\w/]+[!?]))', re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*|-|1|[kcm]?m|ft|feet|[mnu]?s|sec.*|deg.*|°.?|utc|db.?|counts?|m/s|yr|mo|dy"
    r"|met[er]{2}s?|yy.*|hh:.*|gmt|tai|gps|knots|kts?|hpa|mbar|%|local.*|.* standard time"
)
_USUAL_NAME = whole_words(
    r"(date|time|stamp)+|year|lat(itude)?|lon(gitude)?|hs|hsig|swh|v?hm0|wvht|height|时间|日期|波高"
)


def header_and_title(
    above: list[str], separator: str | None, width: int, filled: int
) -> tuple[list[str] | None, list[str]]:
    """The columns' labels, with any units joined on in brackets, and the title's lines.

    The columns from ``filled`` on are empty, and need no label.
    """
    rows = [_names(line, separator, width, filled) for line in above]
    full = [index for index, row in enumerate(rows) if _is_full(row, width, filled)]
    named = [index for index in full if not _are_units(rows[index])] or full
    if not named:
        return None, above

    def likelihood(index: int) -> tuple[bool, bool, int]:
        usual = any(_USUAL_NAME.search(spaced(name)) for name in rows[index][:20])
        return not COMMENT.match(above[index]), usual, index

    top = max(named, key=likelihood)
    header, title = [*rows[top], *[""] * width][:width], above[:top]
    for index in range(top + 1, len(rows)):
        row, aligned = rows[index], index in full or bool(separator)
        tabular = index in full and (COMMENT.match(above[top]) or "" in row)
        remark = COMMENT.match(above[index]) and not tabular
        if aligned and (_are_units(row) or (len(row) > 1 and not remark)):
            for place, unit in enumerate(row[:width]):
                header[place] += f" ({unit.strip('()[]')})" if unit.strip("()[]-") else ""
        elif _are_units(row):  # but it is not known which belongs to which column
            title.append(f"units: {' '.join(row)}")
        else:
            title.append(above[index])
    return header, _keys_beside_values(title, separator)


def _keys_beside_values(title: list[str], separator: str | None) -> list[str]:
    """A title in which a row of keys over a row of values has become lines of "key: value"."""
    rows = [split_row(line[:LONGEST].rstrip(separator), separator) for line in title]
    for index, (keys, values) in enumerate(pairwise(rows) if separator else ()):
        worded = all(key and not re.search(r"[\d:=]", key) for key in keys)
        numbers = sum(bool(NUMBER.fullmatch(value)) for value in values)
        if worded and len(keys) == len(values) and numbers > 1:
            pairs = [f"{key}: {value}" for key, value in zip(keys, values, strict=True)]
            return [*title[:index], *pairs, *title[index + 2 :]]
    return title


def _is_full(row: list[str], width: int, filled: int) -> bool:
    """Whether a row spans the columns, and has words over at least half of them."""
    return filled <= len(row) <= width and 2 * sum(map(bool, row)) >= filled


def _names(row: str, separator: str | None, width: int, filled: int) -> list[str]:
    row = re.sub(r'^(\s*"?)[#%!/]+ *', r"\1", row)
    if separator is None:  # a unit in brackets belongs to the name before it
        row = re.sub(r" ?[(\[][^(\[]*?[)\]]", lambda unit: "\0".join(unit[0].split()), row)
        if len(row.split()) > width:  # a date and its time are one cell
            row = re.sub(r"(?i)(date|日期)(\S{0,20})\s+(time|时间)", r"\3\2", row)
        if len(wide := re.split(r"\s{2,}|\t", row.strip())) == width:
            row = " ".join(name.replace(" ", "\0") for name in wide)
    names = [name[:LONGEST].replace("\0", " ") for name in split_row(row, separator)]
    while len(names) > filled and not names[-1]:
        names.pop()
    return ["", *names] if len(names) == filled - 1 >= GATE_LIMITS[0] else names  # as R writes it


def _are_units(cells: list[str]) -> bool:
    filled = [cell.lower() for cell in cells if cell]
    known = sum(bool(_UNIT.fullmatch(cell)) for cell in filled)
    return 2 * known >= len(filled) > 0 or 2 * len(set(filled)) < len(filled)
