"""Opens the device of a base station or a node, offering its IQ only where that is allowed."""

import logging

from hal.drivers import Device, Tuning, open_device
from hal.drivers.address import ZMQ_DRIVER, address_keys
from hal.sdr.station.station_options import require_local

log = logging.getLogger(__name__)


def opened_device(address: str, tuning: Tuning, *, insecure: bool) -> Device:
    keys = address_keys(address)
    require_local(keys.get("tx") if keys["driver"] == ZMQ_DRIVER else None, insecure=insecure)
    device = open_device(address, tuning)
    if (rate_hz := device.sample_rate_hz) != tuning.sample_rate_hz:
        log.warning("the device runs at %.10g samples/s, and so must the other side", rate_hz)
    return device
