"""A device's name, in SoapySDR's form: "driver=NAME,key=value,..."."""

from scheduler.errors import InputError, describe

ZMQ_DRIVER = "zmq"


def address_keys(address: str) -> dict[str, str]:
    """Reads "driver=NAME,key=value,...", which is how SoapySDR names a device."""
    pairs = [pair.partition("=") for pair in address.split(",") if pair.strip()]
    keys = {key.strip(): value.strip() for key, _, value in pairs}
    if not keys.get("driver") or "\0" in address:
        # Without it every installed module looks for devices, some of them over the network.
        raise InputError(
            f"the device {describe(address)} names no driver; "
            "write driver=uhd,serial=... or driver=zmq,rx=...,tx=..."
        )
    return keys
