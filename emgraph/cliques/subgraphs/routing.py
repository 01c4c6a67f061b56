"""Routing to each batch the lists that it needs (Goodrich and Pszona, Lemma 6), and its cost.

The batches are cut into as many groups as one pass can distribute to. A group is sent

- of a list that *enters* it, the part from its first entry there, for the rows of X;
- whole, the list of each later vertex that one of its roots *requests*, for the rows of P.

A few batches then share their group's run, and many divide it again in the same way. A list goes
to at most one group for each neighbour of its vertex: O(sort(δm)) I/Os in all.
"""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from itertools import repeat
from math import ceil, log
from typing import NamedTuple

import numpy as np

from emgraph.cliques.subgraphs.lists import Lists
from emgraph.edges.operators import list_start, windows
from emgraph.edges.packing import edge_of, packed, sources, targets
from emgraph.external import Run, sort
from emgraph.external.distribute import Partitioner, ways_for
from emgraph.external.streams import numbered

_MOST_SAMPLES = 128
_SCANNED_FOR_EACH_SAMPLED = 50


class _Groups(NamedTuple):
    """Group g has the spans from ``cuts[g]``, the roots from ``bounds[g]``, and the entries of
    their lists from ``places[g]``. Each array has one more number, for the end."""

    cuts: np.ndarray
    bounds: np.ndarray
    places: np.ndarray

    @classmethod
    def whole(cls, lists: Lists, spans: Run, start: int) -> "_Groups":
        """Where the first span begins. ``divided`` finds the rest."""
        place = list_start(lists.edges, start)
        return cls(np.array([0, len(spans)]), np.array([start]), np.array([place]))

    def divided(self, group: int, spans: Run, ways: int) -> "_Groups":
        low, high = self.cuts[group : group + 2].tolist()
        cuts = low + np.arange(ways + 1) * (high - low) // ways
        bounds, places, place = [self.bounds[[group]]], [self.places[[group]]], self.places[group]
        for at, records in numbered(spans.scan(low, high)):
            ends = place + np.cumsum(records[:, 1])
            last = cuts[(cuts > low + at) & (cuts <= low + at + len(records))] - low - at - 1
            bounds.append(records[last, 0])
            places.append(ends[last])
            place = ends[-1]
        return _Groups(cuts, np.concatenate(bounds), np.concatenate(places))

    @property
    def number(self) -> int:
        return len(self.cuts) - 1

    def of(self, ranks: np.ndarray) -> np.ndarray:
        """Each rank's group: -1 before the first, and ``number`` after the last."""
        return np.searchsorted(self.bounds, ranks, "right") - 1


class _Pieces(NamedTuple):
    """The entries of a window from each of ``starts`` to its stop, bound for its group."""

    starts: np.ndarray
    stops: np.ndarray
    groups: np.ndarray


def routed_lists(lists: Lists, spans: Run, start: int) -> Generator[Run, None, None]:
    """For each span in turn, a run with the lists that it needs, until the next is taken."""
    if len(spans):
        yield from _routed(lists, spans, lists.edges, _Groups.whole(lists, spans, start), 0)


def _routed(lists: Lists, spans: Run, source: Run, above: _Groups, group: int) -> Iterator[Run]:
    batches = int(above.cuts[group + 1] - above.cuts[group])
    groups = above.divided(group, spans, min(batches, _ways(lists)))
    with ExitStack() as held:
        runs = [held.enter_context(run) for run in _distributed(lists, source, groups)]
        if source is not lists.edges:
            source.delete()
        for group, run in enumerate(runs):
            batches, entries = np.diff(groups.cuts)[group], np.diff(groups.places)[group]
            with run:
                if _worth_dividing(batches, len(run), entries):
                    yield from _routed(lists, spans, run, groups, group)
                else:
                    yield from repeat(run, batches)


def _worth_dividing(batches: float, routed: float, entries: float) -> bool:
    """Dividing makes requests from the roots' entries, reads the run, and moves it twice, grown."""
    return batches * routed > 2 * entries + 4.5 * routed


def _window_size(lists: Lists) -> int:
    return max(lists.longest + 1, lists.machine.chunk)


def _ways(lists: Lists) -> int:
    return ways_for(lists.machine, beside=_window_size(lists) + lists.machine.chunk)


def _distributed(lists: Lists, source: Run, groups: _Groups) -> list[Run]:
    """One pass over ``source``, beside the sorted requests. Each group's run ascends."""
    machine, size = lists.machine, _window_size(lists)
    own = lists.edges.scan(int(groups.places[0]), int(groups.places[-1]))
    with (
        sort(machine, (_requests(lists, edges, groups) for edges in own), unique=True) as requests,
        closing(requests.scan()) as chunks,
        machine.budget.reserve(size, "routing lists"),
        closing(Partitioner(machine, groups.number, np.uint64)) as partitioner,
    ):
        waiting = next(chunks, None)
        for window in windows(source, size):
            _send(partitioner, window, _entering(lists, window, groups), machine.chunk)
            past = edge_of(int(sources(window[-1:])[0]) + 1)
            while waiting is not None and waiting[0] < past:
                due = int(np.searchsorted(waiting, past))
                _send(partitioner, window, _requested(window, waiting[:due]), machine.chunk)
                waiting = waiting[due:] if due < len(waiting) else next(chunks, None)
            machine.advance(0)
        return partitioner.finish()


def _requests(lists: Lists, edges: np.ndarray, groups: _Groups) -> np.ndarray:
    """An edge to a root's group from each column past it. The last column's row is empty."""
    u, v = sources(edges), targets(edges)
    home = groups.of(u)
    wanted = (home >= 0) & (home < groups.number) & (v < lists.vertex_count)
    wanted &= v >= groups.bounds.take(home + 1, mode="clip")
    wanted[:-1] &= u[1:] == u[:-1]
    return packed(v[wanted], home[wanted])


