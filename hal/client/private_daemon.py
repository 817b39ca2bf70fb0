"""A daemon process that lives as long as a `with` block."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from scheduler.errors import InputError
from scheduler.runtime.child import Child
from scheduler.runtime.warner import Warner
from scheduler.wire.connection import SchedulerError

log = logging.getLogger(__name__)

_FUNCTION = "scheduler.service.private:serve"


@contextmanager
def private_daemon(config: str | Path | None = None) -> Iterator[str]:
    """Starts a daemon on a private ipc socket, and gives its endpoint once it is ready.

    Only the cell settings of `config`, a settings file, apply. The daemon does not outlive this
    process, even if this one is killed.
    """
    with closing(Child("the private daemon", _FUNCTION, Warner(log), realtime=True)) as daemon:
        daemon.send(Path(config) if config else None)
        try:
            endpoint = daemon.receive()
        except ChildProcessError as error:
            raise SchedulerError(f"the private daemon did not start: {error}") from None
        if isinstance(endpoint, InputError):
            raise endpoint
        daemon.patient = True  # no other could take over its endpoint
        yield endpoint
