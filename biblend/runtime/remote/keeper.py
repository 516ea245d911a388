"""The bounds Actor, and the copies that trade with it in the background.

A copy always sends all that it knows. So the Actor needs no set-up, and an empty one can replace a lost one.
"""

from __future__ import annotations

import asyncio
import pickle
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from biblend.base.aliases import Floats
from biblend.runtime.bounds import LocalBounds
from biblend.runtime.remote.actors import CONNECTION_ERRORS, call_actor

TRADE_SECONDS = 1.0
"""How long to wait for the Actor. It may be dead, and a stale copy is safe."""

PAUSE_SECONDS = 0.005
"""Between one copy's trades, so that a tight loop of exchanges does not flood the Actor."""


class BoundsKeeper:
    """The one Actor of a run that holds the tightest of every set of bounds."""

    def __init__(self) -> None:
        self._sets: dict[int, LocalBounds] = {}
        self._messages = 0
        self._bytes = 0

    async def trade(self, number: int, offer: bytes) -> bytes:
        rising, falling = pickle.loads(offer)
        if number not in self._sets:
            self._sets[number] = LocalBounds(rising, falling)
        answer = pickle.dumps(self._sets[number].exchange(**rising, **falling))
        self._messages += 2
        self._bytes += len(offer) + len(answer)
        return answer

    async def traffic(self) -> tuple[int, int]:
        return self._messages, self._bytes


@dataclass
class KeeperRoute:
    """How one process reaches the Actor. `place` is its worker's address and its key, or None while it is rebuilt."""

    loop: asyncio.AbstractEventLoop
    rpc: Callable[[str], Any]
    place: tuple[str, str] | None = None


current_route: ContextVar[KeeperRoute] = ContextVar("current_route")
"""Set in a worker's lanes, so that bounds that are unpickled there find the Actor."""


class RemoteBounds(LocalBounds):
    """A copy of a set of bounds. Pickling it makes another copy, which trades from the worker that receives it."""

    def __init__(
        self, number: int, rising: Mapping[str, Floats], falling: Mapping[str, Floats], route: KeeperRoute | None = None
    ) -> None:
        super().__init__(rising, falling)
        self._number = number
        self._route = route or current_route.get()
        self._trading = threading.Lock()
        self._has_news = False

    def __reduce__(self) -> tuple[Any, ...]:
        return RemoteBounds, (self._number, *self.by_direction())

    def exchange(self, **offers: Floats) -> Mapping[str, Floats]:
        if self.merge(offers):
            self._has_news = True
        self._start_trading()
        return self.copy()

    def sync(self) -> Mapping[str, Floats]:
        with suppress(TimeoutError):
            asyncio.run_coroutine_threadsafe(self._trade(), self._route.loop).result(2 * TRADE_SECONDS)
        return self.copy()

    def _start_trading(self) -> None:
        if self._trading.acquire(blocking=False):
            asyncio.run_coroutine_threadsafe(self._trade_and_pause(), self._route.loop)

    async def _trade_and_pause(self) -> None:
        try:
            self._has_news = False
            await self._trade()
            await asyncio.sleep(PAUSE_SECONDS)
        finally:
            self._trading.release()
        if self._has_news:
            self._start_trading()

    async def _trade(self) -> None:
        if place := self._route.place:
            address, key = place
            with suppress(*CONNECTION_ERRORS):
                async with asyncio.timeout(TRADE_SECONDS):
                    offer = pickle.dumps(self.by_direction())
                    answer = await call_actor(self._route.rpc(address), key, "trade", self._number, offer)
                self.merge(pickle.loads(answer))
