import json
import signal

import pytest

from hal import SchedulerTimeout
from hal.session.loop_options import LoopOptions
from hal.session.runner import run_session
from scheduler import InputError
from tests.hal.scripted import ScriptedRadio, ScriptedScheduler


def run(radio, faults=None, **options):
    loop = LoopOptions(hold_frames=1)
    return run_session(radio, ScriptedScheduler(faults), loop=loop, settings={}, **options)


def test_output_marks_held_schedules_and_an_outage_is_told_once(tmp_path, capsys):
    output = tmp_path / "out.jsonl"
    run(
        ScriptedRadio.of_frames(5),
        dict.fromkeys([1, 2, 3], SchedulerTimeout("late")),
        output=output,
    )
    lines = [json.loads(line) for line in output.read_text().splitlines()]
    assert [(line["frame"], line.get("held")) for line in lines] == [
        (0, None),
        (1, True),
        (4, None),
    ]
    assert capsys.readouterr().err.splitlines() == [
        "frame 1: holding the last schedule: late",
        "frame 4: schedules are coming again",
    ]


def test_a_refused_run_leaves_the_older_output(tmp_path):
    output = tmp_path / "out.jsonl"
    output.write_text("yesterday")
    with pytest.raises(InputError):
        run(ScriptedRadio.of_frames(5), {0: InputError("no")}, output=output)
    assert output.read_text() == "yesterday"


def test_a_bad_frame_count_still_closes_the_radio():
    radio = ScriptedRadio.of_frames(5)
    with pytest.raises(InputError, match="frames must be"):
        run(radio, frames=0)
    assert radio.closed


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_after_its_frame(number):
    radio, handler = ScriptedRadio.of_frames(5), signal.getsignal(number)
    summary = run(radio, on_frame=lambda _: signal.raise_signal(number))
    assert (summary.stats.frames, summary.interrupted, radio.closed) == (1, True, True)
    assert signal.getsignal(number) is handler
