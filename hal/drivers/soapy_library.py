"""SoapySDR 0.8 through its C interface, as its Python binding fits only the system's Python."""

import ctypes
import ctypes.util
import functools
from ctypes import POINTER, byref, c_bool, c_char_p, c_double, c_int, c_long, c_size_t, c_void_p
from ctypes import c_longlong as c_time
from typing import Any

from hal.drivers.address import address_keys
from hal.drivers.device import DeviceError
from scheduler.errors import describe

TX, RX = 0, 1
END_BURST, HAS_TIME = 2, 4
TIMEOUT, STREAM_ERROR, CORRUPTION, OVERFLOW, NOT_SUPPORTED, TIME_ERROR, UNDERFLOW = range(
    -1, -8, -1
)
CALL_TIMEOUT_US = 100_000


class _Range(ctypes.Structure):
    _fields_ = (("minimum", c_double), ("maximum", c_double), ("step", c_double))


class _Keywords(ctypes.Structure):
    _fields_ = (("size", c_size_t), ("keys", POINTER(c_char_p)), ("values", POINTER(c_char_p)))


_CHANNEL = (c_int, c_size_t)
_STAMP = (POINTER(c_int), POINTER(c_time))
# The result, then the arguments that follow the device.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "unmake": (c_int,),
    "getDriverKey": (c_void_p,),
    "getHardwareKey": (c_void_p,),
    "getNumChannels": (c_size_t, c_int),
    "getFullDuplex": (c_bool, *_CHANNEL),
    "hasHardwareTime": (c_bool, c_char_p),
    "getHardwareTime": (c_time, c_char_p),
    "listAntennas": (POINTER(c_char_p), *_CHANNEL, POINTER(c_size_t)),
    "setAntenna": (c_int, *_CHANNEL, c_char_p),
    "hasGainMode": (c_bool, *_CHANNEL),
    "setGainMode": (c_int, *_CHANNEL, c_bool),
    "hasDCOffsetMode": (c_bool, *_CHANNEL),
    "setDCOffsetMode": (c_int, *_CHANNEL, c_bool),
    "getDCOffsetMode": (c_bool, *_CHANNEL),
    "setBandwidth": (c_int, *_CHANNEL, c_double),
    "getGainRange": (_Range, *_CHANNEL),
    "setGain": (c_int, *_CHANNEL, c_double),
    "getGain": (c_double, *_CHANNEL),
    "getFrequencyRange": (POINTER(_Range), *_CHANNEL, POINTER(c_size_t)),
    "setFrequency": (c_int, *_CHANNEL, c_double, c_void_p),
    "getFrequency": (c_double, *_CHANNEL),
    "getSampleRateRange": (POINTER(_Range), *_CHANNEL, POINTER(c_size_t)),
    "setSampleRate": (c_int, *_CHANNEL, c_double),
    "getSampleRate": (c_double, *_CHANNEL),
    "setupStream": (c_void_p, c_int, c_char_p, POINTER(c_size_t), c_size_t, c_void_p),
    "getStreamMTU": (c_size_t, c_void_p),
    "closeStream": (c_int, c_void_p),
    "activateStream": (c_int, c_void_p, c_int, c_time, c_size_t),
    "deactivateStream": (c_int, c_void_p, c_int, c_time),
    "readStream": (c_int, c_void_p, POINTER(c_void_p), c_size_t, *_STAMP, c_long),
    "writeStream": (c_int, c_void_p, POINTER(c_void_p), c_size_t, POINTER(c_int), c_time, c_long),
    "readStreamStatus": (c_int, c_void_p, POINTER(c_size_t), *_STAMP, c_long),
}


