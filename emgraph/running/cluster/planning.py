"""The plan of a search on a cluster: its ranges of roots."""

import secrets
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from emgraph._version import VERSION
from emgraph.running.cluster.tasks import Task
from emgraph.running.root_search import RootSearch, even_cuts
from emgraph.store.durable import read_json, write_json

TASKS_PER_THREAD = 8
"""Several, since estimates err."""


class TaskPlan(NamedTuple):
    """``name`` is that of the folder of finished tasks, which no other plan shares."""

    name: str
    tasks: list[Task]


def plan_in(folder: Path, search: RootSearch, threads: int) -> TaskPlan:
    """The plan that an earlier run left in ``folder``, whatever its cluster, or else a new one."""
    kept = read_json(folder / "plan.json")
    if kept is None or kept["emgraph"] != VERSION:
        count = max(TASKS_PER_THREAD * max(threads, 2), search.affordable_tasks())
        cuts = even_cuts(search.machine, search.estimate(), count)
        kept = {
            "emgraph": VERSION,
            "name": f"tasks-{secrets.token_hex(8)}",
            "cuts": cuts if len(cuts) > 1 else [0, 0],
        }
        write_json(folder / "plan.json", kept)
    tasks = [Task(start, stop, search.limit) for start, stop in pairwise(kept["cuts"])]
    # A root cannot be cut, so a narrow range may hold more than its share, and should start early.
    return TaskPlan(kept["name"], sorted(tasks, key=lambda task: task.stop - task.start))
