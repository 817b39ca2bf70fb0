"""The daemon packs schedules itself, so its bytes are held to msgpack's own."""

import importlib
import os
import subprocess
import sys

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.model.report import read_report
from scheduler.settings import DEFAULTS, SCHEMES
from scheduler.solver.frame import schedule_for
from scheduler.version import kernels_compiled
from scheduler.wire.reply import schedule_reply
from tests.daemons import ROOT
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


# Only compiled code can call a writer's methods.
CALLER = """
from scheduler.wire.packing cimport PackingWriter

def pack(dict fields, list slots):
    cdef PackingWriter writer = PackingWriter()
    for key, value in fields.items():
        writer.value(key, value)
    writer.begin_slots(len(slots))
    for slot in slots:
        writer.begin_slot()
        for key, value in slot.items():
            writer.value(key, value)
    return writer.packed()
"""


@pytest.fixture(scope="module")
def pack(tmp_path_factory):
    pytest.importorskip("Cython")
    if not kernels_compiled():
        pytest.skip("uncompiled, msgpack itself packs the schedules")
    folder = tmp_path_factory.mktemp("caller")
    (folder / "writer_caller.pyx").write_text(CALLER)
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-3", "-i", "writer_caller.pyx"]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "CFLAGS": "-O0"}
    subprocess.run(command, cwd=folder, env=environment, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        return importlib.import_module("writer_caller").pack


@pytest.mark.slow
@pytest.mark.parametrize("count", [0, 12, 13, 15, 16, 17, 255, 256, 65_535, 65_536, 65_537])
def test_maps_lists_and_texts_of_any_length(pack, count):
    keys = {f"key{index}": index for index in range(count)}
    slots = [keys, {"list": [1] * count, "text": "x" * count}, *[{}] * count]
    whole = {"v": 1, "type": "schedule", **keys, "slots": slots}
    same = pack(keys, slots) == msgpack.packb(whole)  # too long for pytest to show the difference
    assert same
