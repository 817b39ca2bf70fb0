"""What an outer loop knows of each user, also of one that a report leaves out."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from scheduler.model.schedule import UserId

State = TypeVar("State")

REMEMBERED_USERS = 10_000  # a cell of sensors that sleep, of which a report names a few


def recall(
    states: dict[UserId, State], users: Sequence[UserId], first: Callable[[int], State]
) -> list[State]:
    """The state of each of `users`; `first(index)` gives a newcomer's.

    `states` stays in the order in which users were last seen, so the longest absent goes first.
    """
    recalled = []
    for index, user in enumerate(users):
        states[user] = states.pop(user) if user in states else first(index)
        recalled.append(states[user])
    while len(states) > max(REMEMBERED_USERS, len(users)):
        del states[next(iter(states))]
    return recalled
