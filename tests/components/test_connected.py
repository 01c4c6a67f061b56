"""The stream function, against NetworkX, in memory and in many ranges."""

import networkx as nx
import numpy as np
import pytest

from emgraph.components.connected import component_roots
from emgraph.external import Machine
from emgraph.external.streams import sliced


def path(n, rng):
    order = rng.permutation(n)
    return np.stack([order[:-1], order[1:]], axis=1)[rng.permutation(n - 1)]


def ladders(n, rng):
    """Long ladders side by side, so that in the ids' own order each rung is handed all the way."""
    width, ids = n // 20, np.arange(n)
    rails = np.stack([ids[:-width], ids[width:]], axis=1)
    return np.concatenate([rails, ids.reshape(-1, 2)])


SHAPES = {
    "sparse": lambda n, rng: rng.integers(n, size=(n // 2, 2)),
    "dense": lambda n, rng: rng.integers(n, size=(3 * n, 2)),
    "path": path,
    "star": lambda n, rng: np.stack([np.full(n, n // 2), np.arange(n)], axis=1),
    "ladders": ladders,
    "no pairs": lambda n, rng: np.empty((0, 2)),
}


def roots_and_ios(pairs, n, model):
    with Machine(model) as machine:
        roots = component_roots(machine, sliced(pairs.astype(np.uint32), 100), n)
        found = roots.read().tolist()
        roots.delete()
        assert machine.budget.held == 0 and machine.scratch_bytes == 0
        return found, machine.io.parallel_ios


@pytest.mark.parametrize("model", ["M=256,B=32", "M=700,B=16,D=3", "M=65536,B=64"])
@pytest.mark.parametrize("shape", SHAPES)
def test_roots_are_members_that_tell_the_components_apart(shape, model):
    n = 2000
    pairs = SHAPES[shape](n, np.random.default_rng(1))
    roots, _ = roots_and_ios(pairs, n, model)
    graph = nx.empty_graph(n)
    graph.add_edges_from(pairs.astype(int).tolist())
    for component in nx.connected_components(graph):
        (root,) = {roots[vertex] for vertex in component}
        assert root in component


def test_a_source_may_hold_nearly_all_the_memory():
    pairs = path(2000, np.random.default_rng(3)).astype(np.uint32)
    with Machine("M=1024,B=16") as machine:

        def source():
            with machine.budget.reserve(1000, "a search"):
                yield from sliced(pairs, 10)

        assert len(set(component_roots(machine, source(), 2000).read().tolist())) == 1


def test_no_vertices():
    assert roots_and_ios(np.empty((0, 2)), 0, "M=256,B=8")[0] == []


@pytest.mark.parametrize("shape", ["path", "ladders"])
def test_a_long_diameter_costs_no_more_than_a_random_graph(shape):
    n, model, rng = 20_000, "M=1024,B=128", np.random.default_rng(2)
    pairs = SHAPES[shape](n, rng)
    _, random = roots_and_ios(rng.integers(n, size=pairs.shape), n, model)
    assert roots_and_ios(pairs, n, model)[1] < 1.5 * random
