"""The figures by which schemes are compared, from one run of one scheme."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import scheduler
from hal.frames.loop import ScheduleSource
from hal.session.summary import jain_index
from hal.session.summary_text import PACKET_COLUMNS
from scheduler.model.schedule import Schedule
from scheduler.model.settings import SCHEMES
from sim_radio.channel.model import Gains
from sim_radio.experiment.own_scheduler import OwnScheduler, load_libraries, loaded_afresh
from sim_radio.experiment.simulation import Simulation
from sim_radio.radio.devices import dbm_to_w
from sim_radio.traffic.delays import pooled

Row = dict[str, Any]

_BATCH_FRAMES = 4096  # keeps memory flat, and lets Ctrl-C in
_RADIO_KEYS = (
    "frames",
    "min_rate_bps_hz",
    "frame_min_rate_bps_hz",
    "sum_rate_bps_hz",
    "jain_index",
    "harvest_fraction",
    "loss_rate",
    "overdrawn_frames",
)
FIGURES = (*_RADIO_KEYS[1:], "bits_per_j_hz", "malformed_frames")
PACKET_FIGURES = tuple(key for key, *_ in PACKET_COLUMNS)  # only in a row with traffic


class InProcess:
    """Answers reports as the daemon would, with no socket and no deadline."""

    def request(self, *, timeout_s: float, **report: Any) -> Schedule:
        return scheduler.solve(**report)


def compared_row(simulation: Simulation, scheme: str) -> Row:
    """The `FIGURES` of a built-in scheme, or of somebody's own "module:function"."""
    own = None
    if scheme in SCHEMES:
        row = solved_row(simulation) if _is_exact(simulation) else simulated_row(simulation)
    else:
        load_libraries(scheme)
        with loaded_afresh(scheme, simulation.scenario.seed) as function:
            row = simulated_row(simulation, own := OwnScheduler(function))
    beacon_w = dbm_to_w(simulation.hardware.beacon_power_dbm) * row["harvest_fraction"]
    return {
        **row,
        "bits_per_j_hz": row["sum_rate_bps_hz"] / beacon_w if beacon_w else None,
        "malformed_frames": own.malformed_frames if own else 0,
        "first_malformed": own.first_malformed if own else None,
    }


def simulated_row(simulation: Simulation, source: ScheduleSource | None = None) -> Row:
    """What the simulated radio delivers."""
    radio = simulation.radio()
    figures = simulation.run(source or InProcess(), radio)
    rates = [user["rate_bps_hz"] for user in figures["users"]]
    row = {**{key: figures[key] for key in _RADIO_KEYS}, "rate_bps_hz": rates}
    if radio.queues is not None:
        row.update({key: figures[key] for key in PACKET_FIGURES})
        row["delays"] = pooled(queue.delays for queue in radio.queues.queues)
    return row


def solved_row(simulation: Simulation) -> Row:
    """What the scheduler plans: far quicker, and the same where nothing can go wrong."""
    users = len(simulation.channel().users)
    frames, minima, harvest = 0, 0.0, 0.0
    totals, ever_heard = np.zeros(users), np.zeros(users, dtype=bool)
    settings = {"method": simulation.hardware.method, **simulation.reported_settings()}
    for gain_db in _batches(simulation):
        batch = scheduler.solve_batch(gain_db=gain_db, **settings)
        heard = np.isfinite(gain_db)
        least = np.where(heard, batch.rate_bps_hz, np.inf).min(axis=1)
        frames += len(gain_db)
        minima += float(least[heard.any(axis=1)].sum())
        harvest += float(batch.harvest_fraction.sum())
        totals += batch.rate_bps_hz.sum(axis=0)
        ever_heard |= heard.any(axis=0)
    rates = (totals[ever_heard] / frames).tolist()
    return {
        "frames": frames,
        "min_rate_bps_hz": min(rates, default=0.0),
        "frame_min_rate_bps_hz": minima / frames,
        "sum_rate_bps_hz": sum(rates),
        "jain_index": jain_index(rates),
        "harvest_fraction": harvest / frames,
        "loss_rate": 0.0,
        "overdrawn_frames": 0,
        "rate_bps_hz": (totals / frames).tolist(),
    }


def _is_exact(simulation: Simulation) -> bool:
    """Whether this is the paper's radio, with perfect estimates and no memory."""
    radio, loop = simulation.scenario.radio, simulation.scenario.loop
    return simulation.hardware.plain and not (
        radio.estimate_error_db
        or radio.estimate_age_frames
        or radio.tracking_error_db is not None
        or not simulation.scenario.traffic.is_full
        or loop != loop.without_adapters()
    )


def _batches(simulation: Simulation) -> Iterator[Gains]:
    frames_left = simulation.frames
    for block in simulation.channel().gain_db_blocks():
        wanted = block[:frames_left]
        for start in range(0, len(wanted), _BATCH_FRAMES):
            yield wanted[start : start + _BATCH_FRAMES]
        if frames_left is not None:
            frames_left -= len(wanted)
            if not frames_left:
                return