@functools.cache
def load_library() -> ctypes.CDLL:
    path = ctypes.util.find_library("SoapySDR")
    if path is None:
        raise DeviceError(
            "SoapySDR is not installed; install it and your radio's module "
            "(Debian: apt-get install --no-install-recommends soapysdr-module-uhd, or the like)"
        )
    library = ctypes.CDLL(path)
    for name in ("SoapySDR_getABIVersion", "SoapySDR_errToStr", "SoapySDRDevice_lastError"):
        getattr(library, name).restype = c_char_p
    version = library.SoapySDR_getABIVersion().decode()
    if version.split("-")[0] != "0.8":
        raise DeviceError(f"SoapySDR {version} is installed, and this driver needs 0.8")
    library.SoapySDRDevice_makeStrArgs.restype = c_void_p
    library.SoapySDR_free.argtypes = [c_void_p]
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, f"SoapySDRDevice_{name}")
        function.restype, function.argtypes = result, [c_void_p, *arguments]
    return library


def error_name(code: int) -> str:
    return str(load_library().SoapySDR_errToStr(code).decode())


def stalled(verb: str, code: int) -> DeviceError:
    reason = error_name(code or TIMEOUT)
    return DeviceError(f"the device {verb} no samples ({reason}); check its cable and its power")


class SoapyHandle:
    """An open device. What a driver throws becomes a DeviceError."""

    def __init__(self, address: str) -> None:
        self.keys = address_keys(address)
        self._library = load_library()
        self._make(address)

    def reopen_with_at_least(self, options: dict[str, int]) -> None:
        """For options that a driver takes only on opening, when we did not yet know the radio."""
        given = {key: int(text) for key, text in self.keys.items() if text.isdecimal()}
        if raised := {key: str(n) for key, n in options.items() if given.get(key, 0) < n}:
            self.keys |= raised
            self.close()
            self._make(",".join(f"{key}={value}" for key, value in self.keys.items()))

    def _make(self, address: str) -> None:
        self._device = self._library.SoapySDRDevice_makeStrArgs(address.encode(errors="replace"))
        if not self._device:
            raise DeviceError(
                f"cannot open {describe(address)}: {self._last_error()}; "
                "is it plugged in, and its SoapySDR module installed?"
            )

    def call(self, name: str, *arguments: object) -> Any:
        if not self._device:
            raise DeviceError("the device is closed")
        result = getattr(self._library, f"SoapySDRDevice_{name}")(self._device, *arguments)
        if self._library.SoapySDRDevice_lastStatus():
            raise DeviceError(f"the device failed in {name}: {self._last_error()}")
        return result

    def open_stream(self, direction: int, channel: int, options: dict[str, str]) -> int:
        keys, values = (
            (c_char_p * len(options))(*map(str.encode, texts))
            for texts in (options, options.values())
        )
        keywords = byref(_Keywords(len(options), keys, values))
        channels = byref(c_size_t(channel))
        return int(self.call("setupStream", direction, b"CF32", channels, 1, keywords))

    def name(self, of: str) -> str:
        """Of the "Driver" or of the "Hardware"."""
        text = self.call(f"get{of}Key")
        name = ctypes.string_at(text).decode(errors="replace")
        self._library.SoapySDR_free(text)
        return name

    def antennas(self, direction: int, channel: int) -> list[str]:
        count = c_size_t()
        items = self.call("listAntennas", direction, channel, byref(count))
        names = [items[index].decode(errors="replace") for index in range(count.value)]
        self._library.SoapySDRStrings_clear(byref(items), count)
        return names

    def ranges(self, quantity: str, direction: int, channel: int) -> list[tuple[float, float]]:
        """The lowest and highest of each range of "Gain", "Frequency" or "SampleRate"."""
        if quantity == "Gain":
            gains = self.call("getGainRange", direction, channel)
            return [(gains.minimum, gains.maximum)]
        count = c_size_t()
        items = self.call(f"get{quantity}Range", direction, channel, byref(count))
        ranges = [(item.minimum, item.maximum) for item in items[: count.value]]
        self._library.SoapySDR_free(items)
        return ranges

    def close(self) -> None:
        device, self._device = self._device, None
        if device:
            self._library.SoapySDRDevice_unmake(device)

    def _last_error(self) -> str:
        return str(self._library.SoapySDRDevice_lastError().decode(errors="replace"))
