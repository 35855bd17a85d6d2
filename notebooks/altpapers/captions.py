"""Captions in two parts, as copies of the notebooks of commit af75f13 write them."""

from collections.abc import Callable

from altpapers.run import Run


def captions(run: Run) -> Callable[[str, str], str]:
    """A function that joins a figure's subject and what to see in it.

    What to see describes the default run, so any other run gets only the subject.
    """
    return lambda subject, what_to_see: subject if run.varied else f"{subject} {what_to_see}"
