"""Strong components against NetworkX: by Tarjan's search, after shrinking, and in batches."""

import re

import networkx as nx
import numpy as np
import pytest

from emgraph.components import batches
from emgraph.components.strong import strong_roots
from emgraph.errors import BudgetError
from emgraph.external import Machine
from emgraph.external.streams import sliced


def random_arcs(n, degree, rng):
    return rng.integers(n, size=(int(n * degree), 2))


def band(n, width):
    steps = [np.stack([np.arange(n - i), np.arange(i, n)], axis=1) for i in range(1, width + 1)]
    return np.concatenate(steps)


def chained_clusters(n, rng):
    """Clusters of ten vertices, and many arcs that lead only to later clusters."""
    inner = rng.integers(10, size=(2 * n, 2)) + 10 * rng.integers(n // 10, size=(2 * n, 1))
    return np.concatenate([inner, np.sort(random_arcs(n, 20, rng))])


SHAPES = {
    "sparse": lambda n, rng: random_arcs(n, 1.3, rng),
    "dense": lambda n, rng: random_arcs(n, 20, rng),
    "acyclic": lambda n, rng: np.sort(random_arcs(n, 30, rng)),
    "cycle": lambda n, rng: np.stack([np.arange(n), np.roll(np.arange(n), 1)], axis=1),
    "band with one arc back": lambda n, rng: np.vstack([band(n, 20), [[n - 50, 50]]]),
    "chained clusters": chained_clusters,
}


def shuffled(shape, n, seed):
    rng = np.random.default_rng(seed)
    return rng.permutation(rng.permutation(n)[SHAPES[shape](n, rng)]).astype(np.uint32)


def check(arcs, n, model):
    with Machine(model) as machine:
        with strong_roots(machine, sliced(arcs, 100), n) as run:
            roots = run.read().tolist()
        assert machine.budget.held == 0 and machine.scratch_bytes == 0
    graph = nx.empty_graph(n, nx.DiGraph)
    graph.add_edges_from(arcs.tolist())
    for component in nx.strongly_connected_components(graph):
        (root,) = {roots[vertex] for vertex in component}
        assert root in component


@pytest.mark.parametrize("model", ["M=2600,B=64", "M=65536,B=64"])
@pytest.mark.parametrize("shape", SHAPES)
def test_against_networkx(shape, model):
    check(shuffled(shape, 400, 1), 400, model)


def test_batches_serve_when_the_arcs_do_not_fit(monkeypatch):
    scans, scan = [], batches._Contraction.scan
    monkeypatch.setattr(batches._Contraction, "scan", lambda self: scans.append(1) or scan(self))
    check(shuffled("band with one arc back", 1000, 2), 1000, "M=6000,B=64")
    assert 1 < len(scans) < 30


def test_a_giant_component_needs_only_a_byte_a_vertex():
    check(random_arcs(3000, 5, np.random.default_rng(3)).astype(np.uint32), 3000, "M=1024,B=64")


@pytest.mark.parametrize("shape", ["cycle", "chained clusters"])
def test_the_budget_that_a_refusal_names_will_do(shape):
    arcs = shuffled(shape, 600, 4)
    with pytest.raises(BudgetError, match="left by trimming") as refusal:
        check(arcs, 600, "M=256,B=32")
    check(arcs, 600, "M={},B=32".format(re.search(r"do is (\d+)", str(refusal.value))[1]))
