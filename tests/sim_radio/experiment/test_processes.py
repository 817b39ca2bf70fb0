from contextlib import closing

from scheduler.runtime.child import Child
from sim_radio.experiment.processes import run_tasks


def test_a_result_is_handed_over_before_its_process_gets_another_task(monkeypatch):
    """Or a signal that the next task provokes could lose a result that was already there."""
    sent, send = [], Child.send
    monkeypatch.setattr(Child, "send", lambda child, what: (sent.append(what), send(child, what)))
    monkeypatch.setattr("sim_radio.experiment.processes._is_debugged", lambda: False)
    with closing(run_tasks(abs, [-1, -2], 1, foreign=True)) as results:
        assert next(results) == (-1, 1) and sent == [abs, -1]
        assert list(results) == [(-2, 2)]
