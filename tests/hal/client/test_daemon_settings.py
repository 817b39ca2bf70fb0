from types import SimpleNamespace

from hal.client.daemon_settings import await_settings
from scheduler.wire.connection import SchedulerTimeout


def test_a_radio_outwaits_a_late_daemon_and_takes_its_cells_settings(caplog):
    answers = [None] * 12 + [{"settings": {}, "cell_settings": {"lab": {"margin_db": 6}}}]

    def status(timeout_s):
        if (answer := answers.pop(0)) is None:
            raise SchedulerTimeout("no answer")
        return answer

    client = SimpleNamespace(endpoint="ipc://late", status=status)
    assert await_settings(client, "lab").margin_db == 6
    assert caplog.text.count("no daemon answered at ipc://late") == 1
