import gzip
import io
from itertools import combinations

import igraph
import numpy as np
import pyarrow.parquet as pq
import pytest

from emgraph.errors import UsageError
from emgraph.generators import KINDS, edge_chunks, generate
from emgraph.generators import edge_lists as stream

EXAMPLES = {
    "moon-moser": {"vertices": 10},
    "multipartite": {"vertices": 20, "degeneracy": 6},
    "gnp": {"vertices": 200, "probability": 0.004},
    "locally-random": {"vertices": 100, "radius": 2},
    "hamming": {"bits": 4, "distance": 2},
    "johnson": {"bits": 6, "weight": 2, "distance": 4},
    "power-law": {"edges": 300, "vertices": 400},
    "groups": {"groups": 30, "vertices": 90, "low": 10, "high": 20, "overlap": 0.5, "missing": 2},
    "rmat": {"scale": 8, "edges": 500},
}


def rows(kind, **parameters):
    return np.concatenate(list(edge_chunks(kind, **parameters)))


def graph(kind, **parameters):
    labels, ids = np.unique(rows(kind, **parameters), return_inverse=True)
    return igraph.Graph(len(labels), ids.reshape(-1, 2).tolist()).simplify()


@pytest.mark.parametrize(
    ("kind", "parameters", "vertices", "edges", "cliques"),
    [
        ("moon-moser", {"vertices": 1}, 1, 0, 1),
        ("moon-moser", {"vertices": 3}, 3, 0, 3),
        ("moon-moser", {"vertices": 12}, 12, 54, 3**4),
        ("moon-moser", {"vertices": 13}, 13, 63, 4 * 3**3),
        ("moon-moser", {"vertices": 14}, 14, 78, 2 * 3**4),
        ("multipartite", {"vertices": 50, "degeneracy": 9}, 50, 27 + 9 * 41, 41 * 27),
        # As in the table of DIMACS graphs by Tomita, Tanaka and Takahashi.
        ("hamming", {"bits": 6, "distance": 4}, 64, 704, 464),
        ("johnson", {"bits": 8, "weight": 2, "distance": 4}, 28, 210, 105),
        ("johnson", {"bits": 8, "weight": 4, "distance": 4}, 70, 1855, 114_690),
        ("gnp", {"vertices": 400, "probability": 1}, 400, 79_800, 1),
        ("gnp", {"vertices": 9, "probability": 0}, 9, 0, 9),
        ("gnp", {"vertices": 9, "probability": 1e-300}, 9, 0, 9),
    ],
)
def test_known_graphs(kind, parameters, vertices, edges, cliques):
    made = graph(kind, **parameters)
    assert (made.vcount(), made.ecount(), len(made.maximal_cliques())) == (vertices, edges, cliques)


def test_large_groups_overlap_and_lack_edges():
    shape = {"groups": 0, "vertices": 20_000, "low": 40, "high": 100}
    assert sorted(map(len, graph("groups", **shape).maximal_cliques(2))) == [40, 70, 100]
    first, second = graph("groups", large=2, overlap=0.25, **shape).maximal_cliques(2)
    assert len(set(first) & set(second)) == 10
    assert graph("groups", large=1, missing=7, **shape).ecount() == 4950 - 7


def test_the_sizes_of_groups_follow_their_exponent():
    pairs = rows("groups", groups=3000, vertices=300_000, large=0, exponent=2)
    ids = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], return_inverse=True)[1].reshape(-1, 2)
    sizes = np.bincount(list(map(len, igraph.Graph(ids.tolist()).simplify().maximal_cliques())))
    assert sizes.sum() == pytest.approx(3000, abs=10)
    assert sizes[2] / sizes[4] == pytest.approx(4, rel=0.25) and 50 < len(sizes) <= 101


def test_gnp_has_the_density_and_even_degrees():
    pairs = rows("gnp", vertices=2000, probability=0.1).astype(int)
    assert len(np.unique(pairs[:, 0] * 2000 + pairs[:, 1])) == len(pairs)
    assert len(pairs) == pytest.approx(0.1 * 2000 * 1999 / 2, rel=0.01)
    assert np.bincount(pairs.ravel()).std() == pytest.approx((1999 * 0.09) ** 0.5, rel=0.1)


