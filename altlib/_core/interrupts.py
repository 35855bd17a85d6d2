"""Keeping Ctrl-C out of blocks that cannot bear it. Only the main thread ever hears it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def _handled_by(handler: Any) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or not signal.getsignal(
        signal.SIGINT
    ):
        yield
        return
    before = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def interrupts_ignored() -> Any:
    """Processes started in this block ignore Ctrl-C, and leave it to us to end them in order."""
    return _handled_by(signal.SIG_IGN)


@contextmanager
def interrupts_postponed() -> Iterator[None]:
    """Ctrl-C takes effect after this block. Inside xarray it could leave a lock held for good."""
    heard: list[int] = []
    try:
        with _handled_by(lambda number, frame: heard.append(number)):
            yield
    finally:
        if heard:
            signal.raise_signal(signal.SIGINT)
