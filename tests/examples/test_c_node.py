"""The C node's parts, under the sanitizers: against the page's vectors, and against the modem."""

import re
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest

from hal.modem import Link, modulate, modulate_beacon, packet_bytes
from hal.modem.mac.announcement import parse
from tests.examples.c_node import CORE, SANITIZED, SOURCES, STRICT, build, listen
from tests.fuzz.downlink import sealed
from tests.hal.modem.mac.test_downlink import fullest
from tests.hal.modem.test_specification import page_beacon, page_frames
from tests.hal.node.test_node import STEPS_IN_FADES, USER, F, disturbed, frame_of, on_own_clock
from tests.system_packages import require

PAGE = (SOURCES.parents[1] / "docs" / "air-interface-2.md").read_text("utf-8")
CORTEX_M4 = ["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    main = Path(__file__).with_name("c_node_checks.c")
    return build(main, tmp_path_factory.mktemp("c_node"), "-O1", *SANITIZED)


@pytest.fixture(scope="module")
def ask(program):
    def ask(lines):
        done = subprocess.run(
            [program],
            input="\n".join(lines),
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.splitlines()

    return ask


def vector(label):
    """The digits after this label on the page, and on the lines that continue it."""
    return "".join(re.search(rf"^    {label} +(.*(?:\n {{16}}.*)*)", PAGE, re.M)[1].split())


@pytest.mark.parametrize(("prefix", "flags"), [("", []), ("arm-none-eabi-", CORTEX_M4)])
def test_it_is_under_8_kb_and_needs_no_heap_or_library(prefix, flags, tmp_path):
    require("gcc-arm-none-eabi" if prefix else "gcc", [f"{prefix}gcc", "--version"])
    core = tmp_path / "core.o"
    bare = ["-Os", "-ffreestanding", "-fno-stack-protector", "-nostdlib", "-r"]
    subprocess.run([f"{prefix}gcc", *STRICT, *flags, *bare, *CORE, "-o", core], check=True)
    text, data, bss = map(int, subprocess.check_output([f"{prefix}size", core]).split()[6:9])
    assert 2000 < text < 8000 and data == bss == 0
    needed = subprocess.check_output([f"{prefix}nm", "--undefined-only", core], text=True)
    assert set(needed.split()) <= {"U", "memset", "memcpy", "_GLOBAL_OFFSET_TABLE_"}


def test_the_pages_slots(ask):
    assert ask(["slot 1 4660 2 512"]) == [f"23 {vector('symbols')}"]
    rows = re.findall(r"^\| (\d) \| (\d+) \| (\d+) \| (\w{16}) \| (\w{8}) \|", PAGE, re.M)
    assert len(rows) == 7
    answers = ask(f"slot 3 65535 {mcs} {samples}" for mcs, samples, *_ in rows)
    for answer, (*_, size, first, check) in zip(answers, rows, strict=True):
        its_size, digits = answer.split()
        its_check = zlib.crc32(bytes(int(digit, 16) for digit in digits))
        assert (its_size, digits[:16], f"{its_check:08x}") == (size, first, check)


def test_the_pages_announcement(ask):
    bits = "".join(f"{int(digit, 16):04b}" for digit in vector("beacon"))[18:]
    assert ask(f"parse 4 {user} 10000 {bits}" for user in range(3)) == [
        "4660 1 7456+2000:3:-41",
        "4660 0",
        "4660 1 7456+2000:0:-126 ack0 9488+512:5:-48",
    ]


def test_the_pages_inverted_announcement(program, ask):
    bits = "".join(map(str, page_beacon("inverted")[18:]))
    assert ask([f"parse 4 1 10000 {bits}"]) == ["65535 1 1824+8176:4:-112 ack0 ack1 ack2"]
    # With a level of 8 counts, the least that the page names.
    _, bursts = listen(program, page_frames("inverted", 65535), 4, 3, full_scale=1023 / 8)
    assert bursts[-1] == pytest.approx([0, 11_824, 1, 10 ** (-59.75 / 10 - 3)], rel=1e-5, abs=0)


def test_the_pages_packets(ask):
    lines = ["write abcdefghijklmnopqrstuvwxyz", "packet 258 0 14", "packet 258 1 14"]
    lines += ["hear 266 1 1", "packet 266 0 20", "packet 266 1 20"]
    expected = [vector(f"{frame}, slot {slot}") for frame in (258, 266) for slot in (0, 1)]
    assert list(filter(None, ask(lines))) == expected


def test_its_symbols_are_the_modems_at_any_size(ask):
    lengths = [0, 16, *np.unique(np.geomspace(4, 1300, 24).astype(int)) * 16]
    cases = [(mcs, int(samples)) for mcs in range(6) for samples in lengths]
    answers = ask(f"slot 7 9 {mcs} {samples}" for mcs, samples in cases)
    for answer, (mcs, samples) in zip(answers, cases, strict=True):
        size, expected = packet_bytes(mcs, samples), ""
        if size:
            packet = (bytes(range(256)) * 8)[:size].ljust(size, b"\0")  # its buffer has 2,048
            symbols = modulate(packet, 7, 9, mcs, samples)[::2]
            axes = np.array([symbols.real, symbols.imag])
            digits = [8, 4] @ (axes < 0) + [2, 1] @ (abs(axes) > 0.8)
            expected = "".join(f"{digit:x}" for digit in digits)
        assert answer == f"{size} {expected}", (mcs, samples)


def as_text(announcement, user):
    if announcement is None:
        return "none"
    words = [[] for _ in range(17)]
    for index, slot in enumerate(announcement.slots):
        for grant in (grant for grant in slot.grants if grant.user == user):
            words[index] += [f"{slot.start}+{slot.samples}:{grant.mcs}:{4 * grant.power_dbm:.0f}"]
    for index, users in enumerate(announcement.acks.received):
        words[index] += [f"ack{index}"] * (user in users)
    head = f"{announcement.frame} {int(user in announcement.acks.open_streams)}"
    return " ".join([head, *(word for slot in words for word in slot)])


def test_it_reads_and_refuses_the_same_random_announcements_as_the_modem(ask):
    rng, lines, expected = np.random.default_rng(1), [], []
    for _ in range(2000):
        link = Link(int(rng.integers(1, 9)), int(rng.integers(1000, 100_000)))
        bits = sealed((rng.random(600) < rng.uniform(0.05, 0.5)).view(np.uint8), link)
        bits = bits[: rng.integers(len(bits))] if rng.random() < 0.1 else bits
        bits = bits ^ (rng.random(len(bits)) < 0.001)
        user, inverted = rng.integers(link.users), rng.integers(2)
        text = "".join(map(str, [inverted, *(bits ^ inverted)]))
        lines.append(f"parse {link.users} {user} {link.frame_samples} {text}")
        expected.append(as_text(parse(bits, link), user))
    assert 500 < expected.count("none") < 1500
    assert ask(lines) == expected


@pytest.mark.parametrize("drift_ppm", [-10_000, -2000, 40, 10_000])
def test_it_keeps_time_on_a_drifting_clock(program, drift_ppm):
    stretch = 1 + drift_ppm * 1e-6
    heard = on_own_clock([frame_of(n, announced=n < 12) for n in range(17)], stretch)
    _, bursts = listen(program, heard, 2, USER)
    bursts = bursts[bursts[:, 1] > stretch * 6 * F]
    pilots, slots = bursts[bursts[:, 0] < 0, 1], bursts[bursts[:, 0] == 0, 1]
    # A pilot starts on a whole sample, 5 into its window, and its slot must have the same delay.
    assert pilots == pytest.approx(0.3 + stretch * (F * np.arange(6, 17) + 261), abs=0.8)
    assert slots - pilots[:6] == pytest.approx(stretch * (8000 - 261), abs=0.1)
    assert bursts[:, 2] == pytest.approx(stretch, abs=10e-6)


@pytest.mark.parametrize("cause", ["slip", "false preamble"])
def test_a_preamble_out_of_place_does_not_spoil_a_measured_rate(program, cause):
    assert listen(program, abs(np.concatenate(disturbed(cause))), 2, USER)[0] == 8


def test_a_clock_that_jumps_by_1_percent_is_trimmed_again(program):
    frames = [frame_of(n) for n in range(10)]
    heard = abs(np.concatenate([*frames[:4], on_own_clock(frames[4:], 1.01)]))
    _, bursts = listen(program, heard, 2, USER)
    last_start = bursts[bursts[:, 0] == 0, 1][-1]
    assert last_start == pytest.approx(4 * F + 0.3 + 1.01 * (5 * F + 8000), abs=1)


def test_bits_of_eight_samples_serve_a_detector_with_18_db(program):
    rng, link = np.random.default_rng(4), Link(4, bit_samples=8)
    beacons = np.tile(np.pad(modulate_beacon(fullest(link, rng), link, 4800), 50), 100)
    noise = rng.normal(0, 10 ** (-18 / 20) / 2**0.5, (len(beacons), 2)) @ [1, 1j]
    assert listen(program, abs(beacons + noise), 4, 0, 8)[0] >= 90


def sent_dbm(program, frames, powers, **adc):
    _, bursts = listen(program, abs(np.concatenate(frames)), 2, USER, powers=powers, **adc)
    return list(10 * np.log10(bursts[bursts[:, 0] >= 0, 3]) + 30)


@pytest.mark.parametrize("step_db", [0.25, 0.3, 4])
@pytest.mark.parametrize("least_dbm", [-90, -30.01, 10.2])
def test_a_scheduled_step_survives_the_announcements_rounding(program, least_dbm, step_db):
    steps_dbm = least_dbm + step_db * np.array([0, 1, 4])
    frames = [frame_of(n, powers_dbm=np.floor(4 * steps_dbm) / 4) for n in range(2)]
    powers = least_dbm, step_db, steps_dbm[-1]
    assert sent_dbm(program, frames, powers) == pytest.approx(steps_dbm, abs=1e-3)


@pytest.mark.parametrize(
    ("powers", "expected_dbm"),
    [
        ((-28, 4, -13), STEPS_IN_FADES),
        ((-22, 0, -18), {-3: [-22], 1: [-19], 2.4: [-18], 2.6: []}),
        ((-20, 0, -20), {-10: [-20], 10: [-20]}),
        ((-20, 4, -17), {10: [-20]}),
    ],
)
def test_tracking_gives_the_nearest_power_that_it_has(program, powers, expected_dbm):
    for fade_db, expected in expected_dbm.items():
        level = 10 ** (-fade_db / 20)
        frames = [frame_of(0), frame_of(1, powers_dbm=()), frame_of(2, level)]
        sent = sent_dbm(program, frames, powers, full_scale=max(level, 1))
        assert sent == pytest.approx(expected, abs=0.02), fade_db


def test_powers_that_no_radio_has_are_refused(ask):
    powers = ["-10 0 -20", "-20 -1 0", "-20 0.001 0", "nan 0 0", "-20 nan 0", "-20 4 inf"]
    assert set(ask(f"listen 2 0 2 {each} unread" for each in powers)) == {"refused"}


def test_random_beacons_trip_no_sanitizer(ask):
    announcements, slots = map(int, ask(["random 1 1500"])[0].split())
    assert announcements > 300 and slots > 30


def test_a_grant_over_the_highest_step_is_not_rounded_up_to_a_step_that_it_lacks(program):
    """-20.05 dBm would be the next step. The step nearest to -20.25 - 3.3 is -23.65."""
    frames = [frame_of(0), frame_of(1, powers_dbm=()), frame_of(2, 10 ** (3.3 / 20), (-20.25,))]
    sent = sent_dbm(program, frames, (-28.75, 0.3, -20.1), full_scale=10 ** (3.3 / 20))
    assert sent == pytest.approx([-23.65], abs=1e-3)
