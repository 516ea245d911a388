"""What an algorithm may ask of the place where it runs. `biblend.runtime` has the implementations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from biblend.base.errors import RunError

if TYPE_CHECKING:
    from concurrent.futures import Future

    from biblend.base.aliases import Floats


class WorkerLost(RunError):
    """The worker died or fell silent, and everything that it hosted is gone. Redo its work on another."""


class ClusterLost(RunError):
    """The scheduler or the last worker is gone. End with what is known."""


class Hosted(Protocol):
    """An object that lives on one worker."""

    worker: int

    def call(self, method: str, *args: Any) -> Future[Any]:
        """Queue a method call. The future always ends: with the value, the method's exception, or `WorkerLost`."""

    def release(self) -> None:
        """Drop the object once the calls queued so far have run."""


class SharedBounds(Protocol):
    """Named arrays whose entries only rise or only fall, so a stale copy is safe. Pass it to hosted objects."""

    def exchange(self, **offers: Floats) -> Mapping[str, Floats]:
        """Merge these arrays in, and return the tightest of all known here, read-only. Never waits."""

    def sync(self) -> Mapping[str, Floats]:
        """Like `exchange`, but waits (not for long) until the keeper has this copy and has answered."""


class Workers(Protocol):
    """Places that each run one call at a time, in the order given. Arguments may be copied or shared."""

    remote: bool
    """Whether workers are other processes: calls are pickled, cost about a millisecond, and can be lost."""

    def alive(self) -> list[int]:
        """The workers to use now, never none (`ClusterLost`). Some may join later; numbers are not reused."""

    def host(self, worker: int, factory: Callable[..., Any], *args: Any) -> Hosted:
        """Build `factory(*args)` on a worker, without waiting. A failure shows in the object's calls."""

    def submit(self, worker: int, function: Callable[..., Any], *args: Any) -> Future[Any]:
        """Queue a plain function on a worker. The future ends like that of `Hosted.call`."""

    def share_bounds(self, rising: Mapping[str, Floats], falling: Mapping[str, Floats]) -> SharedBounds:
        """Start a set of bounds from these values."""

    def prepare(self, load: Callable[[], Any]) -> None:
        """Run `load` (compiling kernels) once in every other process, now and in those that join later."""

    def node(self, worker: int) -> str:
        """A label shared by the workers that are on one NUMA node of one machine."""
