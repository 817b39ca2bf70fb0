"""Checks a report, whether it came over the wire or as keyword arguments."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from scheduler.errors import InputError, describe, unknown
from scheduler.model import overrides
from scheduler.model.options import SWITCH
from scheduler.model.schedule import UserId
from scheduler.model.settings import SETTING_OPTIONS, Settings
from scheduler.model.values import (
    MAX_USERS,
    as_float,
    read_integer,
    read_list,
    read_number,
    read_numbers,
    require_count,
)

MAX_NAME_CHARACTERS = 256
MIN_WEIGHT, MAX_WEIGHT = 1e-9, 1e9
MAX_GUARANTEED_BPS_HZ = 1e9
# Any lower is no estimate: it is a float's floor, which real stacks print for a missing reading.
MIN_GAIN_DB, MIN_GAIN = -300.0, 1e-30
_MIN_GAIN_DB, _MIN_GAIN = MIN_GAIN_DB, MIN_GAIN  # as C doubles, when compiled
_SMALLEST_INTEGER, _LARGEST_INTEGER = -(2**63), 2**64 - 1  # what msgpack can echo
_ENDLESS = float("inf")
_KEYS = frozenset(
    {"v", "type", "cell", "frame", "users", "weight", "slot_powers"}
    | {"gain_db", "gain", "uplink_gain_db", "uplink_gain"}
    | {"demand_bps_hz", "guaranteed_bps_hz", "charge_fraction"}
)


class Report:
    """One frame's input. Gains are linear, and 0 where there is no estimate.

    `demand` and `guaranteed` are in bit/s/Hz, or None if absent. A demand without end is inf.
    """

    def __init__(
        self,
        users: list[UserId],
        gain: list[float],
        uplink_gain: list[float],
        weight: list[float],
        settings: Settings,
        cell: str | None,
        frame: int | None,
    ) -> None:
        self.users = users
        self.gain = gain
        self.uplink_gain = uplink_gain
        self.weight = weight
        self.settings = settings
        self.cell = cell
        self.frame = frame
        self.demand: list[float] | None = None
        self.guaranteed: list[float] | None = None
        self.charge_fraction = 0.0


def read_report(message: Mapping[str, Any], settings: Settings) -> Report:
    """Checks every key but `v` and `type`. Settings in the message override the given ones."""
    changes = {}
    for key in message:
        if key not in _KEYS:
            if key not in SETTING_OPTIONS:
                raise unknown("key", key, [*sorted(_KEYS), *SETTING_OPTIONS])
            changes[key] = message[key]

    gain = _read_gains(message, "gain_db", "gain", -1)
    if gain is None:
        raise InputError("a report needs gain_db or gain: a list with one entry for each user")
    count = len(gain)
    uplink_gain = _read_gains(message, "uplink_gain_db", "uplink_gain", count)
    weight = message.get("weight")
    if weight is None:
        weight = [1.0] * count
    else:
        weight = read_numbers("weight", weight, MIN_WEIGHT, MAX_WEIGHT, MAX_USERS)
        require_count("weight", len(weight), count)
    if message.get("slot_powers") is not None:
        SWITCH.check("slot_powers", message["slot_powers"])
    if changes or not settings.plain:
        settings = overrides.overridden(settings, changes, count)
    report = Report(
        _read_users(message.get("users"), count),
        gain,
        gain if uplink_gain is None else uplink_gain,
        weight,
        settings,
        read_cell(message.get("cell")),
        read_frame(message.get("frame")),
    )
    report.demand = _read_rates(message, "demand_bps_hz", count, _ENDLESS, _ENDLESS)
    report.guaranteed = _read_rates(message, "guaranteed_bps_hz", count, 0.0, MAX_GUARANTEED_BPS_HZ)
    if message.get("charge_fraction") is not None:
        report.charge_fraction = read_number("charge_fraction", message["charge_fraction"], 0, 1)
    return report


def _read_rates(
    message: Mapping[str, Any], key: str, count: int, for_nil: float, most: float
) -> list[float] | None:
    entries = message.get(key)
    if entries is None:
        return None
    if type(entries) is not list or len(entries) > MAX_USERS:
        entries = read_list(key, entries)
    require_count(key, len(entries), count)
    rates = [for_nil if entry is None else entry for entry in entries]
    for index in range(count):
        rate = rates[index]
        if type(rate) is int and rate == 0:  # as most clients write an idle user
            rates[index] = 0.0
        elif type(rate) is not float or not 0.0 <= rate <= most:
            rates[index] = read_number(f"{key}[{index}]", rate, 0.0, most)
    return rates


def read_cell(value: object) -> str | None:
    if value is None:
        return None
    if not isinstance(value, str) or len(value) > MAX_NAME_CHARACTERS:
        raise InputError(
            f"cell must be a string of at most {MAX_NAME_CHARACTERS} characters, "
            f"not {describe(value)}"
        )
    return str(value)


def read_frame(value: object) -> int | None:
    if value is None:
        return None
    if type(value) is int and 0 <= value <= _LARGEST_INTEGER:
        return value
    return read_integer("frame", value, _SMALLEST_INTEGER, _LARGEST_INTEGER)


def _read_gains(
    message: Mapping[str, Any], db_key: str, linear_key: str, count: int
) -> list[float] | None:
    """Linear gains from whichever key is there. A `count` of -1 allows any number of them."""
    in_db, linear = message.get(db_key), message.get(linear_key)
    if in_db is None and linear is None:
        return None
    if in_db is not None and linear is not None:
        raise InputError(f"give {db_key} or {linear_key}, not both")
    key = db_key if linear is None else linear_key
    entries = linear if in_db is None else in_db
    if type(entries) is not list or len(entries) > MAX_USERS:
        entries = read_list(key, entries)
    if count >= 0:
        require_count(key, len(entries), count)
    gains = []
    for index in range(len(entries)):
        gains.append(read_gain(key, index, entries[index], linear is None))
    return gains


def read_gain(key: str, index: object, entry: Any, in_db: bool) -> float:
    if type(entry) is not float:
        if entry is None:
            return 0.0
        given, entry = entry, as_float(entry)
        if entry is None:
            raise InputError(
                f"{key}[{index}] must be a real number, or nil for no estimate, "
                f"not {describe(given)}"
            )
    value = float(entry)
    if value != value:
        return 0.0
    if in_db:
        if value > 0.0:
            raise InputError(
                f"{key}[{index}] is {value:g} dB, but a gain is at most 0 dB; "
                "if this is a path loss, change its sign"
            )
        return math.pow(10.0, value / 10.0) if value >= _MIN_GAIN_DB else 0.0
    if not 0.0 <= value <= 1.0:
        raise InputError(
            f"{key}[{index}] is {value:g}, but a linear gain is from 0 to 1; "
            f"for decibels use {key}_db"
        )
    return value if value >= _MIN_GAIN else 0.0


def _read_users(value: object, count: int) -> list[UserId]:
    if value is None:
        return list(range(count))
    users = list(read_list("users", value))
    require_count("users", len(users), count)
    for index in range(count):
        user = users[index]
        if type(user) is not str or len(user) > MAX_NAME_CHARACTERS:
            users[index] = _read_user(index, user)
    if len(set(users)) < count:
        for index in range(count):
            if users[index] in users[:index]:
                raise InputError(
                    f"users[{index}] repeats {describe(users[index])}; ids must differ"
                )
    return users


def _read_user(index: int, user: Any) -> UserId:
    if isinstance(user, str) and len(user) <= MAX_NAME_CHARACTERS:
        return str(user)
    whole = type(user) is int or (isinstance(user, Integral) and not isinstance(user, bool))
    if whole and _SMALLEST_INTEGER <= int(user) <= _LARGEST_INTEGER:
        return int(user)
    raise InputError(
        f"users[{index}] must be an integer or a string of at most {MAX_NAME_CHARACTERS} "
        f"characters, not {describe(user)}"
    )
