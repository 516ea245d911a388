"""Watching a dask cluster: workers that join, die or fall silent, the bounds Actor, and the scheduler itself."""

from __future__ import annotations

import asyncio
import time
from collections import defaultdict
from collections.abc import Callable, Coroutine
from contextlib import nullcontext, suppress
from typing import Any

from distributed import Client

from biblend.base.errors import RunError
from biblend.runtime.interface import WorkerLost
from biblend.runtime.placement import Notify
from biblend.runtime.remote.actors import CONNECTION_ERRORS, call_actor, created, event_loop, submit_actor
from biblend.runtime.remote.demand import Demand
from biblend.runtime.remote.host import process_name
from biblend.runtime.remote.keeper import BoundsKeeper, KeeperRoute
from biblend.runtime.remote.link import Channel, Link, Traffic
from biblend.runtime.topology import choose_cpus

LOOK_SECONDS = 0.25


class Roster:
    """Lives on the client's event loop. Other threads only read its attributes, and set `started` and `wanted`."""

    def __init__(self, client: Client, pin: bool, patience: float, notify: Notify) -> None:
        self.links: dict[str, Link] = {}
        self.channels: list[Channel] = []
        """By worker number. It only grows."""
        self.route = KeeperRoute(event_loop(client), lambda address: self.links[address].rpc)
        self.traffic = Traffic()
        self.refusals: list[Exception] = []
        self.failure: str | None = None
        self.most_at_once = 1
        self.losses: list[float] = []
        self.started = False
        """Once work has begun, a worker that cannot take part is passed over and no longer an error."""
        self.wanted = 1
        """How many threads the run could keep busy."""
        self._demand = Demand(client)
        self._client = client
        self._pin = pin
        self._patience = patience
        self._notify = notify
        self._said_unpinned = False
        self._loads: list[Callable[[], Any]] = []
        self._compiling: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._compiled: set[tuple[str, Callable[[], Any]]] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._admissions: dict[str, asyncio.Task[None]] = {}
        self._keeper: tuple[Link, Any] | None = None
        self._mourned: set[str] = set()

    async def start(self) -> None:
        await self._look()
        self._spawn(self._watch())

    async def prepare(self, load: Callable[[], Any], cache_is_warm: bool) -> None:
        if load not in self._loads:
            self._loads.append(load)
            ready = [link for link in self.links.values() if link.ready and not link.lost]
            await asyncio.gather(*(self._load(link, load, cache_is_warm) for link in ready))

    async def keeper_traffic(self) -> tuple[int, int]:
        if self.route.place is None:
            return 0, 0
        address, key = self.route.place
        return await call_actor(self.links[address].rpc, key, "traffic")

    async def close(self) -> None:
        for task in list(self._tasks):
            task.cancel()
        self.route.place = None
        self._demand.withdraw()
        await asyncio.gather(*(link.close() for link in self.links.values()))
        if self._keeper:
            self._keeper[1].release()

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _watch(self) -> None:
        try:
            while True:
                await asyncio.sleep(LOOK_SECONDS)
                await self._look()
        except Exception as error:
            gone = isinstance(error, CONNECTION_ERRORS) or self._client.status != "running"
            self.failure = "the scheduler is gone" if gone else f"the cluster cannot be watched: {error!r}"
            self._notify(self.failure)
            self.route.place = None
            for link in self.links.values():
                link.lose()

    async def _ask_scheduler(self) -> dict[str, Any]:
        """The scheduler's workers. Dask would retry a dead scheduler for long, but the client notices at once."""
        question = asyncio.ensure_future(self._client.scheduler.identity(n_workers=-1))
        try:
            # Counted in steps and not by the clock, so that a caller who was suspended blames no one for it.
            for _ in range(int(self._patience / LOOK_SECONDS) + 1):
                if self._client.status != "running":
                    break
                if (await asyncio.wait([question], timeout=LOOK_SECONDS))[0]:
                    return question.result()["workers"]
            raise ConnectionError("the scheduler does not answer")
        finally:
            question.cancel()

    async def _look(self) -> None:
        listed = await self._ask_scheduler()
        self.most_at_once = max(self.most_at_once, len(listed))
        for address in sorted(listed.keys() - self.links.keys()):
            self.links[address] = link = Link(self._client, address)
            self._admissions[address] = self._spawn(self._admit(link))
        for address, link in self.links.items():
            if address in listed:
                self._hear(link, listed[address])
            if address not in listed or link.silent_looks * LOOK_SECONDS > self._patience:
                link.lose()
            if link.lost and address not in self._mourned:
                self._mourned.add(address)
                self._admissions[address].cancel()
                if link.ready:
                    self.losses.append(time.monotonic())
                    self._notify(f"lost worker {address}; its work will be done again")
        self._keep_bounds()
        self._demand.show(self.wanted, sum(facts["nthreads"] for facts in listed.values()))

    def _hear(self, link: Link, facts: dict[str, Any]) -> None:
        link.silent_looks = link.silent_looks + 1 if facts["last_seen"] == link.last_heartbeat else 0
        link.last_heartbeat = facts["last_seen"]
        link.memory = facts["metrics"].get("memory", 0)
        link.memory_limit = facts["memory_limit"] or 0

    async def _admit(self, link: Link) -> None:
        try:
            await link.open(self.route, self.traffic)
            if self._pin:
                await self._place(link)
            for load in self._loads:  # It may grow meanwhile.
                await self._load(link, load, cache_is_warm=False)
        except CONNECTION_ERRORS:
            link.lose()
        except Exception as error:
            refusal = error if isinstance(error, RunError) else RunError(f"worker {link.address} failed: {error!r}")
            self.refusals.append(refusal)
            if self.started:
                self._notify(f"not using a worker: {refusal}")
            await link.close()
        else:
            self.channels.extend(link.channels)
            link.ready = True
            self._keep_bounds()

    async def _place(self, link: Link) -> None:
        neighbours = [other for other in self.links.values() if other.machine == link.machine and not other.lost]
        taken = {cpu.number for other in neighbours for cpu in other.pinned}
        link.pinned = choose_cpus(link.cpus, taken, len(link.channels))
        if link.process == process_name():
            reason = "they are threads of this process"
        elif not link.cpus:
            reason = "this system cannot pin processes"
        elif not link.pinned:
            reason = "there are more of them than free CPUs"
        else:
            reason = await link.call("pin", [cpu.number for cpu in link.pinned])
        if reason:
            link.pinned = []
            if not self._said_unpinned:
                self._said_unpinned = True
                self._notify(f"not all workers are pinned to CPUs: {reason}")

    async def _load(self, link: Link, load: Callable[[], Any], cache_is_warm: bool) -> None:
        """On each machine one worker compiles while the others wait, and then they read its cache."""
        with suppress(WorkerLost):
            async with nullcontext() if cache_is_warm else self._compiling[link.machine]:
                if not cache_is_warm and (link.machine, load) not in self._compiled:
                    await asyncio.wrap_future(link.channels[0].send("prepare", (load,)))
                    self._compiled.add((link.machine, load))
                    return
            await asyncio.wrap_future(link.channels[0].send("prepare", (load,)))

    def _keep_bounds(self) -> None:
        """Have the bounds Actor on a live worker."""
        if self._keeper and self._keeper[0].lost:
            self._keeper[1].release()
            self._keeper = self.route.place = None
        home = next((link for link in self.links.values() if link.ready and not link.lost), None)
        if self._keeper is None and home:
            self._keeper = home, submit_actor(self._client, home.address, BoundsKeeper)
            self._spawn(self._announce(*self._keeper))

    async def _announce(self, home: Link, keeper: Any) -> None:
        with suppress(Exception):  # Its worker was lost, and the next look starts another.
            await created(keeper)
            if not home.lost:
                self.route.place = home.address, keeper.key
