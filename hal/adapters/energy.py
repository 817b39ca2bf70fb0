"""Carries each user's stored energy from frame to frame."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any

from hal.frames.record import MOST_FRAMES_IN_FLIGHT, FrameRecord
from scheduler.errors import InputError
from scheduler.model.per_user import for_each_user, require_users
from scheduler.model.schedule import Schedule, UserId
from scheduler.model.settings import Settings
from scheduler.model.supply import harvested_w

# Offering all savings at once would spend them in one frame, and leave none for a fade.
_SAVINGS_OFFERED = 0.1
# A user living on this little of its fullest store would only drag the others' rates down.
_EMPTY_SHARE = 1e-3
_MEASURABLE = ("harvested_power_w", "beacon_power_dbm")


class EnergyLedger:
    """Lets a schedule spend only what a user has in store when the frame starts.

    The coming harvest is a forecast. It counts only as far as the store could make it good, so
    the scheduler still leaves time to harvest, yet no fade can overdraw a user. That is exact if
    the radio's outcomes tell the stored energy; otherwise the ledger books its own forecasts.
    """

    def __init__(self, storage_j: float, settings: Settings) -> None:
        if settings.frame_s is None:
            raise InputError("storage_j needs frame_s, the frame's length in seconds")
        self._storage_j, self._settings, self._frame_s = storage_j, settings, settings.frame_s
        self.stored_j: dict[UserId, float] = {}
        self._fullest_j: dict[UserId, float] = {}
        self._forecast_w: list[float] = []
        self._in_flight: deque[tuple[int, dict[UserId, float]]] = deque(
            maxlen=MOST_FRAMES_IN_FLIGHT
        )

    def amend(self, report: dict[str, Any]) -> None:
        self._open_accounts(report["users"])
        self._forecast_w = self._forecast(report)
        covered_w, offered_j = [], []
        for (user, stored_j), harvest_w in zip(
            self.stored_j.items(), self._forecast_w, strict=True
        ):
            reserve_j = min(harvest_w * self._frame_s, stored_j)
            drained = harvest_w == 0 and stored_j < _EMPTY_SHARE * self._fullest_j[user]
            covered_w.append(reserve_j / self._frame_s)
            offered_j.append(0.0 if drained else _SAVINGS_OFFERED * (stored_j - reserve_j))
        report.update(harvested_power_w=covered_w, stored_energy_j=offered_j, frame_s=self._frame_s)

    def observe(self, record: FrameRecord) -> None:
        spent_j = self._spent_j(record.schedule)
        harvest_s = self._harvest_fraction(record.schedule) * self._frame_s
        for user, harvest_w in zip(self.stored_j, self._forecast_w, strict=True):
            self._book(user, self.stored_j[user] + harvest_w * harvest_s - spent_j.get(user, 0.0))
        self._in_flight.append((record.estimate.frame, spent_j))
        outcome = record.outcome
        if outcome is None or outcome.stored_energy_j is None:
            return
        while self._in_flight and self._in_flight[0][0] <= outcome.frame:
            self._in_flight.popleft()
        for user, reading_j in zip(outcome.users, outcome.stored_energy_j, strict=True):
            if user in self.stored_j and reading_j >= 0:  # NaN: this user did not say
                promised_j = sum(spent.get(user, 0.0) for _, spent in self._in_flight)
                self._book(user, reading_j - promised_j)

    def _open_accounts(self, users: Sequence[UserId]) -> None:
        first_j = for_each_user(self._settings, "stored_energy_j", len(users))
        self.stored_j = {
            user: self.stored_j.get(user, min(charge_j or 0.0, self._storage_j))
            for user, charge_j in zip(users, first_j, strict=True)
        }
        self._fullest_j = {
            user: max(self._fullest_j.get(user, 0.0), stored_j)
            for user, stored_j in self.stored_j.items()
        }

    def _book(self, user: UserId, stored_j: float) -> None:
        self.stored_j[user] = min(max(stored_j, 0.0), self._storage_j)

    def _forecast(self, report: Mapping[str, Any]) -> list[float]:
        """The power that each user will harvest, as the scheduler would reckon it."""
        reported = {key: report[key] for key in _MEASURABLE if key in report}
        settings = self._settings.updated(reported)
        require_users(settings, len(self.stored_j))
        # A user that was not heard (NaN) is expected to harvest nothing.
        gains = (10 ** (min(db, 0) / 10) if math.isfinite(db) else 0.0 for db in report["gain_db"])
        return [harvested_w(settings, index, gain) for index, gain in enumerate(gains)]

    def _harvest_fraction(self, schedule: Schedule | None) -> float:
        settings = self._settings
        if settings.frame_samples is None:
            silent = 1.0 if schedule is None else 1 - schedule.transmit_fraction
            return min(silent, settings.max_beacon_duty or 1.0)
        if schedule is None or schedule.harvest_samples is None:
            return settings.most_harvest_samples() / settings.frame_samples
        return schedule.harvest_samples / settings.frame_samples

    def _spent_j(self, schedule: Schedule | None) -> dict[UserId, float]:
        if schedule is None:
            return {}
        users = len(schedule.users)
        airtime_s = [0.0] * users
        for slot in schedule.slots:
            for index in slot.order:
                airtime_s[index] += slot.share * schedule.transmit_fraction * self._frame_s
        efficiency = for_each_user(self._settings, "amplifier_efficiency", users)
        circuit_w = for_each_user(self._settings, "circuit_power_w", users)
        return {
            user: airtime_s[i] * (schedule.tx_power_w[i] / efficiency[i] + circuit_w[i])
            for i, user in enumerate(schedule.users)
        }
