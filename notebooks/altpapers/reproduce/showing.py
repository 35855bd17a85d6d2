"""Showing pictures, tables and findings, as text that nbval can compare and as HTML."""

from collections.abc import Mapping
from html import escape
from typing import Any

from IPython.display import display

from altpapers.reproduce.findings import wording

PIXELS_AN_INCH = 96  # of a browser
SENTENCE = 50  # characters; the site keeps a cell with more from being squeezed on a phone
CHECK_HEADERS = {
    "claim": "Check, and our reason",
    "published": "Paper",
    "recorded": "Recorded",
    "ours": "This run",
    "unit": "Unit",
    "tolerance": "Tolerance",
    "evidence": "Evidence",
    "verdict": "Verdict",
}


def show_picture(png: bytes, inches: float, text: str, alt: str) -> None:
    """Display a figure. ``alt`` describes it to those who cannot see it."""
    metadata = {"image/png": {"width": int(inches * PIXELS_AN_INCH), "alt": alt}}
    display({"image/png": png, "text/plain": text}, raw=True, metadata=metadata)


def show_caption(caption: str) -> None:
    """Display a caption, if there is one."""
    if caption:
        display({"text/html": f"<p><i>{escape(caption)}</i></p>"}, raw=True)


def show_table(rows: list[list[str]]) -> None:
    """Display a whole table, whose first row is its header."""
    header, *body = ([escape(cell) for cell in row] for row in rows)
    display({"text/plain": _plain_table(rows), "text/html": _html_table(header, body)}, raw=True)


def show_findings(found: list[dict[str, Any]], titles: Mapping[str, str], rule: str) -> None:
    """The text leaves out the reasons, which may quote numbers from other notebooks.

    ``titles`` names the papers other than this notebook's.
    """
    if not found:
        return
    rows = []
    for row in found:
        place = ", ".join(filter(None, [titles.get(row["paper"]), row["place"]]))
        reason = f"{escape(row['reason'])} <i>{escape(row['not_rerun'])}</i>"
        claim = escape(f"{row['claim']} ({place})")
        rows.append([claim, f"<b>{wording(row)}</b>", row["evidence"], reason])
    html = f"<p>{escape(rule)}</p>" if rule else ""
    html += _html_table(["The paper says", "Finding", "Evidence", "Reason"], rows)
    display({"text/plain": "The findings, with their reasons.", "text/html": html}, raw=True)


def show_checks(rows: list[dict[str, str]]) -> None:
    """Display the rows of claims.csv, with the paper's value, the recorded one and this run's."""
    if not rows:
        return
    cells = [[escape(row[column]) for column in CHECK_HEADERS] for row in rows]
    for line, row in zip(cells, rows, strict=True):
        line[0] += f"<br><i>{escape(row['note'])}</i>"
    table = _html_table(list(CHECK_HEADERS.values()), cells)
    html = f"<details open><summary>The {len(rows)} checks</summary>\n{table}</details>"
    text = _plain_table([[row[column] for column in CHECK_HEADERS] for row in rows])
    display({"text/plain": text, "text/html": html}, raw=True)


def _plain_table(rows: list[list[str]]) -> str:
    return "".join("|".join(row) + "\n" for row in rows)


def _html_table(headers: list[str], rows: list[list[str]]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(_html_cell(tag, cell) for cell in cells)}</tr>\n"

    body = "".join(line("td", row) for row in rows)
    head = line("th", headers)
    return f'<table class="dataframe">\n<thead>{head}</thead>\n<tbody>{body}</tbody></table>'


def _html_cell(tag: str, text: str) -> str:
    kind = ' class="prose"' if len(text) > SENTENCE else ""
    return f'<{tag}{kind} style="text-align: left; vertical-align: top">{text}</{tag}>'
