"""What a run's queues add to its summary."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

from sim_radio.traffic.delays import pooled
from sim_radio.traffic.packet_queue import PacketQueue

# A packet that has waited this much of the run, and this many frames, suggests a growing queue.
_LONG_WAIT_SHARE, _LONG_WAIT_FRAMES = 0.05, 10
_HEAVY_LOSS = 0.2  # of the user-slots; or twice the target, if that is more


def packet_figures(queues: Sequence[PacketQueue], now_s: float) -> dict[str, Any]:
    """Of one user or of a cell. Delays are of the delivered packets, and ages a mean over users."""
    delays = pooled(queue.delays for queue in queues)
    ages_s = [queue.mean_age_s(now_s) for queue in queues if queue.offered_packets]
    waits_s = [now_s - queue.oldest_arrival_s for queue in queues if queue]
    return {
        "offered_packets": sum(queue.offered_packets for queue in queues),
        "delivered_packets": delays.packets,
        "dropped_packets": sum(queue.dropped_packets for queue in queues),
        "queued_packets": sum(map(len, queues)),
        "mean_delay_s": delays.mean_s(),
        "p99_delay_s": delays.p99_s(),
        "mean_age_s": fmean(ages_s) if ages_s else None,
        "oldest_queued_s": max(waits_s, default=None),
    }


def overload_advice(queues: Sequence[PacketQueue], now_s: float, frame_s: float) -> list[str]:
    long_wait_s = max(_LONG_WAIT_SHARE * now_s, _LONG_WAIT_FRAMES * frame_s)
    behind = [queue for queue in queues if queue.oldest_arrival_s < now_s - long_wait_s]
    text = (
        f"{len(behind):,} of {len(queues):,} users ended with packets queued for over "
        f"{long_wait_s:.3g} s, which no delay counts; if that wait grows with --frames, "
        "the cell is overloaded"
    )
    return [text] if behind else []


def sleepers_loss_advice(loss_rate: float | None, target_loss: float | None) -> list[str]:
    """The run's own warning judges each user's losses, and a sensor sends too seldom for that."""
    if loss_rate is None or loss_rate <= max(_HEAVY_LOSS, 2 * (target_loss or 0)):
        return []
    return [
        f"{loss_rate:.0%} of the slots were lost, and users that sleep send too seldom to learn "
        "their margins; raise margin_db, and lower max_layers"
    ]
