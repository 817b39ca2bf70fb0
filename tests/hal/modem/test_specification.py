"""Holds docs/air-interface-2.md to the code. Run as a program, it prints the page's vectors."""

import re
import textwrap
import zlib
from pathlib import Path

import numpy as np

from hal.modem import (
    Acks,
    AnnouncedSlot,
    Announcement,
    Grant,
    Link,
    Outbox,
    find_beacons,
    modulate,
    modulate_beacon,
    packet_bytes,
)
from hal.modem.mac.announcement import pack
from hal.modem.mac.downlink import PREAMBLE
from hal.modem.phy.base_graph import TABLE
from hal.modem.phy.checksum import with_crc
from hal.modem.phy.ldpc import Code
from hal.modem.phy.modulation import MCS
from hal.node import Node
from hal.sdr import AirInterface
from scheduler.model.mcs import LDPC_ROWS

DOCS = Path(__file__).parents[3] / "docs"


def page(name="air-interface-2.md"):
    return (DOCS / name).read_text("utf-8")


def bits_of(octets):
    return np.unpackbits(np.frombuffer(octets, np.uint8))


def shown(name, value):
    text = np.packbits(value).tobytes().hex(" ") if isinstance(value, np.ndarray) else value
    return textwrap.fill(text, 96, initial_indent=f"    {name:12}", subsequent_indent=" " * 16)


def counting_packet(mcs, samples):
    return bytes(index % 256 for index in range(packet_bytes(mcs, samples)))


def symbol_digits(mcs, samples, user, frame):
    """Each symbol's scrambled bits b0 b1 b2 b3, as a number."""
    symbols = modulate(counting_packet(mcs, samples), user, frame, mcs, samples)[::2]
    axes = symbols.real, symbols.imag
    bits = [axis < 0 for axis in axes] + [abs(axis) > 0.8 for axis in axes]
    return np.array([8, 4, 2, 1]) @ np.array(bits)


INVERTED = Announcement(
    65535,
    (AnnouncedSlot(1824, 8176, (Grant(1, 4, -28.0), Grant(3, 2, -59.75))),),
    Acks(frozenset(range(4)), (frozenset(range(4)),) * 3),
)


def page_beacon(label):
    """The bits of a beacon, from the page's text."""
    return bits_of(bytes.fromhex(re.search(rf"^    {label} +(.*)", page(), re.M)[1]))


def page_frames(label, frame):
    """The envelope of that beacon, after an empty one that has a node send its pilot."""
    envelope = np.zeros((2, 10_000))
    envelope[0, 672:1172] = abs(modulate_beacon(Announcement(frame - 1), Link(4), 500))
    dips = np.repeat(page_beacon(label), 2)
    envelope[1, 672:1172] = np.where(np.pad(dips, (0, 500 - len(dips))), 0.707, 1)
    return envelope.ravel()


def announcement_vectors():
    link = Link(4)
    first, second = (Grant(0, 3, -10.25), Grant(2, 0, -31.5)), (Grant(2, 5, -12.0),)
    slots = tuple(map(AnnouncedSlot, link.starts([2000, 512]), [2000, 512], [first, second]))
    announcement = Announcement(4660, slots, Acks(frozenset({0, 2}), (frozenset({2}),)))
    yield "\n**An announcement** for 4 users at the defaults, in frame 4660."
    yield "Streams 0 and 2 are open, and user 2's packet in slot 0 of frame 4652 arrived.\n"
    yield from beacon_vectors(announcement, link, "beacon")
    yield "\n**An inverted announcement,** with bit 18 set, in frame 65535."
    yield "Every stream is open, and every user's packets in slots 0 to 2 arrived.\n"
    yield from beacon_vectors(INVERTED, link, "inverted")


def beacon_vectors(announcement, link, label):
    bits = pack(announcement, link)
    dips = abs(modulate_beacon(announcement, link, 2 * (len(bits) + 20)))[::2] < 0.9
    for index, slot in enumerate(announcement.slots):
        grants = "; ".join(f"user {g.user} MCS {g.mcs} at {g.power_dbm} dBm" for g in slot.grants)
        yield shown(f"slot {index}", f"{slot.samples} samples from {slot.start}: {grants}")
    yield shown(f"{len(bits)} bits", bits)
    yield shown(label, dips)


def slot_vectors():
    message = with_crc(bits_of(counting_packet(2, 512)))
    code = Code(len(message), 2 * 224)
    yield "\n**A slot** of 512 samples at MCS 2, from user 1 in frame 4660."
    yield "The packet counts up from 0. A symbol is shown as one digit,"
    yield "8 b0 + 4 b1 + 2 b2 + b3 after scrambling, with b2 = b3 = 0 in QPSK.\n"
    yield shown("sizes", f"d = s = 224, K = {len(message)}, Z = {code.size}")
    yield shown("message", message)
    yield shown("column 10", code.codeword(message)[10 * code.size :][: code.size])
    yield shown("e", code.codeword(message)[code.sent])
    digits = "".join(f"{digit:x}" for digit in symbol_digits(2, 512, 1, 4660))
    yield shown("symbols", " ".join(textwrap.wrap(digits, 16)))
    yield "\n**More slots,** from user 3 in frame 65535, with packets that count up"
    yield "modulo 256. The check is zlib's CRC-32 of the symbols' digits, as one byte each.\n"
    yield "| MCS | Samples | Packet bytes | First symbols | Check |\n|---|---|---|---|---|"
    for mcs, samples in ((0, 512), (0, 8000), (1, 800), (3, 2000), (4, 208), (4, 1008), (5, 6016)):
        digits = symbol_digits(mcs, samples, 3, 65535)
        first = "".join(f"{digit:x}" for digit in digits[:16])
        check = zlib.crc32(bytes(digits.tolist()))
        yield f"| {mcs} | {samples} | {packet_bytes(mcs, samples)} | {first} | {check:08x} |"


