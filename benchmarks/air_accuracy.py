"""How well the SDR path estimates, on simulated samples: the tables of docs/performance.md."""

import logging
import math
import sys

import numpy as np

from hal import SchedulerClient
from hal.client.private_daemon import private_daemon
from scheduler.model.settings import SCHEMES
from tests.hal.sdr.sync.trials import (
    cramer_rao_db,
    false_detections,
    false_detections_in_colour,
    found_share,
    gain_errors_db,
    over_bound_db,
    slot_sinrs,
)


def _estimation_table() -> bool:
    print("| SNR, dB | bound, dB | rms error, dB | over the bound | heard | over it, if heard |")
    print("|---|---|---|---|---|---|")
    excess_db = []
    for snr_db in (10, 12, 15, 20, 30, 40):
        every_db, heard_db = (gain_errors_db(snr_db, 2500, detect=on) for on in (False, True))
        excess_db += [over_bound_db(every_db, snr_db), over_bound_db(heard_db, snr_db)]
        print(
            f"| {snr_db} | {cramer_rao_db(snr_db):.3f} | {math.sqrt(np.nanmean(every_db**2)):.3f} "
            f"| {excess_db[-2]:+.2f} | {np.isfinite(heard_db).mean():.1%} | {excess_db[-1]:+.2f} |"
        )
    return max(excess_db) <= 1


def _detection_table() -> bool:
    shares = {"white noise": false_detections(25_000)}
    for band in (0.8, 0.5, 0.18):
        shares[f"noise in {band:.0%} of the band"] = false_detections_in_colour(band, 12_500)
    shares["bursts in 18% of it"] = false_detections_in_colour(0.18, 12_500, bursts=True)
    print("\nFalse detections in 100,000:")
    print("\n".join(f"  {name}: {share:.3%}" for name, share in shares.items()))
    print("Sync frames found from one pilot, 18.3 kHz off:")
    print("\n".join(f"  {db} dB: {found_share(db, 18_300, 400):.0%}" for db in (0, 2, 4, 6)) + "\n")
    return max(shares.values()) < 1e-3


def _sinr_table(*, free_pilots: bool) -> bool:
    print("Free pilots at -20 dBm:" if free_pilots else "Pilots at -40 dBm, paid from the harvest:")
    print("| scheme | user-slots | assumed, dB | mean error, dB | rms | worst | within 0.5 dB |")
    print("|---|---|---|---|---|---|---|")
    met = True
    with private_daemon() as endpoint, SchedulerClient(endpoint) as client:
        for scheme in SCHEMES:
            cells = (slot_sinrs(client, scheme, n, 3, free_pilots=free_pilots) for n in range(10))
            rows = [(slot.assumed_db, slot.error_db) for slots in cells for slot in slots]
            assumed_db, error_db = np.array(rows).T
            met &= bool(np.abs(error_db).max() <= 0.5)
            print(
                f"| `{scheme}` | {len(rows)} | {assumed_db.min():.0f} to {assumed_db.max():.0f} "
                f"| {error_db.mean():+.2f} | {math.sqrt(np.mean(error_db**2)):.2f} "
                f"| {np.abs(error_db).max():.2f} | {np.mean(np.abs(error_db) <= 0.5):.1%} |"
            )
    return met


def main() -> int:
    logging.disable(logging.WARNING)  # of the pilots' cost, which the second table shows
    met = [_estimation_table(), _detection_table(), _sinr_table(free_pilots=True)]
    _sinr_table(free_pilots=False)
    print(f"\ntargets: {'met' if all(met) else 'MISSED'}")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
