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


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGQUIT])
def test_a_scripts_background_job_stays_deaf_to_the_keyboard(number):
    earlier = signal.signal(number, signal.SIG_IGN)
    try:
        with interrupt_on_signals():
            assert signal.getsignal(number) == signal.SIG_IGN
    finally:
        signal.signal(number, earlier)


@pytest.mark.parametrize("number", [signal.SIGQUIT, signal.SIGUSR1])
def test_the_daemon_and_top_tidy_up_after_any_of_them(tmp_path, number):
    window, terminal = os.openpty()
    modes = termios.tcgetattr(terminal)
    with DaemonProcess() as daemon:
        command = [*WPNOMA, "top", "--connect", daemon.endpoint]
        # Without these two, `top` has to do with a terminal that does not know its size.
        environment = {**os.environ, "COLUMNS": "", "LINES": ""}
        streams = {"stdin": terminal, "stdout": terminal}
        with subprocess.Popen(command, cwd=tmp_path, env=environment, **streams) as top:
            try:
                wait_for(lambda: b"no schedule yet" in os.read(window, 4096))
            finally:
                top.send_signal(number)
        assert (top.returncode, termios.tcgetattr(terminal)) == (0, modes)
        daemon.process.send_signal(number)
        assert daemon.process.wait(30) == 0
    os.close(window)
    os.close(terminal)
