"""A quick sample of seeds keeps every promise, and each broken variant is caught on it."""

from collections import Counter

import pytest

from hal.frames import loop
from scheduler.wire import connection
from tests.faults import virtual
from tests.faults.judge import BrokenPromise
from tests.faults.simulation import simulate

SEEDS = range(12)  # each frame length, with a standby and without
FRAMES = 1500


def sample():
    return sum((simulate(seed, FRAMES) for seed in SEEDS), Counter())


def test_every_promise_is_kept_through_every_kind_of_fault():
    counts = sample()
    assert counts["frames"] == len(SEEDS) * FRAMES
    faults = ["kills", "stops", "delays", "losses", "cuts", "floods", "reloads", "radio starts"]
    effects = ["held", "harvest only", "superseded", "messages lost", "scheduled by the standby"]
    assert [name for name in faults + effects if counts[name] < 10] == []


@pytest.mark.parametrize(("seed", "frames"), [(829, 400), (953, 200)])
def test_an_error_from_a_troubled_daemon_does_not_hide_the_standbys_schedule(seed, frames):
    assert simulate(seed, frames)["superseded"]


def test_a_seed_repeats_itself():
    assert simulate(1, 500) == simulate(1, 500) != simulate(13, 500)


def replies_matched_by_frame_alone(patch):
    real = connection.Connection.call

    def call(self, request, timeout_s):
        self._sent = request["frame"]  # so the tag says no more than the frame does
        return real(self, request, timeout_s)

    patch.setattr(connection.Connection, "call", call)


def held_a_frame_too_long(patch):
    real = loop._Hold
    patch.setattr(loop, "_Hold", lambda hold_frames: real(hold_frames + 1))


def held_for_other_users(patch):
    real = loop._Hold.choose

    def choose(self, record):
        if self._last and not record.schedule:
            estimate = loop.replace(record.estimate, users=self._last.users)
            record = loop.replace(record, estimate=estimate)
        return real(self, record)

    patch.setattr(loop._Hold, "choose", choose)


def reload_ignored(patch):
    class Forgetful(virtual.Daemon):
        def reload(self, version):
            settings = self._handler.settings
            super().reload(version)
            self._handler.settings = settings

    patch.setattr("tests.faults.simulation.Daemon", Forgetful)


def standby_asked_only_after_two_misses(patch):
    real = connection._Exchange.send

    def send(self):
        sent = real(self)
        del self._asked[1:]
        return sent

    patch.setattr(connection._Exchange, "send", send)


def never_probing(patch):
    patch.setattr(connection._Daemon, "probe", lambda *_: None)


def waits_in_whole_milliseconds(patch):
    real = connection._wait
    patch.setattr(connection, "_wait", lambda daemons, end_s: real(daemons, end_s + 1e-3))


def one_message_read_for_each_signal(patch):
    real = connection._Daemon.reply_to
    patch.setattr(connection._Daemon, "reply_to", lambda self, tag, _: real(self, tag, 0.0))


@pytest.mark.parametrize(
    ("breakage", "promise"),
    [
        (replies_matched_by_frame_alone, "wrong or stale"),
        (held_a_frame_too_long, "wrong or stale"),
        (held_for_other_users, "wrong or stale"),
        (reload_ignored, "wrong or stale"),
        (standby_asked_only_after_two_misses, "two frames in a row"),
        (never_probing, "not gone back"),
        (waits_in_whole_milliseconds, "past its deadline"),
        (one_message_read_for_each_signal, "lost with"),
    ],
)
def test_a_broken_variant_is_caught(monkeypatch, breakage, promise):
    breakage(monkeypatch)
    with pytest.raises(BrokenPromise, match=promise):
        sample()
