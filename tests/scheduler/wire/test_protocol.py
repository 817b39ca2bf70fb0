"""The request path without sockets: bytes in, one reply out."""

import tracemalloc

import msgpack
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler import InputError
from scheduler.model.settings import SETTING_NAMES
from scheduler.service import handler
from scheduler.service.config import CellSettings
from scheduler.wire.protocol import decode_request, encode_request, new_packer
from tests.daemons import RATE_BPS_HZ, TRANSMIT_FRACTION, report

pack = msgpack.packb
HEAD = pack("v") + pack(1) + pack("type") + pack("report")


def answer(payload):
    return msgpack.unpackb(handler.Handler(CellSettings(), dict).answer(payload).packed)


def test_the_papers_example_gets_the_papers_schedule():
    reply = answer(report(cell="lab", frame=17, users=["a", "b"]))
    assert (reply["v"], reply["type"], reply["cell"], reply["frame"]) == (1, "schedule", "lab", 17)
    assert reply["transmit_fraction"] == pytest.approx(TRANSMIT_FRACTION, abs=1e-6)
    assert reply["rate_bps_hz"] == pytest.approx([RATE_BPS_HZ] * 2, abs=1e-5)


BAD_REQUESTS = {
    "empty": (b"", "bad_request", "empty or cut short"),
    "truncated": (report()[:-3], "bad_request", "cut short"),
    "json": (b'{"v": 1}', "bad_request", "JSON"),
    "two values": (report() * 2, "bad_request", "after its first value"),
    "reserved byte": (b"\xc1", "bad_request", "not msgpack"),
    "a list": (pack([1, 2]), "bad_request", "one msgpack map"),
    "nested": (b"\x91" * 5000 + b"\x01", "bad_request", "nested too deeply"),
    "nested gains": (
        b"\x83" + HEAD + pack("gain_db") + b"\x91" * 1000 + b"\x01",
        "bad_request",
        "gain_db[0]",
    ),
    "integer key": (pack({1: 2}), "bad_request", "not a string"),
    "binary key": (pack({"v": 1, "type": "report", b"gain": [1]}), "bad_request", "unknown key"),
    "not utf-8": (b"\x81\xa1\xff\x01", "bad_request", "UTF-8"),
    "duplicate key": (b"\x83" + HEAD + pack("v") + pack(1), "bad_request", "twice"),
    "no version": (pack({"type": "status"}), "bad_request", "set v to 1"),
    "true as version": (report(v=True), "bad_request", "must be an integer"),
    "version 2": (report(v=2), "unsupported_version", "version 2"),
    "no type": (pack({"v": 1}), "bad_request", "type is missing"),
    "misspelt type": (report(type="repotr"), "bad_request", "did you mean 'report'"),
    "status with gains": (report(type="status"), "bad_request", "gain_db"),
    "misspelt setting": (report(shceme="sum-tdma"), "bad_request", "did you mean 'scheme'"),
    "process setting": (report(record="x"), "bad_request", "unknown key 'record'"),
    "a file as a table": (report(mcs_table="table.csv"), "bad_request", "mcs_table"),
    "path loss": (report(gain_db=[-50, 50]), "bad_request", "gain_db[1]"),
    "timestamp": (report(gain_db=[msgpack.Timestamp(1)]), "bad_request", "gain_db[0]"),
    "binary gains": (report(gain_db=b"\0\0"), "bad_request", "gain_db"),
    "257 users": (report(gain_db=[-60] * 257), "too_large", "256"),
    "5000 users": (report(gain_db=[-60] * 5000), "too_large", "256"),
    "oversized": (report(users=["x" * 70_000, "y"]), "too_large", "65536"),
    "exhaustive": (report(gain_db=[-60] * 7, method="exhaustive"), "too_large", "6 users"),
}


@pytest.mark.parametrize(("payload", "code", "cause"), BAD_REQUESTS.values(), ids=BAD_REQUESTS)
def test_a_bad_request_is_told_the_cause(payload, code, cause):
    reply = answer(payload)
    assert (reply["type"], reply["code"]) == ("error", code)
    assert cause in reply["message"]


@pytest.mark.parametrize(
    "keys",
    [{"gain_db": [-60] * 6}, {"gain_db": [-60] * 7, "scheme": "sum-tdma"}],
)
def test_exhaustive_is_served_up_to_its_limit_and_where_it_has_no_effect(keys):
    assert answer(report(method="exhaustive", **keys))["type"] == "schedule"


