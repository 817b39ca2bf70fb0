"""Keys and CURVE, against a real daemon on loopback."""

import json
import shutil
import signal
import stat
from contextlib import suppress

import pytest
import zmq
import zmq.auth

from hal import SchedulerClient, SchedulerTimeout
from scheduler import InputError
from scheduler.wire.keys import read_key_pair, read_public_key, write_key_pair
from tests.daemon_process import ANY_PORT, wait_for
from tests.daemons import GAIN_DB, PATIENCE_S, refusal, report, wpnoma


def test_keygen_writes_private_files_in_zeromqs_format_and_replaces_none(tmp_path):
    name = tmp_path / "keys" / "radio"
    assert wpnoma("keygen", name).returncode == 0
    files = sorted(name.parent.iterdir())
    assert [stat.S_IMODE(path.stat().st_mode) for path in files] == [0o600, 0o600]
    public, secret = zmq.auth.load_certificate(f"{name}.key_secret")
    assert zmq.auth.load_certificate(f"{name}.key") == (public, None)
    assert zmq.curve_public(secret) == public
    assert "exists already" in refusal("keygen", name)
    assert "name of its own" in refusal("keygen", f"{name.parent}/")
    assert read_key_pair(files[1]) == (public, secret)


def test_keys_made_by_pyzmq_are_read(tmp_path):
    public_file, _ = zmq.auth.create_certificates(tmp_path, "other")
    assert read_public_key(tmp_path / "other.key") == zmq.auth.load_certificate(public_file)[0]


def test_wrong_key_files_are_explained(tmp_path):
    public, secret = write_key_pair(f"{tmp_path}/radio")
    with pytest.raises(InputError, match=r"use a \.key_secret file"):
        read_key_pair(public)
    with pytest.raises(InputError, match="both"):
        SchedulerClient("ipc://unused", server_key=public)
    secret.chmod(0o644)
    with pytest.raises(InputError, match="chmod 600"):
        read_key_pair(secret)
    public.write_text(f'public-key = "{"~" * 40}"')
    with pytest.raises(InputError, match="no valid public-key"):
        read_public_key(public)


@pytest.fixture
def guarded(start_daemon, tmp_path):
    for name in ("daemon", "clients/radio", "stranger"):
        write_key_pair(f"{tmp_path}/{name}")
    keys = ["--secret-key", tmp_path / "daemon.key_secret", "--allowed-keys", tmp_path / "clients"]
    return start_daemon(*keys, "--publish", ANY_PORT)


def curve(folder, name):
    public, secret = read_key_pair(folder / f"{name}.key_secret")
    server = read_public_key(folder / "daemon.key")
    return {"curve_publickey": public, "curve_secretkey": secret, "curve_serverkey": server}


def client(daemon, folder, name):
    keys = {"secret_key": folder / f"{name}.key_secret", "server_key": folder / "daemon.key"}
    return SchedulerClient(daemon.endpoint, **keys)


def test_only_a_listed_key_gets_replies_or_the_feed(guarded, connect, tmp_path):
    feed = guarded.await_log(r"publishing schedules on (\S+)")
    outsiders = [{}, curve(tmp_path, "stranger")]
    askers = [connect(guarded.endpoint, **options) for options in outsiders]
    listeners = [connect(feed, zmq.SUB, subscribe=b"", **options) for options in outsiders]
    listed = connect(feed, zmq.SUB, subscribe=b"", **curve(tmp_path, "clients/radio"))
    for asker in askers:
        with suppress(zmq.Again):  # the daemon may have hung up on it already
            asker.send(report(cell="outsider"), zmq.DONTWAIT)
    guarded.await_log("key is not allowed")
    with client(guarded, tmp_path, "clients/radio") as radio:
        wait_for(lambda: radio.request(gain_db=GAIN_DB, timeout_s=PATIENCE_S) and listed.poll(10))
        assert not any(socket.poll(100) for socket in askers + listeners)
        assert [cell["cell"] for cell in radio.status(timeout_s=PATIENCE_S)["cells"]] == [None]
    keys = [tmp_path / "clients/radio.key_secret", "--server-key", tmp_path / "daemon.key"]
    result = wpnoma("status", "--json", "--connect", guarded.endpoint, "--secret-key", *keys)
    assert json.loads(result.stdout)["pid"] == guarded.process.pid
    guarded.process.terminate()
    assert guarded.process.wait(PATIENCE_S) == 0


def test_a_refused_client_gets_in_once_its_key_is_listed(guarded, tmp_path, monkeypatch):
    monkeypatch.setattr("scheduler.wire.link._REOPEN_S", 0.5)
    with client(guarded, tmp_path, "stranger") as latecomer:
        with pytest.raises(SchedulerTimeout, match="CURVE keys"):
            latecomer.status(timeout_s=0.2)
        guarded.await_log("key is not allowed")
        shutil.copy(tmp_path / "stranger.key", tmp_path / "clients")
        guarded.process.send_signal(signal.SIGHUP)
        assert latecomer.status(timeout_s=PATIENCE_S)["counters"]["reloads"] == 1
