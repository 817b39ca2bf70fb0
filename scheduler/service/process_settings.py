"""Settings of the daemon's process: its endpoints, keys, files and place on the CPU."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scheduler.errors import InputError, describe
from scheduler.model.options import SWITCH, Kind, checked, integer, option, options_of, repeated
from scheduler.wire.endpoints import check_endpoint, ipc_path, is_local, split_address
from scheduler.wire.protocol import DEFAULT_ENDPOINT


def _text_kind(read: Callable[[Any], Any], metavar: str) -> Kind:
    def check(name: str, value: object) -> Any:
        try:
            return read(value)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    return Kind(check, str, metavar)


def _text(value: object) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError(f"must be a non-empty string, not {describe(value)}")
    return value


def _address(value: object) -> str:
    address = str(value) if type(value) is int else _text(value)
    address = f"127.0.0.1:{address}" if address.isdecimal() else address
    split_address(address)
    return address


def _mode(value: object) -> int:
    if not isinstance(value, str) or not re.fullmatch("0?[0-7]{3}", value):
        raise InputError(f'must be three octal digits in quotes, as "660", not {describe(value)}')
    return int(value, 8)


ADDRESS = _text_kind(_address, "[HOST:]PORT")
ENDPOINT = _text_kind(check_endpoint, "ENDPOINT")
FILE = _text_kind(lambda value: value if isinstance(value, Path) else Path(_text(value)), "FILE")


@dataclass(frozen=True)
class ProcessSettings:
    bind: tuple[str, ...] = option(
        (DEFAULT_ENDPOINT,), repeated(ENDPOINT), "where to listen; repeatable"
    )
    publish: str | None = option(None, ENDPOINT, "publish every schedule on this PUB socket")
    metrics: str | None = option(None, ADDRESS, "serve Prometheus metrics over HTTP")
    record: Path | None = option(None, FILE, "append reports, settings and replies to this file")
    secret_key: Path | None = option(
        None, FILE, "turn CURVE on, with the daemon's .key_secret file"
    )
    allowed_keys: tuple[Path, ...] = option(
        (), repeated(FILE), "a client's .key file, or a folder of them; repeatable"
    )
    insecure: bool = option(False, SWITCH, "allow binding beyond loopback without CURVE")
    ipc_mode: int = option(
        0o600, _text_kind(_mode, "OCTAL"), "permissions of ipc sockets (default: 600)"
    )
    cpu: tuple[int, ...] = option(
        (), repeated(integer(0, 8191)), "run on this CPU only; repeatable"
    )
    realtime_priority: int | None = option(
        None, integer(1, 99), "run under SCHED_FIFO at this priority, from 1 to 99"
    )
    busy_poll: bool = option(False, SWITCH, "never sleep between reports; takes a whole CPU")

    def __post_init__(self) -> None:
        if self.secret_key and not self.allowed_keys:
            raise InputError("secret_key needs allowed_keys: the clients' .key files, or a folder")
        if self.allowed_keys and not self.secret_key:
            raise InputError("allowed_keys needs secret_key; make one with `wpnoma keygen`")
        if self.publish in self.bind and not self.publish.endswith((":*", ":0")):
            raise InputError(
                f"publish and bind are both {self.publish}; give each its own endpoint"
            )
        if not self.insecure:
            self._check_exposure()

    def _check_exposure(self) -> None:
        for endpoint in (*self.bind, self.publish):
            if endpoint and not self.secret_key and not is_local(endpoint):
                raise InputError(
                    f"{endpoint} can be reached from other machines; turn CURVE on with "
                    "--secret-key and --allowed-keys, or pass --insecure"
                )
        if self.metrics and not is_local(f"tcp://{self.metrics}"):
            raise InputError(
                f"metrics at {self.metrics} can be read from other machines, and CURVE does not "
                "cover them; use 127.0.0.1, or pass --insecure"
            )


PROCESS_SETTING_NAMES = tuple(options_of(ProcessSettings))


def read_process(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The process settings among `table`, checked. Relative paths start at `folder`."""
    given = {name: table[name] for name in PROCESS_SETTING_NAMES if table.get(name) is not None}
    values = checked(ProcessSettings, given)
    return {name: _from_folder(value, folder) for name, value in values.items()}


def _from_folder(value: Any, folder: Path) -> Any:
    if isinstance(value, tuple):
        return tuple(dict.fromkeys(_from_folder(each, folder) for each in value))
    if isinstance(value, str) and (path := ipc_path(value)):
        return f"ipc://{folder / path}"
    return folder / value if isinstance(value, Path) else value
