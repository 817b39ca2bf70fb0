import sys
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

import scheduler
from hal.sdr.radio.hooks import SlotCapture, load_hook
from scheduler import InputError


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry])
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("hal.py", "hal:run_frames"),
        ("signal.py", "signal:signal"),
        ("colorsys.py", "colorsys:rgb_to_hls"),
        ("json/decoder.py", "json.decoder:JSONDecoder"),
    ],
)
def test_a_hook_is_never_taken_from_a_namesake(folder, path, name):
    (folder / path).parent.mkdir(exist_ok=True)
    (folder / path).touch()
    with pytest.raises(InputError, match=r"is taken by another module \(.+\); rename yours"):
        load_hook(name)


def test_a_folder_of_data_is_no_namesake_and_a_module_may_be_asked_twice(folder):
    (folder / "json").mkdir()
    assert load_hook("json:dumps")([1]) == "[1]"
    (folder / "two_hooks.py").write_text("first, second = min, max")
    assert (load_hook("two_hooks:first"), load_hook("two_hooks:second")) == (min, max)
    del sys.modules["two_hooks"]


def test_captures_compare_by_their_samples_and_their_unheard_pilots_too():
    schedule, unheard = scheduler.solve(gain_db=[-50, -52]), np.full(2, np.nan)
    samples, slot = np.ones(72, np.complex64), schedule.slots[0]
    capture = SlotCapture(0, 0, schedule, slot, samples, 4, 0, False, unheard, unheard, unheard)
    assert capture == deepcopy(capture)
    assert capture != replace(capture, samples=-samples)
    assert capture != replace(capture, frame=1)
