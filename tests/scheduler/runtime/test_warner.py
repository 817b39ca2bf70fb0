import logging
from types import SimpleNamespace

from scheduler.runtime import warner
from scheduler.runtime.warner import Warner

LOG = logging.getLogger(__name__)


def test_each_cause_is_told_once_and_anew_after_it_has_cleared(caplog):
    once = Warner(LOG)
    for text in ("disk full", "disk still full"):
        once.warn("disk", text)
    once.warn("clip", "pilots clip")
    assert once.warned == {"disk": "disk full", "clip": "pilots clip"}
    for _ in range(2):
        once.clear("disk", "writing again")
    once.warn("disk", "full again")
    assert caplog.messages == ["disk full", "pilots clip", "writing again", "full again"]


def test_a_cause_that_comes_and_goes_cannot_flood_a_warner_that_repeats(caplog, monkeypatch):
    repeating = Warner(LOG, repeat_s=10)
    for second in range(12):
        monkeypatch.setattr(warner, "time", SimpleNamespace(monotonic=lambda now=second: now))
        repeating.warn("late", "late")
        repeating.clear("late", "on time")
    assert caplog.messages == ["late", "on time", "late (9 more like it since the last)", "on time"]


def test_a_warner_forgets_its_oldest_causes(monkeypatch):
    repeating = Warner(LOG, repeat_s=10)
    for second in range(5000):
        monkeypatch.setattr(warner, "time", SimpleNamespace(monotonic=lambda now=second: now))
        repeating.warn(f"line {second}", "a child printed this")
    assert len(repeating.warned) < 2000
