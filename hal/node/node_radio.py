"""A node on an SDR."""

import math

from hal.drivers.device import Device
from hal.modem.phy.air_interface import AirInterface
from hal.node.burst import REACH_SAMPLES
from hal.node.loop_delay import LoopDelay
from hal.node.node import Node
from hal.node.transmit_queue import TransmitQueue
from scheduler.model.harvester import watts

HEADROOM_DB = 6.0  # from a burst's mean to full scale, for 16QAM's corners and for overshoot
_READS_PER_LEAD = 5
_LONGEST_LOOP_LEADS = 4  # no driver queues more
_FILTER_SAMPLES = 1024  # nor do any filters take longer


def answer_samples(lead_samples: int) -> int:
    """From an announcement's end to the first slot that can be used, less the loop delay."""
    return lead_samples + lead_samples // _READS_PER_LEAD + REACH_SAMPLES + 1


class NodeRadio:
    """Each `step` decides what is sent up to `lead_samples` after the samples that it then reads.

    The full scales are what a sample of magnitude 1 means at the antenna. Without a
    `loop_delay_samples`, it is measured after the first announcement.
    """

    def __init__(
        self,
        device: Device,
        node: Node,
        air: AirInterface,
        *,
        lead_samples: int,
        tx_full_scale_dbm: float,
        rx_full_scale_dbm: float = 30.0,
        loop_delay_samples: int | None = None,
    ) -> None:
        self._device, self._node, self._queue = device, node, TransmitQueue(device)
        self._lead_samples, self._read_samples = lead_samples, lead_samples // _READS_PER_LEAD
        self._tx_scale = 1 / math.sqrt(watts(tx_full_scale_dbm))
        self._rx_scale = math.sqrt(watts(rx_full_scale_dbm))
        self._probe_amplitude = math.sqrt(watts(air.pilot_power_dbm)) * self._tx_scale
        longest = _FILTER_SAMPLES + (0 if device.timed else _LONGEST_LOOP_LEADS * lead_samples)
        can_slip = not device.timed and loop_delay_samples is None
        self._loop = LoopDelay(air, node.user, longest, can_slip=can_slip)
        self._loop.samples = loop_delay_samples
        self._first_delay: int | None = None
        self._has_news = False  # whether the last samples ended an announcement

    def step(self) -> None:
        device, node = self._device, self._node
        start = device.received
        self._transmit(start + self._read_samples + self._lead_samples)
        announcements = node.counters["announcements"]
        if (samples := device.read(start, self._read_samples)) is not None:
            self._loop.hear(start, samples)
            node.hear(start, samples * self._rx_scale)
        else:
            self._loop.lose_samples()
            if not device.timed:
                node.lose_time()
        self._has_news = node.counters["announcements"] > announcements

    def counters(self) -> dict[str, int | None]:
        return {
            "late_bursts": self._device.late_bursts,
            "overflows": self._device.overflows,
            "probes": self._loop.probes,
            "loop_delay_samples": self._loop.samples,
        }

    def _transmit(self, until: int) -> None:
        """`until` is on the transmitter's count, which the node's is `delay` ahead of."""
        queue, node, delay = self._queue, self._node, self._loop.samples
        if delay is None:
            if self._has_news and self._loop.needs_probe:
                start = max(until, queue.free_from)
                queue.add(start, self._probe_amplitude * self._loop.probe(start))
        else:
            # A transmitter that ran dry is that much further behind, so its queue is cut back.
            self._first_delay = delay if self._first_delay is None else self._first_delay
            until -= delay - self._first_delay
            node.skip(max(queue.sent_until + delay, self._device.received) + REACH_SAMPLES)
            while bursts := node.bursts(max(until, queue.free_from) + delay + REACH_SAMPLES):
                for burst in bursts:
                    first, samples = burst.resampled()
                    queue.add(first - delay, samples * self._tx_scale)
                    if burst.slot is None:
                        self._loop.expect_pilot(first, samples)
        queue.send(until)
