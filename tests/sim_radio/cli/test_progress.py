import fcntl
import os
import struct
import sys
import termios
from contextlib import closing

import pytest

from sim_radio.cli.progress import Progress


@pytest.mark.parametrize("columns", [12, 40, 80])
def test_no_line_wraps_in_a_narrow_terminal(monkeypatch, columns):
    window, descriptor = os.openpty()
    size = struct.pack("4H", 24, columns, 0, 0)
    fcntl.ioctl(descriptor, termios.TIOCSWINSZ, size)
    with open(descriptor, "w") as terminal:
        monkeypatch.setattr(sys, "stderr", terminal)
        with closing(Progress(4, always=True)) as progress:
            for _ in range(4):
                progress.advance()
        print("end", file=terminal, flush=True)
        drawn = ""
        while "end" not in drawn:
            drawn += os.read(window, 4096).decode()
    os.close(window)
    assert "3 of 4 runs" in drawn and max(map(len, drawn.split("\r"))) < columns
