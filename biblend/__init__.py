"""Provably cheapest recipes for products that share scarce raw materials."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from biblend.advice.api import check, explain
    from biblend.api import solve
    from biblend.errors import BiblendError, InputError, RunError
    from biblend.problem.arrays import from_arrays
    from biblend.problem.build import from_dict, to_dict
    from biblend.problem.files import load
    from biblend.problem.model import Problem
    from biblend.regions.api import combine, cover
    from biblend.regions.result import CoverResult
    from biblend.result import Result
    from biblend.sweeps.api import sweep
    from biblend.sweeps.result import SweepResult

__version__ = "0.1.0"

__all__ = [
    "BiblendError",
    "CoverResult",
    "InputError",
    "Problem",
    "Result",
    "RunError",
    "SweepResult",
    "check",
    "combine",
    "cover",
    "explain",
    "from_arrays",
    "from_dict",
    "load",
    "solve",
    "sweep",
    "to_dict",
]

# Each name is imported on first use, so that `biblend --help` loads not even numpy.
_HOMES = {
    "BiblendError": "errors",
    "CoverResult": "regions.result",
    "InputError": "errors",
    "Problem": "problem.model",
    "Result": "result",
    "RunError": "errors",
    "SweepResult": "sweeps.result",
    "combine": "regions.api",
    "cover": "regions.api",
    "check": "advice.api",
    "explain": "advice.api",
    "from_arrays": "problem.arrays",
    "from_dict": "problem.build",
    "load": "problem.files",
    "solve": "api",
    "sweep": "sweeps.api",
    "to_dict": "problem.build",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'biblend' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"biblend.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
