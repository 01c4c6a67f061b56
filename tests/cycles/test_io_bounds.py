"""Measured I/Os against Theorems 2 and 3, on graphs that make the search run to its end.

These graphs have O(1) high vertices and O(m) paths among the low ones. So the proofs promise
O(sort(m)) I/Os, which is less than the theorems' worst case, and that is what the tests demand.
"""

from math import comb, log

import numpy as np
import pytest
from cycles.oracle import FORCED, engine, force_threshold

from emgraph.cycles.paper import paths, representatives, through
from emgraph.external import Model

MODEL = Model(8192, 256, 2)
LARGER = Model(1 << 16, 256, 2)
"""It holds the edges, so a search that overspends does so in a few loads."""
WIDTH = 3000
MOST_SORTS = 100
"""The I/Os allowed, in units of sort(m). The proofs take from 25 to 85."""


def theta(first, width):
    """Two hubs, ``first`` and the next, and ``width`` paths of two arcs from one to the other."""
    middles = np.arange(first + 2, first + 2 + width)
    hubs = np.full(width, first)
    return np.stack([hubs, middles, middles, hubs + 1], axis=1).reshape(-1, 2)


def thetas(width):
    """One wide theta and many narrow ones. Every cycle has length 4, or 2 with opposite arcs."""
    narrow = [theta(first, 5) for first in range(width + 2, width + 2 + 7 * (width // 10), 7)]
    return np.concatenate([theta(0, width), *narrow])


def cactus(n):
    """Triangles hung from earlier vertices: one hub, and no longer cycle."""
    new = np.arange(1, n, 2)
    old = (new * np.random.default_rng(n).random(len(new))).astype(int)
    old[::10] = 0
    return np.stack([old, new, new, new + 1, new + 1, old], axis=1).reshape(-1, 2)


def without_cycles(c, directed, width):
    """About 3 * ``width`` edges. Undirected, two paths between the same ends make a 4-cycle."""
    if c == 4:
        return thetas(width) if directed else cactus(2 * width)
    edges = thetas(width)
    return np.concatenate([edges, edges[:, ::-1]]) if directed else edges


def sort(items, model):
    return items / (model.D * model.B) * max(1, log(items / model.B, model.M / model.B))


class TooManyIOs(AssertionError):
    pass


def sorts_spent(method, c, directed, width, monkeypatch, model=MODEL):
    """The I/Os of the proof over sort(m). It is stopped as soon as it passes ``MOST_SORTS``."""
    with engine(without_cycles(c, directed, width), model) as graph, monkeypatch.context() as patch:
        m = graph.edges.arc_count if directed else graph.edges.edge_count
        assert m > MODEL.M
        if method == "degenerate":
            graph.oriented()
        before = graph.machine.io

        def spent():
            sorts = (graph.machine.io - before).parallel_ios / sort(m, model)
            if sorts > MOST_SORTS:
                raise TooManyIOs
            return sorts

        def watched(*arguments, extensions=paths.extensions):
            for chunk in extensions(*arguments):
                spent()
                yield chunk

        patch.setattr(paths, "extensions", watched)
        assert graph.find(c, directed=directed, method=method) is None
        assert graph.machine.ledger.peak_items <= model.M
        return spent()


@pytest.fixture
def no_representatives(monkeypatch):
    def identity(machine, family, q):
        return paths.stored(machine, family.run.scan(), family.length)

    for module in (representatives, through):
        monkeypatch.setattr(module, "represent", identity)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("c", range(4, 8))
@pytest.mark.parametrize("method", FORCED)
def test_a_proof_costs_a_few_sorts_of_the_edges(method, c, directed, monkeypatch):
    assert 1 < sorts_spent(method, c, directed, WIDTH, monkeypatch) <= MOST_SORTS


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("c", range(5, 8))
@pytest.mark.parametrize("method", FORCED)
def test_it_costs_more_without_representatives(method, c, directed, monkeypatch, request):
    """A hub then has WIDTH² paths of three arcs. The halves of a 4-cycle are too short for that."""
    assert sorts_spent(method, c, directed, WIDTH, monkeypatch, LARGER) <= MOST_SORTS
    request.getfixturevalue("no_representatives")
    with pytest.raises(TooManyIOs):
        sorts_spent(method, c, directed, WIDTH, monkeypatch, LARGER)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "c", "directed"),
    [
        ("general", 4, False),
        ("degenerate", 4, False),
        ("degenerate", 5, True),
        ("general", 6, False),
    ],
)
def test_the_cost_grows_no_faster_than_a_sort(method, c, directed, monkeypatch):
    small, large = (sorts_spent(method, c, directed, n * WIDTH, monkeypatch) for n in (1, 4))
    assert large <= 1.25 * small


@pytest.mark.parametrize("represented", [True, False])
def test_find_disjoint_tries_few_pairs_of_a_large_family(represented, request, monkeypatch):
    """With no vertex high, each of 40 ends has a family of 39 paths of three edges."""
    tried = 0

    def counting(*arguments, merge_join=paths.merge_join):
        nonlocal tried
        for left, right in merge_join(*arguments):
            tried += len(left) * (arguments[-1] is paths.family_of)
            yield left, right

    if not represented:
        request.getfixturevalue("no_representatives")
    monkeypatch.setattr(paths, "merge_join", counting)
    force_threshold(monkeypatch, np.inf)
    with engine(theta(0, 40)) as graph:
        assert graph.find(6, method="general") is None
    assert 0 < tried <= 40 * comb(4, 2) ** 2 if represented else tried == 40 * 39**2
