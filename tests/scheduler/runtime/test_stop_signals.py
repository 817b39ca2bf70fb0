import os
import signal
import subprocess
import termios

import pytest

from scheduler.runtime.stop_signals import interrupt_on_signals
from tests.daemon_process import WPNOMA, DaemonProcess, wait_for


def test_two_signals_at_once_interrupt_once():
    with interrupt_on_signals():
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGUSR1)
        signal.raise_signal(signal.SIGTERM)
    assert signal.getsignal(signal.SIGUSR1) == signal.SIG_DFL


@pytest.mark.parametrize("number", [signal.SIGQUIT, signal.SIGUSR1])
def test_the_daemon_and_top_tidy_up_after_any_of_them(tmp_path, number):
    window, terminal = os.openpty()
    modes = termios.tcgetattr(terminal)
    with DaemonProcess() as daemon:
        command = [*WPNOMA, "top", "--connect", daemon.endpoint]
        with subprocess.Popen(command, stdin=terminal, stdout=terminal, cwd=tmp_path) as top:
            wait_for(lambda: b"no schedule yet" in os.read(window, 4096))
            top.send_signal(number)
        assert (top.returncode, termios.tcgetattr(terminal)) == (0, modes)
        daemon.process.send_signal(number)
        assert daemon.process.wait(30) == 0
    os.close(window)
    os.close(terminal)
