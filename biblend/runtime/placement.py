"""The user's choice of where to run."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeVar

from biblend.base.errors import InputError

MAX_LOCAL_WORKERS = 256

Notify = Callable[[str], None]
Call = TypeVar("Call", bound=Callable[..., Any])


@dataclass(frozen=True, kw_only=True)
class Placement:
    """At most one place to run. With none, biblend uses threads when they pay."""

    workers: int | None = None
    """Processes of a LocalCluster to start; 0 is this thread."""
    scheduler: str | None = None
    scheduler_file: str | os.PathLike[str] | None = None
    cluster: str | os.PathLike[str] | None = None
    """A file of settings from which to start workers through a batch system."""
    client: Any = None
    """The caller's dask client, which stays open."""
    pin: bool = True
    memory_limit: int | str | None = None
    """Bytes, or a size such as "4GB"."""

    def __post_init__(self) -> None:
        if len(self._chosen) > 1:
            raise InputError(f"choose one place to run, not both {self._chosen[0]} and {self._chosen[1]}")
        count = self.workers
        if count is not None and (
            isinstance(count, bool) or not isinstance(count, Integral) or not 0 <= count <= MAX_LOCAL_WORKERS
        ):
            raise InputError(f"workers must be a whole number from 0 to {MAX_LOCAL_WORKERS}, not {count!r}")
        if self.scheduler is not None and not (isinstance(self.scheduler, str) and self.scheduler.strip()):
            raise InputError(f"scheduler must be an address such as tcp://host:8786, not {self.scheduler!r}")
        for name in ("scheduler_file", "cluster"):
            if not isinstance(getattr(self, name), str | os.PathLike | None):
                raise InputError(f"{name} must be the path of a file, not {getattr(self, name)!r}")

    @property
    def automatic(self) -> bool:
        return not self._chosen

    @property
    def _chosen(self) -> list[str]:
        names = ("workers", "scheduler", "scheduler_file", "cluster", "client")
        return [name for name in names if getattr(self, name) is not None]


def takes_placement(call: Call) -> Call:
    """For a function whose last parameter is `**where`, which go to `Placement`: name them in its signature."""
    signature = inspect.signature(call)
    *own, _ = signature.parameters.values()
    shown = signature.replace(parameters=[*own, *inspect.signature(Placement).parameters.values()])
    call.__signature__ = shown  # type: ignore[attr-defined]
    return call
