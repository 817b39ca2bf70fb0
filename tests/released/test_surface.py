"""Names, arguments, flags and settings may be added. None may go, move or change its default."""

import json

import pytest

import scheduler
from scheduler.settings import DEFAULTS
from tests.released.programs import SAMPLES
from tests.released.surface import describe_flags, describe_name, find, parser_of

RELEASED = json.loads((SAMPLES / "surface-0.1.0.json").read_text("utf-8"))
# For each of argparse's `nargs`, the others that take all that it takes.
WIDER_COUNTS = {1: ["?", "+", "*"], 2: ["+", "*"], "?": ["*"], "+": ["*"]}


def required(call):
    return {*call["positional"], *call["keywords"]} - call["defaults"].keys()


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_name_is_used_as_it_was(name):
    released, now = RELEASED["names"][name], describe_name(find(name))
    for part in ("bases", "members"):
        assert set(released.get(part, ())) <= set(now.get(part, ())), part
    assert set(now.get("abstract", ())) <= set(released.get("abstract", ())), "subclasses break"
    for method, was in released["calls"].items():
        call = now["calls"][method]
        assert call["positional"][: len(was["positional"])] == was["positional"], method
        assert set(was["keywords"]) <= set(call["keywords"]), method
        for key, default in was["defaults"].items():
            assert default in (call["defaults"][key], "<object>"), (method, key)
        assert required(call) <= required(was), method


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_takes_the_flags_that_it_took(command):
    released, now = RELEASED["commands"][command], describe_flags(parser_of(*command.split()))
    assert [name for name in released if name not in now] == []
    for name, was in released.items():
        flag, count = now[name], was.get("values", 0)
        assert flag.get("values", 0) in [count, *WIDER_COUNTS.get(count, [])], name
        assert flag.get("repeats") or not was.get("repeats"), name
        if "choices" in was and "choices" in flag:
            assert set(was["choices"]) <= set(flag["choices"]), name
        if isinstance(was.get("default"), list):  # "every scheme" may come to mean more
            assert set(was["default"]) <= set(flag["default"]), name
        elif "default" in was:
            assert flag.get("default") == was["default"], name
    for name, flag in now.items():
        assert not flag.get("required") or released.get(name, {}).get("required"), name


@pytest.mark.parametrize("name", RELEASED["settings"])
def test_a_setting_keeps_its_default_and_takes_what_it_took(name):
    released = RELEASED["settings"][name]
    assert getattr(DEFAULTS, name) == released["default"]
    for value in [released["default"], *released["takes"]]:
        assert getattr(DEFAULTS.updated({name: value}), name) == value
        if released["each"]:
            assert list(getattr(DEFAULTS.updated({name: [value] * 2}), name)) == [value] * 2


def test_every_setting_is_a_keyword():
    report = {"gain_db": [-56.2, -56.7]}
    settings = {name: setting["default"] for name, setting in RELEASED["settings"].items()}
    schedule = scheduler.solve(**report, **settings)
    assert schedule == scheduler.solve(**report)
    assert scheduler.verify(schedule, **report, **settings)
    batch = scheduler.solve_batch([report["gain_db"]], **settings)
    assert batch.transmit_fraction[0] == pytest.approx(schedule.transmit_fraction)
