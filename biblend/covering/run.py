"""The course of a run: rounds of phase 1 and phase 2, and what is kept when one has to end early."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from biblend.base.aliases import StopReason
from biblend.base.errors import RunError
from biblend.base.storage import describe_failure
from biblend.covering.branching import Branching, WorkList
from biblend.covering.combination import Combination
from biblend.covering.crew import Crew
from biblend.covering.folder import RunFolder
from biblend.covering.lists import ListBuilder
from biblend.covering.options import Form
from biblend.covering.rounds import rounds
from biblend.covering.state import RunState
from biblend.result.outcome import Stopped
from biblend.runtime.interface import Workers

_USEFUL_ACCURACY = 0.5
_FEW_SEEDS, _FEW_CELLS = 200, 200_000  # less work than this does not pay for a call to another worker
_SPARE_DISK_BYTES = 2**24
_DISK_CHECK_SECONDS = 0.01


@dataclass(frozen=True)
class Venue:
    """Where a run takes place, and how it is steered."""

    workers: Workers
    here: Workers
    """This thread, for small steps."""
    chosen: bool
    """Whether the user asked for these workers. They then get the last round, however small."""
    should_stop: Callable[[], StopReason | None]
    folder: RunFolder | None = None
    show: Callable[[Callable[[], str]], None] = lambda describe: None


class Run:
    def __init__(self, state: RunState, form: Form, venue: Venue, began: float) -> None:
        self._state, self._form, self._venue = state, form, venue
        self._origin = began - state.seconds["solve"]
        self._next_disk_check = 0.0

    def finish(self) -> None:
        """Do what is left to do, and store the state, whatever the end."""
        state, folder = self._state, self._venue.folder
        state.stopped_by, state.advice = "failure", ""
        if repeated := state.phase == "done":
            state.phase = "combine"
        try:
            if state.phase == "branch":
                self._refine()
            self._combine(self._form, last=True)
            state.phase, state.stopped_by = "done", "accuracy"
        except Stopped as stop:
            state.stopped_by = stop.reason
        except MemoryError:
            state.stopped_by = "memory"
        except _NotWritten as failure:
            state.advice = str(failure) if failure.denied else f"{failure}; {self._what_would_fit(0.0)}"
        if state.stopped_by == "memory" and not state.advice:
            state.advice = f"out of memory; {self._what_would_fit(0.0)}"
        try:
            unwanted = state.stopped_by == "failure" or (repeated and state.phase != "done")
            if unwanted and folder and folder.has_earlier_run:
                state.advice = "; ".join(filter(None, (state.advice, "the earlier run is left as it was")))
            else:
                self._store()
        except _NotWritten as failure:
            state.stopped_by, state.advice = "failure", state.advice or str(failure)
        state.seconds["solve"] = perf_counter() - self._origin

    def _refine(self) -> None:
        state = self._state
        least = np.array([state.ledger.no_cells()] * len(state.lists))
        bounds = self._venue.workers.share_bounds({"least": -least}, {"best_cost": state.incumbents.best_cost})
        crews = [Crew(workers, self._venue.should_stop) for workers in (self._venue.workers, self._venue.here)]
        try:
            for number, extent in enumerate(rounds(state)):
                last = extent.urgent is None and extent.accuracy == state.accuracy
                small = state.ledger.priced and sum(cells.kept_count for cells in state.lists) < _FEW_SEEDS
                with self._timed("branch"):
                    work = [self._work_list(product, tested=number > 0) for product in range(len(state.lists))]
                    branching = Branching(state.ledger, work, extent, bounds, state.incumbents, state.counters)
                    self._branch(branching, work, crews[bool(small) and not (last and self._venue.chosen)])
                    del work, branching  # They hold the seeds, whose files are to be replaced.
                if extent.urgent is None:
                    state.reached = min(state.reached, extent.accuracy)
                state.phase = "combine" if last else "branch"
                # Lists that are long enough to have gone to disk are worth keeping through a kill.
                if any(cells.stored for cells in state.lists):
                    self._store()
                if not last:
                    self._combine(Form(), last=False)
        finally:
            for crew in crews:
                crew.dismiss()

    def _work_list(self, product: int, tested: bool) -> WorkList:
        state, folder = self._state, self._venue.folder
        builder = ListBuilder(state.ledger, product, folder.draft_stem(product) if folder else None)
        return WorkList(state.ledger, state.lists[product], builder, tested)

    def _branch(self, branching: Branching, work: list[WorkList], crew: Crew) -> None:
        """If the new lists cannot be written, the state keeps those of the round before."""
        state, stop = self._state, None
        try:
            with self._writing():
                try:
                    branching.run(crew, lambda: self._watch_branching(branching, work))
                except Stopped as stopped:
                    stop = stopped
                    if stop.reason == "memory":
                        state.advice = f"out of memory; {self._what_would_fit(branching.share_done)}"
                state.raise_bounds(state.ledger.cost_bounds(branching.least(), state.limits))
                lists = branching.lists()
        finally:
            for own in work:
                own.builder.close()
        for counts, seeds in zip(state.counters, state.lists, strict=True):
            counts["combination"] += seeds.listed - seeds.kept_count
        state.lists = lists
        if stop:
            raise stop

    def _watch_branching(self, branching: Branching, work: list[WorkList]) -> None:
        state, folder = self._state, self._venue.folder

        def describe() -> str:
            evaluated = sum(counts["evaluated"] for counts in state.counters)
            finished = sum(own.builder.count for own in work)
            done = f"accuracy {branching.round.accuracy:.3g}, {branching.share_done:.0%}"
            return f"phase 1, {done}: {evaluated:,} cells evaluated, {finished:,} listed"

        self._venue.show(describe)
        if folder and (now := perf_counter()) >= self._next_disk_check:
            self._next_disk_check = now + _DISK_CHECK_SECONDS
            needed = branching.unwritten_bytes
            if folder.free_bytes < 2 * needed + min(_SPARE_DISK_BYTES, 4 * needed):
                state.advice = f"the disk is nearly full; {self._what_would_fit(branching.share_done)}"
                raise Stopped("failure")

    def _combine(self, form: Form, last: bool) -> None:
        state, venue = self._state, self._venue
        with self._timed("combine"):
            small = form.method == "index" and sum(cells.listed for cells in state.lists) < _FEW_CELLS
            crew = Crew(venue.here if small and not (last and venue.chosen) else venue.workers, venue.should_stop)
            state.lists = [cells.with_all_kept() for cells in state.lists]
            combination = Combination(state.ledger, state.lists, state.limits, form, crew)
            combination.run(lambda: venue.show(lambda: f"phase 2, {combination.share_done:.0%}"))
            best = state.incumbents.best_cost[1:]
            if last and (state.bounds < best * (1 - state.gap * np.sign(best))).any():
                state.raise_bounds(combination.cost_bounds())

    def _what_would_fit(self, share_done: float) -> str:
        state = self._state
        if state.accuracy < state.reached < _USEFUL_ACCURACY:
            coarser = f"--accuracy {_rounded_up(state.reached):g} fits"
        else:
            # Cells multiply with the accuracy to the power of at least the dimension of a boundary.
            power = max(len(state.ledger.problem.materials) - 2, 1)
            factor = max(2.0, max(share_done, 1e-3) ** (-1 / power))
            coarser = f"try --accuracy {_rounded_up(min(factor * state.accuracy, 1.0)):g}"
        options = {
            "--bounds lp": not state.ledger.priced,
            "a smaller --within": state.ledger.within > 0,
            "--out DIR, which keeps the lists on disk": self._venue.folder is None,
        }
        return ", or use ".join([coarser, *(option for option, helps in options.items() if helps)])

    def _store(self) -> None:
        if folder := self._venue.folder:
            self._state.seconds["solve"] = perf_counter() - self._origin
            with self._writing():
                folder.store(self._state)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        folder = self._venue.folder
        try:
            yield
        except (OSError, RunError) as error:
            if folder is None:
                raise
            folder.discard_draft()
            if isinstance(error, RunError):
                raise _NotWritten(str(error), isinstance(error.__context__, PermissionError)) from None
            complaint = f"{folder.path}: cannot be written: {describe_failure(error)}"
            raise _NotWritten(complaint, isinstance(error, PermissionError)) from None

    @contextmanager
    def _timed(self, phase: str) -> Iterator[None]:
        began = perf_counter()
        try:
            yield
        finally:
            self._state.seconds[phase] += perf_counter() - began


class _NotWritten(Exception):
    def __init__(self, complaint: str, denied: bool) -> None:
        super().__init__(complaint)
        self.denied = denied
        """Whether access was refused, so that smaller lists would not help."""


def _rounded_up(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / unit - 1e-9) * unit
