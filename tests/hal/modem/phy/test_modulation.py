import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import scheduler
from hal.modem import MIN_SLOT_SAMPLES, modulate, packet_bytes
from hal.modem.phy.modulation import MCS, SlotCodec
from scheduler.errors import InputError
from scheduler.files.setting_files import resolve_files
from scheduler.model.mcs import LDPC_ROWS, built_in_table


@pytest.mark.parametrize("row", LDPC_ROWS)
def test_the_table_has_the_load_of_1000_symbols(row):
    assert 8 * packet_bytes(row.mcs, 2000) / 1000 == row.spectral_efficiency
    assert packet_bytes(row.mcs, MIN_SLOT_SAMPLES) > 0
    longer = [8 * packet_bytes(row.mcs, 2 * symbols) / symbols for symbols in range(1000, 9000, 8)]
    assert min(longer) > 0.97 * row.spectral_efficiency


def test_the_scheduler_knows_both_tables(tmp_path):
    for name, top in (("ldpc", 5), ("ldpc-qpsk", 3)):
        assert resolve_files({"mcs_table": name}, tmp_path) == {"mcs_table": name}
        assert built_in_table(name, 0.0) == built_in_table(name, 9.0)
        assert scheduler.solve(gain_db=[-30], mcs_table=name).slots[0].mcs == [top]
    assert [MCS[row.mcs].bits_per_symbol for row in built_in_table("ldpc-qpsk", 3).rows] == [2] * 4


@settings(max_examples=40)
@example(3, 322, 0, 0)
@given(st.integers(0, 5), st.integers(0, 6000), st.integers(0, 255), st.integers(0, 2**20))
def test_any_slot_carries_its_packet(mcs, samples, user, frame):
    packet = np.random.default_rng(samples).bytes(packet_bytes(mcs, samples))
    if not packet:
        with pytest.raises(InputError, match="no room"):
            modulate(packet, user, frame, mcs, samples)
        return
    sent = modulate(packet, user, frame, mcs, samples)
    assert len(sent) == samples
    assert SlotCodec(user, frame % 2**16, mcs, samples).decode(sent[1::2].copy(), 0.01)[0] == packet


@pytest.mark.parametrize("mcs", [0, 5])
def test_zeros_are_sent_at_unit_power_with_no_dc(mcs):
    sent = modulate(bytes(packet_bytes(mcs, 8000)), 1, 2, mcs, 8000)
    assert np.mean(abs(sent) ** 2) == pytest.approx(1, abs=0.03)
    assert abs(sent.mean()) < 0.05


@pytest.mark.parametrize(("user", "frame"), [(1, 7), (0, 8)])
def test_a_packet_is_not_taken_for_another_users_or_frames(user, frame):
    symbols = SlotCodec(0, 7, 3, 512).symbols(bytes(packet_bytes(3, 512)))
    assert SlotCodec(user, frame, 3, 512).decode(symbols, 0.1)[0] is None


def test_16qam_llrs_are_exact():
    codec, noise = SlotCodec(0, 0, 4, 512), 0.2
    received = np.linspace(-1.5, 1.5, 256).astype(np.complex64)
    points = np.array([1, 3, -1, -3]) / 10**0.5
    likely = np.exp(-((received.real[:, None] - points) ** 2) / noise)
    sign, inner = (
        likely[:, :2].sum(1) / likely[:, 2:].sum(1),
        likely[:, ::2].sum(1) / likely[:, 1::2].sum(1),
    )
    found = (codec._llrs(received, noise) * codec._signs).reshape(4, -1)
    assert found[::2] == pytest.approx(np.log([sign, inner]), abs=1e-3)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="takes a packet of 114 bytes, not 3"):
        modulate(b"abc", 0, 0, 2, 2000)
    with pytest.raises(InputError, match="set mcs_table to ldpc"):
        packet_bytes(6, 2000)
