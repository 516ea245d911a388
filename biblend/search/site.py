"""The replicas of products' lists that one worker holds."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from biblend.kernels.solve.messages import REPLY, REQUEST
from biblend.problem.model import Problem
from biblend.search.cell_list import CellList


class Site:
    """A replica is only a cache, so one is built when it is first asked, and any can answer any request."""

    def __init__(self, problem: Problem, lists: Mapping[int, CellList]) -> None:
        self._problem = problem
        self._lists = dict(lists)

    def work(self, packed: bytes) -> bytes:
        """Requests to replies. They travel as bytes, as their record types take longer to pickle than they do."""
        requests = np.frombuffer(bytearray(packed), REQUEST)
        replies = np.zeros(len(requests), REPLY)
        for product in set(requests["product"].tolist()):
            if product not in self._lists:
                self._lists[product] = CellList(self._problem, product)
            self._lists[product].answer(requests, replies)
        return replies.tobytes()
