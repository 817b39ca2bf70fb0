"""The daemon's side of `hal.private_daemon`. It ends when its channel closes."""

import logging
import os
import signal
import tempfile
from contextlib import ExitStack
from dataclasses import replace

from scheduler.errors import InputError
from scheduler.runtime.child import Channel, at_parents_end
from scheduler.service.config import load_config
from scheduler.service.daemon import Daemon
from scheduler.service.logs import logging_to_stderr
from scheduler.service.process_settings import ProcessSettings

_LONGEST_TEMPORARY_FOLDER = 70  # a socket's whole path must fit into about 100 bytes


def serve(parent: Channel) -> None:
    """Takes a settings file's path or None, and answers with its endpoint or an InputError."""
    path = parent.receive()
    at_parents_end(signal.SIGCONT)  # in place of SIGKILL, as it has a folder to remove
    os.environ.pop("NOTIFY_SOCKET", None)  # systemd supervises the parent, not this process
    root = None if len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMPORARY_FOLDER else "/tmp"
    # The parent is told of each refusal, and reports it itself.
    with logging_to_stderr(logging.ERROR), ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="wpnoma-", dir=root))
        process = ProcessSettings(bind=(f"ipc://{folder}/daemon",))
        try:
            daemon = Daemon(lambda: replace(load_config(path), process=process), cleanup)
        except (InputError, OSError) as error:
            parent.send(InputError(str(error)))
            return
        parent.send(daemon.endpoints[0])
        daemon.run(lifeline=parent.fileno())
