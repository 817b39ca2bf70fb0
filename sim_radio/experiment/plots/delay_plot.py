"""The CDF of packets' delays."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scheduler.model.schedule import UserId
from scheduler.views.plots.style import inert, picture, series_style
from sim_radio.traffic.delays import Delays, pooled
from sim_radio.traffic.packet_queue import PacketQueue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_USERS = 14


def plot_delays(
    path: Path, users: Sequence[UserId], queues: Sequence[PacketQueue], scheme: str | None
) -> None:
    """The cell's CDF, and each user's if they are few."""
    senders = [pair for pair in zip(users, queues, strict=True) if pair[1].offered_packets]
    with picture(path, 8.5) as figure:
        axes = figure.subplots()
        offered = sum(queue.offered_packets for queue in queues)
        delays = pooled(queue.delays for queue in queues)
        draw_cdf(axes, delays, offered, label="all", color="black", linewidth=2.4)
        for place, (user, queue) in enumerate(senders if len(senders) <= _MOST_USERS else []):
            style = series_style(place)
            draw_cdf(axes, queue.delays, queue.offered_packets, label=inert(user), **style)
        figure.legend(title="User", loc="outside right center")
        figure.suptitle(
            f"Delays of {offered:,} packets{f' under {scheme}' if scheme else ''}\n"
            "A curve ends under 1 if packets were dropped or are still queued."
        )


def draw_cdf(axes: "Axes", delays: Delays, offered_packets: float, **style: Any) -> None:
    """As a share of all offered packets, so that giving up on the slow ones cannot look good."""
    steps = [(delay_s, packets / offered_packets) for delay_s, packets in delays.cdf()]
    steps = [(delay_s, 0.0) for delay_s, _ in steps[:1]] + steps
    axes.step([1e3 * s for s, _ in steps], [share for _, share in steps], where="post", **style)
    axes.set(xlabel="Delay (ms)", ylabel="CDF, over all offered packets", ylim=(0, 1.02))
    if steps and steps[-1][0] > 30 * steps[0][0]:
        axes.set_xscale("log")
