"""The pinning plan on machines that are not at hand, described as Linux lists them."""

import pytest

from biblend.runtime.topology import choose_cpus, filling_order, read_topology

TWO_SOCKETS = {"nodes": ["0-3,8-11", "4-7,12-15"], "siblings": lambda cpu: f"{cpu % 8},{cpu % 8 + 8}", "cpus": 16}
INTERLEAVED = {"nodes": ["0,2,4,6", "1,3,5,7"], "siblings": lambda cpu: f"{cpu % 4},{cpu % 4 + 4}", "cpus": 8}
ADJACENT_SIBLINGS = {"nodes": ["0-3", "4-7"], "siblings": lambda cpu: f"{cpu & ~1}-{cpu | 1}", "cpus": 8}
EIGHT_BY_FOUR = {"nodes": [f"{4 * node}-{4 * node + 3}" for node in range(8)], "siblings": str, "cpus": 32}
MEMORY_ONLY_NODE = {"nodes": ["0-1", ""], "siblings": str, "cpus": 2}


def topology(folder, nodes, siblings, cpus):
    files = {"cpu/online": f"0-{cpus - 1}"}
    files |= {f"node/node{node}/cpulist": members for node, members in enumerate(nodes)}
    files |= {f"cpu/cpu{cpu}/topology/thread_siblings_list": siblings(cpu) for cpu in range(cpus)}
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
    return read_topology(folder)


@pytest.mark.parametrize(
    ("machine", "allowed", "expected"),
    [
        (TWO_SOCKETS, range(16), list(range(16))),
        (INTERLEAVED, range(8), [0, 2, 1, 3, 4, 6, 5, 7]),
        (ADJACENT_SIBLINGS, range(8), [0, 2, 4, 6, 1, 3, 5, 7]),
        (EIGHT_BY_FOUR, range(32), list(range(32))),
        (MEMORY_ONLY_NODE, range(2), [0, 1]),
        # A cpuset with one core of the first socket and three of the second, where 14 stands for its sibling 6.
        (TWO_SOCKETS, {3, 11, 4, 12, 5, 14}, [4, 5, 14, 3, 12, 11]),
    ],
)
def test_cores_fill_one_node_after_another_before_siblings(tmp_path, machine, allowed, expected):
    assert [cpu.number for cpu in filling_order(topology(tmp_path, **machine), allowed)] == expected


def test_workers_get_cpus_of_their_own_until_none_are_left(tmp_path):
    order = filling_order(topology(tmp_path, **EIGHT_BY_FOUR), range(32))
    taken = set()
    for node in range(8):
        cpus = choose_cpus(order, taken, 4)
        assert [cpu.node for cpu in cpus] == [node] * 4
        taken |= {cpu.number for cpu in cpus}
    assert len(taken) == 32
    assert choose_cpus(order, taken, 1) == []


def test_a_system_that_lists_nothing_is_one_node(tmp_path):
    assert [(cpu.number, cpu.node) for cpu in filling_order(read_topology(tmp_path), {2, 0})] == [(0, 0), (2, 0)]
