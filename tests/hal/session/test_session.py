import json
import signal

import pytest

from hal import SchedulerTimeout
from hal.session.loop_options import LoopOptions
from scheduler import InputError
from tests.hal.scripted import ScriptedRadio, ScriptedScheduler, session


def run(radio, faults=None, **options):
    loop = LoopOptions(hold_frames=1)
    return session(radio, ScriptedScheduler(faults), loop, **options)


def test_output_marks_held_schedules_and_an_outage_is_told_once(tmp_path, caplog):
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
    assert caplog.messages == [
        "frame 1: holding the last schedule: late",
        "frame 4: schedules are coming again",
    ]


def test_a_refused_run_leaves_the_older_output(tmp_path):
    output = tmp_path / "out.jsonl"
    output.write_text("yesterday")
    with pytest.raises(InputError):
        run(ScriptedRadio.of_frames(5), {0: InputError("no")}, output=output)
    assert output.read_text() == "yesterday"


def test_a_bad_frame_count_is_refused():
    with pytest.raises(InputError, match="frames must be"):
        run(ScriptedRadio.of_frames(5), frames=0)


def test_a_refusal_by_code_in_this_process_ends_the_run_and_closes_the_radio():
    with pytest.raises(InputError, match="no"):
        run(radio := ScriptedRadio.of_frames(5), {3: InputError("no")})
    assert (len(radio.applied), radio.closed) == (3, True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_after_its_frame(number):
    radio, handler = ScriptedRadio.of_frames(5), signal.getsignal(number)
    summary = run(radio, observers=[lambda _: signal.raise_signal(number)])
    assert (summary.stats.frames, summary.interrupted, radio.closed) == (1, True, True)
    assert signal.getsignal(number) is handler
