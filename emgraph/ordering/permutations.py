"""Permutations of 0 … n − 1, as runs of uint32."""

import numpy as np

from emgraph.external import Run, sort
from emgraph.external.budget import allocate
from emgraph.external.runs import adopt
from emgraph.external.streams import low_half, numbered, pack


def positions_by_value(values: Run, consume: bool = False) -> Run:
    """The positions of ``values`` in the order of a stable sort."""
    machine = values.machine
    pairs = (
        pack(chunk, np.arange(first, first + len(chunk)))
        for first, chunk in numbered(values.scan(consume=consume))
    )
    return machine.store(map(low_half, sort(machine, pairs).scan(consume=True)), np.uint32)


def invert(permutation: Run) -> Run:
    machine = permutation.machine
    if not machine.budget.affords(permutation.items, beside=machine.chunk):
        return positions_by_value(permutation)
    with machine.budget.reserve(permutation.items, "ranks"):
        inverse = allocate(len(permutation), np.uint32)
        for first, chunk in numbered(permutation.scan()):
            inverse[chunk] = np.arange(first, first + len(chunk), dtype=np.uint32)
    return adopt(machine, inverse)
