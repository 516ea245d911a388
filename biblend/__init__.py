"""Provably cheapest recipes for products that share scarce raw materials."""

from importlib import import_module
from typing import TYPE_CHECKING

from biblend.base.version import __version__ as __version__

if TYPE_CHECKING:
    from biblend.advice.checking import check
    from biblend.advice.explanation import explain
    from biblend.base.errors import BiblendError, InputError, RunError
    from biblend.covering.cover import combine, cover
    from biblend.covering.result import CoverResult
    from biblend.formats.files import load
    from biblend.problem.arrays import from_arrays
    from biblend.problem.build import from_dict
    from biblend.problem.export import to_dict
    from biblend.problem.model import Problem
    from biblend.result.model import Result
    from biblend.solving.solve import solve
    from biblend.sweeps.result import SweepResult
    from biblend.sweeps.sweep import sweep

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
    "BiblendError": "base.errors",
    "CoverResult": "covering.result",
    "InputError": "base.errors",
    "Problem": "problem.model",
    "Result": "result.model",
    "RunError": "base.errors",
    "SweepResult": "sweeps.result",
    "combine": "covering.cover",
    "cover": "covering.cover",
    "check": "advice.checking",
    "explain": "advice.explanation",
    "from_arrays": "problem.arrays",
    "from_dict": "problem.build",
    "load": "formats.files",
    "solve": "solving.solve",
    "sweep": "sweeps.sweep",
    "to_dict": "problem.export",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'biblend' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"biblend.{_HOMES[name]}"), name)
        return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
