"""Running every point of a grid on a fresh machine, and collecting one tidy table."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

from emgraph import generators
from emgraph.api.loading import load
from emgraph.errors import BudgetError
from emgraph.external import Model, host
from emgraph.external.machine import Folders, Observer, folders_of
from emgraph.external.scratch import Scratch
from emgraph.progress_bar import observing
from emgraph.sweeping.grid import ALGORITHMS, Subject, plan
from emgraph.writing import check_writable
from emgraph.writing.destination import (
    Target,
    format_of,
    in_format,
    path_of,
    warn_of_foreign_name,
    warn_of_name,
)
from emgraph.writing.short_results import write_table

_TRANSFERS = ("blocks_read", "blocks_written", "bytes_read", "bytes_written")
COLUMNS: dict[str, type] = {
    **dict.fromkeys(("algorithm", "graph"), str),
    **dict.fromkeys(("vertices", "edges", "M", "B", "D"), int),
    "epsilon": float,
    **dict.fromkeys(("order", "rounds", "construction"), str),
    **dict.fromkeys(("length", "delta", "result", "parallel_ios"), int),
    "theorem": str,
    **dict.fromkeys(("bound", "ratio"), float),
    **dict.fromkeys((*_TRANSFERS, "merge_passes", "peak_items"), int),
    "seconds": float,
    "refusal": str,
    "sorter": str,
}


def sweep(
    algorithm: str | Iterable[str],
    *,
    graph: Any = None,
    generate: str | Iterable[str] | None = None,
    sizes: int | Iterable[int] | None = None,
    vary: Mapping[str, Any] | str | Iterable[str] | None = None,
    M: int | Iterable[int] | None = None,
    stripes: int | Iterable[int] | None = None,
    B: int | Iterable[int] | None = None,
    D: int | Iterable[int] = 1,
    epsilon: float | Iterable[float] = 1.0,
    sorter: str | Iterable[str] = "auto",
    length: int | None = None,
    directed: bool = False,
    order: str = "approx",
    rounds: str = "sort",
    construction: str = "sort",
    output: str | os.PathLike[str] | None = None,
    output_format: str | None = None,
    plot: str | os.PathLike[str] | None = None,
    reading: Mapping[str, Any] | None = None,
    threads: int | None = None,
    tmp_dir: Folders = None,
    progress: Observer | bool | None = None,
) -> list[dict[str, Any]]:
    """Measure I/Os at every combination of the lists, and return one row for each.

    ``algorithm`` is one or more of "order", "subgraphs" (building H(P,X)), "cliques",
    "cycles-general", "cycles-degenerate" and "components". The cycles need a ``length``, and may be
    ``directed``.

    ``graph`` is a source for ``load`` or a list of them, read with the keywords in ``reading``.
    ``generate`` names a kind, as in "locally-random,radius=8", or is a list of them. A kind's first
    parameter takes each of ``sizes``, and ``vary`` gives values for any others, as
    {"radius": [2, 4]} or "radius=2,4".

    ``M``, ``B`` and ``D`` give the models, or ``stripes`` gives M as a multiple of DB. ``epsilon``
    and ``sorter`` may be lists too. The defaults of ``order``, ``rounds`` and ``construction``
    force the paper's own path. ``threads``, ``tmp_dir`` and ``progress`` are as for ``load``.

    The table is also written to ``output``, in ``output_format``, and drawn in the file ``plot``.
    A grid that cannot be run raises UsageError before the first point. A point whose model is too
    small for its graph gets a warning, and a row whose ``refusal`` says why.

    >>> rows = sweep("components", graph=[[(1, 2), (3, 4)]], M=[256, 512], B=8)
    >>> [(row["M"], row["result"]) for row in rows]
    [(256, 2), (512, 2)]
    """
    grid = plan(locals())
    for path in (output, plot):
        if path is not None and path != "-":
            check_writable(path)
    target = _table_target(output, output_format)
    loading = {"threads": threads, "tmp_dir": tmp_dir, **(reading or {})}
    settings: dict[str, Any] = {"order": order, "rounds": rounds, "construction": construction}
    settings |= {"length": length, "directed": directed}
    points = list(product(grid.models, grid.epsilons, grid.sorters))
    total = len(grid.algorithms) * len(grid.subjects) * len(points)
    varied = grid.subjects[-1].varied
    added = [name for name in varied if name not in COLUMNS]
    rows: list[dict[str, Any]] = []
    with observing(progress) as observer:
        for subject in grid.subjects:
            with _source_of(subject, tmp_dir) as source:
                graph_columns = {"graph": subject.name} | {n: subject.varied.get(n) for n in added}
                for model, value, one_sorter in points:
                    point = settings | {"epsilon": value, "sorter": one_sorter}
                    runs = _Runs(source, model, loading, point)
                    for name in grid.algorithms:
                        if observer is not None:
                            observer("sweep", len(rows), total, "points")
                        rows.append(runs.row(name) | graph_columns)
        if observer is not None:
            observer("write", 0, None, "")
    if output is not None:
        whole = {name: not any(isinstance(row[name], float) for row in rows) for name in added}
        columns = COLUMNS | {name: int if whole[name] else float for name in added}
        write_table(columns, [list(row.values()) for row in rows], target, header=True)
    if plot is not None:
        from emgraph.sweeping.plotting import draw

        draw(rows, plot, list(varied))
    return rows


def _table_target(output: Target, output_format: str | None) -> Target:
    """Unless a format is named, the table is CSV in any file but .parquet, .jsonl and .tsv."""
    named = format_of(output)[0]
    if output_format is not None or named in ("parquet", "jsonl"):
        return in_format(output, output_format)
    if named == "json":
        warn_of_name(output, "CSV", named)
    warn_of_foreign_name(output)
    return in_format(output, "text" if ".tsv" in Path(path_of(output) or "").suffixes else "csv")


@contextmanager
def _source_of(subject: Subject, tmp_dir: Folders) -> Iterator[Any]:
    """The subject's source; a generated one lives in a scratch file for the time being."""
    if subject.generated is None:
        yield subject.source
        return
    scratch = Scratch(folders_of(tmp_dir) or [host.temporary_folder()])
    try:
        path = scratch.new_path(0) + ".parquet"
        generators.generate(output=path, **subject.generated)
        yield path
    finally:
        scratch.close()


