"""A socket that waits on a port in the ephemeral range must not be given that port as its own.

Each case runs in a network namespace that has only a loopback, and two ephemeral ports.
"""

import shutil
import subprocess
import sys

import pytest

from tests.daemons import PATIENCE_S, ROOT

PORT = 40000  # Linux tries even ports first
NARROW = f"ip link set lo up && echo {PORT} {PORT + 1} > /proc/sys/net/ipv4/ip_local_port_range"
PROGRAM = """
import sys, time, zmq
from contextlib import ExitStack
from hal import SchedulerClient
from hal.drivers import Tuning, open_device
from scheduler.wire.binding import bind
from sim_radio.air.air_device import SubscribedAir

endpoint, listens_on, kind = sys.argv[1:]
waiting = None
for life in range(2):  # the second finds the client already there
    with zmq.Context() as context, context.socket(getattr(zmq, kind)) as server, ExitStack() as end:
        accepted = end.enter_context(server.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED))
        end.callback(server.disable_monitor)
        if life or {starts_first}:
            bind(server, listens_on, 0o600, end)
        waiting = waiting or {client}
        if life or {starts_first}:
            assert accepted.poll(10_000)
    time.sleep(0.5)  # for several attempts to connect
waiting.close()
"""
CLIENTS = {
    "ROUTER": "SchedulerClient(endpoint)",
    "REP": "open_device(f'driver=zmq,rx={endpoint}', Tuning(1e9, 1e6, 0))",
    "PUB": "SubscribedAir(None, endpoint)",
}


def in_namespace(*command):
    words = ["unshare", "--map-root-user", "--net", "sh", "-c", f'{NARROW} && exec "$@"', "sh"]
    return subprocess.run(
        [*words, *command], capture_output=True, text=True, cwd=ROOT, timeout=PATIENCE_S
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("server", "host", "listens_on", "starts_first"),
    [
        *((server, "127.0.0.1", "127.0.0.1", False) for server in CLIENTS),
        ("ROUTER", "localhost", "127.0.0.1", True),
        ("ROUTER", "127.0.0.1", "0.0.0.0", True),
        ("ROUTER", "[::1]", "[::1]", False),
        ("ROUTER", "[::1]", "[::1]", True),
    ],
)
def test_a_server_starts_where_a_client_has_waited(server, host, listens_on, starts_first):
    if not shutil.which("unshare") or in_namespace("true").returncode:
        pytest.skip("this user may not set up a network namespace")
    if "[" in host and "::1" not in in_namespace("ip", "address").stdout:
        pytest.skip("this machine has no IPv6 loopback")
    program = PROGRAM.format(client=CLIENTS[server], starts_first=starts_first)
    endpoints = (f"tcp://{each}:{PORT}" for each in (host, listens_on))
    result = in_namespace(sys.executable, "-c", program, *endpoints, server)
    assert result.returncode == 0, result.stderr
