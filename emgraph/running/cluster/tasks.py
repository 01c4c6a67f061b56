"""What the client and the workers agree on: a job, its tasks, and the receipt of a finished one.

An attempt at a task fills a folder of its own, and then renames that to the task's name. Only the
first such rename succeeds, so a task's part and its receipt appear together, and once.
"""

from pathlib import Path
from typing import Any, Literal, NamedTuple

from emgraph.running.checkpoints import RECEIPT, Receipt, rows_file
from emgraph.running.cluster.folders import listed
from emgraph.running.root_search import Cut, Decisions
from emgraph.store.durable import key_of, read_json

TaskOutput = Literal["tally", "rows", "parquet"]
"""What a task leaves: no part, flat rows for the client to label, or labelled Parquet."""


class ClusterJob(NamedTuple):
    """One run of one query. It holds plain values, so that any version of emgraph can unpack it.

    ``search`` is the importable name of a ``RootSearch``, ``shared`` what its ``share`` returned,
    and ``stores`` what its ``stores`` did. ``attempts`` is a folder that exists for as long as the
    run wants answers; finished tasks lie beside it.
    """

    product: TaskOutput
    name: str
    search: str
    shared: dict[str, Any]
    stores: list[str]
    attempts: str
    memory: int
    model: tuple[int, int, int]
    modelled: bool
    direct_io: bool = False
    sorter: str = "auto"

    @property
    def part(self) -> str | None:
        """The name of the file that each task leaves."""
        return {"rows": rows_file(self.name), "parquet": f"{self.name}.parquet"}.get(self.product)


class Task(NamedTuple):
    """A task: find the results of the roots ``start`` to ``stop``, or at most ``limit`` of them.

    A range may begin or end in the middle of one root's search tree. ``start_path`` and
    ``stop_path`` then give the branches that lead to that place.
    """

    start: int
    stop: int
    limit: int | None
    start_path: Decisions = ()
    stop_path: Decisions = ()

    @property
    def ends(self) -> tuple[Cut, Cut]:
        return Cut(self.start, tuple(self.start_path)), Cut(self.stop, tuple(self.stop_path))

    @property
    def name(self) -> str:
        name = f"roots-{self.start}-{self.stop}"
        if self.start_path or self.stop_path:
            name += f"-{key_of(list(self.start_path), list(self.stop_path))}"
        return name + f"-limit-{self.limit}" * (self.limit is not None)


def read_receipt(folder: Path, job: ClusterJob) -> Receipt | None:
    """The receipt in a task's folder, unless it or its part is missing or cut short."""
    receipt = read_json(folder / RECEIPT) if folder.name in listed(folder.parent) else None
    if receipt is not None and job.part is not None:
        part = folder / job.part
        if not part.is_file() or part.stat().st_size != receipt["bytes"]:
            return None
    return receipt
