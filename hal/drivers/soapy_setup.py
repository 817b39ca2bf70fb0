"""What a SoapySDR device can do, and tuning it. Setters may do nothing, so all is read back."""

from dataclasses import dataclass

from hal.drivers.device import DeviceError, Tuning
from hal.drivers.soapy_library import RX, TX, SoapyHandle
from hal.drivers.soapy_quirks import Quirks
from scheduler.errors import unknown

_SIDES = {RX: "receive", TX: "transmit"}
_FREQUENCY_TOLERANCE_HZ = 100.0
_GAIN_TOLERANCE_DB = 1.0  # the coarsest step among the supported radios
_RATE_TOLERANCE = 0.25  # a rate this near is the device's nearest; further off it ignored us
# Of the rate. Further off, a DC tracker follows less of the carrier, and the filter cuts more band.
_ASIDE = 1 / 8

Ranges = list[tuple[float, float]]


@dataclass(frozen=True)
class Side:
    """A channel's receiver or transmitter."""

    frequency_hz: Ranges
    sample_rate_hz: Ranges
    gain_db: Ranges
    antennas: list[str]


@dataclass(frozen=True)
class Abilities:
    hardware: str
    timed: bool
    full_duplex: bool
    receive: Side | None
    transmit: Side | None

    def shortcomings(self) -> list[str]:
        """Why this device cannot be a base station."""
        if self.receive is None:
            return ["it cannot receive on this channel, so it cannot hear pilots"]
        if self.transmit is None:
            return ["it cannot transmit on this channel, so it cannot send the beacon"]
        if not self.full_duplex:
            return ["it is half duplex, and would lose count of time whenever it sent the beacon"]
        return []


def read_abilities(handle: SoapyHandle, channel: int) -> Abilities:
    receive, transmit = (_read_side(handle, direction, channel) for direction in (RX, TX))
    full_duplex = bool(receive and transmit and handle.call("getFullDuplex", TX, channel))
    timed = handle.call("hasHardwareTime", b"")
    return Abilities(handle.name("Hardware"), timed, full_duplex, receive, transmit)


def _read_side(handle: SoapyHandle, direction: int, channel: int) -> Side | None:
    if not 0 <= channel < handle.call("getNumChannels", direction):
        return None
    frequencies, rates, gains = (
        handle.ranges(quantity, direction, channel)
        for quantity in ("Frequency", "SampleRate", "Gain")
    )
    return Side(frequencies, rates, gains, handle.antennas(direction, channel))


def describe_ranges(ranges: Ranges) -> str:
    spans = (f"{low:g}" if low == high else f"{low:g} to {high:g}" for low, high in ranges)
    return ", ".join(spans) or "not stated"


def tune(handle: SoapyHandle, tuning: Tuning, quirks: Quirks) -> tuple[float, float]:
    """Returns the real sample rate, and how far above the carrier the receiver is tuned, in Hz.

    The transmit gain is set here, before the stream exists: setting one up unmutes a bladeRF.
    """
    channel = tuning.channel
    sides = [(RX, tuning.rx_antenna)]
    if tuning.tx_gain_db is not None:
        sides.append((TX, tuning.tx_antenna))
    if handle.call("hasGainMode", RX, channel):
        handle.call("setGainMode", RX, channel, False)  # automatic gain would void the calibration
    for direction, antenna in sides:
        handle.call("setSampleRate", direction, channel, tuning.sample_rate_hz)
        if quirks.needs_bandwidth:
            handle.call("setBandwidth", direction, channel, tuning.sample_rate_hz)
        if antenna is not None:
            if antenna not in (antennas := handle.antennas(direction, channel)):
                raise unknown(f"{_SIDES[direction]} antenna", antenna, antennas)
            handle.call("setAntenna", direction, channel, antenna.encode())
        carrier_hz = _set(handle, "Frequency", direction, channel, tuning.frequency_hz)
    if tuning.tx_gain_db is not None:
        _set(handle, "Gain", TX, channel, tuning.tx_gain_db)

    # Read last, as setting one side's rate can move the other's.
    rate_hz, *others = (float(handle.call("getSampleRate", side[0], channel)) for side in sides)
    if not abs(rate_hz / tuning.sample_rate_hz - 1) <= _RATE_TOLERANCE:
        raise DeviceError(
            f"asked for {tuning.sample_rate_hz:g} samples/s, the device runs at {rate_hz:g}; "
            f"it offers {describe_ranges(handle.ranges('SampleRate', RX, channel))}"
        )
    if others and not abs(others[0] / rate_hz - 1) < 1e-9:
        raise DeviceError(
            f"the device receives {rate_hz:.10g} samples/s but transmits {others[0]:.10g}; "
            "choose a rate that both sides can keep"
        )
    if not quirks.always_tracks_dc:
        return rate_hz, 0.0
    aside_hz = round(_ASIDE * rate_hz)
    ranges = handle.ranges("Frequency", RX, channel)
    if not any(low <= carrier_hz + aside_hz <= high for low, high in ranges):
        aside_hz = -aside_hz
    return rate_hz, _set(handle, "Frequency", RX, channel, carrier_hz + aside_hz) - carrier_hz


def set_receive_gain(handle: SoapyHandle, tuning: Tuning) -> None:
    """Once the stream exists: until then a bladeRF 2.0's receiver is off, and takes no gain."""
    _set(handle, "Gain", RX, tuning.channel, tuning.rx_gain_db)


def stop_dc_tracking(handle: SoapyHandle, channel: int) -> None:
    """It would chase the beacon, a carrier at DC, and then drift back through slots and pilots."""
    if handle.call("hasDCOffsetMode", RX, channel):
        handle.call("setDCOffsetMode", RX, channel, False)
        if handle.call("getDCOffsetMode", RX, channel):
            raise DeviceError("the device's DC tracking stays on, and would chase the beacon")


def turn_down(handle: SoapyHandle, channel: int) -> None:
    """For what no call takes back: bursts already in the radio, and its oscillator's leakage."""
    ((lowest_db, _),) = handle.ranges("Gain", TX, channel)
    handle.call("setGain", TX, channel, lowest_db)


def _set(handle: SoapyHandle, quantity: str, direction: int, channel: int, value: float) -> float:
    """Returns what the device reads back."""
    is_gain = quantity == "Gain"
    unit, tolerance = ("dB", _GAIN_TOLERANCE_DB) if is_gain else ("Hz", _FREQUENCY_TOLERANCE_HZ)
    asked = f"a {_SIDES[direction]} {quantity.lower()} of {value:.10g} {unit}"
    ranges = handle.ranges(quantity, direction, channel)
    if ranges and not any(low <= value <= high for low, high in ranges):
        raise DeviceError(f"{asked} is outside the device's {describe_ranges(ranges)} {unit}")
    handle.call(f"set{quantity}", direction, channel, value, *([] if is_gain else [None]))
    actual = handle.call(f"get{quantity}", direction, channel)
    if not abs(actual - value) <= tolerance:
        raise DeviceError(f"asked for {asked}, the device reads back {actual:.10g} {unit}")
    return float(actual)
