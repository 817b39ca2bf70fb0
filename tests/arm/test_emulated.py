"""wpnoma on Debian 13 for ARM, under qemu. .ci/arm builds it, and runs these."""

import json
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

import scheduler
from scheduler.model.settings import SCHEMES
from tests.daemon_process import WPNOMA, wait_for
from tests.daemons import GAIN_DB, ask, report
from tests.processes import children
from tests.scheduler.solver.hybrid.cells import SDR_FRAME, lab_cell, roomy_frame
from tests.scheduler.solver.hybrid.optimum import random_cell

pytestmark = pytest.mark.parametrize("architecture", ["arm64", "armhf"])


def on_arm(architecture):
    return [Path(os.environ["WPNOMA_ARM"], architecture, "usr/bin/python"), *WPNOMA[1:]]


def run(architecture, *words):
    return subprocess.run([*on_arm(architecture), *words], capture_output=True, text=True)


def every_kind_of_cell():
    for seed in range(30):
        users = 2 + seed % 7
        yield {"gain_db": np.random.default_rng(seed).uniform(-60, -55, users).tolist()}
        yield random_cell(seed, users, capped=seed % 2)
        yield lab_cell(seed, users, None)
        yield lab_cell(seed, users, "ldpc") | roomy_frame(users, 32)
    for seed in range(3):
        yield lab_cell(seed, 16 + 8 * seed, "ldpc-qpsk") | SDR_FRAME


def longest_frames():
    """Sums and products of these lengths pass 2^31."""
    for seed in range(6):
        for frame, guard, shortest in [(30, 28, 0), (31, 24, 27), (31, 29, 29), (31, 0, 30)]:
            lengths = {"frame_samples": 2**frame - 1, "guard_samples": 2**guard}
            yield lab_cell(seed, 2 + 3 * seed, "ldpc") | lengths | {"min_slot_samples": 2**shortest}


@pytest.mark.parametrize("cells", [every_kind_of_cell, longest_frames])
def test_a_recording_from_this_machine_comes_out_again(
    architecture, cells, start_daemon, connect, tmp_path
):
    daemon = start_daemon("--record", tmp_path / "run")
    client = connect(daemon.endpoint)
    replies = [
        ask(client, report(**cell | {"scheme": scheme}, slot_powers=True))
        for cell in cells()
        for scheme in SCHEMES
    ]
    schedules = sum(reply["type"] == "schedule" for reply in replies)
    assert schedules > 0.85 * len(replies)  # `equal-tdma` refuses a crowded frame
    daemon.process.terminate()
    daemon.process.wait()
    summary = json.loads(run(architecture, "replay", tmp_path / "run", "--json").stdout)
    # Without fused multiply-add, the C library's logarithms can differ in their last bit.
    same = summary["identical"] + (summary["equivalent"] if architecture == "armhf" else 0)
    assert same == schedules, summary


def test_a_worker_leaves_the_pinned_cpu_and_is_replaced(architecture, start_daemon, connect):
    cpus, long = os.sched_getaffinity(0), {"gain_db": GAIN_DB + [None] * 254}
    daemon = start_daemon("--cpu", max(cpus), program=[*on_arm(architecture), "serve"])
    client = connect(daemon.endpoint)
    for _ in range(2):
        assert ask(client, report(**long)) == scheduler.solve(**long).to_wire()
        (worker,) = children(daemon.process.pid)
        assert "qemu" in os.readlink(f"/proc/{worker}/exe")
        assert os.sched_getaffinity(worker) == (cpus - {max(cpus)} or cpus)
        os.kill(worker, signal.SIGKILL)
        wait_for(lambda: not children(daemon.process.pid))


def test_without_highs_only_exhaustive_is_refused(architecture, start_daemon, connect):
    client = connect(start_daemon(program=[*on_arm(architecture), "serve"]).endpoint)
    refusal = ask(client, report(method="exhaustive"))
    assert refusal["code"] == "bad_request"
    assert "highspy" in refusal["message"]
    assert ask(client, report(method="greedy"))["type"] == "schedule"
    for command in (["serve", "--bind", "tcp://127.0.0.1:*"], ["solve", "--gain-db", "-50"]):
        done = run(architecture, *command, "--method", "exhaustive")
        assert (done.returncode, "highspy" in done.stderr) == (2, True)