@pytest.mark.parametrize(("vertices", "radius"), [(12, 2), (8, 4), (7, 9)])
def test_locally_random_edges_are_exactly_the_close_pairs(vertices, radius):
    met = set()
    for seed in range(25):
        pairs = rows("locally-random", vertices=vertices, radius=radius, seed=seed)
        edges = [tuple(sorted(pair)) for pair in pairs.tolist() if pair[0] != pair[1]]
        assert len(edges) == len(set(edges))
        met.update(edges)
    ring = combinations(range(vertices), 2)
    assert met == {(u, v) for u, v in ring if min(v - u, vertices + u - v) <= radius}


@pytest.mark.parametrize("exponent", [2.0, 2.5, 3.0])
def test_power_law_degrees_have_the_exponent(exponent):
    pairs = rows("power-law", edges=1_000_000, exponent=exponent).astype(int)
    assert np.count_nonzero(pairs[:, 0] != pairs[:, 1]) == 1_000_000 and pairs.max() == 99_999
    degrees = np.bincount(pairs.ravel())
    tail = degrees[degrees >= 100]
    assert 1 + 1 / np.log(tail / 99.5).mean() == pytest.approx(exponent, abs=0.1)


def test_rmat_fills_the_quarters_by_their_shares():
    pairs = rows("rmat", scale=12, edges=100_000, a=0.4, b=0.3, c=0.2).astype(int)
    for bit in (0, 11):
        quarters = (pairs >> bit & 1) @ [2, 1]
        assert np.bincount(quarters) / len(pairs) == pytest.approx([0.4, 0.3, 0.2, 0.1], abs=0.01)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "payments"])
def test_every_vertex_appears_and_only_lone_ones_as_loops(kind, monkeypatch):
    pairs = rows(kind, **EXAMPLES[kind])
    loops = pairs[:, 0] == pairs[:, 1]
    vertices = EXAMPLES[kind].get("vertices") or {"hamming": 16, "johnson": 15, "rmat": 256}[kind]
    assert np.unique(pairs).tolist() == list(range(vertices))
    assert not np.isin(pairs[loops], pairs[~loops]).any()
    monkeypatch.setattr(stream, "BITMAP_VERTICES", 24)
    assert np.array_equal(rows(kind, **EXAMPLES[kind]), pairs)


@pytest.mark.parametrize("kind", ["gnp", "locally-random", "power-law", "rmat"])
def test_the_seed_decides(kind):
    first, again, other = (rows(kind, seed=seed, **EXAMPLES[kind]) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_scrambled_copies_multiply_the_cliques():
    one = graph("gnp", vertices=30, probability=0.3)
    many = graph("gnp", vertices=30, probability=0.3, copies=700, scramble=True)
    assert (many.vcount(), many.ecount()) == (700 * 30, 700 * one.ecount())
    assert len(many.maximal_cliques()) == 700 * len(one.maximal_cliques())
    assert rows("moon-moser", vertices=30, scramble=True).max() > 2**63


@pytest.mark.parametrize("scramble", [False, True])
def test_every_output_holds_the_same_rows(scramble, tmp_path, capsys):
    parameters = {"edges": 70_000, "scramble": scramble}
    expected = rows("power-law", **parameters).tolist()
    text = "".join(f"{u} {v}\n" for u, v in expected)
    names = [tmp_path / name for name in ("a.txt.gz", "a.csv", "a.parquet")]
    for output in [None, file := io.BytesIO(), *names]:
        assert generate("power-law", output, **parameters) == len(expected)
    assert capsys.readouterr().out == file.getvalue().decode() == text
    assert gzip.decompress(names[0].read_bytes()).decode() == text
    assert names[1].read_text() == "source,target\n" + text.replace(" ", ",")
    assert [list(row.values()) for row in pq.read_table(names[2]).to_pylist()] == expected


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        ("moon-mozer", {}, 'Did you mean "moon-moser"'),
        ("moon-moser", {"vertexes": 3}, 'Did you mean "vertices"'),
        ("gnp", {"vertices": 3}, "needs a value for probability"),
        ("gnp", {"vertices": 3, "probability": float("nan")}, "from 0 to 1"),
        ("gnp", {"vertices": 2.5, "probability": 0.5}, "whole number"),
        ("gnp", {"vertices": 3, "probability": 0.5, "seed": -1}, "seed"),
        ("multipartite", {"vertices": 9, "degeneracy": 4}, "multiple of 3"),
        ("johnson", {"bits": 60, "weight": 30, "distance": 2}, "choose"),
        ("rmat", {"scale": 4, "a": 0.9}, "at most 1"),
    ],
)
def test_bad_parameters_are_refused_before_the_first_chunk(kind, parameters, message):
    with pytest.raises(UsageError, match=message):
        edge_chunks(kind, **parameters)
