"""Shortcuts that drop edges which lie on no wanted cycle, by scans and per-vertex arrays.

Each makes a bounded number of scans, and does nothing unless the budget grants its arrays.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from emgraph.components import union_find_kernel
from emgraph.cycles import narrowing_kernel as kernel
from emgraph.cycles.remaining_edges import RemainingEdges
from emgraph.edges.packing import ends
from emgraph.external import Machine
from emgraph.external.budget import allocate, items_of

FAR = 200
LARGEST_TRANSVERSAL = 1024
TRIMMING_ROUNDS = 8


def spare_bytes(machine: Machine) -> int:
    """What a shortcut may take, leaving enough for its scans and for whoever reads the results."""
    return 8 * machine.budget.spare(beside=max(4 * machine.chunk, machine.model.M // 8))


@contextmanager
def _granted(machine: Machine, nbytes: int, what: str) -> Iterator[bool]:
    granted = nbytes <= spare_bytes(machine)
    with machine.budget.reserve(items_of(nbytes) if granted else 0, what):
        yield granted


def odd_cycle_transversal(edges: RemainingEdges) -> np.ndarray | None:
    """A few vertices that between them meet every odd cycle, or None if too many are needed.

    An odd cycle has an edge whose ends take the same colour in a two-coloured spanning forest.
    So a bipartite graph needs no vertex, and a nearly bipartite one usually needs few.
    """
    with _granted(edges.machine, 4 * edges.vertex_count, "a spanning forest") as granted:
        if not granted:
            return None
        forest = allocate(edges.vertex_count, np.uint32)
        union_find_kernel.plant(forest, 0, 2)
        chosen = np.empty(0, np.uint32)
        for chunk in edges.scan():
            odd = np.empty(len(chunk), np.uint8)
            union_find_kernel.two_colour(chunk.view(np.uint32), forest, odd)
            if odd.any():
                chosen = np.sort(np.concatenate([chosen, ends(chunk)[0][odd.view(bool)]]))
                chosen = chosen[np.diff(chosen, prepend=-1) != 0]
            if len(chosen) > min(LARGEST_TRANSVERSAL, edges.machine.chunk):
                return None
        return chosen


def keep_near(edges: RemainingEdges, seeds: np.ndarray, c: int) -> None:
    """Keep the edges that lie on a walk of at most c steps from a seed to a seed."""
    sides = 2 if edges.directed else 1
    with _granted(edges.machine, sides * edges.vertex_count, "distances") as granted:
        if not granted:
            return
        distances = allocate((sides, edges.vertex_count), np.uint8)
        distances[:] = FAR
        distances[:, seeds] = 0
        ahead, behind = distances[0], distances[-1]
        for _ in range(c - 1 if edges.directed else c // 2):
            if not sum(kernel.relax(chunk, ahead, behind) for chunk in edges.scan()):
                break
        edges.keep(lambda tails, heads: ahead[tails].astype(np.uint16) + behind[heads] < c)


def trim(edges: RemainingEdges) -> None:
    """Drop the vertices that a walk cannot both enter and leave, for as long as that pays."""
    for _ in range(TRIMMING_ROUNDS):
        with _capped_degrees(edges) as degrees:
            if degrees is None:
                return
            dead_ends, edges.touched = _mark_passable(edges, degrees)
            if 32 * dead_ends <= edges.count:
                return
            _keep_between(edges, degrees[0], 1)


def keep_densest(edges: RemainingEdges, most: int) -> bool:
    """Keep at most ``most`` edges among the vertices of highest degree, if the budget allows."""
    with _capped_degrees(edges) as degrees:
        if degrees is None:
            return False
        weight = np.minimum(degrees[0], degrees[-1], out=degrees[0])
        counts = np.zeros(256, np.int64)
        for tails, heads in map(ends, edges.scan()):
            counts += np.bincount(np.minimum(weight[tails], weight[heads]), minlength=256)
        least = int(np.flatnonzero(np.cumsum(counts[::-1])[::-1] >= min(most, edges.count))[-1])
        above, ties = int(counts[least + 1 :].sum()), 0

        def wanted(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
            nonlocal ties
            lesser = np.minimum(weight[tails], weight[heads])
            place = ties + np.cumsum(lesser == least)
            ties = int(place[-1])
            return (lesser > least) | (lesser == least) & (above + place <= most)

        edges.keep(wanted)
        return True


@contextmanager
def _capped_degrees(edges: RemainingEdges) -> Iterator[np.ndarray | None]:
    """A row of out-degrees and a row of in-degrees, or one row if undirected; none above 255."""
    sides = 2 if edges.directed else 1
    with _granted(edges.machine, sides * edges.vertex_count, "degrees") as granted:
        if not granted or not edges.count:
            yield None
            return
        degrees = allocate((sides, edges.vertex_count), np.uint8)
        for chunk in edges.scan():
            kernel.count_ends_to_255(chunk, degrees[0], degrees[-1])
        yield degrees


def _mark_passable(edges: RemainingEdges, degrees: np.ndarray) -> tuple[int, int]:
    """Overwrite the first row with 1 where a cycle may pass.

    Returns the edges at the other vertices, and the number of vertices that have any edge.
    """
    dead_ends = touched = 0
    step = max(edges.machine.chunk, 1024)
    for start in range(0, edges.vertex_count, step):
        part = degrees[:, start : start + step]
        passable = part.min(axis=0) >= (1 if edges.directed else 2)
        degree = part.max(axis=0)
        touched += int(np.count_nonzero(degree))
        dead_ends += int(degree[~passable].sum())
        part[0] = passable
    return dead_ends, touched


def _keep_between(edges: RemainingEdges, weight: np.ndarray, least: int) -> None:
    edges.keep(lambda tails, heads: (weight[tails] >= least) & (weight[heads] >= least))
