"""What a search will find and cost, from random paths below a random sample of its roots.

A root is chosen with a probability that grows with its list, so a small or dense graph has all its
heavy roots in the sample. Each stands for 1/probability roots (Horvitz and Thompson). The cost of
a survey is bounded, apart from a few scans. Its random numbers are seeded.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from emgraph.cliques import hubs, roots_kernel
from emgraph.cliques.batch import Batch, Room
from emgraph.cliques.batch_search import BatchSearch, Sampling
from emgraph.cliques.clique_query import Query
from emgraph.cliques.lists import Lists
from emgraph.cliques.root_sample import Roots, batch_bytes, scattered_batches, searched_roots
from emgraph.edges.packing import targets
from emgraph.running.progress import RootProgress

STEPS_PER_SECOND = 1.1e9
"""Of one thread with AVX-512. Without it, a search takes two or three times as long."""
_LONGEST_TOLD_APART = 4095
_VERTICES_DRAWN = 512


class Effort(NamedTuple):
    """Limits on a survey."""

    roots: int
    building: float  # steps to build the sample's subgraphs
    scanning: float  # steps for further scans, if the sample needs several batches or has hubs
    least_paths: int
    share: float  # of a root's own work, for its paths
    sampling: float  # steps for the paths of all the roots


GLANCE = Effort(1 << 10, 4e6, 0, 2, 0.01, 6e6)
ROUGH = Effort(1 << 14, 2e8, 3e8, 4, 0.005, 2e8)
CLOSE = Effort(1 << 15, 4e8, 1.5e9, 8, 0.1, 1e9)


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
    drawn: list[np.ndarray] = field(default_factory=list)
    drawn_weights: list[np.ndarray] = field(default_factory=list)

    def searching(self, listing: bool) -> np.ndarray:
        return self.work + listing * roots_kernel.STEPS_PER_LISTED_VERTEX * self.members

    def steps(self, listing: bool) -> float:
        return self.building + float(self.searching(listing).sum())


def building_steps(later: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """For each root's rows. A long list is mostly compared in runs, or searched."""
    return 40 + (later + earlier) * (30 + 1.5 * np.minimum(later, 100 + later / 32))


def survey(lists: Lists, query: Query, effort: Effort) -> Survey:
    """The tail and the pivot rule are not considered."""
    machine, query = lists.machine, replace(query, tail=None, pivot="tomita")
    random = np.random.default_rng(0)
    with machine.phase("estimate"):
        room = Room.of(lists, False)
        roots, weights, is_hub, building = _choose(lists, room, effort, random)
        work, cliques, members = np.zeros((3, len(weights)))
        found = Survey(roots, weights, work, cliques, members, building)
        heavy = max(1, int(np.count_nonzero(roots.later > roots_kernel.MOST_LIGHT_COLUMNS)))
        sampler = BatchSearch(lists, query, "sample", _Estimating(machine, 0, 0))
        sampling = Sampling(None, effort.least_paths, effort.share, effort.sampling / heavy)

        def sample(batch: Batch, places: np.ndarray, scale: np.ndarray | float) -> None:
            samples = np.zeros((batch.roots, 3))
            sampler.sampling = sampling._replace(samples=samples, seed=int(places[0]))
            sampler.run(batch)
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


def _choose(
    lists: Lists, room: Room, effort: Effort, random: np.random.Generator
) -> tuple[Roots, np.ndarray, np.ndarray, float]:
    """The sample, its weights, which of it are hubs, and the steps to build every subgraph."""

    def classified() -> Iterator[tuple[Roots, np.ndarray, np.ndarray, np.ndarray]]:
        for roots in searched_roots(lists):
            nbytes, needs = roots.sizes(lists)
            lengths = np.minimum(roots.later, _LONGEST_TOLD_APART)
            yield roots, lengths, nbytes, nbytes + 8 * needs > batch_bytes(room)

    # By the length of their lists: how many roots there are, their steps, and their bytes.
    totals = np.zeros((3, min(lists.longest, _LONGEST_TOLD_APART) + 1))
    building, hub_count = 0.0, 0
    for roots, lengths, nbytes, is_hub in classified():
        steps = building_steps(roots.later, roots.earlier)
        building, hub_count = building + float(steps.sum()), hub_count + int(is_hub.sum())
        for total, each in zip(totals, (1, steps, nbytes), strict=True):
            total += np.bincount(lengths, each * ~is_hub, len(total))

    scan = (len(lists.edges) + 1) * (10 + 2e5 / room.window) + 2e6
    batches = 1 + effort.scanning // scan
    chances = _chances(totals, [effort.roots, effort.building, 0.7 * batches * batch_bytes(room)])
    hubs_taken = min(hub_count, int(effort.scanning // (10 * scan)) + (effort is CLOSE))
    wanted_hubs = (np.arange(hubs_taken) + 0.5) * hub_count // max(1, hubs_taken)

    parts, hubs_seen = [np.empty((6, 0))], 0
    for roots, lengths, _, is_hub in classified():
        chance = chances[lengths]
        chosen = random.random(len(chance)) < chance
        numbers = hubs_seen + np.arange(np.count_nonzero(is_hub))
        chosen[is_hub], chance[is_hub] = (
            np.isin(numbers, wanted_hubs),
            hubs_taken / max(1, hub_count),
        )
        hubs_seen += len(numbers)
        if chosen.any():
            parts.append(np.array([*roots.pick(chosen), is_hub[chosen], 1 / chance[chosen]]))
    *columns, is_hub, weights = np.concatenate(parts, axis=1)
    return Roots(*(c.astype(np.int64) for c in columns)), weights, is_hub != 0, building


def _chances(totals: np.ndarray, limits: list[float]) -> np.ndarray:
    """For each length, min(1, c(length + 1)²), with the greatest c that keeps within the limits."""
    odds = (1.0 + np.arange(totals.shape[1])) ** 2
    rates = 2.0 ** -np.arange(0, 64, 0.25)
    chances = (np.minimum(1, rate * odds) for rate in rates)
    return next(
        (c for c in chances if ((totals * c).sum(axis=1) <= limits).all()), rates[-1] * odds
    )


def _draw(
    found: Survey,
    batch: Batch,
    cliques: np.ndarray,
    members: np.ndarray,
    random: np.random.Generator,
) -> None:
    """Draw vertices as the batch's cliques have them, as if a root's columns were alike in that."""
    if (total := members.sum()) > 0:
        places = random.choice(batch.roots, _VERTICES_DRAWN, p=members / total)
        fixed = batch.prefix[None, :] if batch.ranks is None else batch.ranks[places, None]
        vertices = fixed[:, random.integers(fixed.shape[1])].repeat(_VERTICES_DRAWN // len(fixed))
        starts, stops = batch.offsets[places], batch.offsets[places + 1]
        in_columns = (
            random.random(len(places)) * members[places] >= cliques[places] * fixed.shape[1]
        )
        in_columns &= stops > starts
        vertices[in_columns] = batch.labels[random.integers(starts[in_columns], stops[in_columns])]
        found.drawn.append(vertices)
        found.drawn_weights.append(np.full(len(vertices), total / len(vertices)))
