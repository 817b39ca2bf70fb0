"""A real Prometheus scrapes the daemon, and answers every query of the dashboard."""

import json
import math
import re
import subprocess
from urllib.parse import urlencode, urlsplit
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.daemon_process import wait_for
from tests.daemons import PATIENCE_S, RATE_BPS_HZ, ROOT, TRANSMIT_FRACTION, ask, report
from tests.system_packages import require

DASHBOARD = json.loads((ROOT / "deploy/grafana-dashboard.json").read_text())


@pytest.fixture
def start_prometheus(tmp_path):
    """Starts one that scrapes a target, and gives a function that calls its API."""
    require("prometheus", ["prometheus", "--version"])
    processes, log = [], tmp_path / "prometheus.log"

    def start(target):
        job = {"job_name": "wpnoma", "static_configs": [{"targets": [target]}]}
        config = {"global": {"scrape_interval": "1s"}, "scrape_configs": [job]}
        (tmp_path / "prometheus.yml").write_text(json.dumps(config))
        flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
        with log.open("w") as stderr:
            command = ["prometheus", *flags, "--web.listen-address=127.0.0.1:0"]
            processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=stderr))
        wait_for(lambda: "ready to receive web requests" in log.read_text())
        address = wait_for(lambda: re.search(r'Listening on".* address=(\S+)', log.read_text()))[1]

        def call(path, parameters):
            url = f"http://{address}/api/v1/{path}?{urlencode(parameters)}"
            with build_opener(ProxyHandler({})).open(url, timeout=PATIENCE_S) as response:
                return json.load(response)["data"]

        return call

    yield start
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.prometheus
def test_prometheus_answers_every_query_of_the_dashboard(start_prometheus, start_daemon, connect):
    daemon = start_daemon("--metrics", 0)
    client = connect(daemon.endpoint)
    target = urlsplit(daemon.await_log(r"serving metrics on (\S+)")).netloc
    call = start_prometheus(target)

    def values(query):
        query = query.replace("$instance", target).replace("$__rate_interval", "1m")
        return [float(series["value"][1]) for series in call("query", {"query": query})["result"]]

    def counters_have_risen():
        ask(client, b"garbage")
        ask(client, report(cell="lab"))
        return values("rate(wpnoma_schedules_total[1m]) > 0")

    wait_for(counters_have_risen, 2 * PATIENCE_S)
    variables = {each["name"]: each["query"] for each in DASHBOARD["templating"]["list"]}
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variables["instance"]).groups()
    assert call(f"label/{label}/values", {"match[]": metric}) == [target]
    queries = [each["expr"] for panel in DASHBOARD["panels"] for each in panel["targets"]]
    answers = {query: values(query) for query in queries}
    for query, answer in answers.items():
        assert answer and all(0 <= value < math.inf for value in answer), query

    def answer_on(metric):
        return next(answer for query, answer in answers.items() if metric in query)

    assert answer_on("cell_transmit_fraction") == pytest.approx([TRANSMIT_FRACTION], abs=1e-5)
    assert answer_on("cell_min_rate") == pytest.approx([RATE_BPS_HZ], abs=1e-5)
    assert answer_on("cell_sum_rate") == pytest.approx([2 * RATE_BPS_HZ], abs=1e-5)
    assert sum(rate > 0 for rate in answer_on("errors_total")) == 1
