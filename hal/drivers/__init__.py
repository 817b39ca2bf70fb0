"""The devices that a cell can run on."""

import math

from hal.drivers.address import ZMQ_DRIVER, address_keys
from hal.drivers.device import Device, DeviceError, Tuning
from scheduler.errors import InputError, describe, unknown

__all__ = ["Device", "DeviceError", "Tuning", "open_device"]

_ZMQ_KEYS = ("rx", "tx", "give_up_s")


def open_device(address: str, tuning: Tuning) -> Device:
    """Opens "driver=zmq,rx=ENDPOINT,tx=ENDPOINT" or a SoapySDR device, and radiates nothing yet."""
    keys = address_keys(address)
    if keys["driver"] != ZMQ_DRIVER:
        from hal.drivers.soapy import SoapyDevice

        return SoapyDevice(address, tuning)

    from hal.drivers.zmq_iq import ZmqDevice

    for key in keys.keys() - {"driver", *_ZMQ_KEYS}:
        raise unknown("device key", key, _ZMQ_KEYS)
    if not keys.get("rx") or (tuning.tx_gain_db is not None and not keys.get("tx")):
        raise InputError("driver=zmq needs rx=ENDPOINT to connect to, and tx=ENDPOINT to bind")
    return ZmqDevice(keys["rx"], keys.get("tx"), tuning, _seconds(keys.get("give_up_s", "inf")))


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise InputError(f"give_up_s must be a number of seconds, not {describe(text)}")
    return seconds
