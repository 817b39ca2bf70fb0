"""The modem of air interface 2, against its targets. Everything is simulated, and seeded.

`python -m benchmarks.modem [PART ...]` runs some parts. `thresholds:3` is one row of the table,
and `wrong:3` one tenth of the million packets.
"""

import sys
import time
import timeit
from functools import partial

import numpy as np

from hal.modem.mac.announcement import POWER_STEP_DB, Link
from hal.modem.mac.downlink import longest_announcement_samples, most_dip_loss_samples
from hal.modem.phy.modulation import MCS
from scheduler.model.mcs import LDPC_ROWS
from tests.hal.modem.arq_link import delivered_share, through_noise
from tests.hal.modem.lab_channel import CLEAN, LAB, SAMPLE_RATE_HZ, Faults, least_snrs_db, send_slot

NOISY = Faults(linewidth_hz=10)
LINED_UP = Faults(delay_samples=0, offset_hz=0, linewidth_hz=10)  # users disturb each other most
FOUR_LAYERS = [3] * 4
SLOT_SYMBOLS = (256, 512, 1000, 1500, 4000)


def threshold_db(mcs, symbols, slots=2000):
    """The scheduled SINR for 1 % loss, for a user whose power is rounded down by a whole step.

    It steps down by 0.15 dB from the table's, and interpolates the logarithm of the loss.
    """
    rng = np.random.default_rng([mcs, symbols])
    slots = slots * 1000 // max(symbols, 2000) * 2

    def loss(sinr_db):
        lost = sent = 0
        while lost < 25 and sent < slots:
            slot = send_slot(rng, [mcs], [sinr_db - POWER_STEP_DB], symbols, NOISY)
            lost += slot.receive()[0].packet != slot.packets[0]
            sent += 1
        return max(lost, 0.5) / sent

    sinr_db = LDPC_ROWS[mcs].sinr_db
    last = loss(sinr_db)
    step_db = -0.15 if last < 0.01 else 0.15
    while ((now := loss(sinr_db + step_db)) < 0.01) == (last < 0.01):
        sinr_db, last = sinr_db + step_db, now
    return sinr_db + step_db * np.log(0.01 / last) / np.log(now / last)


def thresholds(rows=range(6)):
    print(f"SINR for 1 % loss, dB, in slots of {SLOT_SYMBOLS} symbols")
    met = True
    for mcs in rows:
        found_db = [threshold_db(mcs, symbols) for symbols in SLOT_SYMBOLS]
        table_db = LDPC_ROWS[mcs].sinr_db
        print(f"  {MCS[mcs].name:10}", *(f"{x:6.2f}" for x in found_db), f"; table {table_db}")
        met &= max(found_db) <= table_db
    return met


def layers(slots=1000):
    print("Four layers of QPSK 3/4: % lost by layer; residue in dB, true and as the receiver says")
    met = True
    for name, faults, margin_db, residual, most_residue_db in (
        ("clean", CLEAN, 0.5, 0.0, -35),
        ("10 Hz", NOISY, 0.5, 0.0, -27),
        ("10 Hz, sic_residual 0.001", NOISY, 0.5, 0.001, -27),
        ("the same, lined up", LINED_UP, 0.5, 0.001, -27),
        ("lined up, sic_residual 0", LINED_UP, 0.5, 0.0, None),
        ("10 Hz at both ends", Faults(linewidth_hz=20), 0.5, 0.001, -27),
        ("lab, 1 dB of margin", LAB, 1.0, 0.001, None),
        ("100 Hz, 1 dB of margin", Faults(linewidth_hz=100), 1.0, 0.001, None),
    ):
        rng, lost, true, told = np.random.default_rng(1), [], [], []
        snrs_db = least_snrs_db(FOUR_LAYERS, margin_db, residual)
        for _ in range(slots):
            slot = send_slot(rng, FOUR_LAYERS, snrs_db, faults=faults)
            found = slot.receive(signals=True)
            lost.append(
                [each.packet != sent for each, sent in zip(found, slot.packets, strict=True)]
            )
            if not any(lost[-1]):
                pairs = list(zip(found, slot.waves, strict=True))[:3]
                true.append([np.var(each.cancelled - wave) / np.var(wave) for each, wave in pairs])
                told.append([each.residue for each, _ in pairs])
        loss = 100 * np.mean(lost, axis=0)
        true_db, told_db = 10 * np.log10([np.mean(true, axis=0), np.mean(told, axis=0)])
        print(f"  {name:26} {loss.round(1)}  {true_db.round(1)}  {told_db.round(1)}")
        if most_residue_db:
            met &= max(loss) < 1 and true_db[0] <= most_residue_db
    return met


