"""The base station keeps its promises on a sample of seeds, and each broken variant is caught."""

from collections import Counter

import pytest

from hal.client.daemon_settings import SettingsWatch
from hal.sdr import SdrRadio
from hal.session.frame_settings import FrameSettings
from tests.faults.judge import BrokenPromise
from tests.faults.station import simulate

SEEDS = (0, 1, 6, 7)  # each air interface, with a standby and without
FRAMES = 220


@pytest.mark.slow
def test_the_cell_runs_on_within_its_limits_through_every_kind_of_fault():
    counts = sum((simulate(seed, FRAMES) for seed in SEEDS), Counter())
    faults = ["kills", "stops", "delays", "losses", "cuts", "floods", "reloads"]
    effects = ["scheduled", "missed", "refused", "beacons at the duty cap", "bytes delivered"]
    assert [name for name in faults if not counts[name]] == []
    assert [name for name in effects if counts[name] < 10] == []


def a_refusal_is_fatal(patch):
    real = FrameSettings.review

    def review(self, record):
        self._served = False
        return real(self, record)

    patch.setattr(FrameSettings, "review", review)


def only_the_daemon_keeps_the_cap(patch):
    real = SdrRadio._beacon

    def beacon(self, *arguments):
        self._capped_beacon_samples = 10**9
        return real(self, *arguments)

    patch.setattr(SdrRadio, "_beacon", beacon)


def settings_asked_once_a_second(patch):
    real = SettingsWatch.__init__
    patch.setattr(SettingsWatch, "__init__", lambda self, *given, **_: real(self, *given))


def a_raised_cap_goes_unnoticed(patch):
    patch.setattr(FrameSettings, "_in_doubt", lambda _, record: record.refusal is not None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("breakage", "seed", "promise"),
    [
        (a_refusal_is_fatal, 0, "the cell ended"),
        (only_the_daemon_keeps_the_cap, 1, "broke the duty cap"),
        (settings_asked_once_a_second, 7, "broke the duty cap"),
        (a_raised_cap_goes_unnoticed, 6, "shorter than its schedule's"),
    ],
)
def test_a_broken_variant_is_caught(monkeypatch, breakage, seed, promise):
    breakage(monkeypatch)
    with pytest.raises(BrokenPromise, match=promise):
        simulate(seed, FRAMES)