def delivery_vectors():
    outbox = Outbox(0, Link(1))
    outbox.write(b"abcdefghijklmnopqrstuvwxyz")
    yield "\n**Packets** of a new user with the 26 letters to send."
    yield "Frame 266 acknowledges slot 1 alone.\n"
    outbox.hear(Announcement(258))
    for slot in range(2):
        yield shown(f"258, slot {slot}", bits_of(outbox.packet(slot, 14)))
    outbox.hear(Announcement(266, (), Acks(frozenset({0}), (frozenset(), frozenset({0})))))
    yield shown("266, slot 0", bits_of(outbox.packet(0, 20)))
    yield shown("266, slot 1", bits_of(outbox.packet(1, 20)))


def vectors():
    crc = [
        "**The CRC** of the ASCII text `123456789`:\n",
        shown("CRC", with_crc(bits_of(b"123456789"))[-24:]),
    ]
    return "\n".join([*crc, *announcement_vectors(), *slot_vectors(), *delivery_vectors()])


def mcs_rows():
    return "\n".join(
        f"| {index} | {row.name} | {row.bits_per_symbol} | {row.message_bits_per_30_symbols} "
        f"| {row.backoff_bits} |"
        for index, row in enumerate(MCS)
    )


def symbols_by_the_page(packet, mcs, n, user, frame):
    """The page's steps, bit by bit, with the page's own tables."""
    m, r, backoff = map(
        int, re.search(rf"\| {mcs} \| \w+ \d/\d \| (\d) \| (\d+) \| (\d+)", page()).groups()
    )
    graph = [
        [list(map(int, re.split("[:,]", entry))) for entry in row.split()]
        for row in page().split("```text")[1].split(";")[:-1]
    ]
    sets = {
        int(z): int(i)
        for i, sizes in re.findall(r"\| (\d) \| ([\d, ]+) \|\n", page())
        for z in sizes.split(",")
    }
    spacing = min(max(n // 32, 2), 16)
    data = [k for k in range(n) if k % spacing != spacing // 2]
    codewords = len(data) * r // 30 // 3840 + 1
    each = len(data) // codewords
    part = (each * r // 30 - backoff * max(938 - each, 0) // 1024 - 24) // 8
    assert len(packet) == codewords * part
    b = np.zeros((n, 4), int)
    for c in range(codewords):
        message = with_crc(bits_of(packet[c * part :][:part]))
        k = len(message)
        z = min(z for z in sets if (10 if k > 640 else 8 if k > 192 else 6) * z >= k)
        columns = np.pad(message, (0, 52 * z - k)).reshape(52, z)

        def added(entries, columns=columns, shifts=sets[z] + 1):
            return sum(np.roll(columns[entry[0]], -entry[shifts]) for entry in entries) % 2

        total = added(entry for row in graph[:4] for entry in row if entry[0] < 10)
        columns[10] = np.roll(total, int(sets[z] < 3))
        for row in graph[:3] + graph[4:]:
            columns[row[-1][0]] = added(row[:-1])
        own = data[c * len(data) // codewords : (c + 1) * len(data) // codewords]
        b[own, :m] = np.resize(np.append(message[2 * z :], columns[10:]), (m, len(own))).T
    x, symbols = (2 * (65536 * user + frame) + 1) * 0x9E3779B1 % 2**32, []
    for k in range(n):
        x ^= x << 13 & 0xFFFFFFFF
        x ^= x >> 17
        x ^= x << 5 & 0xFFFFFFFF
        b0, b1, b2, b3 = b[k] ^ [x >> bit & 1 for bit in (31, 30, 29, 28)]
        if m == 2 or k % spacing == spacing // 2:
            symbols.append(complex(1 - 2 * b0, 1 - 2 * b1) / 2**0.5)
        else:
            symbols.append(
                complex((1 - 2 * b0) * (1 + 2 * b2), (1 - 2 * b1) * (1 + 2 * b3)) / 10**0.5
            )
    return symbols


def test_the_pages_steps_give_the_modems_symbols():
    for mcs, n in ((0, 256), (0, 1200), (1, 400), (2, 560), (3, 1000), (4, 104), (5, 3008)):
        packet = counting_packet(mcs, 2 * n)
        expected = np.repeat(symbols_by_the_page(packet, mcs, n, 2, 77), 2)
        assert np.allclose(modulate(packet, 2, 77, mcs, 2 * n), expected, atol=1e-6)


def test_the_vectors_and_tables_are_the_codes():
    for text in (vectors(), mcs_rows(), TABLE, f"`{''.join(map(str, PREAMBLE))}`"):
        assert text in page()


def test_a_node_obeys_the_pages_inverted_beacon():
    assert page_beacon("inverted")[18] == 1
    envelope, node = page_frames("inverted", 65535), Node(3, AirInterface(4, 672, -35), Link(4))
    assert [*find_beacons(envelope, Link(4))][1].announcement == INVERTED
    node.hear(0, envelope[:10_000])
    node.bursts(10_672)
    node.hear(10_000, envelope[10_000:])
    (burst,) = node.bursts(20_000)
    assert (burst.frame, burst.start, len(burst.samples)) == (65535, 11_824, 8176)
    assert np.allclose(abs(burst.samples) ** 2, 10 ** (-59.75 / 10 - 3), atol=0)


def test_the_measured_table_is_the_schedulers():
    for row in LDPC_ROWS:
        line = (
            f"| {row.mcs} | {MCS[row.mcs].name} | {row.spectral_efficiency:.3f} | {row.sinr_db} |"
        )
        assert line in page("packets.md")


if __name__ == "__main__":
    print(vectors())
