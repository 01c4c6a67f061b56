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
from pathlib import Path
from typing import Any
from unittest.mock import patch

import harness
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


def projection(report: Report, workers: int, serial: float, alone: float) -> list[object]:
    """A row of the table. ``serial`` is what a command spends outside its search."""
    tasks = report["cliques"]["cluster"]["tasks"]
    tasks = sorted(tasks, key=lambda task: (task["stop"] - task["start"], task["start"]))
    seconds, loads = ([task[name] for task in tasks] for name in ("seconds", "load_seconds"))
    # What one worker spent between tasks is charged to the scheduler, as if none of it overlapped.
    handling = max(0.0, search_seconds(report) - sum(seconds) - sum(loads))
    each = handling / len(tasks)
    search = max(loads) + max(handling, makespan([task + each for task in seconds], workers))
    return [
        workers,
        len(tasks),
        f"{max(seconds):.2f} s",
        f"{handling:.2f} s",
        f"{search:.2f} s",
        f"{(alone - serial) / search:.1f}×",
        f"{serial + search:.2f} s",
        f"{alone / (serial + search):.1f}×",
    ]


def main() -> None:
    parser = harness.argument_parser(__doc__)
    parser.add_argument("--graph", default="facebook_combined.txt.gz", help="a public graph")
    parser.add_argument("--project", type=int, nargs="*", default=[16, 256], metavar="WORKERS")
    arguments = parser.parse_args()
    if (graph := harness.public_graph(arguments.graph, arguments.graphs)) is None:
        return
    runs: dict[int, list[tuple[harness.Measurement, Report]]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for workers in (2, 1):
            with start_cluster(workers, folder) as cluster:
                address = cluster.scheduler_address
                with emgraph.load([(0, 1), (1, 2)]) as warm_up:
                    warm_up.count_cliques(scheduler=address)
                runs[workers] = [
                    timed(graph, address, folder, arguments.timeout)
                    for _ in range(arguments.repeats)
                ]
                if workers == 1:
                    planned = {many: tasks_for(many, graph, address) for many in arguments.project}

    with emgraph.load(graph) as loaded:
        count = loaded.count_cliques()
    reports = [*(report for own in runs.values() for _, report in own), *planned.values()]
    if any(report["cliques"]["count"] != count for report in reports):
        sys.exit(f"a cluster's count differs from that of one process, {count:,}.")

    whole = {n: statistics.median(run.seconds for run, _ in own) for n, own in runs.items()}
    search = {n: statistics.median(search_seconds(r) for _, r in own) for n, own in runs.items()}
    print(f"{harness.describe_machine()}\n\n{graph.name}: {count:,} maximal cliques\n")
    times = ["search", "speed-up", "whole command", "speed-up"]
    measured = [
        [n, len(runs[n][0][1]["cliques"]["cluster"]["tasks"])]
        + [cell for t in (search, whole) for cell in (f"{t[n]:.2f} s", f"{t[1] / t[n]:.2f}×")]
        for n in (1, 2)
    ]
    print(harness.markdown_table(["workers", "tasks", *times], measured))
    if planned:
        serial = whole[1] - search[1]
        print(f"\nA projection, not a measurement. {serial:.2f} s stay on one machine.\n")
        header = ["workers", "tasks", "longest task", "handling of all tasks", *times]
        rows = [projection(report, many, serial, whole[1]) for many, report in planned.items()]
        print(harness.markdown_table(header, rows))


if __name__ == "__main__":
    main()
