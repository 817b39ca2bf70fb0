"""The devices that a cell can run on."""

from hal.drivers.address import ZMQ_DRIVER, address_keys
from hal.drivers.device import Device, DeviceError, Tuning
from scheduler.errors import InputError, unknown

__all__ = ["Device", "DeviceError", "Tuning", "open_device"]


def open_device(address: str, tuning: Tuning) -> Device:
    """Opens "driver=zmq,rx=ENDPOINT,tx=ENDPOINT" or a SoapySDR device, and radiates nothing yet."""
    keys = address_keys(address)
    if keys["driver"] != ZMQ_DRIVER:
        from hal.drivers.soapy import SoapyDevice

        return SoapyDevice(address, tuning)

    from hal.drivers.zmq_iq import ZmqDevice

    for key in keys.keys() - {"driver", "rx", "tx"}:
        raise unknown("device key", key, ["rx", "tx"])
    if not keys.get("rx") or (tuning.tx_gain_db is not None and not keys.get("tx")):
        raise InputError("driver=zmq needs rx=ENDPOINT to connect to, and tx=ENDPOINT to bind")
    return ZmqDevice(keys["rx"], keys.get("tx"), tuning)