@pytest.mark.parametrize("header", [b"\xde\x00\x03", b"\xdf\x00\x00\x00\x03"])
def test_a_map_may_have_a_wide_header(header):
    assert answer(header + report()[1:])["type"] == "schedule"


@pytest.mark.parametrize(
    "payload",
    [
        report(cell="lab", frame=3, v=9),
        report(cell="lab", frame=3, gain_db="loud"),
        report(gain_db=[-60.0] * 20_000, cell="lab", frame=3),
        report(cell="lab", frame=3, weight=[1.0] * 500_000),
        report(cell="lab", frame=3, weight=[1.0, 2.0])[:-2],
    ],
    ids=["version", "value", "oversized", "megabytes", "truncated"],
)
def test_errors_echo_cell_and_frame(payload):
    reply = answer(payload)
    assert (reply["type"], reply["cell"], reply["frame"]) == ("error", "lab", 3)


def test_a_bad_cell_is_not_echoed_but_the_frame_is():
    reply = answer(report(cell=[["lab"]], frame=3))
    assert "cell" not in reply
    assert reply["frame"] == 3


def test_declared_lengths_allocate_little():
    tracemalloc.start()
    for length in (b"\x04\x00", b"\x0b\xb8"):
        assert answer((b"\xdc" + length) * 1000)["type"] == "error"
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 10e6  # 24 MB with msgpack's own limits


def test_a_solver_failure_is_internal_and_for_that_frame_alone(monkeypatch):
    solve = handler.schedule_reply
    monkeypatch.setattr(handler, "schedule_reply", lambda r: solve(r) if r.frame else 1 / 0)
    server = handler.Handler(CellSettings(), dict)
    failed = server.answer(report(cell="lab", frame=0)).message()
    assert (failed["code"], failed["cell"], failed["frame"]) == ("internal", "lab", 0)
    assert server.answer(report(cell="lab", frame=1)).message()["type"] == "schedule"


@given(st.binary(max_size=64) | st.binary(max_size=64).map(lambda tail: b"\x83" + HEAD + tail))
def test_any_bytes_decode_or_raise_the_one_error(payload):
    try:
        assert decode_request(payload)["v"] == 1
    except InputError as error:
        assert error.code in ("bad_request", "unsupported_version", "too_large")


values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats()
    | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner),
    max_leaves=5,
)
keys = st.sampled_from([*SETTING_NAMES, "cell", "frame", "users", "weight", "gain_db", "gain"])


@pytest.mark.slow
@given(st.dictionaries(keys, values, max_size=2))
def test_no_value_makes_the_daemon_fail(changes):
    assert answer(report(**changes)).get("code") != "internal"


@pytest.mark.parametrize("scheme", ["equal-shared", "equal-tdma"])
def test_a_cap_that_the_circuits_power_would_swallow_is_refused(scheme):
    """The fuzzer found that -200 dBm beside 1 uW made TDMA divide by zero."""
    cell = {"gain_db": [-40, -55], "scheme": scheme, "circuit_power_w": [1e-6, 0]}
    refusal = answer(report(**cell, max_tx_power_dbm=-200))
    assert refusal["code"] == "bad_request"
    assert "max_tx_power_dbm" in refusal["message"] and "circuit_power_w" in refusal["message"]
    served = answer(report(**cell, max_tx_power_dbm=[-119, -200]))
    assert served["tx_power_w"] == pytest.approx([10**-14.9, 1e-23], rel=1e-6, abs=0)


@pytest.mark.parametrize("dtype", [np.float16, np.float32, np.longdouble, np.int64])
def test_numpy_values_travel_as_plain_ones(dtype):
    gains = np.array([-60, -61], dtype)
    request = {"array": gains, "scalars": tuple(gains), "frame": np.uint32(7), "users": range(2)}
    assert msgpack.unpackb(encode_request(new_packer(), request)) == {
        "array": [-60, -61],
        "scalars": [-60, -61],
        "frame": 7,
        "users": [0, 1],
    }


@pytest.mark.parametrize("value", [np.array([1j]), {1.0}, 2**70, "\ud800", object()])
def test_a_value_that_cannot_travel_is_named(value):
    packer = new_packer()
    with pytest.raises(InputError, match=r"^weight: "):
        encode_request(packer, {"gain_db": [-60], "weight": value})
    assert encode_request(packer, {"v": 1}) == pack({"v": 1})
