"""The files under deploy/, as far as they can be checked without starting them."""

import argparse
import os
import re
import shlex
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
import yaml

from scheduler.cli.commands import serve
from scheduler.service.config import load_config
from tests.daemon_process import WPNOMA
from tests.daemons import PATIENCE_S, ROOT, ask, report, status

DEPLOY = ROOT / "deploy"
UNIT = DEPLOY / "systemd/wpnoma@.service"

needs_systemd = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)


def analyze(*words):
    return subprocess.run(["systemd-analyze", *map(str, words)], capture_output=True, text=True)


@pytest.fixture(params=["", "realtime.conf"], ids=["alone", "with the drop-in"])
def unit(request, tmp_path):
    drop_in = (UNIT.parent / request.param).read_text() if request.param else ""
    path = tmp_path / "wpnoma@main.service"
    path.write_text(UNIT.read_text() + drop_in)
    return path


@needs_systemd
def test_the_unit_verifies_and_a_misspelt_one_would_not(unit):
    result = analyze("verify", "--recursive-errors=no", unit)
    assert result.returncode == 0, result.stderr
    unit.write_text(unit.read_text().replace("WatchdogSec", "WatchdogSecs"))
    assert analyze("verify", "--recursive-errors=no", unit).returncode != 0


@needs_systemd
def test_the_unit_scores_3_or_better(unit):
    output = analyze("security", "--offline=true", unit).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", output)[1]) <= 3.0


def system_calls(name):
    if not name.startswith("@"):
        return {name}
    members = re.findall(r"(?m)^ +(@?[\w-]+)$", analyze("syscall-filter", name).stdout)
    return set().union(*map(system_calls, members))


@pytest.mark.slow
@needs_systemd
@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_the_daemon_serves_when_refused_what_the_unit_filters(unit, start_daemon, connect):
    allowed = set()
    for denies, names in re.findall(r"(?m)^SystemCallFilter=(~?)(.+)", unit.read_text()):
        calls = set().union(*map(system_calls, names.split()))
        allowed = allowed - calls if denies else allowed | calls
    assert "read" in allowed and "mount" not in allowed
    if subprocess.run(["strace", "-o", os.devnull, "true"], capture_output=True).returncode:
        pytest.skip("strace may not trace here")
    # `?` lets strace pass over the calls of other architectures.
    refuse = f"inject=!{','.join(f'?{name}' for name in sorted(allowed))}:error=EPERM"
    program = ["strace", "-f", "-o", os.devnull, "-e", refuse, *WPNOMA, "serve"]
    pinning = ["--cpu", max(os.sched_getaffinity(0))] if "LimitRTPRIO" in unit.read_text() else []
    daemon = start_daemon("--metrics", 0, "--record", unit.parent / "r", *pinning, program=program)
    client = connect(daemon.endpoint)
    pid = status(client)["pid"]
    try:
        assert ask(client, report())["method"] == "greedy"
        for_a_worker = report(gain_db=[-56.0] + [None] * 255)
        assert ask(connect(daemon.endpoint), for_a_worker)["type"] == "schedule"
        # On a busy machine a worker may starve, which is no doing of the filter.
        assert "worker" not in daemon.log().replace("a worker: it got no CPU time", "")
    finally:
        os.kill(pid, signal.SIGTERM)
    assert daemon.process.wait(PATIENCE_S) == 0


def test_the_sample_loads_as_it_is_and_with_every_example_switched_on(tmp_path):
    sample = load_config(DEPLOY / "wpnoma.toml")
    assert sample.cell_settings.cells["lab"].scheme == "equal-shared"
    text = re.sub(r"(?m)^# (\w+ = )", r"\1", (DEPLOY / "wpnoma.toml").read_text())
    (tmp_path / "full.toml").write_text(text)
    full = load_config(tmp_path / "full.toml")
    assert full.process.busy_poll
    assert full.cell_settings.cells["lab"].mcs_table == "64qam"


def test_the_commands_of_the_unit_and_of_compose_are_ones_that_serve_takes():
    parser = argparse.ArgumentParser()
    serve.add_arguments(parser)
    unit_flags = re.search(r"ExecStart=.* wpnoma serve (.*)", UNIT.read_text())[1]
    assert parser.parse_args(unit_flags.split()).config.name == "%i.toml"
    for service in yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values():
        command, *flags = shlex.split(service["command"])
        (endpoint,) = parser.parse_args(flags).bind
        assert command == "serve"
        assert service["healthcheck"]["test"].endswith(endpoint)


def mounted(service, path):
    """The source and the target of the service's mount that holds `path`."""
    mounts = (volume.split(":")[:2] for volume in service["volumes"])
    (mount,) = (mount for mount in mounts if Path(path).is_relative_to(mount[1]))
    return mount


def test_compose_mounts_the_settings_folder_so_that_a_save_by_rename_is_seen():
    for service in yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values():
        config = Path(re.search(r"--config (\S+)", service["command"])[1])
        source, target = mounted(service, config)
        assert (DEPLOY / source).is_dir()
        assert (DEPLOY / source / config.relative_to(target)).is_file()


def test_the_example_record_gives_each_service_of_compose_a_file_of_its_own():
    record = Path(re.search(r'# record = "(.+)"', (DEPLOY / "wpnoma.toml").read_text())[1])
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    volumes = [mounted(service, record)[0] for service in compose["services"].values()]
    assert sorted(volumes) == sorted(compose["volumes"])
    # A new volume starts as a copy of the image's folder, with its owner.
    made = re.search(r"install -d -o wpnoma (.+)", (DEPLOY / "Containerfile").read_text())[1]
    assert str(record.parent) in made.split()


def test_the_unit_outlives_a_worker_that_is_killed_for_its_memory():
    assert re.findall(r"(?m)^OOMPolicy=(.+)", UNIT.read_text()) == ["continue"]


def test_the_container_file_copies_every_package_and_only_what_exists():
    lines = re.findall(r"(?m)^COPY (?!--from)(.+) \S+$", (DEPLOY / "Containerfile").read_text())
    sources = {source for line in lines for source in line.split()}
    assert {"scheduler", "hal", "sim_radio"} <= sources
    assert all((ROOT / source).exists() for source in sources)
