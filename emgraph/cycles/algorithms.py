"""Algorithms 2 and 3, which share every line but those in their plans, and their listing forms."""

from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from emgraph.cycles.digraph import HIGH, Digraph
from emgraph.cycles.paths import (
    Chunks,
    Paths,
    PathShape,
    estimate_paths,
    extended,
    first_arcs,
    one_way_round,
    stored,
    streamed_cycles,
    width_of,
)
from emgraph.cycles.phases import in_phase, report_progress
from emgraph.cycles.plans import CyclePlan
from emgraph.cycles.representatives import find_disjoint
from emgraph.cycles.slices import COPIES, Quota, in_slices, require_room
from emgraph.cycles.through import cycle_through, cycles_through, ways_home

T = TypeVar("T")

THROUGH, HALVES = "cycles: through", "cycles: paths"
LOW_VERTICES = range(HIGH)


class Halves(NamedTuple):
    """Paths out of the starts and paths back into them."""

    out: Paths
    back: Paths
    runs: ExitStack


def witness_among_high(graph: Digraph, c: int) -> Chunks:
    """Lines 2-7: one cycle through a high vertex, or nothing."""
    with closing(_served(graph, True, partial(cycle_through, graph, c))) as answers:
        for cycle in answers:
            if cycle is not None:
                yield cycle[None]
                return


def witness_among_low(graph: Digraph, plan: CyclePlan, sliced: bool) -> Chunks:
    """Lines 8 to the end: one cycle of low vertices, or nothing."""
    for mirrored, image in enumerate(_mirror_images(graph, plan)):
        with closing(_all_halves(image, plan, sliced)) as slices:
            for out, back, runs in slices:
                with runs:
                    cycle = find_disjoint(graph.machine, out, back)
                if cycle is not None:
                    yield cycle[None, ::-1] if mirrored else cycle[None]
                    return


def cycles_among_high(graph: Digraph, c: int) -> Chunks:
    """Every cycle through a high vertex, once."""
    with closing(_served(graph, True, partial(ways_home, graph, c), c + COPIES)) as slices:
        for ways in slices:
            with closing(cycles_through(ways)) as chunks:
                for cycles in chunks:
                    yield cycles if graph.directed else cycles[one_way_round(cycles)]


def cycles_among_low(graph: Digraph, plan: CyclePlan, sliced: bool) -> Chunks:
    """Every cycle of low vertices, once: all disjoint pairs of halves in place of the first."""
    for mirrored, image in enumerate(_mirror_images(graph, plan)):
        with closing(_all_halves(image, plan, sliced)) as slices:
            for out, back, runs in slices:
                with runs, closing(streamed_cycles(out, back)) as chunks:
                    for cycles in chunks:
                        if plan.long.descents:
                            cycles = cycles[_from_highest_double_descent(cycles)]
                        elif not graph.directed:
                            cycles = cycles[one_way_round(cycles)]
                        yield cycles[:, ::-1] if mirrored else cycles


def among_high(graph: Digraph, c: int, every: bool) -> Chunks:
    stage = cycles_among_high if every else witness_among_high
    return in_phase(graph.machine, THROUGH, stage(graph, c))


def among_low(graph: Digraph, plan: CyclePlan, every: bool, sliced: bool) -> Chunks:
    stage = cycles_among_low if every else witness_among_low
    return in_phase(graph.machine, HALVES, stage(graph, plan, sliced))


def require_room_for_halves(graph: Digraph, plan: CyclePlan) -> int:
    """Estimate the paths that line 9 generates at once, and refuse if they will not fit."""
    with graph.machine.phase("cycles: estimate"):
        wanted = [(image, plan.long) for image in _mirror_images(graph, plan)]
        if graph.directed or plan.short.descents:
            wanted.append((graph.reversed(), plan.short))
        paths = max(estimate_paths(image, shape, LOW_VERTICES) for image, shape in wanted)
    require_room(
        graph.machine,
        COPIES * paths * width_of(plan.long.length),
        f"the {plan.method} method would generate about {paths:,.0f} paths at once. They",
        ", or use --method auto, which takes a slice of them at a time",
    )
    return round(paths)


def _mirror_images(graph: Digraph, plan: CyclePlan) -> list[Digraph]:
    """Two steps down, or a valley, may run with a directed cycle or against it."""
    lopsided = plan.long.descents or plan.long.valley
    return [graph, graph.reversed()] if graph.directed and lopsided else [graph]


def _all_halves(graph: Digraph, plan: CyclePlan, sliced: bool) -> Generator[Halves, None, None]:
    if sliced:
        yield from _served(graph, False, partial(_halves, graph, plan), size=64)
    else:
        yield _halves(graph, plan, LOW_VERTICES, Quota())


def _halves(graph: Digraph, plan: CyclePlan, starts: range, quota: Quota) -> Halves:
    with ExitStack() as runs:
        back = runs.enter_context(_generate(graph.reversed(), plan.short, starts, quota))
        if graph.directed or plan.long.descents:
            out = runs.enter_context(_generate(graph, plan.long, starts, quota))
        elif plan.long != plan.short:
            out = runs.enter_context(extended(graph, back, plan.long, quota))
        else:
            out = back
        return Halves(out, back, runs.pop_all())


def _generate(graph: Digraph, shape: PathShape, starts: range, quota: Quota) -> Paths:
    paths = stored(graph.machine, first_arcs(graph, starts), 1)
    while paths.length < shape.length:
        with paths as shorter:
            paths = extended(graph, shorter, shape, quota)
    return paths


def _served(
    graph: Digraph,
    high: bool,
    serve: Callable[[range, Quota], T],
    copies: int = COPIES,
    size: int = 1,
) -> Generator[T, None, None]:
    """``serve`` the high or the low vertices a slice at a time, highest first."""
    machine = graph.machine
    with graph.tails(high) as names:
        count, done = len(names), 0

        def name(place: int) -> int:
            with machine.budget.reserve(machine.stripe, "a block of vertex names"):
                return int(names.read(count - 1 - place, count - place)[0])

        def attempt(start: int, stop: int, quota: Quota) -> T:
            return serve(range(name(stop - 1), name(start) + 1), quota)

        for served, result in in_slices(machine, count, attempt, len(graph.forward), copies, size):
            yield result
            done += served
            report_progress(machine, THROUGH if high else HALVES, done, count)


def _from_highest_double_descent(cycles: np.ndarray) -> np.ndarray:
    """True for one of the ways in which a cycle of length 4k + 1 is found.

    It is found from each peak that two steps down follow, once for each side on which they do.
    """
    down = cycles > np.roll(cycles, -1, axis=1)
    peak = down & ~np.roll(down, 1, axis=1)
    onward = peak & np.roll(down, -1, axis=1)
    backward = peak & ~np.roll(down, 2, axis=1)
    highest = np.where(onward | backward, cycles, 0).max(axis=1)
    return (cycles[:, 0] == highest) & (~backward[:, 0] | one_way_round(cycles))
