"""Names, arguments, flags and settings may be added. None may go, move or change its default."""

import pytest

import scheduler
from scheduler.settings import DEFAULTS
from tests.released import stored
from tests.released.surface import describe_flags, describe_name, find, parser_of

SURFACES = stored.contents("surface-*.json")
# For each of argparse's `nargs`, the others that take all that it takes.
WIDER_COUNTS = {1: ["?", "+", "*"], 2: ["+", "*"], "?": ["*"], "+": ["*"]}


def each(part):
    by_release = {release: surface[part] for release, surface in SURFACES.items()}
    return stored.each("name, released", stored.entries(by_release))


def required(call):
    return {*call["positional"], *call["keywords"]} - call["defaults"].keys()


@each("names")
def test_a_name_is_used_as_it_was(name, released):
    now = describe_name(find(name))
    if isinstance(released.get("value"), list):  # of schemes, methods or settings
        assert set(released["value"]) <= set(now["value"])
    elif "value" in released:
        assert now["value"] == pytest.approx(released["value"])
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


@each("commands")
def test_a_command_takes_the_flags_that_it_took(name, released):
    now = describe_flags(parser_of(*name.split()))
    assert [spelling for spelling in released if spelling not in now] == []
    for spelling, was in released.items():
        flag, count = now[spelling], was.get("values", 0)
        assert flag.get("values", 0) in [count, *WIDER_COUNTS.get(count, [])], spelling
        assert flag.get("repeats") or not was.get("repeats"), spelling
        if "choices" in was and "choices" in flag:
            assert set(was["choices"]) <= set(flag["choices"]), spelling
        if isinstance(was.get("default"), list):  # "every scheme" may come to mean more
            assert set(was["default"]) <= set(flag["default"]), spelling
        elif "default" in was:
            assert flag.get("default") == was["default"], spelling
    for spelling, flag in now.items():
        assert not flag.get("required") or released.get(spelling, {}).get("required"), spelling


@each("settings")
def test_a_setting_keeps_its_default_and_takes_what_it_took(name, released):
    assert getattr(DEFAULTS, name) == released["default"]
    for value in [released["default"], *released["takes"]]:
        assert getattr(DEFAULTS.updated({name: value}), name) == value
        if released["each"]:
            assert list(getattr(DEFAULTS.updated({name: [value] * 2}), name)) == [value] * 2


@stored.each("surface", SURFACES)
def test_every_setting_is_a_keyword(surface):
    report = {"gain_db": [-56.2, -56.7]}
    settings = {name: setting["default"] for name, setting in surface["settings"].items()}
    schedule = scheduler.solve(**report, **settings)
    assert schedule == scheduler.solve(**report)
    assert scheduler.verify(schedule, **report, **settings)
    batch = scheduler.solve_batch([report["gain_db"]], **settings)
    assert batch.transmit_fraction[0] == pytest.approx(schedule.transmit_fraction)
