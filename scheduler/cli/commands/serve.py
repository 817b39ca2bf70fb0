"""`wpnoma serve`: the daemon."""

import argparse
import logging
from contextlib import ExitStack
from pathlib import Path

from scheduler.cli.flags import (
    add_option_flags,
    add_setting_flags,
    given_flags,
    settings_from_flags,
)
from scheduler.service.config import Config, load_config
from scheduler.service.daemon import Daemon
from scheduler.service.logs import logging_to_stderr
from scheduler.service.process_settings import ProcessSettings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="TOML settings, read again on SIGHUP"
    )
    add_option_flags(parser, "the process", ProcessSettings)
    add_setting_flags(parser)


def run(args: argparse.Namespace) -> int:
    def load() -> Config:
        process_flags = given_flags(ProcessSettings, args)
        return load_config(args.config, process_flags | settings_from_flags(args))

    with logging_to_stderr(logging.INFO), ExitStack() as cleanup:
        Daemon(load, cleanup).run()
    return 0
