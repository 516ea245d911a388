"""Loading all that a search may need, before the clock starts."""

from __future__ import annotations

from importlib import import_module
from typing import Any

import biblend
from biblend.solving.joint.loading import load_kernels
from biblend.solving.route import goes_jointly


def warm_up(problem: biblend.Problem, **place: Any) -> None:
    if goes_jointly(problem):
        # A search asks for these only when it has grown long: a small linear one for both, the others for the second.
        load_kernels()
        import_module("biblend.solving.joint.helpers")
        if client := place.get("client"):
            client.run(load_kernels)
    biblend.solve(problem, time_limit=0.02, **place)
