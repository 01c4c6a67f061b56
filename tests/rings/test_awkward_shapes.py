"""Large bundles and long ties, which daily dates make common, cost only a few scans."""

import numpy as np
import pytest

import emgraph

pytestmark = pytest.mark.filterwarnings("ignore:.*rings may be hidden")

MODEL = "M=65536,B=256"


def count_and_scans(sources, targets, times, **options):
    """The rings, and the blocks that the search read as a multiple of the table's."""
    rows = np.column_stack([sources, targets, times])
    with emgraph.load(rows, columns=[1, 2], time=3, model=MODEL) as graph:
        before = graph.io
        count = graph.count_rings((2, 6), **options)
        return count, (graph.io - before).blocks_read / (3 * len(rows) / 256)


@pytest.mark.parametrize(("rows_a_day", "most_scans"), [(1, 30), (50, 30), (7000, 70)])
def test_one_pair_pays_back_and_forth(rows_a_day, most_scans):
    """Each row one way makes a ring with each row the other way, whichever comes first."""
    turns = np.arange(7000)
    count, scans = count_and_scans(turns % 2, ~turns % 2, turns // rows_a_day, allow_ties=True)
    assert count == 3500**2 and 1 < scans < most_scans


@pytest.mark.parametrize(("days", "most_scans"), [(1, 1), (2, 8)])
def test_rows_that_cannot_follow_each_other_are_not_searched(days, most_scans):
    ends = np.random.default_rng(0).integers(0, 10_000, (2, 30_000))
    times = np.arange(30_000) % days
    early, late = ({*zip(*ends[:, times == day].tolist(), strict=True)} for day in (0, 1))
    count, scans = count_and_scans(*ends, times)
    assert count == sum(u != v and (v, u) in late for u, v in early) and scans < most_scans
