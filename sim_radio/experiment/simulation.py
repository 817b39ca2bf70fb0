"""Runs a scenario's frames on the simulated radio, and says what was delivered."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hal.client.daemon_settings import SettingsWatch
from hal.client.scheduler_client import SchedulerClient
from hal.frames.loop import ScheduleSource
from hal.frames.record import FrameRecord
from hal.session.frame_settings import FrameSettings
from hal.session.loop_options import LoopOptions, RunOptions
from hal.session.runner import run_session
from hal.session.summary import Summary, UserTotals
from scheduler.model.settings import DEFAULTS, HARDWARE_NAMES, Settings
from sim_radio.channel.model import Channel, FadingChannel
from sim_radio.experiment.own_scheduler import OwnScheduler
from sim_radio.experiment.scenario import Scenario
from sim_radio.radio.simulated import DEFAULT_FRAME_S, SimulatedRadio
from sim_radio.traffic.figures import overload_advice, packet_figures, sleepers_loss_advice

DEFAULT_FRAMES = 1000
# What the scheduler is told. The radio is the same in each.
PLANNINGS = {
    "ideal": "the paper's model only",
    "open-loop": "every setting",
    "adapted": "every setting, and what the outer loops learn",
}


@dataclass(frozen=True)
class Simulation:
    """A scenario on its own fading channel, or on a recorded one."""

    scenario: Scenario
    recording: Channel | None = None
    planning: str = "adapted"
    daemon_settings: Settings = DEFAULTS

    @property
    def hardware(self) -> Settings:
        return self.daemon_settings.updated(self.scenario.settings)

    @property
    def frame_s(self) -> float:
        return self.hardware.frame_s or DEFAULT_FRAME_S

    @property
    def frames(self) -> int | None:
        """None runs a recording to its end."""
        return self.scenario.frames or (DEFAULT_FRAMES if self.recording is None else None)

    def channel(self) -> Channel:
        if self.recording is not None:
            return self.recording
        return FadingChannel(self.scenario.channel, self.frame_s, self.scenario.seed)

    def reported_settings(self) -> dict[str, Any]:
        hardware, told = self.hardware, dict(self.scenario.settings)
        if self.planning == "ideal":
            for name in HARDWARE_NAMES:
                if getattr(hardware, name) != getattr(DEFAULTS, name):
                    told[name] = getattr(DEFAULTS, name)
        elif self.scenario.loop.storage_j is not None:
            told["frame_s"] = self.frame_s
        return told

    def loop(self) -> LoopOptions:
        if self.planning == "adapted":
            return self.scenario.loop
        return self.scenario.loop.without_adapters()

    def radio(self, *, paced: bool = False) -> SimulatedRadio:
        scenario, model = self.scenario, self.scenario.radio
        return SimulatedRadio(
            self.channel(),
            self.hardware,
            replace(model, measure_harvest=False) if self.planning == "ideal" else model,
            storage_j=scenario.loop.storage_j,
            seed=scenario.seed,
            paced=paced,
            traffic=scenario.traffic,
        )

    def run(
        self,
        client: ScheduleSource,
        radio: SimulatedRadio | None = None,
        *,
        output: Path | None = None,
        results: Path | None = None,
        on_frame: Callable[[FrameRecord], None] | None = None,
    ) -> dict[str, Any]:
        """The summary's figures, with those that only a simulated radio can know.

        A caller that wants to look at the `radio` afterwards makes it with `radio()`.
        """
        scenario, channel, radio = self.scenario, self.channel(), radio or self.radio()
        loop, told = self.loop(), self.reported_settings()
        # Any other source is code in this process, which has no settings and may never answer.
        watch = SettingsWatch(client, loop.cell) if isinstance(client, SchedulerClient) else None
        own = isinstance(client, OwnScheduler)
        settings = FrameSettings(
            self.daemon_settings, told, loop, watch=watch, followers=[radio], own_scheduler=own
        )
        summary = Summary()
        if radio.queues is not None:  # reports may name users in any order, and some never
            summary.users = {user: UserTotals() for user in radio.users}
        run_session(
            radio,
            client,
            settings,
            RunOptions(frames=self.frames, output=output, results=results),
            observers=[on_frame] if on_frame else [],
            take_signals=watch is not None,
            warns=watch is not None,  # a comparison runs poor schemes on purpose
            summary=summary,
        )
        figures = summary.to_json() if radio.queues is None else _with_packets(summary, radio)
        if scenario.traffic.users_sleep(len(radio.users)):
            figures["advice"] += sleepers_loss_advice(figures["loss_rate"], loop.target_loss)
        users = figures.pop("users")
        _add_meters(figures, users, radio, scenario.radio.bandwidth_hz)
        if isinstance(channel, FadingChannel):
            for user, distance_m in zip(users, channel.distances_m.tolist(), strict=False):
                user["distance_m"] = distance_m
        return {**figures, "seed": scenario.seed, "users": users}


def _with_packets(summary: Summary, radio: SimulatedRadio) -> dict[str, Any]:
    """Rates count whole packets, since a part of one that is then dropped is of no use."""
    assert radio.queues is not None
    queues, now_s = radio.queues.queues, radio.queues.now_s
    for totals, queue in zip(summary.users.values(), queues, strict=True):
        totals.goodput_bps_hz = queue.delays.packets * queue.packet_bits / radio.bits_per_bps_hz
    figures = summary.to_json() | packet_figures(queues, now_s)
    figures["advice"] += overload_advice(queues, now_s, radio.frame_s)
    for user, queue in zip(figures["users"], queues, strict=True):
        user.update(packet_figures([queue], now_s))
    return figures


def _add_meters(
    figures: dict[str, Any], users: list[dict[str, Any]], radio: SimulatedRadio, bandwidth_hz: float
) -> None:
    elapsed_s = figures["frames"] * radio.frame_s
    for user, device in zip(users, radio.devices, strict=False):  # no users if no frame ran
        user["bits_delivered"] = user["rate_bps_hz"] * bandwidth_hz * elapsed_s
        user["overdrawn_frames"] = device.overdrawn_frames
        user["overdrawn_energy_j"] = device.overdrawn_energy_j
    for key in ("bits_delivered", "overdrawn_frames", "overdrawn_energy_j"):
        figures[key] = sum(user[key] for user in users)
    figures["harvest_fraction"] = radio.beacon_s / elapsed_s if elapsed_s else 0.0
