"""What a search will find and cost, from random paths below a random sample of its roots.

A root is chosen with a probability that grows with its list, so a small or dense graph has all its
heavy roots in the sample. Each stands for 1/probability roots (Horvitz and Thompson). The cost of
a survey is bounded, apart from a few scans. Its random numbers are seeded.
"""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field, replace
from random import Random
from typing import NamedTuple

import numpy as np

from emgraph.cliques.maximal import roots_kernel
from emgraph.cliques.maximal.batch_search import STEPS_PER_SECOND, BatchSearch, Sampling
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs import hubs
from emgraph.cliques.subgraphs.batch import Batch, Room, root_bytes
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.cliques.subgraphs.root_sample import (
    Roots,
    batch_bytes,
    scattered_batches,
    sizes_in_a_batch,
)
from emgraph.edges.packing import targets
from emgraph.external.streams import numbered
from emgraph.running.progress import RootProgress

_LONGEST_TOLD_APART = 4095
_LONGEST_BOUNDED = 300  # the bound is then beyond any use
_VERTICES_DRAWN = 512
_STEPS_PER_SCANNED_EDGE = 40
_MOST_SCANS = 40  # beyond about so many, the lists are routed to the batches instead
_PROBE_STEPS = 3e5  # fewer are not worth a call from Python


class Effort(NamedTuple):
    """Limits on a survey."""

    roots: int
    building: float  # steps to build the sample's subgraphs
    scanning: float  # steps for further scans, if the sample needs several batches or has hubs
    least_paths: int
    share: float  # of a root's own work, for its paths
    sampling: float  # steps for the paths of the heaviest roots; half as many go to all roots


GLANCE = Effort(1 << 10, 4e6, 0, 2, 0.01, 6e6)
LOOK = Effort(1 << 12, 3e7, 0, 2, 0.005, 3e7)
ROUGH = Effort(1 << 14, 2e8, 3e8, 4, 0.005, 2e8)
CLOSE = Effort(1 << 15, 4e8, 1.5e9, 8, 0.1, 1e9)
WORTH_A_CLOSE_SURVEY = 60 * STEPS_PER_SECOND


@dataclass
class Survey:
    """``work``, ``cliques`` and ``members`` are of each of ``roots`` and all those it stands for.

    ``weights`` say how many those are. ``drawn`` are vertices of the cliques, and ``drawn_weights``
    for how many places in cliques each stands.
    """

    roots: Roots
    weights: np.ndarray
    work: np.ndarray
    cliques: np.ndarray
    members: np.ndarray
    building: float
    steps_per_byte: float  # of a batch, for the scan that fills it
    drawn: list[np.ndarray] = field(default_factory=list)
    drawn_weights: list[np.ndarray] = field(default_factory=list)

    def searching(self, listing: bool) -> np.ndarray:
        return self.work + listing * roots_kernel.STEPS_PER_LISTED_VERTEX * self.members

    def steps(self, listing: bool) -> float:
        return self.building + float(self.searching(listing).sum())


