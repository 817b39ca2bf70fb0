"""Holds a message to a released one. It may have more keys, and no fewer."""

import pytest

from tests.released import stored

OUTPUTS = stored.contents("outputs-*.json")


def assert_same_values(now, released, where="message"):
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in now, f"{where} has lost {key!r}"
            assert_same_values(now[key], value, f"{where}.{key}")
    elif isinstance(released, list):
        assert len(now) == len(released), where
        for index, value in enumerate(released):
            assert_same_values(now[index], value, f"{where}[{index}]")
    elif isinstance(released, float):
        assert now == pytest.approx(released, rel=1e-6, abs=0), where
    else:
        assert (now, type(now)) == (released, type(released)), where


def assert_same_keys(now, released, where="message"):
    """For values that may change: each must still be there, and of its type."""
    if released is None:
        return
    allowed = (float, int) if isinstance(released, float) else (type(released),)
    assert type(now) in allowed, f"{where} is now {now!r}"
    if isinstance(released, dict):
        for key, value in released.items():
            assert key in now, f"{where} has lost {key!r}"
            assert_same_keys(now[key], value, f"{where}.{key}")
    elif isinstance(released, list) and released:
        assert now, f"{where} is now empty"
        assert_same_keys(now[0], released[0], f"{where}[0]")


def assert_same_outputs(now, name):
    """Holds the outputs of the command `name` to those of each release that had it."""
    by_release = {release: found[name] for release, found in OUTPUTS.items() if name in found}
    assert by_release
    for release, released in by_release.items():
        where = f"{name} of {release}"
        assert_same_keys(now, released, where)
        if "columns" in released:  # new ones go after them
            assert now["columns"][: len(released["columns"])] == released["columns"], where
        if "metrics" in released:
            assert set(released["metrics"]) - set(now["metrics"]) == set(), where
