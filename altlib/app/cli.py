"""Now `altlib.cli`."""

from altlib.cli import app as app