def receive_all(slots):
    for slot in slots:
        slot.receive()


def speed(slots=200):
    print("Cores to decode slots that fill all of the time at 1 MS/s (target 0.5 for the first)")
    shares = []
    for name, rows, symbols, margin_db in (
        ("4 x QPSK 3/4, 1,000 symbols", FOUR_LAYERS, 1000, 0.5),
        ("4 x QPSK 1/2, 1,000 symbols", [2] * 4, 1000, 0.5),
        ("4 x QPSK 3/4, 256 symbols", FOUR_LAYERS, 256, 0.5),
        ("4 x QPSK 3/4, 4,000 symbols", FOUR_LAYERS, 4000, 0.5),
        ("3 x 16QAM 1/2, 1,000 symbols", [4] * 3, 1000, 0.5),
        ("4 x QPSK 3/4, 2 dB too weak", FOUR_LAYERS, 1000, -2.0),
    ):
        rng, snrs_db = np.random.default_rng(2), least_snrs_db(rows, margin_db, 0.001)
        sent = [send_slot(rng, rows, snrs_db, symbols, NOISY) for _ in range(slots)]
        cpu_s = min(timeit.repeat(partial(receive_all, sent), timer=time.process_time, number=1))
        shares.append(cpu_s / (slots * 2 * symbols / SAMPLE_RATE_HZ))
        print(f"  {name:30} {shares[-1]:.2f}")
    return shares[0] <= 0.5


def announcement():
    print("The longest announcement, and the most beacon that its dips take, in samples")
    for users in (2, 4, 8):
        samples = longest_announcement_samples(Link(users))
        print(f"  {users} users: {samples}, {most_dip_loss_samples(samples)}")
    return longest_announcement_samples(Link(4)) <= 0.12 * Link(4).frame_samples


def delivery():
    print("Delivered over scheduled (target 0.9 with 1 % of slots lost)")
    shares = {}
    for losses in ((0, 0), (0.01, 0), (0.05, 0), (0.05, 0.02), (0.3, 0.1)):
        shares[losses] = delivered_share(np.random.default_rng(3), *losses)
        print(
            "  {:.0%} of slots and {:.0%} of announcements lost: {:.3f}".format(
                *losses, shares[losses]
            )
        )
    return shares[0.01, 0] >= 0.9


def wrong(tenths=range(10)):
    met = True
    for tenth in tenths:
        talk = through_noise(np.random.default_rng([4, tenth]), 100_000)
        print(
            f"{talk.packets} packets at and under the threshold: {talk.lost_packets} lost, "
            f"{talk.delivered_bytes} bytes delivered, {talk.wrong_bytes()} wrong"
        )
        met &= talk.wrong_bytes() == 0 < talk.delivered_bytes
    return met


PARTS = {part.__name__: part for part in (speed, layers, announcement, delivery, thresholds, wrong)}


def main(arguments):
    missed = []
    for argument in arguments or PARTS:
        name, _, piece = argument.partition(":")
        if not (PARTS[name]([int(piece)]) if piece else PARTS[name]()):
            missed.append(argument)
    print(f"Missed: {', '.join(missed)}" if missed else "Every target is met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
