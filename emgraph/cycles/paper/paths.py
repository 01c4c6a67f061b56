"""Collections of simple paths on disk, grown an arc at a time by merge-join and sort.

A path is a record of 32-bit names: start, end, then the inner vertices in order. The first two
make the record's first item, the arc from end to start, so one sorted order serves both to join
paths with the arcs that leave their ends and to group them into the families F(start, end).
"""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

import numpy as np

from emgraph.cycles.paper.digraph import HIGH, Digraph
from emgraph.cycles.paper.slices import Quota, in_slices
from emgraph.edges.packing import ends, sources
from emgraph.external import Machine, Run, merge_join, sort

START, END, INNER = 0, 1, 2
ROOMY_CHUNKS = 16

Chunks = Generator[np.ndarray, None, None]


class PathShape(NamedTuple):
    """Which paths of ``length`` arcs are wanted.

    With no ``descents``, those that stay below their start. Otherwise those that begin with so
    many steps down, and then go anywhere among the low vertices. A ``valley`` stays below its
    start, and climbs after its first step.
    """

    length: int
    descents: int = 0
    valley: bool = False

    def admits(self, step: int, start: np.ndarray, end: np.ndarray, to: np.ndarray) -> np.ndarray:
        if self.valley:
            return (end < to) & (to < start)
        if not self.descents:
            return to < start
        return to < end if step <= self.descents else (to < HIGH) & (to != start)


class Paths(NamedTuple):
    """A sorted run of paths of ``length`` arcs. Leaving its ``with`` block deletes it."""

    run: Run
    length: int

    def __enter__(self) -> "Paths":
        return self

    def __exit__(self, *_: object) -> None:
        self.run.delete()


def width_of(length: int) -> int:
    """Items in a path of ``length`` arcs."""
    return length // 2 + 1


def names_in(records: np.ndarray) -> np.ndarray:
    """Records as rows of names."""
    return np.ascontiguousarray(records).view(np.uint32).reshape(len(records), -1)


def family_of(records: np.ndarray) -> np.ndarray:
    return records if records.ndim == 1 else records[:, 0]


def stored(machine: Machine, chunks: Iterable[np.ndarray], length: int) -> Paths:
    """Paths that are in order already."""
    return Paths(machine.store(chunks, width=width_of(length) if length > 1 else None), length)


def collected(
    machine: Machine, chunks: Chunks, length: int, quota: Quota, unique: bool = False
) -> Paths:
    """Paths of two arcs or more, sorted by their endpoints."""
    with closing(chunks):
        run = sort(machine, quota.watch(chunks), width=width_of(length), unique=unique)
    return Paths(run, length)


def first_arcs(graph: Digraph, starts: range) -> Iterator[np.ndarray]:
    """The paths of one arc down from ``starts``, in order."""
    for chunk in graph.backward.scan():
        end, start = ends(chunk)
        yield chunk[(start >= starts.start) & (start < starts.stop) & (end < start)]


def extensions(graph: Digraph, paths: Paths, shape: PathShape) -> Chunks:
    """Every simple path of the shape that is one of ``paths`` and one arc more."""
    joined = merge_join(paths.run, graph.forward, lambda path: sources(family_of(path)), sources)
    for records, arcs in joined:
        names, to = names_in(records), ends(np.ascontiguousarray(arcs))[1]
        wanted = shape.admits(paths.length + 1, names[:, START], names[:, END], to)
        for column in range(INNER, paths.length + 1):
            wanted &= names[:, column] != to
        if wanted.any():
            yield lengthened(names.compress(wanted, axis=0), paths.length, to[wanted])


def lengthened(names: np.ndarray, length: int, to: np.ndarray) -> np.ndarray:
    """The records of these paths of ``length`` arcs, each continued to its vertex in ``to``."""
    longer = np.zeros((len(names), 2 * width_of(length + 1)), np.uint32)
    longer[:, : length + 1] = names[:, : length + 1]
    longer[:, length + 1] = names[:, END]
    longer[:, END] = to
    return longer.view(np.uint64)


