"""The ``altlib`` command as a process of its own, which ``python -m altlib`` also starts."""

import gc
import sys


def main() -> None:
    """Run the command, without the start-up costs that a short process would never earn back."""
    gc.set_threshold(200_000)  # importing makes many objects and little garbage
    if not any(word.startswith("--scheduler") for word in sys.argv):
        # xarray imports Dask wherever it is installed, which adds half a second to each run, and
        # has no option against it. None in sys.modules is Python's documented way to mark a
        # module as absent. This process is ours alone, so no user's program is affected. The
        # trick relies on how xarray looks for Dask, so pyproject.toml bounds xarray's version.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    for stream in (sys.stdout, sys.stderr):  # a file name may be in any encoding
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    from altlib.cli import app

    try:
        app(prog_name="altlib")
    finally:
        gc.freeze()  # spares the last collection, at exit


if __name__ == "__main__":
    main()
