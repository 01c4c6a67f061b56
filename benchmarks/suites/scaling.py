"""What more threads, Dask workers and disks buy."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.bench import Bench, Table, require_equal, succeeded
from benchmarks.measuring import Measurement, emgraph, ratio
from emgraph.external import Machine, Model, block_io, sort

FACEBOOK_CLIQUES = 869_325_383
KEYS, M, B = 1 << 22, 1 << 20, 4096
SECONDS_PER_BLOCK = 0.001


def _on_workers(bench: Bench, path: Path, workers: int) -> Measurement:
    """The workers are running, and have done a small search, before the command starts."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=bench.scratch,
        silence_logs=logging.ERROR,
    ) as cluster:
        count = "--count", "--scheduler", cluster.scheduler_address
        bench.compare(emgraph("cliques", "data/friends.txt", *count), repeats=1)
        return bench.compare(emgraph("cliques", path, *count), repeats=1)[0]


def _sort_seconds(bench: Bench, disks: int) -> float:
    """Each simulated disk takes a fixed time for a block, and serves one request at a time."""
    real, busy = block_io.transfer, defaultdict(threading.Lock)

    def delayed(request: block_io.BlockRequest, writing: bool, caching: block_io.Caching) -> int:
        with busy[request.disk]:
            time.sleep(SECONDS_PER_BLOCK * max(1, request.nbytes // (8 * B)))
            return real(request, writing, caching)

    keys = np.random.default_rng(0).permutation(KEYS).astype(np.uint64)
    with Machine(Model(M, B, disks), tmp_dir=bench.scratch) as machine:
        with mock.patch.object(block_io, "transfer", delayed):
            started = time.perf_counter()
            run = sort(machine, [keys])
            seconds = time.perf_counter() - started
        require_equal("the sorted keys", np.array_equal(run.read(), np.arange(KEYS)), True)
    return seconds


def run(bench: Bench) -> Iterator[Table]:
    rows = []
    if path := bench.public("graphs/facebook_combined.txt.gz"):
        count = emgraph("cliques", path, "--count", "--threads")
        pairs = {"two threads": bench.compare([*count, 1], [*count, 2])}
        pairs["two Dask workers"] = [_on_workers(bench, path, workers) for workers in (1, 2)]
        for name, (one, two) in pairs.items():
            counts = [int(succeeded(run).stdout) for run in (one, two)]
            require_equal(name, counts, [FACEBOOK_CLIQUES] * 2)
            rows.append([f"Facebook's cliques on {name}", one.time, two.time, ratio(one, two)])
    slow, fast = _sort_seconds(bench, 1), _sort_seconds(bench, 4)
    times = f"{slow:.2f} s", f"{fast:.2f} s", f"{slow / fast:.2f}×"
    rows.append(["sort 4 M keys on four simulated disks", *times])
    yield Table("scaling", ["job", "on one", "on more", "speed-up"], rows)