class _Runs:
    """The runs of one graph at one point of the grid. H(P,X) and the cliques share theirs."""

    def __init__(
        self, source: Any, model: Model, loading: dict[str, Any], settings: dict[str, Any]
    ) -> None:
        self._source, self._model = source, model
        self._loading, self._settings = loading, settings
        self._finished: dict[str, tuple[int, dict[str, Any]]] = {}

    def row(self, algorithm: str) -> dict[str, Any]:
        model, settings = self._model, self._settings
        task = "cliques" if algorithm == "subgraphs" else algorithm
        row: dict[str, Any] = dict.fromkeys(COLUMNS)
        row |= {"algorithm": algorithm, "M": model.M, "B": model.B, "D": model.D}
        shown = {"order": [], "cliques": ["construction"]}.get(task, ["length"])
        shown = [] if task == "components" else ["epsilon", "order", "rounds", *shown]
        row |= {name: settings[name] for name in ("sorter", *shown)}
        try:
            if task not in self._finished:
                self._finished[task] = self._run(task)
        except BudgetError as error:
            warnings.warn(f"{algorithm} under {model} was left out: {error}", stacklevel=3)
            return row | {"refusal": str(error)}
        result, report = self._finished[task]
        return row | {"result": result} | _measurements(report, ALGORITHMS[algorithm])

    def _run(self, task: str) -> tuple[int, dict[str, Any]]:
        settings = self._settings
        ordering = {name: settings[name] for name in ("order", "epsilon", "rounds")}
        loading: dict[str, Any] = self._loading | {
            "model": self._model,
            "sorter": settings["sorter"],
        }
        with load(self._source, **loading) as graph:
            if task == "order":
                result = graph.order(**ordering).rounds
            elif task == "components":
                result = graph.count_components()
            elif task == "cliques":
                result = graph.count_cliques(construction=settings["construction"], **ordering)
            else:
                query = {"directed": settings["directed"], "method": task.removeprefix("cycles-")}
                result = int(graph.find_cycle(settings["length"], **query, **ordering) is not None)
            return result, graph.report()


def _measurements(report: dict[str, Any], key: str) -> dict[str, Any]:
    """The counts of just those phases that the bound covers."""
    row = {name: report["graph"][name] for name in ("vertices", "edges")}
    row["delta"] = report.get("ordering", {}).get("delta")
    bound = report["bounds"].get(key)
    if bound is None:
        return row | {"refusal": "the algorithm did not have to run on this graph."}
    phases = [phase for phase in report["phases"] if phase["name"] in bound["phases"]]
    row |= {name: bound[name] for name in ("parallel_ios", "theorem", "bound", "ratio")}
    row |= {name: sum(phase["io"][name] for phase in phases) for name in _TRANSFERS}
    row |= {name: sum(phase[name] for phase in phases) for name in ("merge_passes", "seconds")}
    return row | {"peak_items": max((phase["peak_items"] for phase in phases), default=0)}
