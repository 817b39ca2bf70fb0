"""The one owner of a frame's settings."""

import logging
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol, runtime_checkable

from hal.adapters.margins import MarginLoop
from hal.client.daemon_settings import SettingsWatch
from hal.frames.loop import Adapter, make_report, time_left_s
from hal.frames.radio import Estimate
from hal.frames.record import FrameRecord
from hal.session.loop_options import LoopOptions
from scheduler.errors import InputError
from scheduler.model.per_user import require_users
from scheduler.model.settings import Settings

log = logging.getLogger(__name__)


@runtime_checkable
class Follower(Protocol):
    """A radio or an outer loop that takes new settings while it runs."""

    def follow(self, settings: Settings) -> None:
        """Raises InputError if it cannot work with them."""


class Announcer(Follower, Protocol):
    """A radio whose beacon announces the schedule."""

    def limit_borrowing(self, duty: float) -> None: ...


class FrameSettings:
    """Works out each report. Of these five sources, a later one overrides an earlier one:

    1. the radio's defaults, such as the energy of a pilot;
    2. the daemon's settings for the cell;
    3. the run's `own`, from flags or a scenario;
    4. what the radio measures, and the overheads that it needs under 2 and 3;
    5. the outer loops: `adapters`, and then those of the `loop`.

    `in_force` is 2 and 3 together. When the `watch` finds that it has changed, the `followers`
    and the outer loops get it, before the radio is given that frame.
    """

    def __init__(
        self,
        daemon_settings: Settings,
        own: Mapping[str, Any],
        loop: LoopOptions,
        *,
        watch: SettingsWatch | None = None,
        radio_defaults: Callable[[], Mapping[str, Any]] = dict,
        followers: Sequence[Follower] = (),
        announcer: Announcer | None = None,
        adapters: Sequence[Adapter] = (),
        own_scheduler: bool = False,
    ) -> None:
        self.loop, self._own, self._watch, self._radio_defaults = loop, own, watch, radio_defaults
        self._layers_told: int | None = None  # to the announcer
        self._take(daemon_settings)
        lowers_mcs = not (adapters or own_scheduler)  # a user's code may not know `max_mcs`
        built_in = loop.adapters(self.in_force, lowers_mcs=lowers_mcs, follows_traffic=True)
        self.adapters = [*adapters, *built_in]
        self._announcer = announcer
        self._followers = [*followers, *(a for a in self.adapters if isinstance(a, Follower))]
        self._unworkable: str | None = None  # why a follower cannot take the settings in force
        self._served = False

    def report_for(self, estimate: Estimate) -> dict[str, Any]:
        if self._watch and self._watch.is_overdue():  # the duty cap is worth a frame's wait
            self._follow(self._watch, estimate, at_once=True)
        if self._unworkable is not None:
            raise InputError(self._unworkable)
        report = make_report(estimate, self.loop.cell, self._keys(), self.adapters)
        measured = estimate.measured
        # What a radio adds to its beacon, it reports as pilots and takes off the cap. So must we,
        # if an outer loop has set another cap.
        added_samples = measured.get("pilot_samples", 0) - self.in_force.pilot_samples
        duty = report.get("max_beacon_duty")
        if self._announcer:
            self._announcer.limit_borrowing(duty or 1.0)
        if added_samples > 0 and duty and duty != measured.get("max_beacon_duty"):
            report["max_beacon_duty"] = duty - added_samples / measured["frame_samples"]
        return report

    def review(self, record: FrameRecord) -> FrameRecord:
        """Follows a daemon that has just answered, in what is left of the frame's wait.

        A refusal is raised only if no frame has been served, or no reload could ever mend it.
        """
        refusal = record.refusal
        if refusal is not None and not (self._served and self._watch):
            raise refusal
        if self._watch is None or (record.miss is not None and refusal is None):
            return record
        self._served = True
        self._follow(self._watch, record.estimate, at_once=self._in_doubt(record))
        if (cause := self._unworkable) is None:
            return record
        refusal = InputError(cause)
        return FrameRecord(record.estimate, miss=cause, report=record.report, refusal=refusal)

    def observe(self, record: FrameRecord) -> None:
        """Shows a frame to the outer loops, and the `announcer` their limit on the next's layers.

        Fewer layers need a shorter announcement, which leaves more of the frame to the slots.
        """
        for adapter in self.adapters:
            adapter.observe(record)
        limits = (each.max_layers for each in self.adapters if isinstance(each, MarginLoop))
        layers = next(limits, None)
        if self._announcer and layers != self._layers_told and self._unworkable is None:
            self._layers_told, in_force = layers, self.in_force
            self._announcer.follow(in_force.updated({"max_layers": layers or in_force.max_layers}))

    def per_user(self, name: str, users: int, report: Mapping[str, Any] = {}) -> Sequence[Any]:
        """A setting as it was in that report, or else as it is now. None if it has other users."""
        value = (report or self._keys()).get(name, getattr(self.in_force, name))
        if not isinstance(value, Sequence):
            return [value] * users
        return value if len(value) == users else [None] * users

    def _in_doubt(self, record: FrameRecord) -> bool:
        """Whether the daemon's answer suggests that its settings are no longer those known here."""
        if record.schedule is None or self.in_force.frame_samples is None:
            return record.refusal is not None
        return (record.schedule.harvest_samples or 0) > self.in_force.most_harvest_samples()

    def _keys(self) -> dict[str, Any]:
        """Sources 1 and 3. The daemon has source 2, and lays a report's keys over it."""
        defaults = self._radio_defaults().items()
        unset = {name: value for name, value in defaults if not getattr(self.in_force, name)}
        return {**unset, **self._own}

    def _take(self, daemon_settings: Settings) -> None:
        self._daemon_settings, self.in_force = daemon_settings, daemon_settings.updated(self._own)
        self._layers_told = None
        ours, theirs = self.in_force.max_beacon_duty or 1, daemon_settings.max_beacon_duty or 1
        if ours > theirs:
            log.warning("max_beacon_duty is %g here, which lifts the daemon's %g", ours, theirs)

    def _follow(self, watch: SettingsWatch, estimate: Estimate, *, at_once: bool) -> None:
        found = watch.ask(time_left_s(estimate, self.loop.deadline_s), at_once=at_once)
        if found is None or found == self._daemon_settings:
            return
        self._take(found)
        self._unworkable = None
        steps = [partial(follower.follow, self.in_force) for follower in self._followers]
        for step in [*steps, partial(require_users, self.in_force, len(estimate.users))]:
            try:
                step()
            except InputError as error:  # the others must still learn of the cap
                self._unworkable = self._unworkable or str(error)
