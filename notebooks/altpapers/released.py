"""The `Run` that copies of the notebooks of commit 0a0e43f get, through their old import path."""

from altpapers.run import Run as Run
