"""Brute force, test graphs, and a way to ask the engine that also checks what it leaves behind."""

import itertools
from collections import defaultdict
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace

import numpy as np

from emgraph.cycles.paper import algorithms
from emgraph.cycles.query import CycleQuery
from emgraph.cycles.search import CycleSearch
from emgraph.cycles.searched_graph import SearchedGraph
from emgraph.cycles.witnesses import shortest_cycle
from emgraph.edges.simple_graph import from_pairs
from emgraph.external import Machine, Model
from emgraph.ordering import orient
from emgraph.rows import Rows
from emgraph.running.runner import Runner

SMALLEST = Model(256, 16, 2)
TINY = Model(1024, 8, 2)
ROOMY = Model(1 << 22, 256, 1)
FORCED = ["general", "degenerate"]
METHODS = [*FORCED, "auto"]


def canonical(cycle, directed):
    first = cycle.index(min(cycle))
    rotated = (*cycle[first:], *cycle[:first])
    return rotated if directed else min(rotated, (rotated[0], *rotated[:0:-1]))


def brute_force(pairs, c, directed):
    """The set of all c-cycles, by trying every simple path from its least vertex."""
    after = defaultdict(set)
    for u, v in pairs:
        if u != v:
            after[u].add(v)
            if not directed:
                after[v].add(u)
    found = set()

    def grow(path):
        if len(path) == c:
            if path[0] in after[path[-1]]:
                found.add(canonical(path, directed))
            return
        for v in after[path[-1]]:
            if v > path[0] and v not in path:
                grow((*path, v))

    for start in list(after):
        grow((start,))
    return found


def ring(vertices):
    vertices = list(vertices)
    return list(zip(vertices, vertices[1:] + vertices[:1], strict=True))


def clique(vertices):
    return list(itertools.combinations(vertices, 2))


def two_hubs(spokes):
    return [(hub, spoke) for hub in (0, 1) for spoke in range(2, spokes + 2)]


def diamond_ring(diamonds, width):
    pairs = []
    for d in range(diamonds):
        for middle in range(diamonds + d * width, diamonds + (d + 1) * width):
            pairs += [(d, middle), (middle, (d + 1) % diamonds)]
    return pairs


def random_pairs(random, n, m):
    """With loops, repeats and opposite arcs, and low ids more often than high."""
    return (n * random.random((m, 2)) ** 1.3).astype(int).tolist()


def shuffled(random, pairs):
    names = random.permutation(np.max(pairs) + 1)
    return names[np.array(pairs)].tolist()


def force_threshold(monkeypatch, threshold):
    """Any threshold gives right answers; the paper's makes all of a small graph high."""
    for name in ("general_plan", "degenerate_plan"):
        plan = PLANS[name]
        monkeypatch.setattr(
            algorithms, name, lambda *args, plan=plan: plan(*args)._replace(threshold=threshold)
        )


PLANS = {name: getattr(algorithms, name) for name in ("general_plan", "degenerate_plan")}


def rows_of(found):
    chunks = (item for item in found if isinstance(item, Rows))
    return [row for rows in chunks for row in rows.ids.reshape(rows.size, -1).tolist()]


class Engine:
    def __init__(self, machine, pairs):
        pairs = np.array(pairs, np.int64).reshape(-1, 2)
        self.machine = machine
        self.edges = from_pairs(machine, pairs, int(pairs.max(initial=0)) + 1)
        self.oriented = cache(lambda: orient(self.edges, "approx"))
        self.notes = {}

    def search(self, c, through=None, **options):
        seeds = None if through is None else np.unique(through).tolist()
        ranked = lambda: SimpleNamespace(oriented=self.oriented())  # noqa: E731
        graph = SearchedGraph(self.edges, "int64", None, ranked)
        return CycleSearch(graph, CycleQuery(c, seeds=seeds, **options))

    @contextmanager
    def asking(self):
        available, self.notes = self.machine.budget.available, {}
        yield lambda search: Runner(search, None, self.notes)
        assert self.machine.budget.available == available

    def find(self, c, **options):
        with self.asking() as runner:
            return shortest_cycle(self.search(c, **options), lambda each: runner(each).tally())

    def list(self, c, **options):
        with self.asking() as runner:
            return rows_of(runner(self.search(c, **options))._found(listing=True))

    def count(self, c, **options):
        with self.asking() as runner:
            return runner(self.search(c, **options)).tally().count

    def agrees(self, expected, c, directed=False, **options):
        """Assert that the witness is one of ``expected``, and the listing exactly those."""
        witness = self.find(c, directed=directed, **options)
        assert canonical(witness, directed) in expected if witness else not expected
        listed = self.list(c, directed=directed, **options)
        assert sorted(canonical(cycle, directed) for cycle in listed) == sorted(expected)


@contextmanager
def engine(pairs, model=ROOMY, **options):
    with Machine(model, **{"threads": 1, **options}) as machine:
        yield Engine(machine, pairs)
