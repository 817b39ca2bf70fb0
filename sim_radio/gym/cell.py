"""The environment: a step is one frame of the radio and outer loops that `wpnoma-sim run` has."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from hal.frames.radio import Outcome, PacketCounts
from hal.frames.record import FrameRecord
from hal.session.frame_settings import FrameSettings
from scheduler.errors import InputError, unknown
from scheduler.files.text_files import FilePath
from scheduler.model.options import choice
from scheduler.model.report import MIN_GAIN_DB
from scheduler.model.settings import DEFAULTS
from scheduler.model.values import MAX_USERS, read_integer
from sim_radio.experiment.scenario import OPTIONS, overridden, read_scenario
from sim_radio.experiment.simulation import Simulation
from sim_radio.gym.actions import Floats, Weights, WholeSchedule, box

Observation = dict[str, Floats]

DEFAULT_SCENARIO = Path(__file__).with_name("default.toml")
_DEFAULT_SLOTS = 16  # or one for each user, if they are fewer
_WITHOUT_END = 1000.0  # Gymnasium's checker wants finite bounds


class CellEnv(gymnasium.Env[Observation, Any]):
    """`keys` are a scenario's, and override its file. docs/learning.md defines the spaces."""

    def __init__(
        self,
        scenario: FilePath = DEFAULT_SCENARIO,
        action: str = "weights",
        slots: int | None = None,
        render_mode: str | None = None,  # training libraries pass one; nothing is drawn
        **keys: Any,
    ) -> None:
        for key in keys.keys() - OPTIONS.keys():
            raise unknown("key", key, OPTIONS)
        if "seed" in keys:
            raise InputError("give the seed to reset, as in env.reset(seed=1)")
        self._scenario = overridden(read_scenario(Path(scenario)), keys)
        users = self._scenario.channel.user_count
        self._actions: Weights | WholeSchedule = Weights(users)
        if choice("weights", "schedule").check("action", action) == "schedule":
            slots = min(users, _DEFAULT_SLOTS) if slots is None else slots
            slots = read_integer("slots", slots, 1, MAX_USERS)
            self._actions = WholeSchedule(users, slots, Simulation(self._scenario).hardware)
        elif slots is not None:
            raise InputError('slots has no effect on weights; set action to "schedule"')
        self._start(self._scenario.seed)  # so that a faulty scenario is refused at once
        most_j = max(self._scenario.loop.storage_j or 0.0, *self._stored_j) or 1.0
        self._boxes = {
            "gain_db": box(MIN_GAIN_DB, 0, users),
            "backlog_bps_hz": box(0, _WITHOUT_END, users),
            "demand_bps_hz": box(0, _WITHOUT_END, users),
            "due_frames": box(0, _WITHOUT_END, users),
            "stored_energy_j": box(0, most_j, users),
        }
        space: gymnasium.Space[Any] = gymnasium.spaces.Dict(list(self._boxes.items()))
        self.observation_space = space
        self.action_space = self._actions.space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        self._start(int(self.np_random.integers(2**63)) if seed is None else seed)
        return self._observation(), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        record, beacon_s = self._record, self._radio.beacon_s
        record.schedule = self._actions.schedule(action, self._report, self._places)
        record.outcome = self._radio.apply(record.schedule)
        self._settings.observe(record)
        if record.outcome.stored_energy_j is not None:
            self._stored_j[self._places] = record.outcome.stored_energy_j
        info = self._results(record.outcome)
        info["harvest_fraction"] = (self._radio.beacon_s - beacon_s) / self._radio.frame_s
        self._open_frame()
        truncated = self._record.estimate.frame >= self._frames
        return self._observation(), float(info["rate_bps_hz"].sum()), False, truncated, info

    def _start(self, seed: int) -> None:
        run = Simulation(replace(self._scenario, seed=seed))
        self._radio, self._frames = run.radio(), run.frames or math.inf
        own = isinstance(self._actions, WholeSchedule)
        told = run.reported_settings()
        self._settings = FrameSettings(DEFAULTS, told, run.loop(), own_scheduler=own)
        self._stored_j = np.array([each.stored_energy_j or 0.0 for each in self._radio.devices])
        self._open_frame()

    def _open_frame(self) -> None:
        estimate = self._radio.estimate()
        assert estimate is not None  # a fading channel never ends
        self._report = self._settings.report_for(estimate)
        self._record = FrameRecord(estimate, report=self._report)
        self._places = list(map(int, estimate.users))  # a simulated user's id is its place

    def _observation(self) -> Observation:
        """Only what the scheduler is told. A user that sleeps is unheard and has no data."""
        estimate = self._record.estimate
        told = {
            "gain_db": (self._report["gain_db"], MIN_GAIN_DB),
            "backlog_bps_hz": (estimate.backlog_bps_hz, 0.0),
            "demand_bps_hz": (self._report.get("demand_bps_hz"), 0.0),
            "due_frames": (estimate.due_frames, math.inf),
        }
        seen = {"stored_energy_j": self._stored_j}
        for key, (values, asleep) in told.items():
            seen[key] = np.full(len(self._stored_j), asleep)
            seen[key][self._places] = math.inf if values is None else values
        # fmax also turns the NaN of an unheard user into the lower bound.
        return {key: np.fmin(np.fmax(seen[key], b.low), b.high) for key, b in self._boxes.items()}

    def _results(self, outcome: Outcome) -> dict[str, Any]:
        """With traffic, only whole packets count: neither padding nor a part of a dropped one."""
        if (cell := self._radio.queues) is None:
            return {"rate_bps_hz": np.array(outcome.goodput_bps_hz)}
        table = np.zeros((len(PacketCounts._fields), len(cell.queues)))
        for user, counts in (outcome.packets or {}).items():
            table[:, int(user)] = [count or 0 for count in counts]
        results = dict(zip(PacketCounts._fields, table, strict=True))
        bits = results["delivered_packets"] * [queue.packet_bits for queue in cell.queues]
        return results | {"rate_bps_hz": bits / self._radio.bits_per_bps_hz}
