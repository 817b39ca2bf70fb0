"""Ctrl-Z, and the terminal's other ways of suspending a process."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from hal.drivers.device import Device


@contextmanager
def muted_while_suspended(device: Device) -> Iterator[None]:
    """A process can be suspended half way through a burst, which a radio may go on sending."""

    def suspend(number: int, _: object) -> None:
        device.mute()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)  # returns when the process is continued
        signal.signal(number, suspend)

    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGTSTP, signal.SIGTTIN, signal.SIGTTOU):
                if signal.getsignal(number) == signal.SIG_DFL:
                    stack.callback(signal.signal, number, signal.signal(number, suspend))
        yield
