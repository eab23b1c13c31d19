"""How a command ends when it is told to stop."""

import gc
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from policies.interrupts import STOPS

# A signal often comes twice, to the process and to its group, and the second must not break off the tidying.
TIDYING_SECONDS = 1.0
RETRY_SECONDS = 0.05


@contextmanager
def stopped_by_signals() -> Iterator[None]:
    """Unwind at SIGTERM and SIGHUP as at Ctrl-C, so that nothing is left behind, and exit with 128 plus the signal."""
    received: list[int] = []
    deaf_until, usual_hook = 0.0, sys.unraisablehook

    def stop(number: int, frame: FrameType | None) -> None:
        nonlocal deaf_until
        if time.monotonic() >= deaf_until:
            deaf_until = time.monotonic() + TIDYING_SECONDS
            received.append(number)
            raise KeyboardInterrupt

    def stop_again(lost: "sys.UnraisableHookArgs") -> None:
        # Python drops an exception in a finaliser or in a callback from C, and Numba's compiler is full of both.
        nonlocal deaf_until
        if not received:
            usual_hook(lost)
        elif isinstance(lost.exc_value, KeyboardInterrupt):
            deaf_until = 0.0
            retry = threading.Timer(RETRY_SECONDS, signal.raise_signal, received[:1])
            retry.daemon = True
            retry.start()

    # One that is ignored, as under nohup, stays so.
    defaults = (signal.SIG_DFL, signal.default_int_handler)
    is_main = threading.current_thread() is threading.main_thread()
    usual = {each: signal.signal(each, stop) for each in STOPS if is_main and signal.getsignal(each) in defaults}
    sys.unraisablehook = stop_again
    try:
        yield
    finally:
        if received:
            # Whatever a library made of the interrupt on its way here, the signal was the cause.
            for number in usual:
                signal.signal(number, signal.SIG_IGN)
            # Or the exit would spend a second on collecting a large model.
            gc.freeze()
            sys.exit(128 + received[0])
        sys.unraisablehook = usual_hook
        for number, handler in usual.items():
            signal.signal(number, handler)
