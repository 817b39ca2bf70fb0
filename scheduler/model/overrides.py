"""A report's own settings, laid over the cell's.

A client sends much the same ones in every frame, and checking those takes longer than a solve.
"""

from typing import Any

from scheduler.model.settings import PER_USER_NAMES, Settings
from scheduler.model.values import require_count

_OTHER = object()  # stands for a value that is never taken for the same, such as an array

# The base, a copy of the changes, the number of users and the result, of the last call that passed.
_last: tuple[Settings | None, dict[str, Any], int, Any] = (None, {}, 0, None)


def overridden(base: Settings, changes: dict[str, Any], users: int) -> Settings:
    """Checks each change, the settings together, and that lists have an entry for each user."""
    global _last
    last_base, last_changes, last_users, settings = _last
    if last_base is not base or last_changes.keys() != changes.keys():
        last_changes, last_users, settings = {}, -1, base
    fresh = {}
    for name, value in changes.items():
        if not _same(value, last_changes.get(name, _OTHER)):
            fresh[name] = value
    if not fresh and users == last_users:
        return settings  # type: ignore[no-any-return]
    settings = settings.updated(fresh)
    if not settings.plain or settings.method == "exhaustive":
        settings.check_together()
        for name in PER_USER_NAMES:
            value = getattr(settings, name)
            if isinstance(value, tuple):
                require_count(name, len(value), users)
    _last = base, last_changes | _copy(fresh), users, settings
    return settings  # type: ignore[no-any-return]


def _copy(value: Any) -> Any:
    """The caller may change its lists and maps afterwards."""
    if type(value) is list:
        return [_copy(entry) for entry in value]
    if type(value) is dict:
        return {key: _copy(entry) for key, entry in value.items()}
    return value if value is None or type(value) in (float, int, str, bool) else _OTHER


def _same(value: Any, copy: Any) -> bool:
    """Equal, and of the same types throughout: True is no gain of 1."""
    if type(value) is not type(copy) or copy is _OTHER:
        return False
    if type(value) is dict:
        return list(value) == list(copy) and _same(list(value.values()), list(copy.values()))
    if type(value) is not list:
        return bool(value == copy)
    index = 0
    while index < len(value) == len(copy) and _same(value[index], copy[index]):
        index += 1
    return index == len(value) == len(copy)
