"""A client that does not know of powers in slots is never sent any."""

import pytest

from scheduler.service.config import CellSettings
from scheduler.service.handler import Handler
from scheduler.settings import DEFAULTS
from tests.daemons import ask, report

HYBRID_DAEMON = CellSettings(DEFAULTS.updated({"scheme": "equal-hybrid"}))


@pytest.mark.parametrize("keys", [{}, {"slot_powers": False}, {"slot_powers": None}])
def test_a_report_that_does_not_ask_for_them_is_told_why_not(keys):
    reply = Handler(HYBRID_DAEMON, dict).answer(report(**keys)).message()
    assert reply["code"] == "bad_request"
    assert "slot_powers" in reply["message"] and "equal-hybrid" in reply["message"]


@pytest.mark.parametrize("keys", [{"slot_powers": True}, {"scheme": "sum-hybrid"}])
def test_a_report_that_does_gets_them(keys):
    reply = Handler(HYBRID_DAEMON, dict).answer(report(**keys)).message()
    assert all(len(slot["tx_power_w"]) == len(slot["order"]) for slot in reply["slots"])


def test_the_key_changes_nothing_in_other_schemes_and_must_be_a_boolean():
    handler = Handler(CellSettings(), dict)
    assert handler.answer(report(slot_powers=True)).packed == handler.answer(report()).packed
    assert "true or false" in handler.answer(report(slot_powers=1)).message()["message"]


def test_the_log_says_once_that_the_default_buries_a_user(start_daemon, connect):
    daemon = start_daemon("--sic-residual", 0.01)
    socket = connect(daemon.endpoint)
    for frame in range(4):
        ask(socket, report(cell="lab", frame=frame, gain_db=[-30.0, -31.0, -45.0 - frame]))
    assert "'lab'" in daemon.await_log(r".*equal-hybrid")
    assert daemon.log().count("buries") == 1
