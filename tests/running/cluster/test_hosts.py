"""A client whose file system remembers failed look-ups, as NFS does, and local workers' limits."""

import builtins
import errno
import io
import os

import pyarrow.parquet as pq
import pytest
from clique_oracles import by_networkx

import emgraph
from emgraph.external import Machine
from emgraph.running.checkpoints import RECEIPT
from emgraph.running.cluster import connection
from emgraph.running.cluster.slots import slot_sizes
from emgraph.running.cluster.tasks import ClusterJob, read_receipt
from emgraph.store.durable import write_json


@pytest.fixture
def remembered(monkeypatch):
    """The tasks' folders that this process has not found, and will therefore never find."""
    missing, real_stat = set(), os.stat

    def look_up(path):
        parts = os.fspath(path).split(os.sep) if isinstance(path, str | os.PathLike) else []
        for depth, name in enumerate(parts, 1):
            if name.startswith("roots-"):
                folder = os.sep.join(parts[:depth])
                try:
                    real_stat(folder)
                except FileNotFoundError:
                    missing.add(folder)
                if folder in missing:
                    raise FileNotFoundError(errno.ENOENT, "No such file or directory", path)

    def through_cache(call):
        return lambda path, *more, **options: look_up(path) or call(path, *more, **options)

    for module, name in [
        (os, "stat"),
        (os, "open"),
        (os, "link"),
        (io, "open"),
        (builtins, "open"),
    ]:
        monkeypatch.setattr(module, name, through_cache(getattr(module, name)))
    return missing


@pytest.mark.slow
def test_the_client_finds_what_the_workers_made(cluster, network, remembered, tmp_path):
    with emgraph.load(network, work_dir=tmp_path / "work") as graph:
        cliques = graph.cliques(scheduler=cluster.client)
        assert sorted(tuple(sorted(clique)) for clique in cliques) == by_networkx(network)
        written = cliques.write(tmp_path / "out.parquet")
    assert written == pq.read_table(tmp_path / "out.parquet").num_rows == len(by_networkx(network))


def job_of(machine):
    model = (machine.model.M, machine.model.B, machine.model.D)
    return ClusterJob("tally", "cliques", "", {}, [], "", machine.memory, model, False)


def test_a_worker_finds_the_receipt_of_one_that_overtook_it(remembered, tmp_path):
    with Machine(memory="256MB") as machine:
        job, folder = job_of(machine), tmp_path / "roots-0-9"
    assert read_receipt(folder, job) is None
    (tmp_path / "attempt").mkdir()
    write_json(tmp_path / "attempt" / RECEIPT, {"tally": 1})
    (tmp_path / "attempt").rename(folder)
    assert read_receipt(folder, job)["tally"] == 1


@pytest.mark.parametrize("memory, each", [("256MB", 256e6), ("3GB", 3e9), (None, 1e9)])
def test_a_local_worker_has_the_budget(memory, each, monkeypatch):
    monkeypatch.setattr("emgraph.external.host.available_memory", lambda: 8 * 10**9)
    with Machine(memory=memory, threads=4) as machine:
        assert slot_sizes(job_of(machine), 1, connection.local_memory_limit(machine)).memory == each


@pytest.mark.slow
def test_dask_is_told_the_limit():
    pytest.importorskip("distributed")
    with (
        Machine(memory="300MB", threads=1) as machine,
        connection.connected("local", machine) as client,
    ):
        limits = client.run(lambda dask_worker: dask_worker.memory_manager.memory_limit)
    assert list(limits.values()) == [pytest.approx(500e6)]
