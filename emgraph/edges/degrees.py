"""Degrees, counted from streams of edges."""

from collections.abc import Iterable, Iterator

import numpy as np

from emgraph.edges.packing import endpoints, sources, targets
from emgraph.external import Machine, Run, sort
from emgraph.external.distribute import tally
from emgraph.external.model import MINIMUM_STRIPES


def degrees_of(machine: Machine, edges: Iterable[np.ndarray], n: int, by_sort: bool = False) -> Run:
    """The degree of each of 0 … n − 1, as a run of uint32."""
    if not by_sort:
        return tally(machine, endpoints(edges), n)
    ends = sort(machine, (chunk.astype(np.uint64) for chunk in endpoints(edges)))
    return count_sorted(machine, ends.scan(consume=True), n)


def stored_with_degrees(
    machine: Machine, edges: Iterable[np.ndarray], n: int
) -> tuple[Run, Run | None]:
    """The edges as a run, and their degrees too if there is room to count them in the same pass."""
    if not machine.budget.affords(MINIMUM_STRIPES * machine.stripe, beside=2 * machine.chunk):
        return machine.store(edges), None
    with machine.writer() as writer:

        def written() -> Iterator[np.ndarray]:
            for chunk in edges:
                writer.write(chunk)
                yield chunk

        degrees = degrees_of(machine, written(), n)
        return writer.finish(), degrees


def out_degrees(edges: Run, n: int) -> Run:
    """The length of each list, for edges that ascend by source."""
    return count_sorted(edges.machine, map(sources, edges.scan()), n)


def in_degrees(edges: Run, n: int) -> Run:
    return tally(edges.machine, map(targets, edges.scan()), n)


def greatest(degrees: Run) -> int:
    return max((int(chunk.max()) for chunk in degrees.scan()), default=0)


def count_sorted(machine: Machine, keys: Iterable[np.ndarray], n: int) -> Run:
    """How often each of 0 … n − 1 occurs in an ascending stream, as a run of uint32."""

    def counts() -> Iterator[np.ndarray]:
        first, window = 0, np.zeros(min(n, 2 * machine.chunk), np.uint32)
        for chunk in keys:
            while len(chunk):
                end = np.searchsorted(chunk, chunk.dtype.type(first + len(window)))
                if end:
                    low = int(chunk[0])
                    seen = np.bincount(chunk[:end].astype(np.intp) - low).astype(np.uint32)
                    window[low - first : low - first + len(seen)] += seen
                chunk = chunk[end:]
                if len(chunk):
                    yield window
                    first, window[:] = first + len(window), 0
        while first < n:
            yield window[: n - first]
            first, window[:] = first + len(window), 0

    with machine.budget.reserve(machine.chunk, "counting"):
        return machine.store(counts(), np.uint32)
