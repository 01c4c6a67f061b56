"""The runner gives any search its threads, checkpoints and cluster."""

from contextlib import closing

import pyarrow.parquet as pq
import pytest
from running.divisors import DivisorSearch

from emgraph.external import Machine
from emgraph.running.runner import Runner
from emgraph.running.work_dir import WorkDir
from emgraph.writing import to_python

PAIRS = [[r, d] for r in range(100) for d in range(1, r + 1) if r % d == 0]


@pytest.fixture
def search():
    with Machine(threads=3) as machine:
        yield DivisorSearch(machine, 100)


def listed(runner):
    return sorted(row for chunk in runner.rows() for row in to_python(chunk, runner.search.layout))


def test_on_threads(search):
    runner = Runner(search, None, notes := {})
    assert listed(runner) == PAIRS and runner.tally().count == notes["count"] == len(PAIRS)


def test_a_failure_on_a_thread_reaches_the_caller(search):
    search.searched = None
    with pytest.raises(AttributeError, match="append"):
        Runner(search, None, {}).tally()


def test_going_on_from_a_checkpoint(search, tmp_path):
    with closing(WorkDir(tmp_path)) as work:
        work.begin(None, "no graph")
        with closing(Runner(search, work, {}).rows()) as rows:
            next(chunk for chunk in rows if chunk.rows.ids[0] >= 50)
        search.searched.clear()
        assert listed(Runner(search, work, notes := {})) == PAIRS
    assert min(search.searched) == notes["resumed_at_root"] == 50


@pytest.mark.slow
def test_on_a_cluster(search, tmp_path):
    pytest.importorskip("distributed")
    from emgraph.running.cluster.runner import ClusterRunner

    search.machine.threads = 1
    runner = ClusterRunner(search, None, {}, "local")
    assert runner.write(runner.rows(), tmp_path / "pairs.parquet") == len(PAIRS)
    assert sorted(pq.read_table(tmp_path / "pairs.parquet")["pair"].to_pylist()) == PAIRS
    assert search.searched == []
