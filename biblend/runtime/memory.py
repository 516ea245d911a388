"""How much memory this process uses, and how much it may use."""

from __future__ import annotations

import gc
import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from biblend.base.errors import InputError

USABLE_SHARE = 0.8
"""The rest is room for the step in progress and for writing results."""

_PREFIXES = {"": 0, "k": 1, "m": 2, "g": 3, "t": 4}


def parse_memory(size: float | str, name: str = "the memory limit") -> int:
    """Bytes, from a number or from text such as 500MB, 2G or 1.5GiB."""
    number = math.nan
    if isinstance(size, str):
        if match := re.fullmatch(r"\s*(\d+\.?\d*(?:e\d{1,2})?)\s*(?:([kmgt])(i?))?b?\s*", size.lower()):
            number = float(match[1]) * (1024 if match[3] else 1000) ** _PREFIXES[match[2] or ""]
    elif isinstance(size, int | float) and not isinstance(size, bool):
        number = size
    if not 1e6 <= number < math.inf:
        raise InputError(f"{name} must be a size of 1MB or more, such as 500MB or 4GB, not {size!r}")
    return int(number)


def resident_bytes() -> int:
    """This process's memory, leaving out mapped files, which the system can drop at any time."""
    try:
        with open("/proc/self/statm", "rb") as file:
            _, resident, shared, *_ = file.read().split()
        return (int(resident) - int(shared)) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        import psutil

        return int(psutil.Process().memory_info().rss)


def return_free_memory() -> None:
    """Give the system what this process no longer uses. Otherwise glibc keeps much of it, and it counts as in use."""
    import ctypes

    gc.collect()
    with suppress(AttributeError, OSError, TypeError):  # Other C libraries have no such call.
        ctypes.CDLL(None).malloc_trim(0)


@cache
def default_memory_limit() -> int:
    try:
        machine = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        import psutil

        machine = psutil.virtual_memory().total
    return int(USABLE_SHARE * min(machine, cgroup_memory()))


def cgroup_memory(root: Path = Path("/")) -> float:
    """The tightest memory limit on this process's control groups, in either version of them."""
    texts = [*cgroup_settings("", "memory.max", root), *cgroup_settings("memory", "memory.limit_in_bytes", root)]
    return min((int(text) for text in texts if text.isdigit()), default=math.inf)


def cgroup_settings(controller: str, setting: str, root: Path = Path("/")) -> Iterator[str]:
    """A setting in this process's control group and those above it. Version 2 has no controller name."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for line in memberships:
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(","):
            path = Path(group.lstrip("/"))
            for folder in (path, *path.parents):
                try:
                    yield (root / "sys/fs/cgroup" / controller / folder / setting).read_text().strip()
                except OSError:
                    continue
