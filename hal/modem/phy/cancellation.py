"""Successive interference cancellation: decode, check, encode again, fit, subtract, go on."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.filters import SPAN, energy
from hal.modem.phy.layer import Layer
from hal.modem.phy.modulation import SAMPLES_PER_SYMBOL, SlotCodec, packet_bytes
from scheduler.errors import InputError
from scheduler.model.array_record import ArrayRecord
from scheduler.model.mcs import LDPC_ROWS

# What a receiver's noise per sample exceeds `noise_dbm` by, as its band is the sample rate.
NOISE_BAND_DB = 10 * math.log10(SAMPLES_PER_SYMBOL)
_RETRIES = 3
_HOPELESS_DB = 5.0  # under the threshold, by the reference symbols; decoding is then not tried
_HEARD_ENERGY = 9.0  # of all reference symbols together, over the noise in one
_NOISE_TOLERANCE = 1.25  # the caller's noise floor may be 1 dB low without passing for residue
_LOUDEST = 1e6


@dataclass(frozen=True)
class Sender:
    """A user in a slot, with what its pilots told. NaN counts as 0."""

    user: int
    mcs: int
    delay_samples: float = 0.0  # to about a third of a sample
    offset_hz: float = 0.0  # to within `search_hz`


@dataclass(eq=False)
class Reception(ArrayRecord):
    """What became of one sender in a slot. `packet` is None unless it was decoded."""

    user: int
    packet: bytes | None = None  # None if it was lost
    heard: bool = False  # its reference symbols were there, so it did not stay silent
    sinr_db: float = math.nan  # of a symbol, when it was last tried
    power_dbfs: float = math.nan
    # What cancelling left of its power, as `sic_residual` counts it. NaN for the user decoded
    # last, and if any that was heard was lost, since that one's signal would hide the residue.
    residue: float = math.nan
    # Only with `signals`:
    cancelled: Samples | None = None  # what was subtracted from the samples
    constellation: Samples | None = None  # its symbols with the earlier users cancelled
    constellation_before: Samples | None = None  # with nobody cancelled


def receive_slot(
    samples: Samples,
    margin_samples: int,
    frame: int,
    senders: Sequence[Sender],
    *,
    sample_rate_hz: float,
    noise_dbfs: float = math.nan,
    search_hz: float = 1000.0,
    signals: bool = False,
) -> list[Reception]:
    """What each of `senders`, which are in decoding order, sent. Keeps no state.

    `samples` is the slot, free of DC, with `margin_samples` before and after it. `noise_dbfs` is
    the noise in a sample; without it the residue leaves out whatever the model has no term for.

    >>> import numpy as np
    >>> from hal.modem import Sender, modulate, packet_bytes, receive_slot
    >>> packet = b"hello".ljust(packet_bytes(1, 1000))
    >>> samples = np.pad(modulate(packet, user=0, frame=0, mcs=1, slot_samples=1000), 4)
    >>> receive_slot(samples, 4, 0, [Sender(0, 1)], sample_rate_hz=1e6)[0].packet.rstrip()
    b'hello'
    """
    slot_samples = len(samples) - 2 * margin_samples
    if margin_samples < 0 or slot_samples < 0:
        raise InputError(f"{len(samples)} samples cannot have two margins of {margin_samples}")
    receptions = [Reception(sender.user) for sender in senders]
    waiting = [i for i, sender in enumerate(senders) if packet_bytes(sender.mcs, slot_samples)]
    if not waiting or not energy(samples) < _LOUDEST * len(samples):  # or some are NaN
        return receptions
    padded = np.zeros(len(samples) + len(samples) % 2 + 4 * SPAN, np.complex64)
    padded[2 * SPAN : 2 * SPAN + len(samples)] = samples
    remainder = padded.reshape(-1, 2).T.copy()
    per_hz = 2 * math.pi / sample_rate_hz
    search = search_hz * per_hz

    def new_layer(sender: Sender) -> Layer:
        delay = min(max(_or_zero(sender.delay_samples), -margin_samples), margin_samples)
        codec = SlotCodec(sender.user, frame, sender.mcs, slot_samples)
        start = 2 * SPAN + margin_samples + delay
        return Layer(codec, remainder, start, _or_zero(sender.offset_hz) * per_hz)

    if signals:
        for index in waiting:
            before, _ = new_layer(senders[index]).acquire(search)
            receptions[index].constellation_before = before

    cancelled: dict[int, Layer] = {}
    failures = 0  # since the last success: a user that failed gets another try after each
    while failures < len(waiting):
        index = waiting.pop(0)
        layer = new_layer(senders[index])
        received = _decode(layer, senders[index].mcs, search, cancelled.values(), receptions[index])
        if signals:
            receptions[index].constellation = received
        if receptions[index].packet is None:
            waiting.append(index)
            failures += 1
            continue
        failures = 0
        if waiting:
            for earlier in cancelled.values():
                earlier.refit()
        cancelled[index] = layer

    if len(cancelled) > 1 and not any(receptions[index].heard for index in waiting):
        left = energy(remainder[:, SPAN + margin_samples // 2 :][:, : slot_samples // 2])
        excess = left / slot_samples - _NOISE_TOLERANCE * 10 ** (noise_dbfs / 10)
        unexplained = max(_or_zero(excess), 0) / sum(layer.power for layer in cancelled.values())
        for index in list(cancelled)[:-1]:
            residue = max(cancelled[index].fit_error, unexplained)
            receptions[index].residue = min(float(residue), 1.0)  # uncompiled, it may be NumPy's
    if signals:
        for index, layer in cancelled.items():
            receptions[index].cancelled = layer.cancelled_samples()[2 * SPAN :][: len(samples)]
    return receptions


def _decode(
    layer: Layer, mcs: int, search: float, earlier: Collection[Layer], reception: Reception
) -> Samples:
    """Fills in `reception` and returns the received symbols. Cancels the layer if it decodes."""
    received, noise = layer.acquire(search)
    reception.heard = len(layer.codec.reference_symbols) > _HEARD_ENERGY * noise
    if _db(1 / noise) > LDPC_ROWS[mcs].sinr_db - _HOPELESS_DB:
        for retries in range(_RETRIES, -1, -1):
            reception.packet, symbols, symbol_energy = layer.codec.decode(received, noise)
            if reception.packet is not None:
                noise = max(energy(received - symbols) / len(symbols), 1e-9)
                reception.heard = True
                layer.cancel(symbols, symbol_energy)
                layer.refit()
                break
            if not retries:
                layer.restore()
                break
            # A decoder that failed still knows most symbols, and they tell more of the channel
            # than the reference symbols did. Without them the earlier users fit better, too.
            layer.cancel(symbols, symbol_energy)
            for each in (*earlier, layer):
                each.refit()
            received, noise = layer.received()
    heard = reception.heard
    reception.sinr_db = _db(1 / noise) if heard else math.nan
    reception.power_dbfs = _db(layer.power) if heard else math.nan
    return received


def _or_zero(value: float) -> float:
    return float(value) if math.isfinite(value) else 0.0


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf
