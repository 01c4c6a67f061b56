import random
from types import SimpleNamespace

import numpy as np
import pytest

from emgraph.errors import UsageError
from emgraph.external import Machine, Model
from emgraph.reading.pieces import Piece, Reading, Source
from emgraph.store.dictionary import FIRST_SIGHT, ID_BITS
from emgraph.store.importing import import_graph
from emgraph.store.labels import number_labels

MODELS = [Model(256, 16, 2), Model(2048, 8), Model(1 << 20, 64)]
POOLS = {
    "int64": [[*range(-50, 400), 2**63 - 1, -(2**63)]],
    "uint64": [list(range(100)), [2**63 + i for i in range(-200, 200)]],
    "text": [["", "007", "7", "é\t\n", *(f"v{i}" * (i % 9 + 1) for i in range(400))]],
    "late text": [list(range(-9, 300)), ["x", "7", "-3", "08"], list(range(400))],
    "both signs": [list(range(-200, 9)), [2**64 - i for i in range(1, 200)]],
}


def encoded(labels):
    if isinstance(labels[0], str):
        return np.frombuffer(b"".join(label.encode() + b"\xff" for label in labels), np.uint8)
    return np.array(labels, np.uint64 if max(labels) >= 2**63 else np.int64)


def labels_of(table):
    if table.type == "text":
        return [word.decode() for word in table.run.read().tobytes().split(b"\xff")[:-1]]
    return table.run.read().view(table.type).tolist()


def imported(machine, pieces, symmetric=False):
    source = Source((piece for piece in pieces), Reading("test", symmetric=symmetric))
    load_graph, _, labels, _, facts, _ = import_graph(machine, source, None)
    graph = load_graph()
    return graph, labels, SimpleNamespace(**facts["graph"])


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kind", POOLS)
def test_labels_and_arcs_survive(model, kind):
    rng = random.Random(1)
    lists = [rng.choices(pool, k=200) for pool in POOLS[kind] for _ in range(4)]
    flat = [label if "int" in kind else str(label) for labels in lists for label in labels]
    rows = list(zip(flat[::2], flat[1::2], strict=True))
    arcs = {(u, v) for u, v in rows if u != v}
    with Machine(model) as machine:
        graph, table, origin = imported(machine, [Piece(encoded(labels)) for labels in lists])
        names = labels_of(table)
        assert table.type == (kind if "int" in kind else "text")
        found = np.concatenate(list(graph.arcs())).tolist()
        assert sorted((names[arc >> 32], names[arc & 0xFFFFFFFF]) for arc in found) == sorted(arcs)
        appearance = np.concatenate(list(graph.input_order()))
        assert [names[vertex] for vertex in appearance] == list(dict.fromkeys(flat))
        assert [names[vertex] for vertex in table.ids_of(flat[-5:])] == flat[-5:]
        assert machine.budget.available == model.M
    edges, loops = {frozenset(arc) for arc in arcs}, sum(u == v for u, v in rows)
    assert (graph.edge_count, graph.arc_count) == (len(edges), len(arcs))
    assert (origin.rows, origin.loops) == (len(rows), loops)
    assert origin.repeats == len(rows) - loops - len(edges)


@pytest.mark.parametrize("model", [Model(4096, 8), *MODELS[1:]])
@pytest.mark.parametrize(
    "tops", [[900], [50, 10**6, 50], [6000, 9000, 40_000], [500, 2**40, 3000], [1500, 2000, 9000]]
)
def test_small_integers_that_give_way_to_larger_ones(model, tops):
    """The table is direct at first, and is outgrown while it has room, or after it is full."""
    rng = np.random.default_rng(2)
    parts = [rng.integers(top, size=3000) for top in tops]
    with Machine(model) as machine:
        ids, table, _ = number_labels(machine, parts)
        ids, names, flat = ids.read(), np.array(labels_of(table)), np.concatenate(parts)
    assert np.array_equal(names[ids & ID_BITS], flat)
    assert len(names) == len(set(flat))
    assert flat[ids >= FIRST_SIGHT].tolist() == list(dict.fromkeys(flat.tolist()))


@pytest.mark.parametrize(("step", "in_order"), [(1, True), (50, False)])
def test_integers_without_gaps_fit_where_a_hash_table_would_not(step, in_order):
    labels = step * np.random.default_rng(3).permutation(2000)
    with Machine(Model(4096, 8)) as machine:
        numbering = number_labels(machine, np.array_split(np.tile(labels, 2), 9))
        found = np.array(labels_of(numbering.labels))[numbering.ids.read() & ID_BITS]
        assert machine.ledger.peak_items <= 4096
    assert numbering.in_order == in_order
    assert np.array_equal(found, np.tile(labels, 2))


@pytest.mark.parametrize("spell", [int, str])
def test_declared_vertices_and_mirrors_are_not_rows(spell):
    roles = {"vertices": [9, 9, 1, 1], "edges": [1, 2, 3, 3, 1, 2], "mirrors": [2, 1, 3, 3]}
    pieces = [Piece(encoded(list(map(spell, labels))), role) for role, labels in roles.items()]
    with Machine(MODELS[0]) as machine:
        graph, table, origin = imported(machine, pieces)
    assert (graph.vertex_count, graph.edge_count, graph.arc_count) == (4, 1, 2)
    assert (origin.rows, origin.loops, origin.repeats) == (3, 1, 1)


def test_a_symmetric_input_gives_arcs_both_ways():
    with Machine(MODELS[0]) as machine:
        graph, table, _ = imported(machine, [Piece(encoded([5, 6]))], symmetric=True)
        assert np.concatenate(list(graph.arcs())).tolist() == [1, 1 << 32]
        with pytest.raises(UsageError, match="no vertex '05'"):
            table.ids_of(["5", "05"])


@pytest.mark.parametrize("model", [Model(1 << 17, 64), Model(1 << 21, 1024)])
def test_text_gets_the_same_ids_and_io_on_any_number_of_threads(model):
    """The smaller table overflows, and another thread then looks up the chunks."""
    rng = random.Random(4)
    pool = ["x" * (v % 70) + str(v // 70) for v in range(30_000)] + ["y" * 60_000]
    flat = rng.choices(pool, k=60_000) + pool[-1:]
    outcomes = []
    for threads in 1, 3:
        with Machine(model, threads=threads) as machine:
            chunks = (encoded(flat[at : at + 5000]) for at in range(0, len(flat), 5000))
            ids, table, in_order = number_labels(machine, chunks)
            outcomes.append((ids.read().tolist(), labels_of(table), machine.io))
    ids, names, _ = outcomes[0]
    assert outcomes[0] == outcomes[1]
    assert in_order == (model.M > 1 << 17)
    assert len(names) == len(set(flat))
    assert [names[number & int(ID_BITS)] for number in ids] == flat
