"""`qasm-optimizer watch`: the daemon."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING

from qasm_optimizer.cli.run_options import add_run_options, settings_from
from qasm_optimizer.errors import InputError

if TYPE_CHECKING:
    from qasm_optimizer.service.config import Config


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("root", nargs="?", type=Path, metavar="ROOT", help="holds inbox/, outbox/, failed/ (default: watch_dirs)")
    add("--once", action="store_true", help="work off what is in the inbox, then exit")
    add("--workers", type=_worker_count, metavar="N", help="how many jobs run at once (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="send jobs to this Dask scheduler, not to local processes")
    add("--config", type=Path, metavar="FILE", help="a TOML file of settings, which options given here override")
    add("--log-format", choices=("text", "json"), help="of the log on standard error (default: text)")
    add_run_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if os.name != "posix":
        raise InputError("the daemon needs Linux or another Unix; `optimize` works everywhere")
    from qasm_optimizer.service.daemon import Daemon

    return 0 if Daemon(lambda: _config_from(arguments), once=arguments.once).run() else 2


def _config_from(arguments: argparse.Namespace) -> Config:
    from dataclasses import replace

    from qasm_optimizer.service.config import Config, load_config

    config = Config() if arguments.config is None else load_config(arguments.config)
    names = ("root", "profile", "workers", "scheduler", "log_format")
    given = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    return replace(config, settings=settings_from(arguments, config.settings), **given)


def _worker_count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1024:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to 1024, not {text!r}")
    return int(text)
