"""The daemon's side of `hal.private_daemon`: it greets on stdout, and ends when stdin does."""

import json
import logging
import os
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from scheduler.errors import InputError
from scheduler.service.config import Config, load_config
from scheduler.service.daemon import Daemon
from scheduler.service.logs import log_to_stderr
from scheduler.service.process_settings import ProcessSettings

_LONGEST_TEMPORARY_FOLDER = 70  # a socket's whole path must fit into about 100 bytes


def main(config_file: str) -> None:
    os.environ.pop("NOTIFY_SOCKET", None)  # systemd supervises the parent, not this process
    log_to_stderr(logging.ERROR)  # the parent is told of each refusal, and reports it itself
    root = None if len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMPORARY_FOLDER else "/tmp"
    with ExitStack() as cleanup:
        folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="wpnoma-", dir=root))
        process = ProcessSettings(bind=(f"ipc://{folder}/daemon",))
        path = Path(config_file) if config_file else None
        try:
            daemon = Daemon(lambda: Config(process, load_config(path).cell_settings), cleanup)
        except (InputError, OSError) as error:
            print(json.dumps({"error": str(error)}), flush=True)
            return
        print(json.dumps({"endpoint": daemon.endpoints[0]}), flush=True)
        daemon.run(lifeline=sys.stdin.fileno())
