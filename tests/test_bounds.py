import json

import pytest

from emgraph.api.bounds import evaluate


def report(ios, **parts):
    """With M/B = 16 and DB = 32, sort(N) is N/32 times the logarithm of N/16 to base 16."""
    return {
        "model": {"M": 256, "B": 16, "D": 2},
        "graph": {"vertices": 1024, "edges": 256, "arcs": 4096},
        "phases": [{"name": name, "io": {"parallel_ios": count}} for name, count in ios.items()],
        **parts,
    }


def test_the_clique_bounds_cover_their_own_phases():
    ios = {"read": 9999, "order": 512, "orient": 20, "subgraphs": 300, "search": 1, "write": 9999}
    bounds = evaluate(report(ios, ordering={"method": "approx", "delta": 4}, cliques={"count": 1}))
    assert {name: bound["parallel_ios"] for name, bound in bounds.items()} == {
        "ordering": 512,
        "subgraphs": 320,
        "cliques": 321,
    }
    assert bounds["ordering"]["bound"] == pytest.approx(128 * 2)
    assert bounds["ordering"]["ratio"] == pytest.approx(2)
    assert bounds["subgraphs"]["bound"] == pytest.approx(512 * 2.5)
    assert bounds["cliques"]["bound"] == pytest.approx(3 ** (4 / 3) * 128 * 2)


def test_theorem_1_uses_the_degeneracy_where_it_is_known():
    known = report({"order": 1}, ordering={"method": "auto", "delta": 9}, cores={"degeneracy": 4})
    assert evaluate(known)["ordering"]["bound"] == pytest.approx(256)


@pytest.mark.parametrize(("ios", "method"), [({"order": 5}, "degree"), ({"read": 5}, "approx")])
def test_theorem_1_applies_only_if_algorithm_1_ran(ios, method):
    assert evaluate(report(ios, ordering={"method": method, "delta": 4})) == {}


# For k = 2 there are 256^1.5 = 4096 paths: a scan costs 128 and a sort 256. For k = 1 both cost 8.
@pytest.mark.parametrize(
    ("method", "length", "bound"),
    [
        ("general", 3, 2 * 256 + 6 * 128),
        ("general", 4, 2 * 256 + 6 * 128),
        ("degenerate", 3, 4 * (8 + 24 * 8)),
        ("degenerate", 5, 16 * (8 + 24 * 8)),
        ("degenerate", 6, 2 * (2 * 256 + 40320 * 128)),
        ("degenerate", 7, 4 * (2 * 256 + 40320 * 128)),
        ("degenerate", 8, 4 * (2 * 256 + 40320 * 128)),
        ("degenerate", 9, 8 * (2 * 256 + 40320 * 128)),
    ],
)
def test_the_cycle_bounds(method, length, bound):
    parts = {"cycles": {"method": method, "length": length}, "ordering": {"delta": 4}}
    cycles = evaluate(report({"cycles: paths": 3, "cycles": 4, "read": 99}, **parts))["cycles"]
    assert (cycles["bound"], cycles["parallel_ios"]) == (pytest.approx(bound), 7)


def test_directed_cycles_count_arcs():
    cycles = {"method": "general", "length": 2, "directed": True}
    assert evaluate(report({}, cycles=cycles))["cycles"]["bound"] == pytest.approx(256 + 128)


@pytest.mark.parametrize("delta", [0, 30_000])
def test_extreme_degeneracy_stays_valid_json(delta):
    parts = {"ordering": {"method": "exact", "delta": delta}, "cliques": {"count": 1}}
    bounds = json.loads(json.dumps(evaluate(report({"search": 5}, **parts)), allow_nan=False))
    assert bounds["cliques"]["bound"] == (None if delta else 1)
    assert bounds["cliques"]["log10_bound"] == pytest.approx(4777.9 if delta else 0, abs=0.1)
