"""Carries each user's stored energy from frame to frame."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hal.adapters.bursts import bursts_to_save_j
from hal.adapters.memory import recall
from hal.adapters.traffic import demands_of, users_left_short, users_without_data
from hal.frames.record import MOST_FRAMES_IN_FLIGHT, FrameRecord
from scheduler.errors import InputError
from scheduler.model.per_user import for_each_user, require_users
from scheduler.model.schedule import Schedule, UserId
from scheduler.model.schemes import SCHEME_TABLE, Goal
from scheduler.model.settings import Settings
from scheduler.model.supply import harvested_w
from scheduler.model.values import read_number, require_count

# Offering all savings at once would spend them in one frame, and leave none for a fade.
_SAVINGS_OFFERED = 0.1
# A user living on this little of its fullest store would only drag the others' rates down.
_EMPTY_SHARE = 1e-3
# After this many frames of waiting the others send, so a user that saves up loses 1 frame in 50.
_LONGEST_WAIT_FRAMES = 49
# Nobody waits for a user that would need longer than this to save up.
_LONGEST_SAVING_FRAMES = 1000
# A user is charged with at most this many frames of beacon, or a far one would never let it rest.
_CHARGED_FRAMES = 100
# Charging leaves time for the data at this load. Power grows as 2^load, and would burn the charge.
_CHEAP_LOAD_BPS_HZ = 4.0
# The radio, or an earlier outer loop, may know these better than the settings do.
_MEASURABLE = ("harvested_power_w", "beacon_power_dbm", "pilot_energy_j", "noise_dbm")
_READ_FROM_REPORT = (*_MEASURABLE, "scheme", "frame_samples", "min_slot_samples", "margin_db")


class _Forecast(NamedTuple):
    harvest_w: float
    pilot_j: float
    burst_j: float  # what it saves up before it sends


class EnergyLedger:
    """Lets a schedule spend only what a user has in store when the frame starts.

    The coming harvest is a forecast. It counts only as far as the store could make it good, so
    the scheduler still leaves time to harvest, yet no fade can overdraw a user. That is exact if
    the radio's outcomes tell the stored energy; otherwise the ledger books its own forecasts.

    A user is offered nothing until it has saved up for a few shortest slots. Under a max-min goal
    the others wait with it, since their slots would only shorten the beacon that it saves from.

    Demands let the beacon rest, so then the ledger asks for charge with `charge_fraction`.
    Only users whose last demand was not met then wait, or are waited for.

    >>> import hal
    >>> from scheduler.settings import DEFAULTS
    >>> ledger = hal.EnergyLedger(1e-4, DEFAULTS.updated({"frame_s": 0.01}))
    >>> report = {"users": ["a"], "gain_db": [-30.0]}
    >>> ledger.amend(report)  # as `run_frames(..., adapters=[ledger])` does
    >>> report["stored_energy_j"]  # nothing is saved yet
    [0.0]
    """

    def __init__(self, storage_j: float, settings: Settings) -> None:
        self._storage_j = storage_j
        self.follow(settings)
        self.stored_j: dict[UserId, float] = {}
        self._fullest_j: dict[UserId, float] = {}
        self._forecasts: dict[UserId, _Forecast] = {}
        self._waited_frames = 0
        self._left_short: set[UserId] = set()  # of their demands, in the last frame
        self._in_flight: deque[tuple[int, dict[UserId, float]]] = deque(
            maxlen=MOST_FRAMES_IN_FLIGHT
        )

    def follow(self, settings: Settings) -> None:
        """Takes new settings, and keeps the accounts."""
        if settings.frame_s is None:
            raise InputError("storage_j needs frame_s, the frame's length in seconds")
        self._settings, self._frame_s = settings, settings.frame_s

    def amend(self, report: dict[str, Any]) -> None:
        self._open_accounts(report["users"])
        reported = {key: report[key] for key in _READ_FROM_REPORT if key in report}
        settings = self._settings.updated(reported)
        self._forecasts = self._forecast(settings, report)
        saving = {
            user for user, each in self._forecasts.items() if self.stored_j[user] < each.burst_j
        }
        has_demands = report.get("demand_bps_hz") is not None
        behind = set(report["users"])
        if has_demands:  # a user that keeps up would only send the same data later
            behind &= self._left_short - users_without_data(report)
        all_wait = (
            SCHEME_TABLE[settings.scheme].goal is Goal.MIN_RATE
            and self._waited_frames < _LONGEST_WAIT_FRAMES
            and any(map(self._is_worth_a_wait, saving & behind))
        )
        waiting = saving | behind if all_wait else saving
        offers = [(0.0, 0.0) if user in waiting else self._offer(user) for user in report["users"]]
        self._waited_frames = self._waited_frames + 1 if all_wait else 0
        report["harvested_power_w"] = [reserve_j / self._frame_s for reserve_j, _ in offers]
        report.update(stored_energy_j=[savings_j for _, savings_j in offers], frame_s=self._frame_s)
        if has_demands:
            self._ask_for_charge(report)

    def _ask_for_charge(self, report: dict[str, Any]) -> None:
        given = read_number("charge_fraction", report.get("charge_fraction") or 0, 0, 1)
        wanted = max(map(self._charge_fraction, report["users"]), default=0.0)
        slots_fraction = sum(demands_of(report).values()) / _CHEAP_LOAD_BPS_HZ
        report["charge_fraction"] = max(given, min(wanted, 1 - slots_fraction))

    def _charge_fraction(self, user: UserId) -> float:
        """The beacon that takes its store to its mark, which leaves room so that little spills."""
        harvest_w, pilot_j, burst_j = self._forecasts[user]
        frame_j = harvest_w * self._frame_s
        mark_j = burst_j + min((self._storage_j - burst_j) / 2, _CHARGED_FRAMES * frame_j)
        short_j = mark_j + pilot_j - self.stored_j[user]
        if short_j <= 0:
            return 0.0
        # A user with no forecast may be unheard because it cannot pay for its pilot.
        return min(short_j / frame_j, 1.0) if frame_j else 1.0

    def _is_worth_a_wait(self, user: UserId) -> bool:
        harvest_w, pilot_j, burst_j = self._forecasts[user]
        beacon_s = self._harvest_fraction(None) * self._frame_s
        return burst_j < _LONGEST_SAVING_FRAMES * (harvest_w * beacon_s - pilot_j)

    def _offer(self, user: UserId) -> tuple[float, float]:
        """The reserve that covers the coming harvest, and the savings that may go with it."""
        (harvest_w, _, burst_j), stored_j = self._forecasts[user], self.stored_j[user]
        if harvest_w == 0 and stored_j < _EMPTY_SHARE * self._fullest_j[user]:
            return 0.0, 0.0
        reserve_j = min(harvest_w * self._frame_s, stored_j)
        savings_j = stored_j - reserve_j
        # With the harvest of the whole wait, this frame is planned as the end of one long frame.
        waited_j = min(self._waited_frames * harvest_w * self._frame_s, savings_j)
        return reserve_j, max(_SAVINGS_OFFERED * savings_j, burst_j - reserve_j, waited_j)

    def observe(self, record: FrameRecord) -> None:
        self._left_short = users_left_short(record)
        spent_j = self._spent_j(record.schedule)
        harvest_s = self._harvest_fraction(record.schedule) * self._frame_s
        for user, (harvest_w, pilot_j, _) in self._forecasts.items():
            spent_j[user] = spent_j.get(user, 0.0) + pilot_j
            self._book(user, self.stored_j[user] + harvest_w * harvest_s - spent_j[user])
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
        stored_j = recall(self.stored_j, users, lambda i: min(first_j[i] or 0.0, self._storage_j))
        fullest_j = recall(self._fullest_j, users, stored_j.__getitem__)
        self._fullest_j.update(zip(users, map(max, fullest_j, stored_j), strict=True))

    def _book(self, user: UserId, stored_j: float) -> None:
        self.stored_j[user] = min(max(stored_j, 0.0), self._storage_j)

    def _forecast(self, settings: Settings, report: Mapping[str, Any]) -> dict[UserId, _Forecast]:
        """What each user will harvest and must pay, as the scheduler would reckon."""
        users = report["users"]
        require_users(settings, len(users))
        gains = _gains(report, "gain")
        harvests_w = [harvested_w(settings, index, gain) for index, gain in enumerate(gains)]
        pilots_j = for_each_user(settings, "pilot_energy_j", len(users))
        uplink_gains = _gains(report, "uplink_gain") or gains
        require_count("the uplink's gains", len(uplink_gains), len(users))
        bursts_j = bursts_to_save_j(settings, uplink_gains, self._storage_j)
        return dict(zip(users, map(_Forecast, harvests_w, pilots_j, bursts_j), strict=True))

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
        efficiency = for_each_user(self._settings, "amplifier_efficiency", users)
        circuit_w = for_each_user(self._settings, "circuit_power_w", users)
        spent_j = [0.0] * users
        for slot in schedule.slots:
            slot_s = slot.share * schedule.transmit_fraction * self._frame_s
            for index, power_w in zip(slot.order, schedule.powers_w(slot), strict=True):
                spent_j[index] += slot_s * (power_w / efficiency[index] + circuit_w[index])
        return dict(zip(schedule.users, spent_j, strict=True))


def _gains(report: Mapping[str, Any], key: str) -> list[float]:
    """Linear, and 0 for a user without an estimate (None or NaN). Empty if the report has none."""
    gains, gains_db = report.get(key), report.get(f"{key}_db")
    if gains_db is not None:
        gains = [0.0 if db in (None, math.inf) else 10 ** (min(db, 0) / 10) for db in gains_db]
    return [] if gains is None else [gain if gain and gain > 0 else 0.0 for gain in gains]
