import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from hal.modem import (
    Acks,
    AnnouncedSlot,
    Announcement,
    Grant,
    Link,
    find_beacons,
    longest_announcement_samples,
    modulate_beacon,
    most_dip_loss_samples,
)
from hal.modem.mac.announcement import pack, parse
from hal.modem.mac.downlink import announcement_samples
from hal.modem.phy.checksum import with_crc
from scheduler.errors import InputError

LINK = Link(4)


def fullest(link, rng):
    def some_users():
        return frozenset(np.flatnonzero(rng.random(link.users) < 0.7).tolist())

    def grants():
        return tuple(Grant(u, rng.integers(6), -rng.integers(240) / 4) for u in range(link.users))

    lengths = [512] * link.most_slots
    slots = tuple(AnnouncedSlot(start, 512, grants()) for start in link.starts(lengths))
    return Announcement(
        rng.integers(2**16), slots, Acks(some_users(), tuple(some_users() for _ in slots))
    )


@st.composite
def announcements(draw):
    link = Link(draw(st.integers(1, 6)), draw(st.integers(10_000, 70_000)))
    users = st.frozensets(st.integers(0, link.users - 1))
    lengths = draw(st.lists(st.integers(1, 40).map(lambda n: 16 * n), max_size=link.most_slots))
    top_dbm = draw(st.integers(-26, 36))
    loads = st.integers(0, 5), st.integers(0, 248).map(lambda steps: top_dbm - steps / 4)
    slots = tuple(
        AnnouncedSlot(start, n, tuple(Grant(u, *map(draw, loads)) for u in sorted(draw(users))))
        for start, n in zip(link.starts(lengths), lengths, strict=True)
    )
    acks = Acks(draw(users), tuple(draw(st.lists(users, max_size=link.most_slots))))
    return link, Announcement(draw(st.integers(0, 2**16 - 1)), slots, acks)


@given(announcements(), st.integers(0))
def test_an_announcement_is_read_back_whole_or_not_at_all(case, place):
    link, announcement = case
    bits = pack(announcement, link)
    assert len(bits) == announcement.bit_count(link)
    assert parse(np.append(bits, [1, 0, 1]), link) == announcement
    assert parse(bits[: place % len(bits)], link) is None
    bits[place % len(bits)] ^= 1
    assert parse(bits, link) is None


@settings(max_examples=300)
@given(st.binary(max_size=60), st.integers(1, 4), st.integers(0, 480))
def test_the_parser_takes_any_bits(octets, users, length):
    link, bits = Link(users), np.unpackbits(np.frombuffer(octets, np.uint8))
    assert parse(bits, link) is None
    # With a right CRC too, whatever it accepts lies within the frame and the table.
    for end in range(length % 40, len(bits), 40):
        found = parse(with_crc(bits[:end].copy()), link)
        for slot in found.slots if found else ():
            assert 0 <= slot.start <= slot.start + slot.samples <= link.frame_samples
            assert all(grant.mcs < 6 for grant in slot.grants)


def test_a_checked_announcement_that_overfills_the_frame_is_refused():
    slots = (AnnouncedSlot(0, 6000, ()),) * 2
    assert parse(pack(Announcement(0, slots), LINK), LINK) is None


@given(st.lists(st.floats(width=32), max_size=30), st.integers(1, 30))
def test_the_demodulator_takes_any_envelope(values, repeats):
    assert list(find_beacons(np.repeat(values, repeats), Link(1))) == []


def test_the_fullest_announcement_of_four_users_takes_12_percent():
    announcement = fullest(LINK, np.random.default_rng(1))
    assert longest_announcement_samples(LINK) == 0.12 * LINK.frame_samples
    assert len(modulate_beacon(announcement, LINK, 1200)) == 1200
    with pytest.raises(InputError, match="takes 1200 samples"):
        modulate_beacon(announcement, LINK, 1199)


