"""`Workers` on a dask cluster: each thread of each dask worker is one worker."""

from __future__ import annotations

import asyncio
import itertools
import time
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from typing import Any

import dask
from distributed import Client

from biblend.base.aliases import Floats
from biblend.base.errors import RunError
from biblend.runtime.hosting import BaseWorkers
from biblend.runtime.interface import ClusterLost
from biblend.runtime.memory import USABLE_SHARE, default_memory_limit, resident_bytes
from biblend.runtime.placement import Notify
from biblend.runtime.remote.actors import CONNECTION_ERRORS
from biblend.runtime.remote.keeper import RemoteBounds
from biblend.runtime.remote.link import Traffic
from biblend.runtime.remote.roster import Roster

REPLACEMENT_SECONDS = 6.0
"""How long to wait when the last worker is lost: enough for a nanny to start another."""

LOCAL_REPLACEMENT_SECONDS = 60.0
"""Likewise for local workers. They are known to have nannies, which a busy machine can hold up for long."""

STRAGGLER_SECONDS = 5.0
"""How long the start waits for workers that are busy with other people's tasks. They join when they can."""

MAX_LOSSES_PER_WORKER, LOSS_WINDOW_SECONDS = 4, 300
"""Nannies restart workers, so without a limit, work that kills them would go round for ever."""


def patience() -> float:
    """Seconds of silence after which a worker or the scheduler counts as lost."""
    return float(dask.config.get("biblend.patience", 30))


class DaskWorkers(BaseWorkers):
    remote = True

    def __init__(self, client: Client, pin: bool, notify: Notify, on_this_machine: bool = False) -> None:
        super().__init__()
        self._roster = Roster(client, pin, patience(), notify)
        self._notify = notify
        self._on_this_machine = on_this_machine
        self._bounds_numbers = itertools.count()
        self._given_up: str | None = None

    def start(self, wait: float, setting: str, check_hope: Callable[[], None] = lambda: None) -> None:
        """Enrol the workers, waiting up to `wait` seconds for the first.

        `setting` is where the user can change that wait. `check_hope` raises if no worker will come.
        """
        roster = self._roster
        try:
            self._on_loop(roster.start()).result()
        except CONNECTION_ERRORS as error:
            raise ClusterLost(f"the scheduler does not answer ({error})") from None
        began = time.monotonic()
        announced = False
        while True:
            waited = time.monotonic() - began
            if roster.refusals:
                raise roster.refusals[0]
            if roster.failure:
                raise ClusterLost(roster.failure)
            settled = all(link.ready or link.lost for link in list(roster.links.values())) and roster.route.place
            if self._live() and (settled or waited > STRAGGLER_SECONDS):
                break
            if not roster.links:
                check_hope()
            if waited > wait and not self._live():
                raise RunError(f"the cluster had no free worker within {wait:g} s; to wait longer, raise {setting}")
            if waited > STRAGGLER_SECONDS and not announced:
                announced = True
                self._notify(f"waiting up to {wait:g} s for a worker")
            time.sleep(0.005 if waited < 1 else 0.05)
        roster.started = True

    def alive(self) -> list[int]:
        began = time.monotonic()
        wait = LOCAL_REPLACEMENT_SECONDS if self._on_this_machine else REPLACEMENT_SECONDS
        while True:
            self._given_up = self._given_up or self._roster.failure or self._hopeless()
            if self._given_up:
                raise ClusterLost(self._given_up)
            if live := self._live():
                return live
            joining = any(not link.lost for link in list(self._roster.links.values()))
            if self.should_stop():
                raise ClusterLost("no worker is left")
            if not joining and time.monotonic() - began > wait:
                self._given_up = "all workers are gone"
                self._notify(self._given_up)
            time.sleep(0.05)

    def send(self, worker: int, action: str, *args: Any) -> Future[Any]:
        return self._roster.channels[worker].send(action, args)

    def share_bounds(self, rising: Mapping[str, Floats], falling: Mapping[str, Floats]) -> RemoteBounds:
        return RemoteBounds(next(self._bounds_numbers), rising, falling, self._roster.route)

    def prepare(self, load: Callable[[], Any]) -> None:
        loading = self._on_loop(self._roster.prepare(load, cache_is_warm=self._on_this_machine))
        while not loading.done() and not self.should_stop():
            with suppress(TimeoutError):
                loading.result(0.1)
        if loading.done():
            loading.result()

    def node(self, worker: int) -> str:
        link = self._roster.channels[worker].link
        return f"{link.machine}/{link.pinned[0].node if link.pinned else 0}"

    def want(self, count: int) -> None:
        if not self._on_this_machine:
            self._roster.wanted = count

    def out_of_memory(self, limit: int | None) -> bool:
        """Workers started on this machine share the limit with the caller. Others each have it, and their own."""
        links = [link for link in list(self._roster.links.values()) if link.ready and not link.lost]
        if self._on_this_machine:
            return resident_bytes() + sum(link.memory for link in links) > (limit or default_memory_limit())
        allowances = [(link.memory, most) for link in links for most in (limit, USABLE_SHARE * link.memory_limit)]
        return super().out_of_memory(limit) or any(most and used > most for used, most in allowances)

    def memory_share(self, worker: int, limit: int | None) -> int | None:
        if self._on_this_machine:
            return (limit or default_memory_limit()) // self._roster.most_at_once
        own = int(USABLE_SHARE * self._roster.channels[worker].link.memory_limit)
        return min(filter(None, (limit, own)), default=None)

    def traffic(self) -> Traffic:
        """All that has gone to and from the workers so far, the bounds Actor included."""
        messages, size = self._on_loop(self._roster.keeper_traffic()).result(patience())
        calls = self._roster.traffic
        return replace(calls, messages=calls.messages + messages, bytes=calls.bytes + size)

    def close(self) -> None:
        with suppress(TimeoutError, RuntimeError):  # The caller may have closed its client already.
            self._on_loop(self._roster.close()).result(1)

    def _live(self) -> list[int]:
        return [number for number, channel in enumerate(self._roster.channels) if not channel.link.lost]

    def _hopeless(self) -> str | None:
        recent = sum(time.monotonic() - lost_at < LOSS_WINDOW_SECONDS for lost_at in self._roster.losses)
        if recent >= MAX_LOSSES_PER_WORKER * (self._roster.most_at_once + 1):
            self._notify("workers keep dying")
            return "workers keep dying"
        return None

    def _on_loop(self, work: Coroutine[Any, Any, Any]) -> Future[Any]:
        return asyncio.run_coroutine_threadsafe(work, self._roster.route.loop)