def building_steps(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """For each root's rows. A long list is mostly compared in runs, or searched."""
    return 40 + (later + earlier) * (30 + 1.5 * np.minimum(later, 100 + later / 32))


def building_work(lists: Lists, found: Survey) -> Iterator[np.ndarray]:
    """The steps to build each root's subgraph."""
    for first, later, earlier in lists.degrees(0, lists.vertex_count):
        steps = building_steps(later, earlier)
        if found.steps_per_byte:
            steps += found.steps_per_byte * root_bytes(later, earlier, False)
        yield steps if lists.barren is None else np.where(lists.barren(first, later), later, steps)


def spread(ranks: np.ndarray, work: np.ndarray, like: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Add the ``work`` of some ascending ``ranks`` to that of every root."""
    for first, steps in numbered(like):
        here = slice(*np.searchsorted(ranks, [first, first + len(steps)]))
        steps = steps.astype(np.float64)
        steps[ranks[here] - first] += work[here]
        yield steps


def root_steps(lists: Lists, found: Survey) -> Iterator[np.ndarray]:
    """Each root's steps in turn. A sampled root has the search of all those that it stands for."""
    return spread(found.roots.ranks, np.minimum(found.work, 1e30), building_work(lists, found))


def most_members(lists: Lists) -> float:
    """The most vertices that all the cliques together can have, by Moon and Moser's bound."""
    lengths = np.arange(min(lists.longest, _LONGEST_BOUNDED) + 1)
    most = 3.0 ** (lengths / 3) * (lengths + 1)
    with lists.machine.ledger.phase("estimate"):
        return sum(float(most.take(later, mode="clip").sum()) for later in lists.later.scan())


def survey(lists: Lists, query: CliqueQuery, effort: Effort) -> Survey:
    """The tail and the pivot rule are not considered."""
    machine, query = lists.machine, replace(query, tail=None, pivot="tomita")
    random = Random(0)
    with machine.phase("estimate"):
        room = Room.of(lists, False)
        roots, weights, is_hub, building, per_byte = choose_roots(lists, room, effort)
        work, cliques, members = np.zeros((3, len(weights)))
        found = Survey(roots, weights, work, cliques, members, building, per_byte)
        heavy = max(1, int(np.count_nonzero(roots.later > roots_kernel.MOST_LIGHT_COLUMNS)))
        sampler = BatchSearch(lists, query, "sample", _Estimating(machine, 0, 0))
        sampling = Sampling(None, effort.least_paths, effort.share, effort.sampling / 2 / heavy)

        def sample(batch: Batch, places: np.ndarray, scale: np.ndarray | float) -> None:
            samples = np.zeros((batch.roots, 3))
            sampler.sampling = sampling._replace(samples=samples, seed=int(places[0]))
            sampler.run(batch)
            # A few roots may hold most of the work, and most of its error. They get new paths.
            work = samples[:, 0] * scale
            due = effort.sampling * work / max(1.0, work.sum() + found.work.sum())
            due = np.minimum(due, effort.share * samples[:, 0])
            for place in np.flatnonzero(due > max(2 * sampling.most_steps, _PROBE_STEPS)).tolist():
                again = Sampling(samples, effort.least_paths, 1, due[place], int(places[0]) + 1)
                sampler.probe(batch, place, (), again)
                machine.advance(0)
            work, cliques, members = samples.T * scale
            found.work[places] += work
            found.cliques[places] += cliques
            found.members[places] += members
            _draw(found, batch, cliques, members, random)

        fitting = np.flatnonzero(~is_hub)
        with closing(scattered_batches(lists, room, roots.pick(fitting))) as batches:
            for some, batch in batches:
                sample(batch, fitting[some], weights[fitting[some]])
        for place in np.flatnonzero(is_hub):
            root, later, _, position = (int(column[place]) for column in roots)
            own = map(targets, lists.edges.scan(position, position + later))
            with machine.store(own, np.uint32) as labels:
                call = hubs.gather(lists, lists.edges, room, labels, root)
                with closing(hubs.random_calls(call, lists, room, query, random)) as calls:
                    for batch, weight in calls:
                        sample(batch, np.array([place]), weight * weights[place])
    return found


class _Estimating(RootProgress):
    def phase(self, name: str) -> AbstractContextManager[None]:  # type: ignore[override]
        return self._machine.phase("estimate")


def choose_roots(
    lists: Lists, room: Room, effort: Effort
) -> tuple[Roots, np.ndarray, np.ndarray, float, float]:
    """The sample, its weights, which of it are hubs, and the ``Survey``'s two costs of building."""
    # A root's class is twice the length of its list, plus one if X is larger; or one of these two.
    hub = 2 * min(lists.longest, _LONGEST_TOLD_APART) + 2
    barren = hub + 1

    def too_large(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
        nbytes, needs = sizes_in_a_batch(lists, later, earlier)
        return nbytes + 8 * needs > batch_bytes(room)

    def classified() -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        with lists.machine.budget.reserve(lists.machine.chunk, "reading degrees"):
            for first, later, earlier in lists.degrees(0, lists.vertex_count):
                classes = np.minimum(2 * later, hub - 2) + (earlier > later)
                if too_large(later.max(), earlier.max()):
                    classes[too_large(later, earlier)] = hub
                if lists.barren is not None:
                    classes[lists.barren(first, later)] = barren
                yield first, later, earlier, classes

    sums = np.zeros((3, barren + 1))
    for _, later, earlier, classes in classified():
        sums += [np.bincount(classes, each, barren + 1) for each in (None, later, earlier)]
    counts = sums[0]
    later, earlier = np.ceil(sums[1:] / np.maximum(counts, 1)).astype(np.int64)
    steps, nbytes = building_steps(later, earlier), sizes_in_a_batch(lists, later, earlier)[0]
    all_bytes = float((counts * nbytes)[:hub].sum())
    scans = min(all_bytes / (8 * room.capacity), _MOST_SCANS)
    per_byte = _STEPS_PER_SCANNED_EDGE * len(lists.edges) * scans / all_bytes if scans > 1 else 0
    building = float((counts * steps)[:barren].sum()) + per_byte * all_bytes

    scan = (len(lists.edges) + 1) * (10 + 2e5 / room.window) + 2e6
    batches = 1 + effort.scanning // scan
    limits = [effort.roots, effort.building, 0.7 * batches * batch_bytes(room)]
    totals = np.array([counts, counts * steps, counts * nbytes])
    # A quarter goes to the cheap roots, or a few very long lists would crowd all of them out.
    chances = np.maximum(
        _chances(_odds(later, earlier)[:hub], totals[:, :hub] / 0.75, limits),
        _chances(1 / steps[:hub], totals[:, :hub] / 0.25, limits),
    )
    hub_count = max(1, int(counts[hub]))
    hubs_taken = min(hub_count, int(effort.scanning // (10 * scan)) + (effort is CLOSE))
    wanted_hubs = (np.arange(hubs_taken) + 0.5) * hub_count // max(1, hubs_taken)
    chances = np.append(chances, [hubs_taken / hub_count, 0])

    parts, hubs_seen, position = [np.empty((5, 0), np.int64)], 0, 0
    for first, later, earlier, classes in classified():
        chosen = _evenly_spread(first, len(classes)) < chances[classes]
        if hubs_seen < counts[hub]:
            places = np.flatnonzero(classes == hub)
            chosen[places] = np.isin(hubs_seen + np.arange(len(places)), wanted_hubs)
            hubs_seen += len(places)
        ends, places = position + np.cumsum(later), np.flatnonzero(chosen)
        position = int(ends[-1])
        if len(places):
            own = (column[places] for column in (later, earlier, ends, classes))
            parts.append(np.array([first + places, *own]))
    ranks, later, earlier, ends, classes = np.concatenate(parts, axis=1)
    return (
        Roots(ranks, later, earlier, ends - later),
        1 / chances[classes],
        classes == hub,
        building,
        per_byte,
    )


def _evenly_spread(first: int, count: int) -> np.ndarray:
    """A number in [0, 1) for each rank: the fractions of the multiples of the golden ratio."""
    ranks = np.arange(first + 1, first + count + 1, dtype=np.uint32)
    return (ranks * np.uint32(0x9E3779B9)) * 2.0**-32


def _odds(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Work and cliques rise steeply with P. A root with little X is cheap to build, has little to
    prune its search, and may be the first of a dense spot that no other root would reveal."""
    size = 1.0 + later
    return size**2 * (1 + (size / 16) ** 2) * size / (size + earlier)


def _chances(odds: np.ndarray, totals: np.ndarray, limits: list[float]) -> np.ndarray:
    """For each class, min(1, c odds), with the greatest c that keeps within the limits."""

    def at(step: int) -> np.ndarray:
        return np.minimum(1, 2.0 ** (32 - step / 4) * odds)

    def within(step: int) -> bool:
        return bool(((totals * at(step)).sum(axis=1) <= limits).all())

    return at(bisect_left(range(512), True, key=within))


def _draw(
    found: Survey, batch: Batch, cliques: np.ndarray, members: np.ndarray, random: Random
) -> None:
    """Draw vertices as the batch's cliques have them, as if a root's columns were alike in that."""
    totals = np.cumsum(members)
    if totals[-1] > 0:
        bits = np.frombuffer(random.randbytes(12 * _VERTICES_DRAWN), "<u4").reshape(3, -1)
        for_root, for_part, for_vertex = bits * 2.0**-32
        places = np.searchsorted(totals, for_root * totals[-1], "right")
        if batch.ranks is None:
            fixed = len(batch.prefix)
            vertices = batch.prefix[(for_vertex * fixed).astype(np.int64)]
        else:
            fixed, vertices = 1, batch.ranks[places]
        starts, stops = batch.offsets[places], batch.offsets[places + 1]
        in_columns = (for_part * members[places] >= cliques[places] * fixed) & (stops > starts)
        columns = starts + (for_vertex * (stops - starts)).astype(np.int64)
        vertices[in_columns] = batch.labels[columns[in_columns]]
        found.drawn.append(vertices)
        found.drawn_weights.append(np.full(len(vertices), totals[-1] / len(vertices)))
