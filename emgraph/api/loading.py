"""``load``, which opens a graph."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from typing import Any

from emgraph.api.context import Context
from emgraph.api.dataset import AFRESH, announce, open_dataset
from emgraph.api.graph import Graph
from emgraph.external import Machine, Model
from emgraph.external.machine import Folders, Observer
from emgraph.progress_bar import observing
from emgraph.running.work_dir import WorkDir


def load(
    source: Any,
    *,
    memory: int | str | None = None,
    threads: int | None = None,
    tmp_dir: Folders = None,
    direct_io: bool = False,
    sorter: str = "auto",
    work_dir: str | os.PathLike[str] | None = None,
    model: Model | str | None = None,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    names: bool = False,
    member: str | None = None,
    define: Mapping[str, str] | Sequence[str] | None = None,
    where: str | None = None,
    skip_missing: bool = False,
    time: str | int | None = None,
    time_format: str | None = None,
    time_unit: str | None = None,
    amount: str | int | None = None,
    decimal_mark: str | None = None,
    keep: str | Sequence[str | int] | None = None,
    strict: bool = False,
    progress: Observer | bool | None = None,
    _seeking: Any = None,
) -> Graph:
    """Read a graph: from a file, a folder or glob of parts, a store, or an object in memory.

    Loops are dropped and repeated edges merged. ``memory`` is what emgraph may add to this
    process, by default half of what is available; the rest goes to scratch files in ``tmp_dir``,
    which bypass the page cache with ``direct_io``. ``sorter`` is "auto", "duckdb" or "radix".
    ``where`` is a DuckDB expression that chooses the rows. ``time``, ``amount`` and ``keep`` name
    columns that stay with each row; ``time_format`` and ``decimal_mark`` say how they are written.
    ``skip_missing`` drops the rows that lack a source or a target.
    With a ``work_dir``, finished work is kept there, and a repeated run goes on from it.
    ``progress=True`` draws a bar. A function is called instead with a phase's name, its amount
    done, its total or None, and their unit.

    >>> import numpy as np
    >>> with load(np.array([[1, 2], [2, 3], [1, 3], [3, 4]])) as graph:
    ...     sorted(map(sorted, graph.cliques()))
    [[1, 2, 3], [3, 4]]
    """
    started = perf_counter()
    reading = {"format": format, "columns": columns, "header": header, "encoding": encoding}
    if skip_missing:  # Left out otherwise, so that work directories from before it still match.
        reading["skip_missing"] = True
    if member is not None:
        reading["member"] = member
    with ExitStack() as resources, observing(progress) as observer:
        machine = Machine(
            model,
            memory=memory,
            threads=threads,
            tmp_dir=tmp_dir or work_dir,
            direct_io=direct_io,
            sorter=sorter,
        )
        resources.enter_context(machine).observer = observer
        work = None
        if work_dir is not None:
            work = WorkDir(Path(work_dir))
            resources.callback(work.close)
        selecting: dict[str, Any] = {"where": where, "time": time, "amount": amount, "keep": keep}
        selecting |= {"time_format": time_format, "decimal_mark": decimal_mark, "seeking": _seeking}
        newer = {"define": define, "time_unit": time_unit}
        selecting |= {name: value for name, value in newer.items() if value is not None}
        dataset = open_dataset(machine, source, reading | {"names": names}, selecting, work)
        resources.callback(dataset.close)
        dataset.strict = strict
        for message in dataset.facts["input"]["warnings"]:
            announce(message, strict and message != AFRESH)
        return Graph(Context(dataset, started), resources.pop_all())
