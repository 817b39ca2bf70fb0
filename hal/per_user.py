"""Reads the settings that take one value, or one for each user."""

from collections.abc import Sequence
from typing import Any

from scheduler.errors import InputError
from scheduler.settings import Settings


def for_each_user(settings: Settings, name: str, users: int) -> Sequence[Any]:
    value = getattr(settings, name)
    if not isinstance(value, tuple):
        return [value] * users
    if len(value) != users:
        raise InputError(
            f"{name} has {len(value)} values for {users} users; give one value, or one for each"
        )
    return value
