"""New settings reach those who follow them, whatever else has gone wrong."""

from types import SimpleNamespace

import pytest

from hal.client import daemon_settings
from hal.client.daemon_settings import SettingsWatch
from hal.frames.radio import Estimate
from hal.frames.record import FrameRecord
from hal.session.frame_settings import FrameSettings
from hal.session.loop_options import LoopOptions
from scheduler import InputError
from scheduler.model.settings import DEFAULTS

ESTIMATE = Estimate(0, [0], [-40.0])


class Radio:
    max_beacon_duty = None

    def follow(self, settings):
        self.max_beacon_duty = settings.max_beacon_duty


class RefusingRadio:
    def follow(self, settings):
        raise InputError("no room for the announcement")


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now_s=100.0, monotonic=lambda: clock.now_s)
    monkeypatch.setattr(daemon_settings, "time", clock)
    return clock


def after_a_reload_to_a_lower_cap(*followers):
    status = {"settings": {"max_beacon_duty": 0.05}, "cell_settings": {}}
    watch = SettingsWatch(SimpleNamespace(status=lambda timeout_s: status), "lab")
    return FrameSettings(DEFAULTS, {}, LoopOptions(), watch=watch, followers=followers)


def test_a_cap_is_learnt_within_two_seconds_though_every_schedule_is_late(clock):
    settings = after_a_reload_to_a_lower_cap(radio := Radio())
    for _ in range(20):
        clock.now_s += 0.101
        report = settings.report_for(ESTIMATE)
        settings.review(FrameRecord(ESTIMATE, miss="no reply", report=report))
    assert radio.max_beacon_duty == 0.05


def test_a_followers_refusal_keeps_the_settings_from_no_other(clock):
    settings = after_a_reload_to_a_lower_cap(RefusingRadio(), other := Radio())
    assert settings.review(FrameRecord(ESTIMATE)).miss == "no room for the announcement"
    assert other.max_beacon_duty == 0.05
