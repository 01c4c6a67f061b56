"""Cycles of five vertices or more in a graph that does not fit, a range of roots at a time.

A root's cycles lie among the later vertices within half the length of it. A few scans gather the
edges between those for as many roots as will fit, and ``whole_lists`` searches them. Like the slabs
of ``wedges`` this is quadratic in m/M, so it stops where sorting paths would cost less.

A hub whose neighbourhood alone is too large is taken in the same way, by ranges of its neighbours.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from emgraph.cycles import narrowing, narrowing_kernel
from emgraph.cycles.degree_order import NumberedEdges
from emgraph.cycles.degree_profile import STEPS_PER_PATH
from emgraph.cycles.long.whole_lists import NO_VERTEX, Searched, Unsearched, in_memory, least_bytes
from emgraph.cycles.short.wedges import SLABS_PER_PATH
from emgraph.cycles.task import CycleTask, Passed
from emgraph.edges.operators import list_start
from emgraph.edges.packing import ends
from emgraph.external import Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.streams import pack, sliced

FILL = 0.75
"""The share of the spare memory that the next neighbourhood is meant to take."""


def by_neighbourhoods(task: CycleTask, graph: NumberedEdges, allowance: float) -> Searched:
    """Search the task's roots in order, for as long as their neighbourhoods fit and that pays."""
    machine, n = task.machine, graph.order.vertex_count
    if max(n, least_bytes(task, n, task.length, task.length)) > narrowing.spare_bytes(machine):
        return Unsearched(task)
    work, rest = graph.order.profile.by_paths(task.length), task.roots
    total = work.of(rest)
    steps = total / 4

    def part(roots: range) -> CycleTask:
        done = (work.of(range(task.roots.start, end)) / total for end in (roots.start, roots.stop))
        return replace(task.portion(*done), roots=roots, whole=task.whole and roots == task.roots)

    while rest:
        roots = work.first(rest, steps)
        edges_left = len(graph.run) - list_start(graph.run, rest.start)
        paths = work.of(rest) / STEPS_PER_PATH + 2 * len(graph.run)
        if edges_left * work.of(rest) / work.of(roots) > SLABS_PER_PATH * paths:
            return Unsearched(part(rest))
        part(rest).advance_to(0)
        with task.progress.phase("cycles: neighbourhoods"):
            near, touched = _near_roots(task, graph, roots)
        with near:
            share = least_bytes(task, n, touched, len(near)) / narrowing.spare_bytes(machine)
            if share <= 1:
                left = yield from _search(part(roots), graph, near, touched, allowance)
        if share > 1 and len(roots) > 1:
            steps = work.of(roots) / min(16, 2 * share)
            continue
        if share > 1:
            left, share = (yield from _hub_in_pieces(part(roots), graph, share, allowance)), FILL
        if left is not None:
            unfinished = part(range(left.task.roots.start, rest.stop))
            return left._replace(task=replace(unfinished, whole=False))
        steps, rest = work.of(roots) * min(4, FILL / share), range(roots.stop, rest.stop)
    return None


def _search(
    task: CycleTask, graph: NumberedEdges, near: Run, touched: int, allowance: float, **how: Any
) -> Searched:
    task.notes["neighbourhoods"] = task.notes.get("neighbourhoods", 0) + 1
    return in_memory(task, near, touched, graph.order, allowance, **how)


