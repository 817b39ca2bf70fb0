"""Settings of the daemon's process, each defined once for the file and the command line."""

import argparse
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from scheduler.errors import InputError, describe
from scheduler.wire.endpoints import check_endpoint, ipc_path, is_local, split_address
from scheduler.wire.protocol import DEFAULT_ENDPOINT

_Reader = Callable[[Any, Path], Any]  # a value, and the folder that its paths start from


def _text(value: object) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise InputError(f"must be a non-empty string, not {describe(value)}")
    return value


def _path(value: object, folder: Path) -> Path:
    return folder / _text(value)


def _endpoint(value: object, folder: Path) -> str:
    endpoint = check_endpoint(value)
    path = ipc_path(endpoint)
    return f"ipc://{folder / path}" if path else endpoint


def _address(value: object, _: Path) -> str:
    address = str(value) if type(value) is int else _text(value)
    address = f"127.0.0.1:{address}" if address.isdecimal() else address
    split_address(address)
    return address


def _switch(value: object, _: Path) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"must be true or false, not {describe(value)}")
    return value


def _mode(value: object, _: Path) -> int:
    if not isinstance(value, str) or not re.fullmatch("0?[0-7]{3}", value):
        raise InputError(f'must be three octal digits in quotes, as "660", not {describe(value)}')
    return int(value, 8)


def _integer(lowest: int, highest: int) -> _Reader:
    def read(value: object, _: Path) -> int:
        if type(value) is not int or not lowest <= value <= highest:
            raise InputError(
                f"must be an integer from {lowest} to {highest}, not {describe(value)}"
            )
        return value

    return read


def _several(read_one: _Reader) -> _Reader:
    def read(value: object, folder: Path) -> tuple[Any, ...]:
        values = value if isinstance(value, list) else [value]
        if not values:
            raise InputError("is an empty list; give at least one, or leave it out")
        return tuple(dict.fromkeys(read_one(each, folder) for each in values))

    return read


def _setting(default: Any, read: _Reader, summary: str, **flag: Any) -> Any:
    return field(default=default, metadata={"read": read, "flag": {"help": summary, **flag}})


@dataclass(frozen=True)
class ProcessSettings:
    bind: tuple[str, ...] = _setting(
        (DEFAULT_ENDPOINT,),
        _several(_endpoint),
        f"where to listen; repeatable (default: {DEFAULT_ENDPOINT})",
        action="append",
        metavar="ENDPOINT",
    )
    publish: str | None = _setting(
        None, _endpoint, "publish every schedule on this PUB socket", metavar="ENDPOINT"
    )
    metrics: str | None = _setting(
        None, _address, "serve Prometheus metrics over HTTP", metavar="[HOST:]PORT"
    )
    record: Path | None = _setting(  # noqa: RUF009
        None, _path, "append reports, settings and replies to this file", metavar="FILE"
    )
    secret_key: Path | None = _setting(  # noqa: RUF009
        None, _path, "turn CURVE on, with the daemon's .key_secret file", metavar="FILE"
    )
    allowed_keys: tuple[Path, ...] = _setting(
        (),
        _several(_path),
        "a client's .key file, or a folder of them; repeatable",
        action="append",
        metavar="PATH",
    )
    insecure: bool = _setting(
        False, _switch, "allow binding beyond loopback without CURVE", action="store_true"
    )
    ipc_mode: int = _setting(
        0o600, _mode, "permissions of ipc sockets (default: 600)", metavar="OCTAL"
    )
    cpu: tuple[int, ...] = _setting(
        (),
        _several(_integer(0, 8191)),
        "run on this CPU only; repeatable",
        action="append",
        type=int,
        metavar="N",
    )
    realtime_priority: int | None = _setting(
        None, _integer(1, 99), "run under SCHED_FIFO at this priority", type=int, metavar="1..99"
    )
    busy_poll: bool = _setting(
        False, _switch, "never sleep between reports; takes a whole CPU", action="store_true"
    )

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


_READERS: dict[str, _Reader] = {f.name: f.metadata["read"] for f in fields(ProcessSettings)}
PROCESS_SETTING_NAMES = tuple(_READERS)


def read_process(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Checks the process settings among `table`, and gives them as ProcessSettings takes them."""
    values = {}
    for name, read in _READERS.items():
        if table.get(name) is not None:
            try:
                values[name] = read(table[name], folder)
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
    return values


def add_process_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the process")
    for setting in fields(ProcessSettings):
        flag = "--" + setting.name.replace("_", "-")
        group.add_argument(flag, default=None, **setting.metadata["flag"])
