"""``load``, which opens a graph."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from typing import Any

from emgraph.api.context import Context
from emgraph.api.dataset import announce
from emgraph.api.graph import Graph
from emgraph.api.opening import open_dataset
from emgraph.external import Machine, Model
from emgraph.external.machine import Folders, Observer
from emgraph.progress_bar import observing
from emgraph.running.work_dir import WorkDir
from emgraph.store.shaping import Shaping

File = str | os.PathLike[str]


def load(
    source: Any,
    *,
    memory: int | str | None = None,
    threads: int | None = None,
    tmp_dir: Folders = None,
    direct_io: bool = False,
    sorter: str = "auto",
    work_dir: File | None = None,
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
    two_mode: bool = False,
    project: bool = False,
    exclude_file: File | Sequence[File] | None = None,
    max_degree: int | None = None,
    label_type: str = "auto",
    strict: bool = False,
    progress: Observer | bool | None = None,
    _seeking: Any = None,
) -> Graph:
    """Read a graph, and return it ready for queries. Close it, or use it in a ``with`` block.

    Loops are dropped and repeated edges merged, but the direction of each arc is remembered.

    source: A file, a folder or glob of parts, a list of files, "-" for standard input, or a
        store. Or an object: a NumPy, SciPy, pandas, Polars, Arrow or DuckDB table or matrix, a
        NetworkX or igraph graph, or an iterable of pairs.

    How to read it. What is left unsaid is detected:

    format: The file's format, such as "csv", "parquet" or "graphml".
    columns: The source and the target, as "a,b" or a pair of names or of positions from 1.
    header: Whether a table's first row names its columns.
    encoding: The text encoding, such as "cp1252".
    names: Label vertices by their display names, not their ids.
    member: The sheet, archived file, array, table or network to read, if there are several.
    strict: Raise InputError in place of any InputWarning about how the input was read, now or in
        a later query.

    Which rows and columns to take:

    define: New or replaced columns, as {"usd": "amount * rate"} or ["usd=amount * rate"]. Each is
        a DuckDB expression, and may use earlier ones. Any other keyword can name them.
    where: A DuckDB expression that is true of the rows to keep, such as "score >= 700".
    skip_missing: Drop the rows that lack a source or a target.
    time: The column with each row's time, for ``rings``.
    time_format: How times are written, such as "%d/%m/%Y".
    time_unit: What one step of a numeric time is: "ns", "us", "ms", "s", "m", "h" or "d".
    amount: The column with each row's amount.
    decimal_mark: What starts the fraction of an amount: "point" or "comma".
    keep: Other columns that stay with each row.

    Which graph to make of them:

    two_mode: The two columns hold different kinds of thing. Labels become L1, R1 and so on.
    project: The vertices are the first column's values, and two are adjacent if they share a
        value of the second.
    exclude_file: A file, or several, with one label a line. Those vertices go, with their rows.
    max_degree: Then each vertex with more distinct neighbours than this goes too. With
        ``project``, the values of the second column that more vertices share go instead.
    label_type: "auto" gives integers if every label is one. "text" always gives text.

    What it may use:

    memory: What emgraph may add to this process, in bytes or as "4GB". The default is half of what
        is available. The rest of the work goes to scratch files.
    threads: How many threads. The default is one for each core.
    tmp_dir: The folder for scratch files, or a list with a folder for each disk.
    direct_io: Keep scratch files out of the page cache.
    sorter: What forms the runs of a merge sort: "auto", "duckdb" or "radix".
    work_dir: A folder in which finished work is kept, so that a repeated run goes on from it.
    model: The I/O model to run in, as a ``Model`` or as "M=65536,B=256,D=4".
    progress: True draws a bar. A function is called instead with a phase's name, its amount done,
        its total or None, and their unit.

    Raises InputError if the input cannot be read, UsageError for a bad keyword, BudgetError if
    the memory or the scratch space is too small, and StorageError if a disk fills up.

    >>> import numpy as np
    >>> with load(np.array([[1, 2], [2, 3], [1, 3], [3, 4]])) as graph:
    ...     sorted(map(sorted, graph.cliques()))
    [[1, 2, 3], [3, 4]]
    """
    started = perf_counter()
    reading: dict[str, Any] = {
        "format": format,
        "columns": columns,
        "header": header,
        "encoding": encoding,
    }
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
        shaping = Shaping(machine, two_mode, project, exclude_file, max_degree, label_type)
        reading["names"] = names
        dataset = open_dataset(machine, source, reading, selecting, shaping, work)
        resources.callback(dataset.close)
        dataset.strict = strict
        for message in dataset.facts["input"]["warnings"]:
            announce(message, strict)
        return Graph(Context(dataset, started), resources.pop_all())
