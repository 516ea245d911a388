"""The problems that a command names: files, generated ones, and series of seeds."""

from __future__ import annotations

import re
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import tomli_w

import biblend
from benchmarks.instances import FAMILIES, REPORTING_SEEDS, TUNING_SEEDS, generate

ROOT = Path(__file__).resolve().parents[2]
CONFIGS = ROOT / "configs"
_NAME = re.compile(rf"({'|'.join(FAMILIES)})-n(\d+)(?:\.\.(\d+))?(?:-k([1-9]\d*))?(?:-s(\d+))?")
_FEWEST_MATERIALS = 3


class Shape(NamedTuple):
    """No `products` means the family's usual number, and no `seed` a series."""

    family: str
    materials: int
    products: int | None
    seed: int | None

    def __str__(self) -> str:
        parts = zip("nks", self[1:], strict=True)
        return "-".join([self.family, *(f"{letter}{number}" for letter, number in parts if number is not None)])

    def problem(self, seed: int) -> biblend.Problem:
        # `small` draws its number of products, and is another problem when told it. A printed name must give it back.
        spec = generate(self.family, self.materials, seed)
        if self.products not in (None, len(spec["products"])):
            spec = generate(self.family, self.materials, seed, self.products)
        return biblend.from_dict(spec)


def _sources(name: str) -> list[Shape | biblend.Problem]:
    if match := _NAME.fullmatch(name):
        fewest, most, products, seed = (None if text is None else int(text) for text in match.groups()[1:])
        sizes = range(fewest, (fewest if most is None else most) + 1)
        if not sizes or fewest < _FEWEST_MATERIALS:
            raise biblend.InputError(f"{name}: expected {_FEWEST_MATERIALS} materials or more, the fewest first")
        shapes = [Shape(match[1], size, products, seed) for size in sizes]
        return [shape if seed is None else shape.problem(seed) for shape in shapes]
    for path in (Path(name), ROOT / name):
        if path.exists():
            return [biblend.load(path)]
    raise biblend.InputError(
        f"{name} is neither a file nor FAMILY-nMATERIALS[-kPRODUCTS][-sSEED]; the families are {', '.join(FAMILIES)}"
    )


def single(name: str) -> biblend.Problem:
    source, *others = _sources(name)
    if others or isinstance(source, Shape):
        raise biblend.InputError(f"{name} is a series; name one size and one seed, as in wide-n5-s1000")
    return source


def series(args: Namespace) -> Iterator[tuple[str, biblend.Problem]]:
    """Each problem with the label of its series. The series take turns, so that a spent budget shortens all alike."""
    sources = [source for name in args.problems for source in _sources(name)]
    deadline = time.perf_counter() + args.budget
    for turn, seed in enumerate((TUNING_SEEDS if args.tuning else REPORTING_SEEDS)[: args.seeds]):
        for source in sources:
            if turn and time.perf_counter() > deadline:
                return
            if isinstance(source, Shape):
                yield str(source), source.problem(seed)
            elif not turn:
                yield source.name, source


def problem(args: Namespace) -> str:
    return tomli_w.dumps(biblend.to_dict(single(args.problem)))
