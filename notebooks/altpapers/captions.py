"""Captions that stay true when a notebook's parameters change."""

from collections.abc import Callable

from altpapers.run import Run


def captions(run: Run) -> Callable[[str, str], str]:
    """A function that joins a figure's subject and what to see in it.

    What to see describes the default run, so a run with other parameters gets only the subject.
    """
    return lambda subject, what_to_see: subject if run.varied else f"{subject} {what_to_see}"
