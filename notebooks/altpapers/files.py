"""Writing the papers' tables and other results."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from altlib.io.files import drafting, inert, publish


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a hidden path to write to, which becomes ``path`` only if the block succeeds."""
    with drafting(path) as drafts:
        yield drafts / "draft"
        publish({path: drafts / "draft"})


def csv_text(table: pd.DataFrame) -> str:
    """A table as CSV, without its index. Text stays text."""
    safe = table.rename(columns=inert)
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[name] = safe[name].map(inert)
    return safe.to_csv(index=False, lineterminator="\n", date_format="%Y-%m-%dT%H:%M:%S.%fZ")
