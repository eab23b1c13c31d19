"""Ctrl-C and other signals to stop, around work that must not be broken off at just any line."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

STOPS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))
Handler = Callable[[int, FrameType | None], object]


def handlers() -> dict[int, Handler]:
    """The handlers that could raise an exception in this thread, by signal."""
    if threading.current_thread() is not threading.main_thread():
        return {}
    return {number: handler for number in STOPS if callable(handler := signal.getsignal(number))}


@contextmanager
def interrupts_held() -> Iterator[list[BaseException]]:
    """Raise what a handler raises only when the block ends. Meanwhile it is in the list, so the block can end early."""
    held: list[BaseException] = []
    usual = handlers()

    def hold(number: int, frame: FrameType | None) -> None:
        try:
            usual[number](number, frame)
        except BaseException as interrupt:
            held.append(interrupt)

    try:
        for number in usual:
            signal.signal(number, hold)
        yield held
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
        if held:
            raise held[0]
