"""The flags that name a scenario, and override it."""

import argparse
from collections.abc import Mapping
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


def scenario_from_flags(
    args: argparse.Namespace, swept: Mapping[str, Any] | None = None
) -> Scenario:
    """The `--scenario` file or else the defaults, overridden by the flags, then by `swept`."""
    path = getattr(args, "scenario", None)
    given = {key: value for record in RECORDS for key, value in given_flags(record, args).items()}
    return overridden(read_scenario(path) if path else Scenario(), {**given, **(swept or {})})
