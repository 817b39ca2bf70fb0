from types import SimpleNamespace

from hal.client.daemon_settings import SettingsWatch, await_settings
from scheduler.model.settings import DEFAULTS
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


def test_a_later_releases_value_hides_no_duty_cap(caplog):
    status = {"settings": {"scheme": "yet-to-come", "max_beacon_duty": 0.1}, "cell_settings": {}}
    client = SimpleNamespace(status=lambda timeout_s: status)
    watch = SettingsWatch(client, "lab")
    found = [watch.ask(1.0, at_once=True), watch.ask(1.0, at_once=True)]
    assert found == [DEFAULTS.updated({"max_beacon_duty": 0.1})] * 2
    assert ["yet-to-come" in message for message in caplog.messages] == [True]
    assert await_settings(client, "lab") == found[0]


def test_settings_are_checked_again_only_when_they_change():
    duties = [0.5, 0.5, 0.1, 0.5]
    client = SimpleNamespace(
        status=lambda timeout_s: {
            "settings": {"max_beacon_duty": duties.pop(0)},
            "cell_settings": {},
        }
    )
    watch = SettingsWatch(client, "lab", every_frame=True)
    found = [watch.ask(1.0, at_once=False) for _ in range(4)]
    assert [settings.max_beacon_duty for settings in found] == [0.5, 0.5, 0.1, 0.5]
    assert found[1] is found[0]
