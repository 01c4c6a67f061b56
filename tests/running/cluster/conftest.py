import os
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import pytest

PATIENCE = 120


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


# A worker that can be held in mid-task: while the file "hold" exists, its third and later tasks
# stop after their first cliques, and say so in a file named after their process.
WORKER = """
import asyncio, itertools, os, sys, time
from pathlib import Path
from distributed import Worker
from emgraph.cliques.maximal import algorithm as maximal

address, folder, threads = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
search, numbers = maximal.search, itertools.count()

def held_search(*arguments, **keywords):
    late = (folder / "hold").exists() and next(numbers) >= 2
    for item in search(*arguments, **keywords):
        yield item
        while late and (folder / "hold").exists():
            (folder / f"held-{os.getpid()}").touch()
            time.sleep(0.02)

async def main():
    async with Worker(
        address, host="127.0.0.1", nthreads=threads, memory_limit="2GB", dashboard=False,
        dashboard_address="127.0.0.1:0", local_directory=str(folder), death_timeout=120,
    ) as worker:
        await worker.finished()

maximal.search = held_search
asyncio.run(main())
"""


class Cluster:
    """A scheduler in this process, and workers in processes of their own."""

    wait_until = staticmethod(wait_until)

    def __init__(self, folder):
        from distributed import Client, LocalCluster

        self.folder, self.workers = folder, {}
        self.scheduler = LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        )
        self.address = self.scheduler.scheduler_address
        self.client = Client(self.address, set_as_default=False, timeout=PATIENCE)

    def add_workers(self, *threads):
        for count in threads:
            command = [sys.executable, "-c", WORKER, self.address, self.folder, str(count)]
            with open(self.folder / "workers.log", "ab") as log:
                process = subprocess.Popen(command, stderr=log)
            self.workers[process.pid] = process
        wait_until(lambda: set(self.client.run(os.getpid).values()) == set(self.workers))

    def hold(self):
        for mark in self.folder.glob("held-*"):
            mark.unlink()
        (self.folder / "hold").touch()

    def wait_for_held_worker(self):
        return int(wait_until(lambda: list(self.folder.glob("held-*")))[0].name[5:])

    def release(self):
        (self.folder / "hold").unlink(missing_ok=True)

    def kill(self, pid):
        process = self.workers.pop(pid)
        process.kill()
        process.wait()

    def close(self):
        self.client.close()
        for pid in list(self.workers):
            self.kill(pid)
        self.scheduler.close()


@pytest.fixture(scope="session")
def new_cluster(tmp_path_factory):
    pytest.importorskip("distributed")
    return lambda: Cluster(tmp_path_factory.mktemp("cluster"))


@pytest.fixture(scope="module")
def running_cluster(new_cluster):
    cluster = new_cluster()
    try:
        cluster.add_workers(1, 2)
        yield cluster
    finally:
        cluster.close()


@pytest.fixture
def cluster(running_cluster):
    yield running_cluster
    running_cluster.release()


@pytest.fixture(scope="session")
def network():
    graph = nx.gnp_random_graph(70, 0.35, seed=8)
    graph.add_nodes_from([70, 71])
    return graph


@pytest.fixture
def edge_list(network, tmp_path) -> Path:
    path = tmp_path / "edges.txt"
    pairs = [*network.edges, *((v, v) for v in nx.isolates(network))]
    path.write_text("".join(f"{u} {v}\n" for u, v in pairs))
    return path
