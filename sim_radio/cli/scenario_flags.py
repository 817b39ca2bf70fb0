"""The flags that name a scenario, and override it."""

import argparse
from dataclasses import replace
from pathlib import Path

from scheduler.cli.flags import add_option_flags, settings_from_flags, updated_from_flags
from scheduler.errors import InputError
from sim_radio.channel.model import ChannelModel
from sim_radio.experiment.scenario import Scenario, read_scenario


def add_channel_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scenario", type=Path, metavar="FILE", help="a scenario file; flags override it"
    )
    add_option_flags(parser, "channel", ChannelModel)


def scenario_from_flags(args: argparse.Namespace) -> Scenario:
    """The `--scenario` file or else the defaults, overridden by whichever flags were given."""
    path = getattr(args, "scenario", None)
    scenario = Scenario() if path is None else read_scenario(path)
    channel = scenario.channel
    # No flag can unset a key, so these drop what they would contradict in the file.
    if getattr(args, "distances_m", None):
        if getattr(args, "ring_m", None):
            raise InputError("--distances-m takes the place of --ring-m; give only one")
        channel = replace(channel, users=None)
    elif getattr(args, "ring_m", None) and channel.distances_m:
        channel = replace(channel, users=channel.user_count, distances_m=None)
    if getattr(args, "fading", None) == "rayleigh":
        channel = replace(channel, rician_k_db=None)
    channel = updated_from_flags(channel, args)
    channel.check_together()
    return replace(
        updated_from_flags(scenario, args),
        channel=channel,
        radio=updated_from_flags(scenario.radio, args),
        loop=updated_from_flags(scenario.loop, args),
        settings={**scenario.settings, **settings_from_flags(args)},
    )
