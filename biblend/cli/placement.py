"""The flags that say where a command runs, shared by all that compute."""

from __future__ import annotations

import argparse
from typing import Any


def add_placement_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where to run (default: this process, with more cores when that pays)")
    place = group.add_mutually_exclusive_group()
    place.add_argument("--workers", type=int, metavar="N", help="start N dask workers on this machine; 0 is one thread")
    place.add_argument("--scheduler", metavar="ADDRESS", help="use a running dask cluster, such as tcp://host:8786")
    place.add_argument("--scheduler-file", metavar="FILE", help="use the dask cluster that wrote this file")
    place.add_argument("--cluster", metavar="FILE", help="start workers through SLURM or PBS, from these settings")
    group.add_argument("--no-pin", dest="pin", action="store_false", help="do not pin workers to CPUs")
    group.add_argument(
        "--memory-limit",
        metavar="SIZE",
        help="stop cleanly past this much memory, such as 4GB (default: 80%% of what the machine or job allows)",
    )


def placement_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those flags as keyword arguments of the Python functions."""
    from dataclasses import fields

    from biblend.runtime.placement import Placement

    return {option.name: getattr(args, option.name) for option in fields(Placement) if option.name in args}
