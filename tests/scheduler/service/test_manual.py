"""Holds docs/protocol.md and docs/daemon.md to the daemon."""

import json
import re

import msgpack
import pytest
import zmq

from scheduler.service.config import load_config
from scheduler.wire.protocol import DEFAULT_ENDPOINT, ERROR_CODES
from tests.daemons import ROOT, ask, report, status

PROTOCOL = (ROOT / "docs/protocol.md").read_text()
DAEMON = (ROOT / "docs/daemon.md").read_text()


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.S)


def assert_matches(actual, shown):
    if isinstance(shown, dict):
        assert actual.keys() == shown.keys()
        for key in shown:
            assert_matches(actual[key], shown[key])
    elif isinstance(shown, list):
        for pair in zip(actual, shown, strict=True):
            assert_matches(*pair)
    elif shown != "...":
        assert actual == (pytest.approx(shown, rel=1e-4) if isinstance(shown, float) else shown)


MESSAGES = [json.loads(block) for block in blocks(PROTOCOL, "json")]


@pytest.mark.parametrize(("sent", "shown"), list(zip(MESSAGES[::2], MESSAGES[1::2], strict=True)))
def test_each_request_gets_the_reply_shown(shared_daemon, connect, sent, shown):
    assert_matches(ask(connect(shared_daemon.endpoint, zmq.REQ), msgpack.packb(sent)), shown)


@pytest.mark.parametrize("page", [PROTOCOL, DAEMON], ids=["protocol", "daemon"])
def test_the_program_prints_what_its_comment_says(shared_daemon, capsys, page):
    (program,) = blocks(page, "python")
    patient = program.replace("timeout_s=0.5", "timeout_s=30")
    exec(patient.replace(DEFAULT_ENDPOINT, shared_daemon.endpoint), {})
    assert capsys.readouterr().out == re.search(r"print\(.*# (.*\n)", program)[1]


def test_every_code_and_every_key_of_a_status_is_explained(shared_daemon, connect):
    socket = connect(shared_daemon.endpoint)
    ask(socket, report(cell="lab"))
    message = status(socket)
    cell = message["cells"][-1]
    keys = [*ERROR_CODES, *message["counters"], *message["latency_s"], *cell, *cell["last"]]
    assert [key for key in keys if f"`{key}`" not in PROTOCOL] == []


def test_the_settings_file_loads(tmp_path):
    (text,) = blocks(DAEMON, "toml")
    (tmp_path / "wpnoma.toml").write_text(text)
    settings = load_config(tmp_path / "wpnoma.toml").cell_settings
    assert (settings.default.mcs_table, settings.cells["lab"].mcs_table) == ("64qam", None)
