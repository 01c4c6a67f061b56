"""Cycles of five vertices or more in a graph that does not fit, a range of roots at a time.

A root's cycles lie among the later vertices within half the length of it. A few scans gather the
links between those for as many roots as will fit, and ``whole_lists`` searches them. Like the slabs
of ``wedges`` this is quadratic in m/M, so it stops where sorting paths would cost less.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from emgraph.cycles import narrowing, narrowing_kernel
from emgraph.cycles.degree_order import NumberedLinks
from emgraph.cycles.degree_profile import STEPS_PER_PATH
from emgraph.cycles.long.whole_lists import Searched, Unsearched, in_memory, least_bytes
from emgraph.cycles.short.wedges import SLABS_PER_PATH
from emgraph.cycles.task import CycleTask
from emgraph.edges.operators import list_start
from emgraph.edges.packing import ends
from emgraph.external import Run
from emgraph.external.budget import allocate, items_of
from emgraph.external.streams import pack, sliced

FILL = 0.75
"""The share of the spare memory that the next neighbourhood is meant to take."""


def by_neighbourhoods(task: CycleTask, graph: NumberedLinks, allowance: float) -> Searched:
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
        links_left = len(graph.run) - list_start(graph.run, rest.start)
        paths = work.of(rest) / STEPS_PER_PATH + 2 * len(graph.run)
        if links_left * work.of(rest) / work.of(roots) > SLABS_PER_PATH * paths:
            return Unsearched(part(rest))
        part(rest).advance_to(0)
        with task.progress.phase("cycles: neighbourhoods"):
            near, touched = _near(task, graph, roots)
        with near:
            share = least_bytes(task, n, touched, len(near)) / narrowing.spare_bytes(machine)
            if share > 1:
                if len(roots) == 1:
                    return Unsearched(part(rest))
                steps = work.of(roots) / min(16, 2 * share)
                continue
            task.notes["neighbourhoods"] = task.notes.get("neighbourhoods", 0) + 1
            left = yield from in_memory(part(roots), near, touched, graph.order, allowance)
        if left is not None:
            unfinished = part(range(left.task.roots.start, rest.stop))
            return left._replace(task=replace(unfinished, whole=False))
        steps, rest = work.of(roots) * min(4, FILL / share), range(roots.stop, rest.stop)
    return None


def _near(task: CycleTask, graph: NumberedLinks, roots: range) -> tuple[Run, int]:
    """The sorted links that are near enough to ``roots``, whichever way they point, and a bound
    on the number of their vertices.
    """
    machine, links, radius = task.machine, graph.run, task.length // 2
    start, stop = list_start(links, roots.start), list_start(links, roots.stop)
    directed, n = graph.links.directed, graph.order.vertex_count

    def kept() -> Iterator[np.ndarray]:
        for chunk in links.scan(start):
            wanted = np.empty(len(chunk), np.uint8)
            narrowing_kernel.mark_near(as_edges(chunk), distances, task.length, wanted)
            yield chunk.compress(wanted.view(bool))

    def as_edges(chunk: np.ndarray) -> np.ndarray:
        earlier, later = ends(chunk)
        return pack(earlier, later >> 1) if directed else chunk

    with machine.budget.reserve(items_of(n), "distances"):
        distances = allocate(n, np.uint8)
        distances[:] = narrowing.FAR
        distances[roots.start : roots.stop] = 0
        for end in [stop] + [len(links)] * (radius - 1):
            for chunk in links.scan(start, end):
                narrowing_kernel.relax(as_edges(chunk), distances, distances)
        parts = sliced(distances, max(machine.chunk, 1024))
        touched = sum(int(np.count_nonzero(part <= radius)) for part in parts)
        near = machine.store(kept())
    return near, min(touched, 2 * len(near))