def _hub_in_pieces(
    task: CycleTask, graph: NumberedEdges, share: float, allowance: float
) -> Searched:
    """Search one root, whose neighbourhood would take so great a ``share`` of the spare memory.

    Its cycles are taken by ranges of their second vertex, from the last. They are always listed,
    since only a listing can hand an unfinished root to the paper's methods.
    """
    machine, n, hub = task.machine, graph.order.vertex_count, task.roots.start
    listing = replace(task, mode=task.mode if task.listing else "list", checkpoints=False)
    paths = graph.order.profile.by_paths(task.length).of(task.roots) / STEPS_PER_PATH
    most_pieces = SLABS_PER_PATH * (2 + paths / len(graph.run))
    everything = rest = range(hub + 1, n)
    size = len(rest) * FILL / share

    def from_second(vertex: int) -> list[tuple[list[int], list[int]]]:
        return [([hub, -vertex], [NO_VERTEX])]

    while rest:
        if size < 1 or len(rest) > most_pieces * size:
            return Unsearched(task, None if rest == everything else from_second(rest[-1]))
        seconds = rest[-int(size) :]
        piece = listing.portion(
            *((n - end) / len(everything) for end in (seconds.stop, seconds.start))
        )
        with task.progress.phase("cycles: neighbourhoods"):
            near, touched = _near_seconds(task, graph, seconds)
        with near:
            share = least_bytes(piece, n, touched, len(near)) / narrowing.spare_bytes(machine)
            if share > 1:
                size = len(seconds) * FILL / share / (1 + (share > 2))
                continue
            left = yield from _search(piece, graph, near, touched, allowance, seconds=seconds)
        if left is not None:
            return Unsearched(task, [*(left.intervals or ()), *from_second(seconds.start - 1)])
        size, rest = len(seconds) * min(4, FILL / share), rest[: -len(seconds)]
    yield Passed(task.roots.stop)
    return None


def _near_roots(task: CycleTask, graph: NumberedEdges, roots: range) -> tuple[Run, int]:
    """A cycle stays within half its length of its root."""
    edges, radius = graph.run, task.length // 2
    start, stop = list_start(edges, roots.start), list_start(edges, roots.stop)
    with _distances(graph, roots) as distances:
        for end in [stop] + [len(edges)] * (radius - 1):
            _relax(graph, distances, start, end)
        return _kept(graph, distances, start, radius, task.length)


def _near_seconds(task: CycleTask, graph: NumberedEdges, seconds: range) -> tuple[Run, int]:
    """Without its root, a cycle is a path of c − 2 steps from its second vertex."""
    edges, hub, radius = graph.run, task.roots.start, task.length - 2
    start, beyond_hub = list_start(edges, hub), list_start(edges, hub + 1)
    with _distances(graph, seconds) as distances:
        for _ in range(radius):
            _relax(graph, distances, beyond_hub, len(edges))
        distances[hub] = radius - 1  # This keeps its edge to every vertex that was reached.
        return _kept(graph, distances, start, radius, 2 * radius)


@contextmanager
def _distances(graph: NumberedEdges, sources: range) -> Iterator[np.ndarray]:
    n = graph.order.vertex_count
    with graph.edges.machine.budget.reserve(items_of(n), "distances"):
        distances = allocate(n, np.uint8)
        distances[:] = narrowing.FAR
        distances[sources.start : sources.stop] = 0
        yield distances


def _undirected(graph: NumberedEdges, chunk: np.ndarray) -> np.ndarray:
    """Without the bit that tells which way an arc points."""
    earlier, later = ends(chunk)
    return pack(earlier, later >> 1) if graph.edges.directed else chunk


def _relax(graph: NumberedEdges, distances: np.ndarray, start: int, stop: int) -> None:
    for chunk in graph.run.scan(start, stop):
        narrowing_kernel.relax(_undirected(graph, chunk), distances, distances)


def _kept(
    graph: NumberedEdges, distances: np.ndarray, start: int, radius: int, length: int
) -> tuple[Run, int]:
    """The sorted edges whose ends' distances add up to less than ``length``, and a bound on the
    number of their vertices.
    """
    machine = graph.edges.machine

    def kept() -> Iterator[np.ndarray]:
        for chunk in graph.run.scan(start):
            wanted = np.empty(len(chunk), np.uint8)
            narrowing_kernel.mark_near(_undirected(graph, chunk), distances, length, wanted)
            yield chunk.compress(wanted.view(bool))

    parts = sliced(distances, max(machine.chunk, 1024))
    touched = sum(int(np.count_nonzero(part <= radius)) for part in parts)
    near = machine.store(kept())
    return near, min(touched, 2 * len(near))
