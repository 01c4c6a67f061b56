"""Count a graph's cliques on one and on two one-thread Dask workers, and project to many.

The workers are already running when the command starts, as on a real cluster. For the projection,
one worker runs the very tasks that a large cluster would get, and their times are dealt out.
"""

import heapq
import json
import logging
import statistics
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import harness
from comparing import require_equal
from distributed import Client, LocalCluster

import emgraph
from emgraph.running.cluster import connection

Report = dict[str, Any]


def start_cluster(workers: int, folder: str) -> LocalCluster:
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=folder,
        silence_logs=logging.ERROR,
    )


def search_seconds(report: Report) -> float:
    """From the first task's submission to the last one's receipt."""
    return next(phase["seconds"] for phase in report["phases"] if phase["name"] == "search")


def timed(
    graph: Path, address: str, folder: str, timeout: float
) -> tuple[harness.Measurement, Report]:
    report = Path(folder, "report.json")
    command = harness.emgraph("cliques", graph, "--count", "--scheduler", address)
    run = harness.measure([*command, "--report", report], timeout=timeout)
    if run.status != "ok":
        sys.exit(f"the run on {address} ended as {run.status}:\n{run.stderr}")
    return run, json.loads(report.read_text())


def tasks_for(workers: int, graph: Path, address: str) -> Report:
    """The report of a real run, whose plan was made for so many workers."""
    with (
        patch.object(connection, "thread_count", lambda client: workers),
        Client(address, set_as_default=False) as client,
        emgraph.load(graph) as loaded,
    ):
        loaded.count_cliques(scheduler=client)
        return loaded.report()


def makespan(seconds: list[float], workers: int) -> float:
    """Each task in turn goes to the worker that is free first."""
    free = [0.0] * workers
    for task in seconds:
        heapq.heapreplace(free, free[0] + task)
    return max(free)


def projection(report: Report, workers: int, alone: float) -> list[object]:
    """A row of the table. ``alone`` is the search's time in one process on one thread."""
    tasks = report["cliques"]["cluster"]["tasks"]  # one worker ends them in the order of submission
    seconds, loads = ([task[name] for task in tasks] for name in ("seconds", "load_seconds"))
    # What one worker spent between tasks is charged to the scheduler, as if none of it overlapped.
    handling = max(0.0, search_seconds(report) - sum(seconds) - sum(loads))
    each = handling / len(tasks)
    search = max(loads) + max(handling, makespan([task + each for task in seconds], workers))
    serial = report["seconds"] - search_seconds(report)
    times = (max(seconds), handling, search)
    return [
        workers,
        len(tasks),
        *(f"{time:.2f} s" for time in times),
        f"{alone / search:.0f}×",
        f"{serial:.2f} s",
        f"{alone / (serial + search):.0f}×",
    ]


@contextmanager
def running(workers: int, folder: str) -> Iterator[str]:
    """The address of a cluster whose workers have imported emgraph."""
    with start_cluster(workers, folder) as cluster:
        with emgraph.load([(0, 1), (1, 2)]) as warm_up:
            warm_up.count_cliques(scheduler=cluster.scheduler_address)
        yield cluster.scheduler_address


def counted_alone(graph: Path, threads: int | None) -> tuple[int, float]:
    with emgraph.load(graph, threads=threads) as loaded:
        count, phases = loaded.count_cliques(), loaded.report()["phases"]
    return count, sum(p["seconds"] for p in phases if p["name"] in ("subgraphs", "search"))


def measured(arguments: Namespace, folder: str) -> str:
    if (graph := harness.public_graph(arguments.graph, arguments.graphs)) is None:
        return ""
    count, _ = counted_alone(graph, None)
    search, whole = {}, {}
    for workers in (1, 2):
        with running(workers, folder) as address:
            runs = [
                timed(graph, address, folder, arguments.timeout) for _ in range(arguments.repeats)
            ]
        for run, _ in runs:
            require_equal(graph.name, int(run.stdout), count)
        whole[workers] = statistics.median(run.seconds for run, _ in runs)
        search[workers] = statistics.median(search_seconds(report) for _, report in runs)
    rows = [
        [n, *(cell for t in (search, whole) for cell in (f"{t[n]:.2f} s", f"{t[1] / t[n]:.2f}×"))]
        for n in (1, 2)
    ]
    header = ["workers", "search", "speed-up", "whole command", "speed-up"]
    return f"{graph.name}: {count:,} maximal cliques\n\n{harness.markdown_table(header, rows)}"


def projected(arguments: Namespace, folder: str) -> str:
    graph = harness.generated(arguments.data, "rmat", scale=15, edges=arguments.edges)
    (count, alone), rows = counted_alone(graph, 1), []
    with running(1, folder) as address:
        for workers in arguments.project:
            report = tasks_for(workers, graph, address)
            require_equal(graph.name, report["cliques"]["count"], count)
            rows.append(projection(report, workers, alone))
    header = ["workers", "tasks", "longest task", "scheduler", "search", "speed-up"]
    return (
        f"A projection, not a measurement. {graph.name}: {count:,} maximal cliques, in "
        f"{alone:.1f} s on one thread\n\n"
    ) + harness.markdown_table([*header, "client alone", "speed-up with it"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (measured, projected)}
    parser = harness.argument_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--graph", default="facebook_combined.txt.gz", help="a public graph")
    parser.add_argument(
        "--edges", type=int, default=650_000, help="of the projection's R-MAT graph"
    )
    parser.add_argument("--project", type=int, nargs="+", default=[256], metavar="WORKERS")
    arguments = parser.parse_args()
    print(harness.describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.only:
            print(f"\n{parts[name](arguments, folder)}", flush=True)


if __name__ == "__main__":
    main()
