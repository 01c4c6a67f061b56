"""What needs no running cluster: budgets, plans, racing attempts and refusals."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from clique_oracles import with_hubs

import emgraph
from emgraph.api.queries import MaximalCliques
from emgraph.external.model import ITEM_BYTES, items_for, memory_for, window_for
from emgraph.running.checkpoints import RECEIPT
from emgraph.running.cluster import connection, folders, worker
from emgraph.running.cluster.connection import check_scheduler
from emgraph.running.cluster.planning import plan_in
from emgraph.running.cluster.slots import WorkerSlots, slot_sizes
from emgraph.running.cluster.tasks import ClusterJob
from emgraph.store.durable import write_json


def job_with(memory, model=(0, 4096, 1), attempts="attempts"):
    return ClusterJob("tally", "cliques", "", {}, [], attempts, memory, model, model[0] > 0)


@pytest.mark.parametrize("threads", [1, 2, 3, 8, 64])
@pytest.mark.parametrize("memory", [256 * 10**6, 400 * 10**6, 10**9, 64 * 10**9])
@pytest.mark.parametrize("limit", [None, 500 * 10**6, 4 * 10**9])
def test_the_slots_together_keep_to_the_budget(threads, memory, limit):
    plan = slot_sizes(job_with(memory), threads, limit)
    budget = min(memory, 0.6 * limit) if limit else memory
    each = plan.model.M * ITEM_BYTES + window_for(memory_for(plan.model.M))
    one_machine = items_for(int(budget)) * ITEM_BYTES + window_for(int(budget))
    assert 0.8 * one_machine <= plan.slots * each <= one_machine + 10**5
    assert plan.slots <= threads <= plan.slots * plan.threads
    assert items_for(256 * 10**6) <= plan.model.M


def test_a_named_model_is_each_slots():
    plan = slot_sizes(job_with(10**9, (50_000_000, 256, 2)), 4, None)
    assert (plan.slots, plan.threads, plan.model) == (1, 4, emgraph.Model(50_000_000, 256, 2))


def test_a_small_memory_limit_is_refused_with_one_that_would_do():
    with pytest.raises(emgraph.BudgetError, match="--memory-limit 427MB"):
        slot_sizes(job_with(10**9), 1, 300 * 10**6)
    assert slot_sizes(job_with(10**9), 1, 427 * 10**6).slots == 1


def test_jobs_take_turns_at_a_workers_memory(tmp_path):
    slots, entered = WorkerSlots(), Event()
    ours, theirs = job_with(10**9, attempts="ours"), job_with(10**9, attempts="theirs")
    plan = slot_sizes(ours, 1, None)

    def visit(job):
        with slots.take(job, plan, tmp_path) as slot:
            entered.set()
            return slot

    with ThreadPoolExecutor(1) as pool:
        with slots.take(ours, plan, tmp_path) as first:
            second = pool.submit(visit, theirs)
            assert not entered.wait(0.2)
        assert second.result(60) is visit(theirs) is not first
    assert first.machine._closed and not second.result().machine._closed
    slots.clear("theirs")
    assert second.result().machine._closed


def test_the_first_attempt_to_finish_is_the_result(tmp_path):
    for name in ("first", "second"):
        (tmp_path / name).mkdir()
        write_json(tmp_path / name / RECEIPT, {"worker": name})
    assert worker._commit(tmp_path / "first", tmp_path / "task", job_with(0)) is None
    assert worker._commit(tmp_path / "second", tmp_path / "task", job_with(0))["worker"] == "first"


def test_a_plan_outlives_its_cluster(tmp_path):
    with emgraph.load(with_hubs(60, 3000, seed=1)) as graph:
        search = MaximalCliques(graph._context, {}).search("count")
        plan = plan_in(tmp_path, search, 2)
        assert plan_in(tmp_path, search, 200) == plan
    tasks = sorted(plan.tasks)
    assert [task.start for task in tasks] + [3060] == [0] + [task.stop for task in tasks]
    assert sum(task.start >= 3000 for task in tasks) > len(tasks) / 3, "the core has the work"


def test_a_failed_publication_keeps_the_older_result(tmp_path):
    (tmp_path / "staging").mkdir()
    (tmp_path / "c.parquet").write_text("older")
    with pytest.raises(emgraph.StorageError):
        folders.publish(
            [tmp_path / "absent"], tmp_path / "staging", tmp_path / "c.parquet", "cliques"
        )
    assert (tmp_path / "c.parquet").read_text() == "older"


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(connection, "find_spec", lambda name: None)
    with pytest.raises(emgraph.UsageError, match=r"pip install '\.\[cluster\]'"):
        check_scheduler("local")


@pytest.mark.parametrize("scheduler", ["", 8786, "locale", "ftp://127.0.0.1:1", "127.0.0.1:port"])
def test_what_is_no_scheduler(scheduler):
    pytest.importorskip("distributed")
    with pytest.raises(emgraph.UsageError, match="scheduler"):
        check_scheduler(scheduler)


def test_dask_is_not_imported_without_a_scheduler(edge_list):
    code = """
import sys
from emgraph.cli import main
assert main(["cliques", sys.argv[1], "--count"]) == 0
assert not {"dask", "distributed", "tornado"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code, edge_list], check=True, timeout=120)
