"""The plan of a search on a cluster: its ranges of roots."""

import secrets
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from emgraph._version import VERSION
from emgraph.running.cluster.tasks import Task
from emgraph.running.root_search import Cut, RootSearch
from emgraph.store.durable import read_json, write_json

TASKS_PER_THREAD = 8
"""Each thread gets several tasks, which evens out the errors in their estimated work."""
_CHEAP_TASKS = 128
"""Up to this many tasks cost the scheduler no noticeable time, however short they are."""


class TaskPlan(NamedTuple):
    """``name`` is that of the folder of finished tasks, which no other plan shares."""

    name: str
    tasks: list[Task]


def plan_in(folder: Path, search: RootSearch, threads: int) -> TaskPlan:
    """The plan that an earlier run left in ``folder``, whatever its cluster, or else a new one."""
    kept = read_json(folder / "plan.json")
    if kept is None or kept["emgraph"] != VERSION:
        most = max(TASKS_PER_THREAD * max(threads, 2), search.affordable_tasks())
        each = max(1, _CHEAP_TASKS // max(1, threads))
        cuts = search.cuts(min(most, each * max(1, threads)), most)
        cuts = cuts if len(cuts) > 1 else [Cut(0), Cut(0)]
        kept = {
            "emgraph": VERSION,
            "name": f"tasks-{secrets.token_hex(8)}",
            "cuts": [cut.root for cut in cuts],
            "paths": [cut.path for cut in cuts],
        }
        write_json(folder / "plan.json", kept)
    paths = map(tuple, kept.get("paths") or [()] * len(kept["cuts"]))
    tasks = [
        Task(start, stop, search.limit, start_path, stop_path)
        for (start, start_path), (stop, stop_path) in pairwise(
            zip(kept["cuts"], paths, strict=True)
        )
    ]
    # Start narrow ranges first: with few roots, their estimates are the most likely to be wrong.
    return TaskPlan(kept["name"], sorted(tasks, key=lambda task: task.stop - task.start))
