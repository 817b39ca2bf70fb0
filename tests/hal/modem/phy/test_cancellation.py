import math
from dataclasses import replace

import numpy as np
import pytest

from hal.modem import NOISE_BAND_DB, Sender, receive_slot
from scheduler.errors import InputError
from scheduler.model.mcs import LDPC_ROWS
from tests.hal.modem.lab_channel import (
    CLEAN,
    LAB,
    MARGIN,
    NOISE_DBFS,
    Faults,
    least_snrs_db,
    send_slot,
)

FOUR = [3] * 4


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def packets(receptions):
    return [each.packet for each in receptions]


def true_residue(slot, reception):
    wave = slot.waves[reception.user]
    return np.var(reception.cancelled - wave) / np.var(wave)


@pytest.mark.parametrize("row", LDPC_ROWS)
@pytest.mark.parametrize("symbols", [256, 1500])
def test_a_row_decodes_at_its_threshold(rng, row, symbols):
    slots = [send_slot(rng, [row.mcs], [row.sinr_db], symbols) for _ in range(8)]
    assert sum(packets(slot.receive()) != slot.packets for slot in slots) <= 1


@pytest.mark.parametrize(
    ("faults", "margin_db", "most_db"),
    [(CLEAN, 0.5, -35), (Faults(linewidth_hz=10), 0.5, -27), (LAB, 1.5, -27)],
)
def test_four_layers_decode_and_tell_their_residue(rng, faults, margin_db, most_db):
    true, told = [], []
    for _ in range(10):
        slot = send_slot(rng, FOUR, least_snrs_db(FOUR, margin_db, 0.001), faults=faults)
        found = slot.receive(signals=True)
        assert packets(found) == slot.packets
        assert math.isnan(found[3].residue)
        true.append(true_residue(slot, found[0]))
        told.append(found[0].residue)
    assert 10 * np.log10(np.mean(true)) < most_db
    assert 10 * np.log10(np.mean(told) / np.mean(true)) == pytest.approx(0, abs=4)


@pytest.mark.parametrize(
    "fault",
    [
        {"drift_ppm": 100},
        {"sender_image_db": -20},
        {"receiver_image_db": -20},
        {"sender_image_db": -20, "receiver_image_db": -20, "offset_hz": 0},
        {"leak_db": -20},
        {"echo_db": -10},
        {"filter_band": 0.6},
        {"offset_error_hz": 400},
        {"delay_error_samples": 0.2},
    ],
    ids=str,
)
def test_each_fault_is_cancelled(rng, fault):
    for _ in range(3):
        slot = send_slot(rng, [2, 2, 2], [33, 15, 6], faults=Faults(**fault))
        found = slot.receive(signals=True)
        assert packets(found) == slot.packets
        assert true_residue(slot, found[0]) < 10**-3.3


def test_an_echo_is_taken_out_of_the_symbols_that_it_disturbs(rng):
    slots = [send_slot(rng, [5], [14], faults=Faults(echo_db=-10)) for _ in range(8)]
    assert [packets(slot.receive()) for slot in slots] == [slot.packets for slot in slots]


def test_a_long_slot_is_followed_through_its_phase_noise(rng):
    slot = send_slot(rng, [3, 3], [14, 7], 8000, Faults(linewidth_hz=30, drift_ppm=20))
    assert packets(slot.receive()) == slot.packets


def test_the_sinr_is_a_symbols_and_the_band_is_the_symbol_rate(rng):
    found = send_slot(rng, [2], [8], 4000).receive()[0]
    assert found.sinr_db == pytest.approx(8, abs=0.25)
    assert found.power_dbfs - (NOISE_DBFS - NOISE_BAND_DB) == pytest.approx(8, abs=0.25)


def test_what_the_model_lacks_shows_in_the_residue(rng):
    slot = send_slot(rng, [2, 0], [30, 15])
    slot.samples[40:] += 0.1 * slot.waves[0][:-40]  # an echo far beyond the pulse
    assert 10 * np.log10(slot.receive()[0].residue) == pytest.approx(-20, abs=1)


def test_a_silent_user_is_told_from_a_lost_one(rng):
    slot = send_slot(rng, [2, 2, 5], [-100, 15, 6], 512)
    silent, decoded, lost = slot.receive()
    assert [(each.heard, each.packet) for each in (silent, decoded, lost)] == [
        (False, None),
        (True, slot.packets[1]),
        (True, None),
    ]
    assert lost.sinr_db == pytest.approx(6, abs=2)
    assert math.isnan(decoded.residue)


def test_a_wrong_order_is_mended(rng):
    slot = send_slot(rng, [2, 2, 2], [5, 12, 19], 256)
    assert packets(slot.receive()) == slot.packets


def test_cancellation_sharpens_the_constellation(rng):
    last = send_slot(rng, [2, 2], [30, 20], 256).receive(signals=True)[1]
    assert np.std(abs(last.constellation)) < 0.1
    assert np.std(abs(last.constellation_before)) > 0.3


@pytest.mark.parametrize("fill", [0, 1, 1e-30, 1e30, math.nan, math.inf, "noise"])
@pytest.mark.parametrize("length", [32, 33, 101, 545])
@pytest.mark.filterwarnings("error")
def test_any_samples_and_hints_are_only_a_loss(rng, fill, length):
    samples = rng.normal(size=length) if fill == "noise" else np.full(length, fill)
    senders = [Sender(0, 5, math.nan, math.nan), Sender(1, 0, 1e9, 1e9), Sender(2, 3, -1e9, 0)]
    found = receive_slot(samples.astype(np.complex64), MARGIN, 0, senders, sample_rate_hz=1e6)
    assert packets(found) == [None] * 3


def test_a_noiseless_slot_with_no_margin_decodes(rng):
    slot = send_slot(rng, [5], [150], 256)
    sender = slot.senders[0]
    start = MARGIN + round(sender.delay_samples)
    senders = [replace(sender, delay_samples=sender.delay_samples + MARGIN - start)]
    samples = slot.samples[start : start + 512] / 1e4
    assert (
        packets(receive_slot(samples, 0, slot.frame, senders, sample_rate_hz=1e6)) == slot.packets
    )
    with pytest.raises(InputError, match="two margins"):
        receive_slot(samples, 300, 0, senders, sample_rate_hz=1e6)
