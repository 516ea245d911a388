"""Local workers that leave Ctrl-C to the caller, which stops the search and keeps its answer."""

from __future__ import annotations

import asyncio
import signal
from typing import Any

from distributed import Nanny

from biblend.runtime.stopping import children_deaf_to_ctrl_c


class DeafNanny(Nanny):
    """Its worker is deaf from its first instruction, and so is any that replaces it."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self.preload = [*self.preload, __name__]

    async def instantiate(self) -> Any:
        # On Windows the caller is deaf too while in this block, so it ends as soon as the process exists.
        with children_deaf_to_ctrl_c():
            starting = asyncio.ensure_future(super().instantiate())
            while not starting.done() and not (self.process and self.process.pid):
                await asyncio.sleep(0.002)
        return await starting


def dask_setup(worker: object) -> None:
    """Dask calls this in the worker. It holds even where the system passed nothing on to the process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
