import argparse
from pathlib import Path

import pytest

from hal.session.loop_options import LoopOptions
from scheduler import InputError
from sim_radio.channel.model import ChannelModel
from sim_radio.cli.commands.run import add_arguments
from sim_radio.cli.scenario_flags import scenario_from_flags
from sim_radio.experiment.scenario import Scenario, read_scenario
from sim_radio.radio.simulated import RadioModel

VERSION_1 = Path(__file__).with_name("scenario-v1.toml")


def from_flags(*words):
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    return scenario_from_flags(parser.parse_args([str(word) for word in words]))


def test_version_1_reads_as_it_always_did():
    assert read_scenario(VERSION_1) == Scenario(
        seed=7,
        frames=30,
        channel=ChannelModel(2, (1, 9), (2, 3.5), 868e6, "tgn", 6, 1.5, "rician", 9, 2.5),
        radio=RadioModel(0.5, 2, True, 200e3),
        loop=LoopOptions("bench", 30, 1, 0.1, 50, 2e-5),
        settings={"scheme": "equal-tdma", "sic_residual": [0.01, 0.02]},
    )


def test_flags_override_the_file_and_leave_the_rest():
    scenario = from_flags(
        *("--scenario", VERSION_1, "--seed", 0, "--distances-m", 2, 3, 4, "--fading", "rayleigh"),
        *("--no-measure-harvest", "--hold-frames", 0, "--sic-residual", 0.5),
    )
    assert (scenario.seed, scenario.frames, scenario.channel.user_count) == (0, 30, 3)
    assert scenario.radio == RadioModel(0.5, 2, False, 200e3)
    assert scenario.loop.hold_frames == 0
    assert scenario.settings == {"scheme": "equal-tdma", "sic_residual": 0.5}


def test_a_table_file_is_found_beside_the_scenario(tmp_path):
    (tmp_path / "mcs.csv").write_text("mcs,sinr_db,spectral_efficiency\n0,3,1\n1,9,2\n")
    (tmp_path / "s.toml").write_text('[settings]\nmcs_table = "mcs.csv"\n')
    assert read_scenario(tmp_path / "s.toml").settings["mcs_table"]["sinr_db"] == [3, 9]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnew_key = 1", "version 2.*upgrade"),
        ("[chanel]", "did you mean 'channel'"),
        ("[channel]\ndopler_hz = 1", "did you mean 'doppler_hz'"),
        ("users = 4", r"users belongs in \[channel\]"),
        ("[radio]\nframes = 4", "frames belongs above the first table"),
        ("channel = 4", "channel must be a table"),
        ("[channel]\nusers = 257", "users must be a whole number from 1 to 256"),
        ("[channel]\nusers = true", "users must be a whole number"),
        ("[channel]\ndistances_m = [1, -2]", r"distances_m\[1\] must be"),
        ("[channel]\ndistances_m = []", "distances_m needs one or more"),
        ("[channel]\nfading = 'rice'", "unknown fading 'rice'"),
        ("[radio]\nestimate_error_db = nan", "estimate_error_db must be"),
        ("[radio]\nmeasure_harvest = 1", "true or false"),
        ("[loop]\ntarget_loss = 5", "target_loss must be a number from 0.0001 to 0.5"),
        ("[settings]\nscheme = 'best'", "unknown scheme"),
    ],
)
def test_a_mistake_names_the_file_and_the_cause(tmp_path, text, message):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=f"bad.toml: .*{message}"):
        read_scenario(path)


def test_a_ring_in_a_flag_is_never_ignored():
    channel = from_flags("--scenario", str(VERSION_1), "--ring-m", "10", "20").channel
    assert (channel.distances_m, channel.user_count) == (None, 2)
    with pytest.raises(InputError, match="takes the place of --ring-m"):
        from_flags("--distances-m", "2", "--ring-m", "10", "20")
