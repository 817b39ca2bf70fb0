"""A device as a base station or a node holds it."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager

from hal.drivers import Device, Tuning, open_device
from hal.drivers.address import ZMQ_DRIVER, address_keys
from hal.drivers.suspension import muted_while_suspended
from hal.sdr.station.station_options import require_local

log = logging.getLogger(__name__)


@contextmanager
def opened_device(address: str, tuning: Tuning, *, insecure: bool) -> Iterator[Device]:
    """It falls silent while the process is suspended, and is closed at the end."""
    keys = address_keys(address)
    require_local(keys.get("tx") if keys["driver"] == ZMQ_DRIVER else None, insecure=insecure)
    with closing(open_device(address, tuning)) as device, muted_while_suspended(device):
        if (rate_hz := device.sample_rate_hz) != tuning.sample_rate_hz:
            log.warning("the device runs at %.10g samples/s, and so must the other side", rate_hz)
        yield device
