"""A few hundred damaged inputs for each parser, without atheris."""

import importlib
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fuzz import TARGETS

SPLICES = st.tuples(st.integers(0, 2000), st.integers(0, 4), st.binary(max_size=4))


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
def test_damaged_input_is_read_or_refused(name):
    target = importlib.import_module(f"tests.fuzz.{name}")

    @settings(max_examples=2 * settings().max_examples)
    @given(st.sampled_from(list(target.seeds())), st.lists(SPLICES | st.integers(), max_size=3))
    def check(payload, changes):
        for change in changes:
            if isinstance(change, tuple):
                place, length, scrap = change
                place %= len(payload) + 1
                payload = payload[:place] + scrap + payload[place + length :]
            elif hasattr(target, "mutate"):
                payload = target.mutate(payload, random.Random(change)) or payload
        target.check(payload)

    check()
