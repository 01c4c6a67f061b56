"""Measured I/Os grow as the theorems say, and fall with more disks and larger blocks."""

import pytest

from emgraph.sweeping import sweep

pytestmark = pytest.mark.slow

ALGORITHMS = ["order", "subgraphs", "cliques"]
M = 4096


def measure(copies, **model):
    """Copies of one graph keep its degeneracy, and scrambled labels leave no locality to use."""
    graph = f"gnp,vertices=20,probability=0.15,scramble=true,copies={copies}"
    return {row["algorithm"]: row for row in sweep(ALGORITHMS, generate=graph, threads=1, **model)}


@pytest.fixture(scope="module")
def growth():
    """Even the smaller graph's per-vertex table, at half an item a vertex, exceeds M.

    While that table fits, H(P,X) needs fewer passes, so its ratio steps up once on the way here.
    """
    return [measure(copies, M=M, B=256, D=1) for copies in (420, 16 * 420)]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_ratio_to_the_bound_holds_while_n_grows_sixteenfold(algorithm, growth):
    small, large = (rows[algorithm] for rows in growth)
    assert small["edges"] > M and small["blocks_written"] > small["edges"] / 256
    assert (large["vertices"], large["delta"]) == (16 * small["vertices"], small["delta"])
    assert large["ratio"] <= 1.5 * small["ratio"] and large["peak_items"] <= M


@pytest.fixture(scope="module")
def models():
    """M/(DB) is 16 throughout, and the graph exceeds the largest M."""
    shapes = [(256, 1), (256, 4), (512, 1)]
    return {(b, d): measure(1000, stripes=16, B=b, D=d) for b, d in shapes}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_four_disks_need_at_most_a_third_of_the_parallel_ios(algorithm, models):
    one, four = (models[256, disks][algorithm] for disks in (1, 4))
    assert four["edges"] > four["M"] and 0 < four["parallel_ios"] <= one["parallel_ios"] / 3


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_doubling_the_block_about_halves_the_parallel_ios(algorithm, models):
    small, large = (models[block, 1][algorithm]["parallel_ios"] for block in (256, 512))
    assert 0.38 <= large / small <= 0.6
