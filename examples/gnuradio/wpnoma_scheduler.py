"""A GNU Radio block: a vector of gains in, a schedule out as a message."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pmt
from gnuradio import gr
from numpy.typing import NDArray

from hal import SchedulerClient
from scheduler import InputError

SCHEDULE_PORT = pmt.intern("schedule")


class Scheduler(gr.sync_block):  # type: ignore[misc]
    """Each item is one frame's gains in dB, NaN for a user with no estimate.

    With `demands`, a second input has each user's demand in bit/s/Hz, inf for one without end.

    GNU Radio's own ZeroMQ message blocks cannot stand in for this: they speak PMT, not msgpack.
    """

    def __init__(
        self,
        endpoint: str,
        users: int,
        cell: str,
        timeout_s: float,
        settings: Mapping[str, Any],
        slot_powers: bool = False,
        demands: bool = False,
    ) -> None:
        self._input_keys = ["gain_db", "demand_bps_hz"] if demands else ["gain_db"]
        inputs = [(np.float32, (users,))] * len(self._input_keys)
        super().__init__(name="wpnoma_scheduler", in_sig=inputs, out_sig=None)
        self.message_port_register_out(SCHEDULE_PORT)
        self._endpoint = endpoint
        self._request = {**settings, "cell": cell, "timeout_s": timeout_s}
        if slot_powers:  # only the flowgraph's author knows what reads the messages
            self._request["slot_powers"] = True
        self._log = gr.logger("wpnoma")

    def start(self) -> bool:
        self._client = SchedulerClient(self._endpoint)
        return True

    def stop(self) -> bool:
        self._client.close()
        return True

    def work(self, input_items: Sequence[NDArray[np.float32]], output_items: object) -> int:
        """One frame a call, so that stopping never waits for more than one timeout."""
        frame = self.nitems_read(0)
        rows = {key: items[0] for key, items in zip(self._input_keys, input_items, strict=True)}
        try:
            schedule = self._client.request(frame=frame, **self._request | rows)
        except (InputError, OSError) as error:
            self._log.warn(f"frame {frame} has no schedule: {error}")
        else:
            self.message_port_pub(SCHEDULE_PORT, pmt.to_pmt(schedule.to_wire()))
        return 1