@given(announcements())
def test_dips_take_no_more_than_is_stated(case):
    link, announcement = case
    power = abs(modulate_beacon(announcement, link, 5000)) ** 2
    samples = announcement_samples(link, announcement.bit_count(link))
    assert power.max() == power[samples - link.bit_samples :].min() == 1
    assert np.sum(1 - power, dtype=float) <= most_dip_loss_samples(samples) + 1e-3


def through_detector(rng, beacon, start, lag_samples, snr_db, square_law):
    """A filter, a second path, a carrier offset, a diode, its RC filter and a 40 ppm clock."""
    fine = np.repeat(np.pad(beacon, 100), 16)
    fine = signal.fftconvolve(fine, signal.firwin(257, 0.8 / 16), "same")
    fine = fine + 0.15 * np.exp(2j * np.pi * rng.random()) * np.roll(fine, 12)
    noise = np.repeat(
        rng.normal(0, 10 ** (-snr_db / 20) / 2**0.5, (len(fine) // 16, 2)) @ [1, 1j], 16
    )
    envelope = abs(fine * np.exp(0.007j * np.arange(len(fine))) + noise) ** (1 + square_law)
    keep = np.exp(-1 / (16 * lag_samples))
    envelope = signal.lfilter([1 - keep], [1, -keep], envelope)
    moments = (np.arange(len(beacon) + 150) - start) * (1 + 40e-6) + 100
    return np.interp(16 * moments + 7.5, np.arange(len(fine)), envelope)


@pytest.mark.parametrize(
    ("bit_samples", "lag_samples", "snr_db", "square_law"),
    [
        (2, 0.01, 28, False),
        (2, 0.5, 32, False),
        (2, 0.5, 32, True),
        (4, 1.5, 28, False),
        (8, 3, 22, False),
    ],
)
def test_an_envelope_detector_reads_it(bit_samples, lag_samples, snr_db, square_law):
    rng, link = np.random.default_rng(2), Link(4, bit_samples=bit_samples)
    for start in np.linspace(50, 51, 12):
        announcement = fullest(link, rng)
        beacon = modulate_beacon(announcement, link, longest_announcement_samples(link))
        (heard,) = find_beacons(
            through_detector(rng, beacon, start, lag_samples, snr_db, square_law), link
        )
        assert heard.announcement == announcement
        assert heard.start == pytest.approx(start + 0.7 * lag_samples, abs=0.5 + 0.2 * lag_samples)


def test_each_beacon_is_found_with_its_level_and_a_cut_one_is_not():
    rng = np.random.default_rng(3)
    sent = [fullest(LINK, rng) for _ in range(3)]
    frames = [np.pad(modulate_beacon(each, LINK, 1500), (672, 828)) for each in sent]
    stream = np.concatenate([0.01 * frames[0], 0.02 * frames[1], frames[2][:1500]])
    heard = list(find_beacons(abs(stream + rng.normal(0, 1e-4, len(stream))), LINK))
    assert [each.announcement for each in heard] == sent[:2]
    assert [each.start for each in heard] == pytest.approx([672, 3672], abs=0.05)
    assert [each.level for each in heard] == pytest.approx([0.01, 0.02], rel=0.01)


def test_a_link_names_what_is_wrong():
    with pytest.raises(InputError, match="bit_samples must be from 2"):
        Link(4, bit_samples=1)


def test_bits_of_eight_samples_serve_a_detector_with_18_db():
    """Six samples are averaged, so Q(0.146 sqrt(6) / 0.089) = 3e-5 of the 600 bits are wrong."""
    rng, link, read = np.random.default_rng(4), Link(4, bit_samples=8), 0
    beacon = np.pad(modulate_beacon(fullest(link, rng), link, 4800), 50)
    for _ in range(100):
        noise = rng.normal(0, 10 ** (-18 / 20) / 2**0.5, (len(beacon), 2)) @ [1, 1j]
        read += any(find_beacons(abs(beacon + noise), link))
    assert read >= 90
