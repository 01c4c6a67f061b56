import itertools
from math import comb

import numpy as np
import pytest
from cycles.oracle import ROOMY, SMALLEST, TINY

from emgraph.cycles.paper.paths import names_in, stored, width_of
from emgraph.cycles.paper.representatives import find_disjoint, represent
from emgraph.external import Machine

PAPER_FAMILY = [(2, 4), (1, 5), (1, 6), (1, 7), (3, 6), (3, 8), (4, 7), (4, 8)]
U, V = 1_000_000, 1_000_001


def as_paths(machine, *families):
    p = len(families[0][0])
    rows = [(U, V + key, *members) for key, family in enumerate(families) for members in family]
    names = np.zeros((len(rows), 2 * width_of(p + 1)), np.uint32)
    names[:, : p + 2] = rows
    return stored(machine, [names.view(np.uint64)], p + 1)


def representatives(families, q, model=ROOMY):
    with Machine(model) as machine:
        few = represent(machine, as_paths(machine, *families), q)
        rows = names_in(few.run.read())[:, 1 : few.length + 1].tolist()
    return [[tuple(row[1:]) for row in rows if row[0] == V + key] for key in range(len(families))]


def assert_represents(few, family, q):
    assert set(few) <= set(family)
    universe = sorted({element for members in family for element in members})
    for blocked in map(set, itertools.combinations(universe, min(q, len(universe)))):
        assert any(map(blocked.isdisjoint, few)) == any(map(blocked.isdisjoint, family))


def tree_labels(family, q, edges=frozenset()):
    """Monien's tree by its definition, each node taking the first set that avoids its edges."""
    label = next((members for members in family if edges.isdisjoint(members)), None)
    if label is None:
        return set()
    children = [tree_labels(family, q - 1, edges | {element}) for element in label if q]
    return {label}.union(*children)


def random_family(random, p, universe, size):
    return [tuple(random.choice(universe, p, replace=False).tolist()) for _ in range(size)]


@pytest.mark.parametrize("q", range(5))
def test_the_papers_family(q):
    [few] = representatives([PAPER_FAMILY], q)
    assert_represents(few, PAPER_FAMILY, q)
    assert set(few) == tree_labels(PAPER_FAMILY, q)


@pytest.mark.parametrize("model", [ROOMY, SMALLEST])
@pytest.mark.parametrize(("p", "q"), list(itertools.product(range(1, 5), range(5))))
def test_random_families_are_represented(p, q, model):
    random = np.random.default_rng([p, q])
    families = [random_family(random, p, p + q + extra, 80) for extra in (0, 1, 3, 6)]
    for few, family in zip(representatives(families, q, model), families, strict=True):
        assert_represents(few, family, q)
        if model is ROOMY:
            assert set(few) == tree_labels(family, q)
            assert len(few) <= comb(p + q, p)


def test_sets_of_more_than_one_word_of_elements():
    family = random_family(np.random.default_rng(1), 14, 150, 300)
    [few] = representatives([family], 3)
    assert len({element for members in few for element in members}) > 64
    assert set(few) == tree_labels(family, 3)


@pytest.mark.parametrize("model", [ROOMY, SMALLEST])
def test_no_set_of_the_extremal_family_can_go(model):
    family = list(itertools.combinations(range(10), 5))
    assert representatives([family], 5, model) == [family]


@pytest.mark.parametrize("seed", range(40))
def test_find_disjoint_agrees_with_trying_every_pair(seed):
    random = np.random.default_rng(seed)
    p, q = random.integers(2, 5, 2)
    first, second = (random_family(random, size, p + q, 4) for size in (p, q))
    with Machine(TINY) as machine:
        cycle = find_disjoint(machine, as_paths(machine, first), as_paths(machine, second))
    assert (cycle is not None) == any(set(a).isdisjoint(b) for a in first for b in second)
    if cycle is not None:
        assert tuple(cycle[1 : p + 1]) in first
        assert tuple(cycle[: p + 1 : -1]) in second
        assert len(set(cycle.tolist())) == p + q + 2


def test_families_far_larger_than_memory_are_read_once():
    first = [(0, other) for other in range(10, 5010)]
    second = [(other, 0) for other in range(10, 5010)]
    with Machine(SMALLEST) as machine:
        out, back = as_paths(machine, first), as_paths(machine, second)
        before = machine.io
        assert find_disjoint(machine, out, back) is None
        read = (machine.io - before).blocks_read * SMALLEST.B
        assert 0.95 < read / (out.run.items + back.run.items) < 1.05
        cycle = find_disjoint(machine, out, as_paths(machine, [*second, (10, 11)]))
        assert cycle.tolist() == [U, 0, 12, V, 11, 10]
