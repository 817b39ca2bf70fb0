"""Signals as flags that the socket loop reads between requests."""

import os
import signal

from scheduler.runtime.stop_signals import STOP_SIGNALS, signals_to_handle


class Signals:
    """SIGHUP asks to reload, and every other stop signal to stop. Each wakes `descriptor`."""

    def __init__(self) -> None:
        self.stop = False
        self.reload = False
        self.descriptor, write_end = os.pipe()
        os.set_blocking(write_end, False)
        signal.set_wakeup_fd(write_end, warn_on_full_buffer=False)
        for number in (signal.SIGHUP, *signals_to_handle()):
            signal.signal(number, self._note)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)  # a private daemon is a `Child`
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # under `stty tostop` a log line stops a job
        signal.signal(signal.SIGIO, signal.SIG_IGN)  # see `is_being_saved`

    def _note(self, number: int, _: object) -> None:
        if number == signal.SIGHUP:
            self.reload = True
        else:
            self.stop = True

    def drain(self) -> None:
        os.read(self.descriptor, 4096)
