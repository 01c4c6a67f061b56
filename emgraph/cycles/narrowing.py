"""Shortcuts that drop links which lie on no wanted cycle, by scans and per-vertex arrays.

Each makes a bounded number of scans, and does nothing unless the budget grants its arrays.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from emgraph.components import union_find_kernel
from emgraph.cycles import narrowing_kernel as kernel
from emgraph.cycles.links import Links
from emgraph.edges.packing import ends
from emgraph.external import Machine
from emgraph.external.budget import allocate, items_of

FAR = 200
MOST_PIVOTS = 1024
TRIMMING_ROUNDS = 8


def spare_bytes(machine: Machine) -> int:
    """What a shortcut may take, leaving enough for its scans and for whoever reads the results."""
    return 8 * machine.budget.spare(beside=max(4 * machine.chunk, machine.model.M // 8))


@contextmanager
def _granted(machine: Machine, nbytes: int, what: str) -> Iterator[bool]:
    granted = nbytes <= spare_bytes(machine)
    with machine.budget.reserve(items_of(nbytes) if granted else 0, what):
        yield granted


def odd_cycle_pivots(links: Links) -> np.ndarray | None:
    """A few vertices of which every odd cycle holds one; None if no few are found.

    An odd cycle has a link whose ends take the same colour in a two-coloured spanning forest.
    So a bipartite graph has no pivots, and a nearly bipartite one usually has few.
    """
    with _granted(links.machine, 4 * links.vertex_count, "a spanning forest") as granted:
        if not granted:
            return None
        forest = allocate(links.vertex_count, np.uint32)
        union_find_kernel.plant(forest, 0, 2)
        pivots = np.empty(0, np.uint32)
        for chunk in links.scan():
            odd = np.empty(len(chunk), np.uint8)
            union_find_kernel.two_colour(chunk.view(np.uint32), forest, odd)
            if odd.any():
                pivots = np.sort(np.concatenate([pivots, ends(chunk)[0][odd.view(bool)]]))
                pivots = pivots[np.diff(pivots, prepend=-1) != 0]
            if len(pivots) > min(MOST_PIVOTS, links.machine.chunk):
                return None
        return pivots


def keep_near(links: Links, pivots: np.ndarray, c: int) -> None:
    """Keep the links that lie on a walk of at most c steps from a pivot to a pivot."""
    sides = 2 if links.directed else 1
    with _granted(links.machine, sides * links.vertex_count, "distances") as granted:
        if not granted:
            return
        distances = allocate((sides, links.vertex_count), np.uint8)
        distances[:] = FAR
        distances[:, pivots] = 0
        ahead, behind = distances[0], distances[-1]
        for _ in range(c - 1 if links.directed else c // 2):
            if not sum(kernel.relax(chunk, ahead, behind) for chunk in links.scan()):
                break
        links.keep(lambda tails, heads: ahead[tails].astype(np.uint16) + behind[heads] < c)


def trim(links: Links) -> None:
    """Drop the vertices that a walk cannot both enter and leave, for as long as that pays."""
    for _ in range(TRIMMING_ROUNDS):
        with _capped_degrees(links) as degrees:
            if degrees is None:
                return
            dead_ends, links.touched = _mark_passable(links, degrees)
            if 32 * dead_ends <= links.count:
                return
            _keep_between(links, degrees[0], 1)


def keep_densest(links: Links, most: int) -> bool:
    """Keep at most ``most`` links among the vertices of highest degree, if the budget allows."""
    with _capped_degrees(links) as degrees:
        if degrees is None:
            return False
        weight = np.minimum(degrees[0], degrees[-1], out=degrees[0])
        counts = np.zeros(256, np.int64)
        for tails, heads in map(ends, links.scan()):
            counts += np.bincount(np.minimum(weight[tails], weight[heads]), minlength=256)
        least = int(np.flatnonzero(np.cumsum(counts[::-1])[::-1] >= min(most, links.count))[-1])
        above, ties = int(counts[least + 1 :].sum()), 0

        def wanted(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
            nonlocal ties
            lesser = np.minimum(weight[tails], weight[heads])
            place = ties + np.cumsum(lesser == least)
            ties = int(place[-1])
            return (lesser > least) | (lesser == least) & (above + place <= most)

        links.keep(wanted)
        return True


@contextmanager
def _capped_degrees(links: Links) -> Iterator[np.ndarray | None]:
    """A row of out-degrees and a row of in-degrees, or one row if undirected; none above 255."""
    sides = 2 if links.directed else 1
    with _granted(links.machine, sides * links.vertex_count, "degrees") as granted:
        if not granted or not links.count:
            yield None
            return
        degrees = allocate((sides, links.vertex_count), np.uint8)
        for chunk in links.scan():
            kernel.count_ends_to_255(chunk, degrees[0], degrees[-1])
        yield degrees


def _mark_passable(links: Links, degrees: np.ndarray) -> tuple[int, int]:
    """Overwrite the first row with 1 where a cycle may pass.

    Returns the links at the other vertices, and the number of vertices that have any link.
    """
    dead_ends = touched = 0
    step = max(links.machine.chunk, 1024)
    for start in range(0, links.vertex_count, step):
        part = degrees[:, start : start + step]
        passable = part.min(axis=0) >= (1 if links.directed else 2)
        degree = part.max(axis=0)
        touched += int(np.count_nonzero(degree))
        dead_ends += int(degree[~passable].sum())
        part[0] = passable
    return dead_ends, touched


def _keep_between(links: Links, weight: np.ndarray, least: int) -> None:
    links.keep(lambda tails, heads: (weight[tails] >= least) & (weight[heads] >= least))
