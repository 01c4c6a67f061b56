"""Searches on a real scheduler and worker processes, checked against NetworkX."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import pyarrow.parquet as pq
import pytest
from clique_oracles import (
    by_induced_subgraphs,
    by_networkx,
    histogram,
    moon_moser,
    random_attributes,
)

import emgraph
from emgraph.cli import main
from emgraph.running.cluster import connection, dispatch, planning
from emgraph.running.cluster.connection import check_scheduler

pytestmark = pytest.mark.slow

EMGRAPH = [sys.executable, "-m", "emgraph"]


def plain(cliques):
    return sorted(tuple(sorted(clique)) for clique in cliques)


def tagged(rows):
    return sorted((tuple(sorted(clique)), tuple(sorted(shared))) for clique, shared in rows)


def in_parts(folder):
    assert folder.is_dir()
    return plain(pq.read_table(folder)["clique"].to_pylist())


def tasks_of(graph):
    return graph.report()["cliques"]["cluster"]["tasks"]


@pytest.fixture
def graph(network, tmp_path):
    with emgraph.load(network, tmp_dir=tmp_path / "scratch") as graph:
        yield graph


def test_every_kind_of_result(cluster, graph, network, tmp_path):
    expected, out = by_networkx(network), tmp_path / "out"
    out.mkdir()
    assert graph.clique_histogram(scheduler=cluster.address) == histogram(expected)
    cliques = graph.cliques(scheduler=cluster.client)
    assert plain(cliques) == expected
    assert cliques.write(out / "c.parquet") == cliques.write(out / "c.tree", tree=True)
    assert in_parts(out / "c.parquet") == expected
    assert plain(emgraph.read_tree(out / "c.tree")) == expected
    assert sorted(os.listdir(out)) == ["c.parquet", "c.tree"]
    assert not list((tmp_path / "scratch").glob("*/*.cluster*"))
    assert cluster.client.status == "running"


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({"min_size": 4, "max_size": 4}, lambda clique, most: len(clique) == 4),
        ({"largest": True}, lambda clique, most: len(clique) == most),
        ({"containing": [3]}, lambda clique, most: 3 in clique),
        ({"tail": 30, "pivot": "first"}, lambda clique, most: True),
        ({"min_size": 30}, lambda clique, most: False),
    ],
)
def test_options(cluster, graph, network, tmp_path, options, wanted):
    everything = by_networkx(network)
    most = max(map(len, everything))
    graph.cliques(scheduler=cluster.client, **options).write(tmp_path / "c.parquet")
    assert in_parts(tmp_path / "c.parquet") == [c for c in everything if wanted(c, most)]


@pytest.mark.parametrize("limit", [0, 7, 300, 10**6])
def test_a_limit_is_exact(cluster, graph, network, tmp_path, limit):
    everything = set(by_networkx(network))
    wanted = min(limit, len(everything))
    cliques = graph.cliques(scheduler=cluster.client, limit=limit)
    assert cliques.write(tmp_path / "c.parquet") == wanted
    for found in (in_parts(tmp_path / "c.parquet"), plain(cliques)):
        assert len(found) == len(everything.intersection(found)) == wanted


def test_attributes_and_text_labels_on_disk(cluster, network, tmp_path):
    named = nx.relabel_nodes(network, "v{}".format)
    held = {v: [f"a{a}" for a in own] for v, own in random_attributes(named, 4, 0.5, 1).items()}
    expected = [row for row in by_induced_subgraphs(named, held) if len(row[0]) >= 2]
    with emgraph.load(named, model="M=2048,B=32,D=2") as graph:
        cliques = graph.cliques(scheduler=cluster.client, attributes=held, min_size=2)
        assert tagged(cliques) == expected
        cliques.write(tmp_path / "c.parquet")
        assert max(phase["peak_items"] for phase in graph.report()["phases"]) <= 2048
    rows = pq.read_table(tmp_path / "c.parquet").to_pylist()
    assert tagged(row.values() for row in rows) == expected


def test_an_empty_graph(cluster, tmp_path):
    with emgraph.load(nx.Graph()) as graph:
        assert graph.cliques(scheduler=cluster.client).write(tmp_path / "c.parquet") == 0
    assert in_parts(tmp_path / "c.parquet") == []


def test_the_report_adds_the_workers_ledgers(cluster, graph, tmp_path):
    graph.save(tmp_path / "store")
    with emgraph.load(tmp_path / "store") as stored:
        stored.order()
        before = stored.io
        stored.count_cliques(scheduler=cluster.client)
        tasks, spent = tasks_of(stored), stored.io - before
    reads = [task["io"]["bytes_read"] for task in tasks]
    assert spent.bytes_read == sum(reads) > 0
    assert spent.bytes_written == 0, "the store is used as it is"
    assert sum(map(bool, reads)) <= 3 < len(tasks), "each of three threads loads the graph once"
    assert all(task["seconds"] > 0 for task in tasks)


def test_parts_do_not_pass_through_the_client(cluster, graph, tmp_path):
    graph.cliques(scheduler=cluster.client).write(tmp_path / "c.parquet")
    size = sum(part.stat().st_size for part in (tmp_path / "c.parquet").iterdir())
    by_workers = [task["io"] for task in tasks_of(graph)]
    assert sum(io["bytes_written"] for io in by_workers) >= size
    assert graph.io.bytes_read == sum(io["bytes_read"] for io in by_workers)


def test_only_an_earlier_result_is_replaced(cluster, graph, network, tmp_path):
    target = tmp_path / "c.parquet"
    graph.cliques().write(target)
    graph.cliques(scheduler=cluster.client).write(target)
    graph.cliques(scheduler=cluster.client, max_size=1).write(target)
    assert in_parts(target) == [(70,), (71,)]
    (target / "notes.txt").touch()
    with pytest.raises(emgraph.UsageError, match="notes.txt"):
        graph.cliques(scheduler=cluster.client).write(target)


def test_the_command_can_be_repeated(cluster, network, edge_list, tmp_path):
    command = ["cliques", str(edge_list), "--scheduler", cluster.address]
    command += ["-o", str(tmp_path / "c.parquet")]
    assert main([*command, "--limit", "1"]) == main(command) == 0
    assert in_parts(tmp_path / "c.parquet") == by_networkx(network)


def test_every_task_done_twice(cluster, graph, network, tmp_path, monkeypatch):
    submit, twins = cluster.client.map, []

    def twice(*arguments, key, **keywords):
        twins.extend(submit(*arguments, pure=False))
        return submit(*arguments, key=key, **keywords)

    monkeypatch.setattr(cluster.client, "map", twice)
    graph.cliques(scheduler=cluster.client).write(tmp_path / "c.parquet")
    cluster.client.gather(twins)
    assert in_parts(tmp_path / "c.parquet") == by_networkx(network)
    assert len(twins) == len(tasks_of(graph))
    assert sorted(os.listdir(tmp_path)) == ["c.parquet", "scratch"]


def test_stopping_early_stops_the_workers(cluster):
    """Uninterrupted, the first task alone would count for days."""

    def interrupt(name, done, total, unit):
        if unit == "tasks" and any(cluster.client.run(searching).values()):
            raise KeyboardInterrupt

    def searching():
        frames = sys._current_frames().values()
        return any(frame.f_code.co_filename.endswith("batch_search.py") for frame in frames)

    with (
        emgraph.load(moon_moser(120), progress=interrupt) as graph,
        pytest.raises(KeyboardInterrupt),
    ):
        graph.count_cliques(scheduler=cluster.client)
    cluster.wait_until(lambda: not any(cluster.client.run(searching).values()))


def test_a_slow_reader_holds_the_workers_back(cluster, graph, tmp_path):
    cliques = iter(graph.cliques(scheduler=cluster.client))
    next(cliques)
    cluster.wait_until(lambda: not any(cluster.client.processing().values()))
    assert 1 <= len(list(tmp_path.rglob("roots-*"))) <= 6 < planning.TASKS_PER_THREAD * 3
    cliques.close()
    assert not list(tmp_path.rglob("roots-*"))


def test_a_damaged_part_is_not_believed(cluster, network, edge_list, tmp_path):
    with emgraph.load(edge_list, work_dir=tmp_path / "work") as graph:
        cliques = graph.cliques(scheduler=cluster.client)
        for _ in zip(range(200), cliques, strict=False):
            pass
        parts = [path for path in tmp_path.rglob("roots-*/cliques.u32") if path.stat().st_size]
        parts[0].write_bytes(parts[0].read_bytes()[:-4])
        parts[1].write_bytes(parts[1].read_bytes()[::-1])
        with pytest.raises(emgraph.StorageError, match="not what its worker wrote"):
            list(cliques)
        assert plain(cliques) == by_networkx(network)
    assert not list(tmp_path.rglob("cliques-*"))


def test_a_killed_client_resumes(cluster, network, edge_list, tmp_path):
    target, report = tmp_path / "c.parquet", tmp_path / "report.json"
    command = [*EMGRAPH, "cliques", edge_list, "--scheduler", cluster.address, "-o", target]
    command += ["--work-dir", tmp_path / "work", "--report", report]
    cluster.hold()
    with subprocess.Popen(command) as client:
        try:
            cluster.wait_for_held_worker()
            cluster.wait_until(lambda: list(tmp_path.glob(".c.parquet*/*/roots-*")))
        finally:
            client.kill()
    assert not target.exists()
    cluster.release()
    subprocess.run(command, check=True, timeout=120)
    assert in_parts(target) == by_networkx(network)
    tasks = json.loads(report.read_text())["cliques"]["cluster"]["tasks"]
    assert {task["resumed"] for task in tasks} == {True, False}
    assert not list(tmp_path.glob(".*"))


def test_a_worker_killed_in_mid_task(cluster, graph, network, tmp_path):
    cluster.hold()
    with ThreadPoolExecutor(1) as pool:
        rows = pool.submit(graph.cliques(scheduler=cluster.address).write, tmp_path / "c.parquet")
        try:
            victim = cluster.wait_for_held_worker()
            assert list(tmp_path.rglob("attempts-*/*/.cliques.parquet*"))
            cluster.kill(victim)
        finally:
            cluster.release()
        assert rows.result(120) == len(by_networkx(network))
    assert in_parts(tmp_path / "c.parquet") == by_networkx(network)
    assert sorted(os.listdir(tmp_path)) == ["c.parquet", "scratch"]
    cluster.add_workers(1)


def test_another_version_on_a_worker(cluster, graph):
    def pretend(version):
        import emgraph

        emgraph.__version__ = version

    worker = next(iter(cluster.client.nthreads()))
    cluster.client.run(pretend, "0.0.1", workers=[worker])
    try:
        with pytest.raises(emgraph.ClusterError, match=f"{worker} has emgraph 0.0.1"):
            check_scheduler(cluster.address)
        with pytest.raises(emgraph.ClusterError, match=f"{worker} has emgraph 0.0.1"):
            graph.count_cliques(scheduler=cluster.client)
    finally:
        cluster.client.run(pretend, emgraph.__version__)


def test_no_emgraph_on_a_worker(cluster):
    def hide():
        sys.modules["hidden"], sys.modules["emgraph"] = sys.modules.get("emgraph"), None

    def restore():
        sys.modules["emgraph"] = sys.modules.pop("hidden")

    cluster.client.run(hide)
    try:
        with pytest.raises(emgraph.ClusterError, match="the worker .* has no emgraph"):
            check_scheduler(cluster.client)
    finally:
        cluster.client.run(restore)


def test_each_task_checks_its_version(cluster, graph, monkeypatch):
    """A worker may join after the client has asked the others."""
    monkeypatch.setattr(dispatch, "VERSION", "9.9")
    with pytest.raises(emgraph.ClusterError, match="the client has emgraph 9.9"):
        graph.count_cliques(scheduler=cluster.client)


@pytest.mark.skipif(not os.path.isdir("/proc/self/cwd"), reason="needs /proc")
def test_a_store_that_the_workers_cannot_see(cluster, graph, tmp_path, monkeypatch):
    """In each process /proc/self/cwd is another folder, as an unshared path is on each machine."""
    graph.save(tmp_path / "store")
    monkeypatch.chdir(tmp_path)
    unseen = "the worker tcp://127.0.0.1:.* cannot see or read /proc/self/cwd/store"
    with emgraph.load("/proc/self/cwd/store") as stored:
        with pytest.raises(emgraph.ClusterError, match=unseen):
            stored.count_cliques(scheduler=cluster.client)
        monkeypatch.setattr(connection, "check_access", lambda *arguments: None)
        with pytest.raises(emgraph.ClusterError, match=unseen):
            stored.count_cliques(scheduler=cluster.client)


@pytest.mark.skipif(not os.path.isdir("/proc/self/cwd"), reason="needs /proc")
def test_the_command_checks_the_work_dir_before_it_reads(cluster, tmp_path):
    (tmp_path / "bad.txt").write_text("1 2\n3\n")
    command = [*EMGRAPH, "cliques", "bad.txt", "--scheduler", cluster.address]
    command += ["--work-dir", "/proc/self/cwd/work"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert run.returncode == 3
    assert "cannot see or write in /proc/self/cwd/work" in run.stderr


@pytest.mark.parametrize(
    ("method", "arguments", "section"),
    [
        ("clique_membership", (), "cliques"),
        ("k_clique_membership", (3,), "k_cliques"),
        ("cycle_membership", ((3, 4),), "cycles"),
    ],
)
def test_numbers_for_each_vertex(cluster, graph, method, arguments, section):
    alone = sorted(getattr(graph, method)(*arguments))
    assert sorted(getattr(graph, method)(*arguments, scheduler=cluster.client)) == alone
    assert len(graph.report()[section]["cluster"]["tasks"]) > 1


def test_an_unreachable_scheduler(graph, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        cliques = graph.cliques(scheduler=address)
        with pytest.raises(emgraph.ClusterError, match=f"cannot reach .* at {address}"):
            list(cliques)


def test_no_workers_and_then_no_scheduler(new_cluster, graph, monkeypatch):
    monkeypatch.setattr(dispatch, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 2)
    empty = new_cluster()
    warned = []

    def close_scheduler(message, **keywords):
        warned.append(message)
        empty.close()

    monkeypatch.setattr(dispatch, "warn", close_scheduler)
    with pytest.raises(emgraph.ClusterError, match="lost|does not answer"):
        graph.count_cliques(scheduler=empty.address)
    assert warned == ["the scheduler has no workers; waiting for one."]


def test_a_local_cluster_listens_on_loopback_and_ends(network):
    psutil = pytest.importorskip("psutil")
    pytest.importorskip("distributed")
    me = psutil.Process()
    others = set(me.children())
    with emgraph.load(network, threads=1) as graph:
        cliques = iter(graph.cliques(scheduler="local"))
        first = next(cliques)
        workers = [p for p in set(me.children()) - others if p.net_connections()]
        sockets = [s for process in (me, *workers) for s in process.net_connections()]
        assert workers and {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        assert plain([first, *cliques]) == by_networkx(network)
    assert not psutil.wait_procs(workers, timeout=60)[1]


def test_the_workers_find_the_largest_size(cluster, graph, network, monkeypatch):
    from emgraph.cliques.maximum.search import SizeSearch

    everything = by_networkx(network)
    most = max(map(len, everything))
    monkeypatch.delattr(SizeSearch, "_search")  # The workers are other processes, and keep it.
    for high in (most, most - 1):
        expected = [clique for clique in everything if len(clique) == high]
        options = {"largest": True, "max_size": high, "scheduler": cluster.client}
        assert plain(graph.cliques(**options)) == expected
        assert graph.count_cliques(**options) == len(expected)
        [one] = plain(graph.cliques(limit=1, **options))
        assert one in expected
