"""Progress by estimated work, and limits, for a search that knows no graph."""

import numpy as np
import pytest
from running.divisors import DivisorSearch

from emgraph.external import Machine
from emgraph.rows import Rows
from emgraph.running.limits import limited
from emgraph.running.progress import RootProgress, WorkCurve
from emgraph.running.root_search import Finished, Tally


@pytest.mark.parametrize("shape", [0.5, 3])
def test_the_curve_follows_the_work(shape):
    work = np.sort(np.random.default_rng(1).pareto(shape, 50_000)).astype(np.float32)
    curve, before = WorkCurve(np.array_split(work, 37)), np.cumsum([0, *work], dtype=float)
    roots = [*range(0, 50_000, 97), *range(49_900, 50_001)]
    assert max(abs(curve.before(root) - before[root]) for root in roots) < before[-1] / 1024


def test_progress_is_the_share_of_the_work():
    with Machine() as machine:
        RootProgress(machine, 0, 4, lambda: pytest.fail("nobody is watching"))
        seen = []
        machine.observer = lambda name, done, total, unit: seen.append(done / total)
        progress = RootProgress(machine, 1, 4, lambda: [np.array([50, 1, 1, 8], np.float32)])
        for root, share in (1, 0), (3, 0.2), (3.5, 0.6), (4, 1):
            progress.root = root
            with progress.phase("search"):
                assert seen[-1] == pytest.approx(share, abs=1e-5)


@pytest.mark.parametrize("listing", [True, False])
@pytest.mark.parametrize("limit", [0, 1, 23, 100, 473, 1000])
def test_a_limit(limit, listing):
    with Machine(threads=2) as machine:
        found = DivisorSearch(machine, 100).run(
            range(100), listing=True, limit=None, checkpoints=False
        )
        items = list(limited(found, limit, 100, listing=listing, empty=Tally()))
    wanted = min(limit, sum(r % d == 0 for r in range(100) for d in range(1, r + 1)))
    assert sum(item.size for item in items if isinstance(item, Rows)) == wanted * listing
    assert sum(item.tally.count for item in items if isinstance(item, Finished)) == wanted
    assert items[-1].next_root == 100
