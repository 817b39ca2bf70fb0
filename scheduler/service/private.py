"""The daemon's side of `hal.private_daemon`: it greets on stdout, and ends when stdin does."""

import json
import logging
import os
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from scheduler.errors import InputError
from scheduler.service.config import load_config
from scheduler.service.daemon import Daemon
from scheduler.service.logs import logging_to_stderr
from scheduler.service.process_settings import ProcessSettings

_LONGEST_TEMPORARY_FOLDER = 70  # a socket's whole path must fit into about 100 bytes


def main(config_file: str) -> None:
    os.environ.pop("NOTIFY_SOCKET", None)  # systemd supervises the parent, not this process
    root = None if len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMPORARY_FOLDER else "/tmp"
    # The parent is told of each refusal, and reports it itself.
    with logging_to_stderr(logging.ERROR), ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="wpnoma-", dir=root))
        process = ProcessSettings(bind=(f"ipc://{folder}/daemon",))
        path = Path(config_file) if config_file else None
        try:
            daemon = Daemon(lambda: replace(load_config(path), process=process), cleanup)
        except (InputError, OSError) as error:
            print(json.dumps({"error": str(error)}), flush=True)
            return
        print(json.dumps({"endpoint": daemon.endpoints[0]}), flush=True)
        daemon.run(lifeline=sys.stdin.fileno())
