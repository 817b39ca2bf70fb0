"""The daemon packs schedules itself, so its bytes are held to msgpack's own."""

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.model.report import read_report
from scheduler.settings import DEFAULTS, SCHEMES
from scheduler.solver.frame import schedule_for
from scheduler.wire.reply import schedule_reply
from tests.scheduler.reports import hardware_reports, ideal_reports

EDGES = [
    sign * 2**bits + near
    for bits in (5, 7, 8, 15, 16, 31, 32)
    for sign in (1, -1)
    for near in (-1, 0, 1)
]
integers = st.integers(-(2**63), 2**64 - 1) | st.sampled_from(EDGES)
names = st.text(max_size=256) | st.builds(str.__mul__, st.sampled_from("aé𝄞"), st.integers(0, 256))


def assert_packed_as_msgpack_would(keys):
    report = read_report(keys, DEFAULTS)
    packed = schedule_reply(report).packed
    assert msgpack.unpackb(packed) == schedule_for(report).to_wire()
    assert msgpack.packb(msgpack.unpackb(packed)) == packed


@given(hardware_reports() | ideal_reports(), st.sampled_from(SCHEMES), st.data())
def test_any_schedule(keys, scheme, data):
    users = len(keys["gain_db"])
    ids = data.draw(st.lists(names | integers, min_size=users, max_size=users, unique=True))
    echoed = {"cell": data.draw(st.none() | names), "frame": data.draw(st.none() | integers)}
    assert_packed_as_msgpack_would({**keys, **echoed, "users": ids, "scheme": scheme})


@pytest.mark.parametrize("users", [0, 15, 16, 130, 256])
def test_every_length_of_list(users):
    gain_db = [None if user % 3 == 2 else -56 - user / 200 for user in range(users)]
    assert_packed_as_msgpack_would({"gain_db": gain_db, "method": "direct"})


def test_every_width_of_integer_and_text():
    ids = [*EDGES, -(2**63), 2**64 - 1, *("x" * count for count in (0, 31, 32, 255, 256))]
    assert_packed_as_msgpack_would(
        {"gain_db": [None] * len(set(ids)), "users": list(dict.fromkeys(ids))}
    )
