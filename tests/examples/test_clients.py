"""The example programs against a real daemon, on the paper's Example 1."""

import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import msgpack
import pytest

import scheduler
from hal.client.private_daemon import private_daemon
from tests.hal.older_daemon import older_daemon
from tests.system_packages import SYSTEM_PYTHON, require, require_gnuradio

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
PYTHON_CLIENT = EXAMPLES / "python_client" / "client.py"
HYBRID = {"scheme": "equal-hybrid", "mcs_table": "64qam", "sic_residual": 0.002}

WITH_DEMANDS = """
import sys, time, pmt, wpnoma_scheduler
from gnuradio import blocks, gr
graph, store = gr.top_block(), blocks.message_debug()
block = wpnoma_scheduler.Scheduler(sys.argv[1], 2, "lab", 60, {}, True, True)
for port, row in enumerate(([-40, -46] * 2, [0.25, 0, 0.5, 0.125])):
    graph.connect(blocks.vector_source_f(row, True, 2), (block, port))
graph.msg_connect(block, "schedule", store, "store")
graph.start()
while store.num_messages() < 2:
    time.sleep(0.01)
graph.stop()
graph.wait()
for index in range(2):
    print(*pmt.to_python(store.get_message(index))["rate_bps_hz"])
"""


@pytest.fixture(scope="module")
def endpoint():
    with private_daemon() as endpoint:
        yield endpoint


@pytest.fixture(scope="module")
def hybrid_endpoint(tmp_path_factory):
    config = tmp_path_factory.mktemp("hybrid") / "wpnoma.toml"
    config.write_text("".join(f"{k} = {v!r}\n" for k, v in HYBRID.items()))
    with private_daemon(config) as endpoint:
        yield endpoint


@pytest.fixture(scope="module", params=["python", pytest.param("c", marks=pytest.mark.c_client)])
def program(request, tmp_path_factory):
    if request.param == "python":
        return [sys.executable, PYTHON_CLIENT]
    headers = "#include <zmq.h>\n#include <msgpack.h>\n"
    folder = tmp_path_factory.mktemp("c") / "c_client"
    shutil.copytree(EXAMPLES / "c_client", folder)
    (folder / "headers.c").write_text(headers)
    packages = "libzmq3-dev libmsgpack-dev pkg-config gcc make"
    require(packages, ["pkg-config", "libzmq"], ["cc", "-E", folder / "headers.c"])
    subprocess.run(["make", "-B", "CFLAGS=-Wall -Wextra -Werror"], cwd=folder, check=True)
    return [folder / "client"]


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def test_a_client_prints_the_schedule(program, endpoint):
    lines = run(*program, endpoint, "-56.18578", "-56.66351", check=True).stdout.splitlines()
    assert lines[:3] == ["T = 0.79579", "user 0: 2.78914 bit/s/Hz", "user 1: 2.78914 bit/s/Hz"]
    slots = [re.sub(r"at (\d\.\d\d)\de-07", r"at \1e-07", line) for line in sorted(lines[3:])]
    assert slots == [
        "share 0.46885, decode 1 at 1.05e-07 W, 0 at 1.17e-07 W",
        "share 0.53115, decode 0 at 1.17e-07 W, 1 at 1.05e-07 W",
    ]


def test_a_client_prints_each_hybrid_slots_own_powers(program, hybrid_endpoint):
    printed = run(*program, hybrid_endpoint, "-40", "-46", "-50", check=True).stdout
    slots = scheduler.solve(gain_db=[-40, -46, -50], **HYBRID).slots
    powers_w = [power_w for slot in slots for power_w in slot.tx_power_w]
    assert len(set(powers_w)) > 3
    assert [float(w) for w in re.findall(r"at (\S+) W", printed)] == pytest.approx(powers_w, 1e-3)


def test_a_client_sends_demands_and_guarantees(program, hybrid_endpoint):
    printed = run(*program, hybrid_endpoint, "-40:0.25", "-46:0", "-50:0.5", check=True).stdout
    rates = [float(rate) for rate in re.findall(r": (\S+) bit", printed)]
    assert rates == pytest.approx([0.25, 0, 0.5], abs=1e-5)
    assert run(*program, hybrid_endpoint, "-40:0").stdout.endswith("decode nobody\n")
    printed = run(*program, hybrid_endpoint, "-40", "-46:inf:4", check=True).stdout
    assert "user 1: 4.00000 bit/s/Hz" in printed


def test_a_client_works_with_a_daemon_that_knows_no_slot_powers(program):
    with older_daemon() as (endpoint, _):
        assert run(*program, endpoint, "-56.18578", "-56.66351").stdout.startswith("T = 0.79579")


@pytest.mark.slow
def test_a_client_reports_what_goes_wrong(program, endpoint):
    for arguments, reason in [
        ((endpoint, "56.2"), "bad_request: gain_db"),
        ((endpoint, "loud"), "not"),
        ((endpoint, "-56.2:"), "not"),
        ((endpoint, "-56.2:1:0:1"), "not"),
        ((endpoint, "-56.2:-1"), "bad_request: demand_bps_hz"),
        ((endpoint + "-absent", "-56.2"), "no answer"),
    ]:
        result = run(*program, *arguments)
        assert result.returncode == 1
        (line,) = result.stderr.splitlines()
        assert reason in line


def test_the_python_client_needs_only_pyzmq_and_msgpack():
    nodes = list(ast.walk(ast.parse(PYTHON_CLIENT.read_text())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert modules - sys.stdlib_module_names == {"zmq", "msgpack"}


@pytest.mark.slow
@pytest.mark.gnuradio
def test_the_flowgraph_compiles_and_runs_under_the_systems_python(
    endpoint, hybrid_endpoint, tmp_path
):
    require_gnuradio()
    # Only these three are lent to the system's Python: this one's NumPy could break GNU Radio.
    for package in (ROOT / "hal", ROOT / "scheduler", Path(msgpack.__file__).parent):
        (tmp_path / package.name).symlink_to(package)
    folder = EXAMPLES / "gnuradio"
    environment = {
        "PATH": "/usr/bin:/bin",
        "HOME": str(tmp_path),
        "GRC_BLOCKS_PATH": str(folder),
        "PYTHONPATH": f"{folder}:{tmp_path}",
    }
    run("grcc", "-o", tmp_path, folder / "schedule_demo.grc", env=environment, check=True)
    # grcc leaves out a block that it does not know, and still succeeds: only running tells.
    flowgraph = [SYSTEM_PYTHON, tmp_path / "schedule_demo.py", "--endpoint", endpoint]
    printed = run(*flowgraph, env=environment, check=True).stdout
    fractions = re.findall(r"transmit_fraction \. ([\d.]+)", printed)
    assert len(fractions) >= 4  # the last message can come after the printer has stopped
    assert [float(text) for text in fractions] == pytest.approx(
        [0.795785] * len(fractions), abs=1e-5
    )
    assert "(frame . 3)" in printed
    printed = run(*flowgraph[:-1], hybrid_endpoint, env=environment, check=True).stdout
    assert printed.count("tx_power_w") > printed.count("equal-hybrid") >= 4
    printed = run(SYSTEM_PYTHON, "-c", WITH_DEMANDS, hybrid_endpoint, env=environment, check=True)
    rates = [[float(word) for word in line.split()] for line in printed.stdout.splitlines()]
    assert rates[:2] == [pytest.approx([0.25, 0]), pytest.approx([0.5, 0.125])]
