"""A client, a subscriber and a monitor written for protocol 1."""

import msgpack
import pytest
import zmq
import zmq.auth

import hal
import scheduler
from tests.released import stored
from tests.released.matching import OUTPUTS, assert_same_keys, assert_same_values
from tests.released.programs import (
    PATIENCE_S,
    exchange,
    metric_names,
    open_socket,
    run,
    serving,
    spare_port,
)

EXCHANGES = stored.contents("protocol-v1.msgpack")


def of_kind(kind):
    pairs = stored.entries(EXCHANGES).items()
    return stored.each("pair", {key: pair for key, (_, pair) in pairs if key.startswith(kind)})


def ask_again(endpoint, pair):
    """The reply of today, and the released one."""
    request, released = pair
    return msgpack.unpackb(exchange(endpoint, [request])[0]), msgpack.unpackb(released)


def assert_can_be_run(schedule, pair):
    report = msgpack.unpackb(pair[0])
    del report["v"], report["type"]
    assert not scheduler.verify(schedule, **report).problems


@of_kind("unique")
def test_a_report_with_one_right_schedule_gets_it(endpoint, pair):
    assert_same_values(*ask_again(endpoint, pair))


@of_kind("optimal")
def test_a_report_with_many_optimal_schedules_gets_one(endpoint, pair):
    now, released = ask_again(endpoint, pair)
    assert_same_keys(now, released)
    assert_can_be_run(now, pair)
    assert sum(now["rate_bps_hz"]) == pytest.approx(sum(released["rate_bps_hz"]), rel=1e-6)
    for key in ("slots", "rate_bps_hz", "method"):
        del released[key]
    assert_same_values(now, released)


@of_kind("heuristic")
def test_a_report_for_a_heuristic_gets_the_same_keys(endpoint, pair):
    now, released = ask_again(endpoint, pair)
    assert_same_keys(now, released)
    assert_can_be_run(now, pair)
    assert now["idle"] == released["idle"]


@of_kind("error")
def test_an_error_keeps_its_code(endpoint, pair):
    now, released = ask_again(endpoint, pair)
    assert_same_keys(now["message"], released.pop("message"))
    assert_same_values(now, released)


@stored.each("pairs", EXCHANGES)
def test_the_status_keeps_its_keys_settings_and_limits(folder, pairs):
    with serving(folder) as endpoint:
        ask_again(endpoint, pairs["optimal: the manual's"])
        now, released = ask_again(endpoint, pairs["status"])
    assert_same_keys(now, released)
    for key in ("v", "type", "settings", "counters"):
        assert_same_values(now[key], released[key], key)
    for name, limit in released["limits"].items():
        assert now["limits"][name] >= limit


@pytest.mark.parametrize("release", EXCHANGES)
def test_the_envelope_the_feed_and_the_metrics_are_as_they_were(folder, release):
    port, feed = spare_port(), f"ipc://{folder}/feed"
    request = EXCHANGES[release]["optimal: the manual's"][0]
    with (
        serving(folder, "--publish", feed, "--metrics", port) as endpoint,
        open_socket(zmq.DEALER) as client,
        open_socket(zmq.SUB) as subscriber,
    ):
        client.connect(endpoint)
        subscriber.subscribe(b"lab")
        subscriber.connect(feed)
        for _ in range(1000):  # a subscription takes a moment to arrive
            client.send_multipart([b"tag", b"", request])
            *envelope, reply = client.recv_multipart()
            if subscriber.poll(20):
                break
        assert envelope == [b"tag", b""]
        assert subscriber.recv_multipart() == [b"lab", reply]
        exchange(endpoint, [request for request, _ in EXCHANGES[release].values()])
        assert set(OUTPUTS[release]["metrics"]) - set(metric_names(port)) == set()


def test_keys_in_the_released_form_admit_a_client(folder):
    key_file = stored.SAMPLES / "radio.key"
    text = key_file.read_text()
    # No secret key is stored, so the client's is new, in the text of the stored file.
    public, secret = (key.decode() for key in zmq.curve_keypair())
    text = text.replace(zmq.auth.load_certificate(key_file)[0].decode(), public)
    (folder / "client.key").write_text(text)
    (folder / "client.key_secret").touch(0o600)
    (folder / "client.key_secret").write_text(f'{text}    secret-key = "{secret}"\n')
    run("scheduler", "keygen", "daemon", folder=folder)
    assert all(zmq.auth.load_certificate(folder / "daemon.key_secret"))

    allowed = ["--allowed-keys", key_file, "--allowed-keys", "client.key"]
    keys = {"secret_key": folder / "client.key_secret", "server_key": folder / "daemon.key"}
    with (
        serving(folder, "--secret-key", "daemon.key_secret", *allowed) as endpoint,
        hal.SchedulerClient(endpoint, **keys) as client,
    ):
        assert client.status(timeout_s=PATIENCE_S)["type"] == "status"
