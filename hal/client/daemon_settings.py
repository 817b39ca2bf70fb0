"""A daemon's settings describe the lab, so outer loops and simulated radios follow them too."""

import logging
import time
from collections.abc import Mapping
from typing import Any

from hal.client.scheduler_client import SchedulerClient
from scheduler.errors import InputError
from scheduler.model.settings import DEFAULTS, SETTING_NAMES, Settings
from scheduler.runtime.warner import Warner
from scheduler.wire.connection import SchedulerError, SchedulerTimeout

log = logging.getLogger(__name__)

_DAEMON_WAIT_S = 10
_ASK_EVERY_S = 1.0


def ask_settings(client: SchedulerClient, cell: str) -> Settings:
    """Gives up if no daemon answers soon."""
    for _ in range(_DAEMON_WAIT_S):
        try:
            status = client.status(timeout_s=1.0)
        except SchedulerTimeout:
            continue
        return _followed(_cell_values(status, cell), Warner(log))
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


class SettingsWatch:
    """Asks for a cell's settings, and so learns of a reload or of another daemon."""

    def __init__(self, client: SchedulerClient, cell: str, *, every_frame: bool = False) -> None:
        self._client, self._cell, self._every_frame = client, cell, every_frame
        self._next_s, self._warner = time.monotonic(), Warner(log)
        self._values: dict[str, Any] = {}
        self._settings = DEFAULTS

    def is_overdue(self) -> bool:
        """Whether a second has passed since it should have asked, as when all frames are late."""
        return time.monotonic() >= self._next_s + (0 if self._every_frame else _ASK_EVERY_S)

    def ask(self, timeout_s: float, *, at_once: bool) -> Settings | None:
        """None if it is not yet time to ask, or the daemon does not say."""
        due = at_once or self._every_frame or time.monotonic() >= self._next_s
        if timeout_s <= 0 or not due:
            return None
        if not self._every_frame or at_once:
            self._next_s = time.monotonic() + _ASK_EVERY_S
        try:
            status = self._client.status(timeout_s=timeout_s)
        except (OSError, InputError):
            return None
        self._next_s = time.monotonic() + _ASK_EVERY_S
        # Checking the values costs more than asking for them, and this may be every frame.
        if (values := _cell_values(status, self._cell)) != self._values:
            self._values, self._settings = values, _followed(values, self._warner)
        return self._settings


def _cell_values(status: Mapping[str, Any], cell: str) -> dict[str, Any]:
    values = status["cell_settings"].get(cell, status["settings"])
    return {name: values[name] for name in SETTING_NAMES if name in values}


def _followed(values: Mapping[str, Any], warner: Warner) -> Settings:
    """A value from a later release is left out, so that it cannot hide a duty cap."""
    settings = DEFAULTS
    for name, value in values.items():
        try:
            settings = settings.updated({name: value})
        except InputError as error:
            warner.warn(name, f"the daemon's {name} is not followed here; upgrade wpnoma: {error}")
    return settings
