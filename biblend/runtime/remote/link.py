"""The caller's connection to one dask worker. All but `Channel.send` runs on the client's event loop."""

from __future__ import annotations

import asyncio
import pickle
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from distributed import Client
from distributed.actor import ProxyRPC
from distributed.core import Status, rpc

from biblend.base.errors import RunError
from biblend.runtime.interface import WorkerLost
from biblend.runtime.remote.actors import CONNECTION_ERRORS, call_actor, created, submit_actor
from biblend.runtime.remote.demand import occupy
from biblend.runtime.remote.host import Host
from biblend.runtime.remote.identity import code_identity
from biblend.runtime.remote.keeper import KeeperRoute
from biblend.runtime.topology import Cpu

DIRECT_CONNECT_SECONDS = 2.0


@dataclass
class Traffic:
    """What a run has sent and received, for the benchmarks."""

    messages: int = 0
    bytes: int = 0
    busy_seconds: float = 0.0
    """Spent in calls, summed over the workers."""


class Link:
    """One worker process: its Host, what it said of itself, and a channel for each of its threads."""

    def __init__(self, client: Client, address: str) -> None:
        self.address = address
        self.rpc: Any = ProxyRPC(client.scheduler, address)
        self.channels: list[Channel] = []
        self.machine = self.process = ""
        self.cpus: list[Cpu] = []
        self.pinned: list[Cpu] = []
        self.memory = self.memory_limit = 0
        self.ready = False
        self.lost = False
        self.last_heartbeat: object = None
        self.silent_looks = 0
        self._client = client
        self._direct: Any = None
        self._in_use: Any = None
        self._host = submit_actor(client, address, Host)

    async def open(self, route: KeeperRoute, traffic: Traffic) -> None:
        """Raises RunError if the worker cannot take part."""
        try:
            await created(self._host)
        except ImportError as error:
            raise RunError(
                f"worker {self.address} cannot import biblend ({error}); install {code_identity()} there"
            ) from None
        if (theirs := await self.call("identify")) != code_identity():
            raise RunError(
                f"worker {self.address} has {theirs}, but this is {code_identity()}; "
                "install the same on both, and restart the worker"
            )
        self._in_use = occupy(self._client, self.address)
        await self._connect_directly()
        facts = await self.call("describe")
        self.machine, self.process = facts["machine"], facts["process"]
        self.cpus = [Cpu(*cpu) for cpu in facts["cpus"]]
        self.channels = [Channel(self, lane, route, traffic) for lane in range(facts["lanes"])]

    async def call(self, method: str, *args: Any) -> Any:
        return await call_actor(self.rpc, self._host.key, method, *args)

    def lose(self) -> None:
        """Fail every call, waiting or yet to come."""
        if not self.lost:
            self.lost = True
            for channel in self.channels:
                channel.abandon()
            self._host.release()
            if self._in_use:
                self._in_use.release()
            if self._direct:
                self._direct.status = Status.closed  # Its own way to close would write to a peer that may be frozen.
                for connection in list(self._direct.comms):
                    connection.abort()

    async def close(self) -> None:
        """Hand a borrowed worker back as it was."""
        if self.channels and not self.lost:
            with suppress(*CONNECTION_ERRORS):
                await asyncio.wait_for(self.call("close"), 0.5)
        self.lose()

    async def _connect_directly(self) -> None:
        """Halve the hops where the network allows it. Behind a firewall, calls keep going through the scheduler."""
        if self._client.direct_to_workers is False:
            return
        direct = rpc(self.address, connection_args=self._client.connection_args, timeout=DIRECT_CONNECT_SECONDS)
        try:
            await asyncio.wait_for(call_actor(direct, self._host.key, "identify"), 2 * DIRECT_CONNECT_SECONDS)
        except CONNECTION_ERRORS:
            await direct.close_rpc()
        else:
            self.rpc = self._direct = direct


class Channel:
    """One thread of a worker. Calls go one at a time, which keeps their order."""

    def __init__(self, link: Link, lane: int, route: KeeperRoute, traffic: Traffic) -> None:
        self.link = link
        self.lane = lane
        self._route = route
        self._traffic = traffic
        self._waiting: asyncio.Queue[tuple[bytes, Future[Any]]] = asyncio.Queue()
        self._pump = asyncio.create_task(self._forward())

    def send(self, action: str, args: tuple[Any, ...]) -> Future[Any]:
        """Queue a method of `Shelf`, from any thread."""
        future: Future[Any] = Future()
        request = pickle.dumps((action, args), protocol=5)
        if self.link.lost:
            self._fail(future)
        else:
            self._route.loop.call_soon_threadsafe(self._enqueue, request, future)
        return future

    def abandon(self) -> None:
        self._pump.cancel()
        while not self._waiting.empty():
            self._fail(self._waiting.get_nowait()[1])

    def _enqueue(self, request: bytes, future: Future[Any]) -> None:
        if self.link.lost:
            self._fail(future)
        else:
            self._waiting.put_nowait((request, future))

    def _fail(self, future: Future[Any]) -> None:
        if future.running() or future.set_running_or_notify_cancel():
            future.set_exception(WorkerLost(f"worker {self.link.address} was lost"))

    async def _forward(self) -> None:
        while True:
            await self._deliver(*await self._waiting.get())

    async def _deliver(self, request: bytes, future: Future[Any]) -> None:
        if not future.set_running_or_notify_cancel():
            return
        try:
            answer = await self.link.call("run", self.lane, self._route.place, request)
            value, error, seconds = pickle.loads(answer)
        except (*CONNECTION_ERRORS, asyncio.CancelledError):
            self.link.lose()
            self._fail(future)
            raise asyncio.CancelledError from None
        except Exception as failure:
            future.set_exception(failure)
            return
        self._traffic.messages += 2
        self._traffic.bytes += len(request) + len(answer)
        self._traffic.busy_seconds += seconds
        if error is None:
            future.set_result(value)
        else:
            future.set_exception(error)
