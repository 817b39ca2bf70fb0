"""`sic_residual` for each user, from what the receiver measures."""

from collections.abc import Sequence
from dataclasses import dataclass

from hal.modem import Reception

FIRST_RESIDUAL = 0.001
_ROOM = 10 ** (2 / 10)  # the receiver's figure reads low, by 0 to 4 dB
_MEMORY_SLOTS = 64
_FORGET_FRAMES = 500
_SUSPECT_SLOTS = 32
_MOST_RESIDUAL = 0.1


@dataclass
class _User:
    residual: float = FIRST_RESIDUAL
    power: float = 0.0  # in all the slots remembered
    idle_frames: int = 0
    suspect_slots: int = 0


class ResidueTracker:
    """residual = room x sum of (residue x power) / sum of power, over a user's latest slots.

    The weights favour the slots in which a user is strong, where its residue matters. A residue
    can be measured only where all layers decode, so two states would never end by themselves: a
    value so low that later layers always fail is doubled, and one so high that the user is no
    longer cancelled is forgotten.
    """

    def __init__(self, users: int) -> None:
        self._users = [_User() for _ in range(users)]

    @property
    def residuals(self) -> list[float]:
        return [user.residual for user in self._users]

    def add(self, slots: Sequence[Sequence[Reception]]) -> None:
        """One frame's receptions, in decoding order."""
        for user in self._users:
            user.idle_frames += 1
        for slot in slots:
            for place, reception in enumerate(slot):
                user = self._users[reception.user]
                if reception.residue >= 0:
                    _measured(user, reception)
                elif reception.packet and any(r.heard and not r.packet for r in slot[place + 1 :]):
                    _suspected(user)
        self._users = [
            user if user.idle_frames < _FORGET_FRAMES else _User() for user in self._users
        ]


def _measured(user: _User, reception: Reception) -> None:
    power = 10 ** (reception.power_dbfs / 10)
    user.power += power - user.power / _MEMORY_SLOTS
    latest = min(_ROOM * reception.residue, _MOST_RESIDUAL)
    user.residual += (latest - user.residual) * power / user.power
    user.idle_frames = user.suspect_slots = 0


def _suspected(user: _User) -> None:
    user.suspect_slots += 1
    if user.suspect_slots == _SUSPECT_SLOTS:
        user.residual = min(2 * user.residual, _MOST_RESIDUAL)
        user.power = 0.0  # the next measurement replaces this guess
        user.idle_frames = user.suspect_slots = 0
