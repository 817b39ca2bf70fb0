"""The signals that ask a command to stop."""

import itertools
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# These end a process too, unless nohup ignores them or a hook has taken them.
_FATAL = [
    signal.Signals[name]
    for name in ("SIGHUP", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGVTALRM", "SIGXCPU", "SIGPWR")
    if hasattr(signal, name)
]


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """The first signal lets the frame finish, so that it cannot cut into stopping the beacon."""
    stop = threading.Event()
    earlier_signals = itertools.count()  # a second signal can arrive while `stop` is being set

    def handle(*_: object) -> None:
        if next(earlier_signals):
            raise KeyboardInterrupt
        stop.set()

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            fatal = [number for number in _FATAL if signal.getsignal(number) == signal.SIG_DFL]
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, *fatal):
                stack.callback(signal.signal, number, signal.signal(number, handle))
        yield stop