def _requested(window: np.ndarray, requests: np.ndarray) -> _Pieces:
    vertices, named = sources(window), sources(requests)
    starts, stops = (np.searchsorted(vertices, named, side) for side in ("left", "right"))
    return _Pieces(starts, stops, targets(requests))


def _entering(lists: Lists, window: np.ndarray, groups: _Groups) -> _Pieces:
    """The parts of lists that enter a group. Several batches also share their roots' own lists."""
    u, entered = sources(window), groups.of(targets(window))
    is_head = np.append(True, u[1:] != u[:-1])
    heads = np.flatnonzero(is_head)
    ends, homes = np.append(heads[1:], len(window)), groups.of(u[heads])
    starts = np.flatnonzero(is_head | np.append(False, entered[1:] != entered[:-1]))
    owners = np.cumsum(is_head[starts]) - 1
    entered, stops, at_home = entered[starts], ends[owners], entered[starts] == homes[owners]
    shared = np.append(np.diff(groups.cuts) > 1, False)  # The last serves both -1 and `number`.
    useful = (entered >= 0) & (entered < groups.number) & (stops - starts > 1)
    useful &= np.where(at_home, ~shared[entered], lists.maximal)
    own = shared[homes]
    return _Pieces(
        np.concatenate([starts[useful], heads[own]]),
        np.concatenate([stops[useful], ends[own]]),
        np.concatenate([entered[useful], homes[own]]),
    )


def _send(partitioner: Partitioner, window: np.ndarray, pieces: _Pieces, items: int) -> None:
    """Copy the pieces to their groups, about ``items`` entries at a time."""
    sizes = pieces.stops - pieces.starts
    ends, routes, first = np.cumsum(sizes), pieces.groups.astype(np.uint8), 0
    while first < len(sizes):
        done = int(ends[first] - sizes[first])
        some = slice(first, max(first + 1, int(np.searchsorted(ends, done + items, "right"))))
        places = np.repeat(pieces.stops[some] - ends[some], sizes[some])
        places += np.arange(done, done + len(places))
        partitioner.add(window[places], np.repeat(routes[some], sizes[some]))
        first = some.stop


class RoutingCost(NamedTuple):
    """In items: those that routing moves, those that the batches then read, and its scratch."""

    routed: int
    read: int
    scratch: int


def routing_cost(lists: Lists, spans: Run, start: int) -> RoutingCost:
    """Estimate ``routed_lists``, level by level, from a sample of the lists."""
    machine, batches, ways = lists.machine, len(spans), _ways(lists)
    whole, load = _Groups.whole(lists, spans, start), machine.budget.share(2) / 2
    parts, source, routed, scratch = 1, float(len(lists.edges)), 0.0, 0.0
    while True:
        parts = min(batches, parts * ways)
        groups = whole.divided(0, spans, min(parts, machine.chunk))
        volume, asked, distinct = _sampled(lists, groups, batches)
        entries = int(groups.places[-1] - groups.places[0])
        # A load holds the requests of few groups, so it already drops most of their repeats.
        in_runs = min(asked, distinct * max(1.0, asked / (parts * load)))
        merges = ceil(log(max(1.0, asked * ways / max(parts, ways) / load), ways))
        sorting = 2 * (in_runs + merges * distinct) if merges else distinct
        volume += parts * machine.stripe / 2  # Each run ends in a partial stripe.
        routed += entries + sorting + source + volume
        scratch, source = max(scratch, volume + distinct), volume
        if parts == batches or not _worth_dividing(batches / parts, volume, entries):
            return RoutingCost(int(routed), int(volume * batches / parts), int(scratch))


def _sampled(lists: Lists, groups: _Groups, batches: int) -> tuple[float, float, float]:
    """The entries that the groups are sent, and their requests with and without repeats.

    The sample shows which lists enter and how many entries leave. A vertex's requests are taken
    to come evenly from the groups before it.
    """
    machine, m = lists.machine, len(lists.edges)
    stripe = machine.stripe
    size = -(-_window_size(lists) // stripe) * stripe if lists.longest > stripe // 4 else stripe
    slots = -(-m // size)
    count = min(slots, _MOST_SAMPLES, ceil(slots * batches / _SCANNED_FOR_EACH_SAMPLED))
    seen = entering = asked = 0
    sent = distinct = 0.0
    with machine.budget.reserve(size + machine.chunk, "planning batches"):
        # Requests come from earlier lists, so the share that leaves is known in time.
        for slot in ((np.arange(count) + 0.5) * slots / count).astype(int).tolist():
            window = lists.edges.read(slot * size, (slot + 1) * size)
            pieces = _entering(lists, window, groups)
            entering += int((pieces.stops - pieces.starts).sum())
            seen, asked = seen + len(window), asked + len(_requests(lists, window, groups))
            vertices, later = np.unique(sources(window), return_counts=True)
            near = vertices - vertices[0] < 2 * size
            earlier = lists.earlier.read(int(vertices[0]), int(vertices[near][-1]) + 1)
            requests = earlier[vertices[near] - vertices[0]] * (asked / seen)
            before = groups.of(vertices[near]).clip(0)
            askers = np.minimum(requests, before * (1 - (1 - 1 / before.clip(1)) ** requests))
            scale = len(window) / later[near].sum()
            sent, distinct = sent + scale * (askers @ later[near]), distinct + scale * askers.sum()
    scale = m / max(1, seen)
    return scale * (entering + sent), scale * asked, scale * distinct
