"""The flags that name a scenario, and override it."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from scheduler.cli.flags import add_option_flags, given_flags
from sim_radio.channel.model import ChannelModel
from sim_radio.experiment.scenario import RECORDS, Scenario, overridden, read_scenario


def add_channel_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scenario", type=Path, metavar="FILE", help="a scenario file; flags override it"
    )
    add_option_flags(parser, "channel", ChannelModel)


def scenario_from_flags(args: argparse.Namespace) -> Scenario:
    """The `--scenario` file or else the defaults, overridden by whichever flags were given."""
    return swept_scenarios(args, [{}])[0]


def swept_scenarios(
    args: argparse.Namespace, points: Sequence[Mapping[str, Any]]
) -> list[Scenario]:
    """That scenario with each point's values. The file is read once, since it may be a pipe."""
    path = getattr(args, "scenario", None)
    scenario = Scenario() if path is None else read_scenario(path)
    given = {key: value for record in RECORDS for key, value in given_flags(record, args).items()}
    return [overridden(scenario, {**given, **point}) for point in points]
