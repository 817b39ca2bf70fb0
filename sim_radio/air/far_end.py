"""A simulated cell as the far end of IQ over ZeroMQ, for a base station in another process."""

import sys
from contextlib import ExitStack, closing, suppress

from hal.drivers import Tuning
from hal.drivers.address import ZMQ_DRIVER, address_keys
from hal.drivers.zmq_iq import ZmqDevice
from hal.sdr import StationOptions
from hal.sdr.outputs.publisher import DEFAULT_ANNOUNCE_ENDPOINT
from hal.sdr.station.station_options import require_local
from scheduler.errors import InputError
from scheduler.runtime.stop_signals import interrupt_on_signals
from sim_radio.air.air_device import Medium, SubscribedAir, relay
from sim_radio.air.medium import SimulatedAir
from sim_radio.air.simulated_cell import SimulatedCell

_RESTART_S = 5.0  # how long the users of air interface 2 wait for another base station


def serve(cell: SimulatedCell, address: str, options: StationOptions, coast_frames: int) -> None:
    """`address` is the base station's device. Nodes fall silent after `coast_frames`."""
    keys, air, medium = address_keys(address), cell.air, cell.medium
    if keys["driver"] != ZMQ_DRIVER or not {"rx", "tx"} <= keys.keys():
        raise InputError("--serve takes the base station's driver=zmq,rx=ENDPOINT,tx=ENDPOINT")
    require_local(keys["rx"], insecure=options.insecure)
    tuning = Tuning(1, air.sample_rate_hz, rx_gain_db=0, tx_gain_db=0, lead_samples=0)
    with interrupt_on_signals(), ExitStack() as stack:
        users: Medium = medium
        if isinstance(medium, SimulatedAir):
            endpoint = options.announce or DEFAULT_ANNOUNCE_ENDPOINT
            users = stack.enter_context(closing(SubscribedAir(medium, endpoint)))
            step, pause_samples = air.pilot_samples, 0
        else:  # nodes outlast a base station, so a stop signal is how their run ends
            stack.enter_context(suppress(KeyboardInterrupt))
            step, pause_samples = air.frame_samples // 4, (coast_frames + 1) * air.frame_samples
        device = stack.enter_context(closing(ZmqDevice(keys["tx"], keys["rx"], tuning, _RESTART_S)))
        print(
            f"waiting for: wpnoma-radio run --air-interface {options.air_interface} "
            f"--users {air.user_count} --pilot-power-dbm {air.pilot_power_dbm:g} "
            f"--full-scale-dbm {medium.full_scale_dbm:g} ...",
            file=sys.stderr,
        )
        relay(users, device, step, pause_samples=pause_samples)