def extended(graph: Digraph, paths: Paths, shape: PathShape, quota: Quota) -> Paths:
    return collected(graph.machine, extensions(graph, paths, shape), paths.length + 1, quota)


def disjoint_pairs(out: Paths, back: Paths) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Rows of names: the pairs of paths that have the same endpoints and share nothing else.

    This is groupF. ``back`` was grown along turned arcs, so it holds F(v, u) under the key (u, v),
    and the merge brings each family beside its opposite. Families may be larger than memory.
    """
    for out_records, back_records in merge_join(out.run, back.run, family_of, family_of):
        first, second = names_in(out_records), names_in(back_records)
        apart = np.ones(len(first), bool)
        for i in range(INNER, out.length + 1):
            for j in range(INNER, back.length + 1):
                apart &= first[:, i] != second[:, j]
        if apart.any():
            yield first.compress(apart, axis=0), second.compress(apart, axis=0)


def cycles_of(out: Paths, back: Paths) -> Chunks:
    """Rows of names: every cycle that leaves its start by ``out`` and returns by ``back``."""
    onward = [START, *range(INNER, out.length + 1), END]
    homeward = np.arange(back.length, END, -1)
    for first, second in disjoint_pairs(out, back):
        yield np.hstack([first.take(onward, axis=1), second.take(homeward, axis=1)])


def streamed_cycles(out: Paths, back: Paths) -> Chunks:
    """``cycles_of``, for a reader that needs memory of its own between chunks.

    Where a suspended merge-join would leave it too little, the cycles go by way of the disk.
    """
    machine, c = out.run.machine, out.length + back.length
    if machine.budget.affords(ROOMY_CHUNKS * machine.chunk):
        yield from cycles_of(out, back)
        return

    def spool(start: int, stop: int, quota: Quota) -> Run:
        with stored(machine, out.run.scan(start, stop), out.length) as some:
            return machine.store(quota.watch(cycles_of(some, back)), np.uint32, c)

    for _, cycles in in_slices(machine, len(out.run), spool, back.run.items, size=1024):
        yield from cycles.scan(consume=True)


def one_way_round(cycles: np.ndarray) -> np.ndarray:
    """True for one of each cycle and its reflection."""
    return cycles[:, 1] < cycles[:, -1]


def estimate_paths(graph: Digraph, shape: PathShape, starts: range) -> float:
    """About how many paths the largest level will hold, in one scan of the arcs per level.

    Knuth's estimator: extend a uniform sample of each level, and scale by what it stands for.
    """
    machine = graph.machine
    random = np.random.default_rng(0)
    each = 2 * (width_of(shape.length) + 1)
    size = machine.budget.share(each, 4096 * each, one_in=4) // each
    level: Iterator[np.ndarray] = first_arcs(graph, starts)
    weight, largest = 1.0, 0.0
    sample: Paths | None = None
    with machine.budget.reserve(size * each, "a sample of paths"):
        try:
            for length in range(1, shape.length + 1):
                count, records = _sampled(level, size, random)
                largest = max(largest, weight * count)
                if not count:
                    break
                weight *= count / len(records)
                if sample is not None:
                    sample.run.delete()
                sample = stored(machine, [records[np.argsort(family_of(records))]], length)
                level = extensions(graph, sample, shape)
        finally:
            if sample is not None:
                sample.run.delete()
    return largest


def _sampled(
    chunks: Iterator[np.ndarray], size: int, random: "np.random.Generator"
) -> tuple[int, np.ndarray]:
    """How many records there are, and ``size`` of them chosen uniformly."""
    count, sample, tickets = 0, np.empty(0, np.uint64), np.empty(0)
    for chunk in chunks:
        sample = np.concatenate([sample, chunk]) if count else chunk
        tickets = np.concatenate([tickets, random.random(len(chunk))])
        count += len(chunk)
        if len(tickets) > size:
            lowest = np.argpartition(tickets, size)[:size]
            sample, tickets = sample[lowest], tickets[lowest]
    return count, sample
