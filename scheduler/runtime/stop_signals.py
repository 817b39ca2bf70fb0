"""The signals that ask a command to stop."""

import itertools
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

_REQUESTS = (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT)
# These end a process too, unless nohup ignores them or a hook has taken them.
_FATAL = [
    signal.Signals[name]
    for name in ("SIGHUP", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGVTALRM", "SIGXCPU", "SIGPWR")
    if hasattr(signal, name)
]
STOP_SIGNALS = (*_REQUESTS, *_FATAL)
_ECHO_S = 1.0


def signals_to_handle() -> list[signal.Signals]:
    return [*_REQUESTS, *(each for each in _FATAL if signal.getsignal(each) == signal.SIG_DFL)]


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """The first signal lets the frame finish, so that it cannot cut into stopping the beacon."""
    stop = threading.Event()
    earlier_signals = itertools.count()  # a second signal can arrive while `stop` is being set

    def handle(*_: object) -> None:
        if next(earlier_signals):
            raise KeyboardInterrupt
        stop.set()

    with _handled_by(handle, signals_to_handle()):
        yield stop


def interrupt_on_signals() -> AbstractContextManager[None]:
    """Each acts as Ctrl-C. A closed terminal and `timeout` send two at once, which count as one."""
    deaf_until_s = 0.0

    def handle(*_: object) -> None:
        nonlocal deaf_until_s
        if time.monotonic() >= deaf_until_s:
            deaf_until_s = time.monotonic() + _ECHO_S
            raise KeyboardInterrupt

    # A script's background jobs start with the keyboard's signals ignored.
    heard = [each for each in signals_to_handle() if signal.getsignal(each) != signal.SIG_IGN]
    return _handled_by(handle, heard)


@contextmanager
def _handled_by(handle: Callable[..., None], numbers: list[signal.Signals]) -> Iterator[None]:
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                stack.callback(signal.signal, number, signal.signal(number, handle))
        yield
