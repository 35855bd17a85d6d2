"""``python -m altlib`` is the ``altlib`` command."""

from altlib.cli import app

if __name__ == "__main__":
    app(prog_name="altlib")
