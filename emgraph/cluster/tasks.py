"""What the client and the workers agree on: a job, its tasks, and the receipt of a finished one.

An attempt at a task fills a folder of its own, and then renames that to the task's name. Only the
first such rename succeeds, so a task's part and its receipt appear together, and once.
"""

from pathlib import Path
from typing import Any, Literal, NamedTuple

from emgraph.store.durable import read_json

Product = Literal["tally", "ranks", "parquet"]
"""What a task leaves: no part, flat rows of ranks for the client to label, or labelled Parquet."""

PARTS = {"ranks": "cliques.u32", "parquet": "cliques.parquet"}
RECEIPT = "receipt.json"

Receipt = dict[str, Any]


class Job(NamedTuple):
    """One run of one query. It holds plain values, so that any version of emgraph can unpack it.

    ``ordering``, ``labels`` and ``attributes`` are the paths of bundles. ``attempts`` is a folder
    that exists for as long as the run wants answers; finished tasks lie beside it.
    """

    product: Product
    query: dict[str, Any]
    ordering: str
    ordering_key: str
    labels: str | None
    attributes: str | None
    attempts: str
    memory: int
    model: tuple[int, int, int]
    modelled: bool


class Task(NamedTuple):
    """The cliques of the roots ``start`` to ``stop``, or ``limit`` of them."""

    start: int
    stop: int
    limit: int | None

    @property
    def name(self) -> str:
        return f"roots-{self.start}-{self.stop}" + f"-limit-{self.limit}" * (self.limit is not None)


def read_receipt(folder: Path, product: Product) -> Receipt | None:
    """The receipt in a task's folder, unless it or its part is missing or cut short."""
    receipt = read_json(folder / RECEIPT)
    if receipt is not None and product in PARTS:
        part = folder / PARTS[product]
        if not part.is_file() or part.stat().st_size != receipt["bytes"]:
            return None
    return receipt
