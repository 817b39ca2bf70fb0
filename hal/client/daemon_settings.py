"""A daemon's settings describe the lab, so outer loops and simulated radios follow them too."""

import logging
import time

from hal.client.scheduler_client import SchedulerClient
from scheduler.model.settings import DEFAULTS, SETTING_NAMES, Settings
from scheduler.wire.connection import SchedulerError, SchedulerTimeout

log = logging.getLogger(__name__)

_DAEMON_WAIT_S = 10


def ask_settings(client: SchedulerClient, cell: str) -> Settings:
    """Gives up if no daemon answers soon."""
    for _ in range(_DAEMON_WAIT_S):
        try:
            status = client.status(timeout_s=1.0)
        except SchedulerTimeout:
            continue
        values = status["cell_settings"].get(cell, status["settings"])
        return DEFAULTS.updated({name: values[name] for name in SETTING_NAMES if name in values})
    raise SchedulerError(
        f"no daemon answered at {client.endpoint} within {_DAEMON_WAIT_S} s; "
        "start `wpnoma serve` there (with CURVE, check the keys), or leave out --connect"
    )


def await_settings(client: SchedulerClient, cell: str) -> Settings:
    """For a radio, which may be started long before its daemon."""
    while True:
        try:
            return ask_settings(client, cell)
        except SchedulerError as error:
            log.warning("%s. Still waiting", error)
            time.sleep(1.0)
