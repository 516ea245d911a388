"""The machine's CPUs and NUMA nodes, and the order in which workers fill them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple


class Cpu(NamedTuple):
    """A logical CPU. Siblings, the hardware threads of one core, have the same `core`."""

    number: int
    node: int
    core: int


def parse_cpu_list(text: str) -> list[int]:
    """The numbers in a list such as "0-3,8", as Linux writes them."""
    spans = [span.split("-") for span in text.strip().split(",") if span]
    return [number for span in spans for number in range(int(span[0]), int(span[-1]) + 1)]


def read_topology(system: Path = Path("/sys/devices/system")) -> list[Cpu]:
    """The CPUs that Linux lists; none on other systems."""
    node_of = {
        number: int(folder.name.removeprefix("node"))
        for folder in system.glob("node/node[0-9]*")
        for number in _read_cpu_list(folder / "cpulist")
    }
    return [
        Cpu(
            number,
            node_of.get(number, 0),
            min(_read_cpu_list(system / f"cpu/cpu{number}/topology/thread_siblings_list"), default=number),
        )
        for number in _read_cpu_list(system / "cpu/online")
    ]


def filling_order(topology: Iterable[Cpu], allowed: Collection[int]) -> list[Cpu]:
    """The allowed CPUs: every physical core, one node before the next, and only then their siblings.

    A CPU that the topology does not list counts as a core of its own on node 0.
    """
    known = {cpu.number: cpu for cpu in topology}
    cpus = [known.get(number, Cpu(number, 0, number)) for number in sorted(allowed)]
    threads_seen: Counter[int] = Counter()
    rank = {}
    for cpu in cpus:
        rank[cpu] = threads_seen[cpu.core]
        threads_seen[cpu.core] += 1
    # The node with most cores goes first, so that few workers fit on one node under a lopsided cpuset too.
    cores_on = Counter(cpu.node for cpu in cpus if rank[cpu] == 0)
    return sorted(cpus, key=lambda cpu: (rank[cpu], -cores_on[cpu.node], cpu.node, cpu.number))


def choose_cpus(order: Iterable[Cpu], taken: Collection[int], count: int) -> list[Cpu]:
    """The next free CPUs for a worker with `count` threads, or none if too few are left."""
    free = [cpu for cpu in order if cpu.number not in taken]
    return free[:count] if len(free) >= count else []


def _read_cpu_list(path: Path) -> list[int]:
    try:
        return parse_cpu_list(path.read_text())
    except (OSError, ValueError):
        return []
