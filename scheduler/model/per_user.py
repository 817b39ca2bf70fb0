"""Reads the settings that take one value, or one for each user."""

from collections.abc import Sequence
from typing import Any

from scheduler.errors import InputError
from scheduler.model.settings import PER_USER_NAMES, Settings


def for_each_user(options: object, name: str, users: int) -> Sequence[Any]:
    value = getattr(options, name)
    if not isinstance(value, tuple):
        return [value] * users
    if len(value) != users:
        raise InputError(
            f"{name} has {len(value)} values for {users} users; give one value, or one for each"
        )
    return value


def require_users(settings: Settings, users: int) -> None:
    """Raises InputError if any setting lists values for another number of users."""
    for name in PER_USER_NAMES:
        for_each_user(settings, name, users)
