"""The plan of a search: its root ranges, and the sizes wanted once ``largest`` is resolved."""

import secrets
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from emgraph import cliques
from emgraph._version import VERSION
from emgraph.cliques import Query
from emgraph.cluster.tasks import Task
from emgraph.ordering import Oriented
from emgraph.store.durable import read_json, write_json

TASKS_PER_THREAD = 8
_EDGES_RESCANNED = 1 << 26


class Plan(NamedTuple):
    """``name`` is that of the folder of finished tasks, which no other plan shares."""

    name: str
    query: Query
    tasks: list[Task]


def task_count(oriented: Oriented, threads: int) -> int:
    """Several for each thread, since estimates err; and more where a dense graph can afford them.

    Every task scans the edges, whereas the search's work for each edge grows with δ.
    """
    affordable = min(oriented.delta, _EDGES_RESCANNED // max(1, oriented.edge_count))
    return max(TASKS_PER_THREAD * max(threads, 2), affordable)


def plan_in(folder: Path, oriented: Oriented, query: Query, threads: int) -> Plan:
    """The plan that an earlier run left in ``folder``, whatever its cluster, or else a new one."""
    kept = read_json(folder / "plan.json")
    if kept is None or kept["emgraph"] != VERSION:
        resolved = cliques.resolve_largest(oriented, query)
        cuts = cliques.cut_by_work(oriented, resolved, task_count(oriented, threads))
        kept = {
            "emgraph": VERSION,
            "name": f"tasks-{secrets.token_hex(8)}",
            "sizes": resolved.sizes,
            "cuts": cuts if len(cuts) > 1 else [0, 0],
        }
        write_json(folder / "plan.json", kept)
    if query.largest:
        query = replace(query, largest=False, min_size=kept["sizes"][0], max_size=kept["sizes"][1])
    limit = None if query.limit is None else int(query.limit)
    tasks = [Task(start, stop, limit) for start, stop in pairwise(kept["cuts"])]
    # A root cannot be cut, so a narrow range may hold more than its share, and should start early.
    return Plan(kept["name"], query, sorted(tasks, key=lambda task: task.stop - task.start))
