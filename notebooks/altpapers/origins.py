"""Where a notebook's data came from, as a stamp and as a kind of evidence."""

from pathlib import Path
from typing import Any

from altlib._core.errors import AltlibError
from altlib.io.files import readable
from altlib.plot.style import origin_of

MEASURED = "Measured: "
_EVIDENCE = {"Simulated": "simulated", "Measured": "measured", "Derived": "derived"}


def labelled(data: Any, name: str | Path) -> Any:
    """The data with their stamp. ``name`` is their file, or text that may vouch for them."""
    text = str(name)
    if is_file(name):
        text = origin_of(data, readable(Path(name).name))
    elif not text.startswith(MEASURED) or data.attrs.get("source") == "simulated":
        text = origin_of(data, text.removeprefix(MEASURED))
    return data.assign_attrs(origin=text)


def is_file(name: str | Path) -> bool:
    """Whether a name is a file's. It may be any text, even one too long for a path."""
    try:
        return Path(name).is_file()
    except OSError:
        return False


def origin_text(origin: Any) -> str:
    """The text of a stamp, from labelled data or as given."""
    if isinstance(origin, str):
        return origin
    if not hasattr(origin, "attrs"):
        raise AltlibError("the origin must be a Dataset, or text such as 'Simulated: my echoes'")
    name = origin.attrs.get("instrument", "data")
    return str(origin.attrs.get("origin") or origin_of(origin, name))


def evidence_of(data: Any) -> str:
    """The kind of evidence that these data give."""
    return _EVIDENCE.get(origin_text(data).partition(":")[0], "unknown")
