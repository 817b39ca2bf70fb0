"""`wpnoma serve`: the daemon."""

import argparse
import logging
from contextlib import ExitStack
from pathlib import Path

from scheduler.cli.flags import add_setting_flags, settings_from_flags
from scheduler.service.config import Config, load_config
from scheduler.service.daemon import Daemon
from scheduler.service.logs import log_to_stderr
from scheduler.service.process_settings import PROCESS_SETTING_NAMES, add_process_flags


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config", type=Path, metavar="FILE", help="TOML settings, read again on SIGHUP"
    )
    add_process_flags(parser)
    add_setting_flags(parser)


def run(args: argparse.Namespace) -> int:
    def load() -> Config:
        process_flags = {name: getattr(args, name) for name in PROCESS_SETTING_NAMES}
        return load_config(args.config, process_flags | settings_from_flags(args))

    log_to_stderr(logging.INFO)
    with ExitStack() as cleanup:
        Daemon(load, cleanup).run()
    return 0
