"""``load``, and the graph that it returns."""

import os
import warnings
import weakref
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from time import perf_counter
from typing import Any, TypedDict, Unpack

from emgraph import cycles as cycle_search
from emgraph.cliques.query import Query, Tally
from emgraph.cycles import CycleQuery
from emgraph.errors import InputWarning, UsageError
from emgraph.external import IOCounts, Machine, Model
from emgraph.external.machine import Folders, Observer
from emgraph.formats.writing import Layout
from emgraph.ordering import OrderOptions, Oriented
from emgraph.queries import clique_search, reports, vertex_tables
from emgraph.queries.dataset import Dataset, open_dataset
from emgraph.queries.labelling import labelled, vertex_rows
from emgraph.queries.work_dir import WorkDir
from emgraph.results import Chunks, Cliques, Cores, Ordering, Result
from emgraph.store.labels import Label


class OrderKeywords(TypedDict, total=False):
    order: str
    epsilon: float
    rounds: str


class CliqueKeywords(OrderKeywords, total=False):
    min_size: int
    max_size: int | None
    limit: int | None
    containing: Label | Iterable[Label] | None
    largest: bool
    attributes: Any
    pivot: str
    tail: int | str | None
    construction: str
    scheduler: Any


class CycleKeywords(OrderKeywords, total=False):
    directed: bool
    through: Label | None
    method: str
    limit: int | None


def load(
    source: Any,
    *,
    memory: int | str | None = None,
    threads: int | None = None,
    tmp_dir: Folders = None,
    work_dir: str | os.PathLike[str] | None = None,
    model: Model | str | None = None,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    names: bool = False,
    progress: Observer | None = None,
) -> "Graph":
    """Read a graph: from a file, a folder or glob of parts, a store, or an object in memory.

    Loops are dropped and repeated edges merged. ``memory`` is what emgraph may add to this
    process, by default half of what is available; the rest goes to scratch files in ``tmp_dir``.
    With a ``work_dir``, finished work is kept there, and a repeated run goes on from it.
    ``progress`` is called with a phase's name, its amount done, its total or None, and their unit.

    >>> import numpy as np
    >>> with load(np.array([[1, 2], [2, 3], [1, 3], [3, 4]])) as graph:
    ...     sorted(map(sorted, graph.cliques()))
    [[1, 2, 3], [3, 4]]
    """
    started = perf_counter()
    reading = {"format": format, "columns": columns, "header": header, "encoding": encoding}
    with ExitStack() as resources:
        machine = Machine(model, memory=memory, threads=threads, tmp_dir=tmp_dir or work_dir)
        resources.enter_context(machine).observer = progress
        work = None if work_dir is None else WorkDir(Path(work_dir))
        if work is not None:
            resources.callback(work.close)
        dataset = open_dataset(machine, source, reading | {"names": names}, work)
        for message in dataset.facts["input"]["warnings"]:
            warnings.warn(message, InputWarning, stacklevel=2)
        return Graph(dataset, resources.pop_all(), started)


class Graph:
    """A graph inside a memory budget. Get one from ``load``; close it to free its scratch files.

    Queries that order the vertices take the keywords of ``order``, and share the orderings that
    they compute. One thread at a time may use a graph.
    """

    __networkx_backend__ = "emgraph"

    def __init__(self, dataset: Dataset, resources: ExitStack, started: float) -> None:
        self._dataset, self._machine = dataset, dataset.machine
        self._resources, self._started = resources, started
        self._sections: dict[str, dict[str, Any]] = {}
        self._running: weakref.WeakSet[Chunks] = weakref.WeakSet()
        self._closed = False

    @property
    def vertex_count(self) -> int:
        return self._dataset.facts["graph"]["vertices"]

    @property
    def edge_count(self) -> int:
        return self._dataset.facts["graph"]["edges"]

    @property
    def model(self) -> Model:
        return self._machine.model

    @property
    def io(self) -> IOCounts:
        """A snapshot of all I/O so far. Subtract an earlier one for the cost of a query."""
        return self._machine.io

    def is_directed(self) -> bool:
        """False: direction counts only where a query asks for it. NetworkX needs to know."""
        return False

    def is_multigraph(self) -> bool:
        """False: repeated edges were merged."""
        return False

    def order(self, order: str = "auto", epsilon: float = 1.0, rounds: str = "auto") -> Ordering:
        """The vertices in an order that leaves each at most (2 + ε)d later neighbours.

        d is the degeneracy. ``order`` is "approx" for Goodrich and Pszona's Algorithm 1, "auto" to
        finish that exactly once the rest fits in memory, or "exact" for at most d; "degree" and
        "input" promise nothing. ``rounds="sort"`` runs Algorithm 1 by sorting alone.
        """
        options = OrderOptions(order, epsilon, rounds)
        oriented = self._oriented(options)
        chunks = self._lazy(lambda: vertex_rows(self._dataset.ranked_labels(options)))
        result = Ordering(self._machine, self._layout("vertex"), chunks)
        result.method, result.delta, result.rounds = order, oriented.delta, oriented.rounds
        return result

    def cores(self) -> Cores:
        """Each vertex's core number: the greatest k for which it lies in the k-core.

        The edges may stay on disk, but the budget must hold 28 bytes for each vertex.
        """
        peeling = self._open().peeling
        chunks = self._lazy(lambda: vertex_tables.core_rows(peeling, self._dataset.labels))
        result = Cores(self._machine, self._layout("vertex", "core"), chunks)
        result.degeneracy = max(peeling.cores, default=0)
        self._sections["cores"] = {"degeneracy": result.degeneracy}
        return result

    def cliques(self, **options: Unpack[CliqueKeywords]) -> Cliques:
        """The maximal cliques, in no particular order. A vertex with no edges is one of size 1.

        ``min_size`` and ``max_size`` are inclusive, and ``limit`` stops after so many. With
        ``containing``, only those with all the given vertices; with ``largest``, only those of the
        greatest size. With ``attributes`` (a file or table of pairs, or a mapping), the maximal
        sets that are pairwise adjacent and share an attribute. ``pivot``, ``tail`` and
        ``construction`` vary the search but not its result, and ``scheduler`` runs it on Dask.
        """
        search = self._clique_search(options)
        return Cliques(self._machine, search, self._lazy(search.rows))

    def count_cliques(self, **options: Unpack[CliqueKeywords]) -> int:
        """The number of ``cliques`` with the same options, found without listing them."""
        return self._tally(options).count

    def clique_histogram(self, **options: Unpack[CliqueKeywords]) -> dict[int, int]:
        """The number of ``cliques`` of each size that occurs, by ascending size."""
        return self._tally(options).histogram

    def clique_membership(self, **options: Unpack[CliqueKeywords]) -> Result:
        """For each vertex: its label, how many ``cliques`` it is in, and their greatest size."""
        chunks = self._lazy(self._clique_search(options).membership)
        return Result(self._machine, self._layout("vertex", "cliques", "largest"), chunks)

    def find_cycle(self, length: int, **options: Unpack[CycleKeywords]) -> list[Label] | None:
        """The labels along a simple cycle of exactly ``length`` vertices, or None if there is none.

        With ``directed`` the cycle follows the arcs, and with ``through`` it passes that vertex.
        ``method`` is "auto", "general" (Algorithm 2) or "degenerate" (Algorithm 3).
        """
        ids = cycle_search.find_cycle(*self._cycle_search(length, options))
        with self._machine.phase("write"):
            return None if ids is None else self._dataset.labels.labels_of(ids)

    def cycles(self, length: int, **options: Unpack[CycleKeywords]) -> Result:
        """Every cycle that ``find_cycle`` could return, each once, up to ``limit`` of them."""
        arguments = self._cycle_search(length, options)

        def chunks() -> Chunks:
            found = cycle_search.list_cycles(*arguments)
            try:
                yield from labelled(found, self._dataset.labels)
            finally:
                getattr(found, "close", lambda: None)()

        return Result(
            self._machine, self._layout("cycle")._replace(listed=True), self._lazy(chunks)
        )

    def count_cycles(self, length: int, **options: Unpack[CycleKeywords]) -> int:
        """The number of ``cycles`` with the same options."""
        return cycle_search.count_cycles(*self._cycle_search(length, options))

    def save(self, path: str | os.PathLike[str], **options: Unpack[OrderKeywords]) -> None:
        """Store the graph and its ordering in the folder ``path``, for ``load`` and for DuckDB."""
        ordering = _order_options(_checked(options, OrderKeywords))
        self._oriented(ordering)
        self._dataset.save(Path(path), ordering)

    def info(self, **options: Unpack[OrderKeywords]) -> dict[str, Any]:
        """The graph's size, degrees and δ, and what a clique search should cost in this budget."""
        oriented = self._oriented(_order_options(_checked(options, OrderKeywords)))
        return reports.info(self._dataset, oriented, self._sections["ordering"])

    def report(self) -> dict[str, Any]:
        """What was read, what was found, and what each phase has cost so far, as JSON values."""
        return reports.report(self._dataset, self._sections, perf_counter() - self._started)

    def close(self) -> None:
        """Stop unfinished queries and delete scratch files. ``report`` and ``io`` still work."""
        self._closed = True
        with self._resources:
            for chunks in list(self._running):
                if not chunks.gi_running:  # type: ignore[attr-defined]
                    chunks.close()

    def __enter__(self) -> "Graph":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<emgraph.Graph: {self.vertex_count:,} vertices, {self.edge_count:,} edges>"

    def _open(self) -> Dataset:
        if self._closed:
            raise UsageError("the graph is closed. Consume results inside its `with` block.")
        return self._dataset

    def _layout(self, column: str, *numbers: str) -> Layout:
        return Layout(column, False, self._dataset.facts["graph"]["label_type"], numbers)

    def _lazy(self, produce: Callable[[], Iterable[Any]]) -> Callable[[], Chunks]:
        """Make a result's rows stop when the graph closes, with an error and never silently."""

        def stoppable() -> Chunks:
            yield from produce()

        def chunks() -> Chunks:
            self._open()
            self._running.add(running := stoppable())
            yield from running
            self._open()

        return chunks

    def _oriented(self, options: OrderOptions) -> Oriented:
        oriented = self._open().oriented(options)
        self._sections["ordering"] = {
            "method": options.method,
            "epsilon": options.epsilon,
            "delta": oriented.delta,
            "rounds": oriented.rounds,
        }
        return oriented

    def _clique_search(self, options: CliqueKeywords) -> clique_search.CliqueSearch:
        given = _checked(options, CliqueKeywords)
        ordering = _order_options(given)
        containing, attributes = given.pop("containing", ()), given.pop("attributes", None)
        scheduler = given.pop("scheduler", None)
        single = isinstance(containing, str) or not isinstance(containing, Iterable)
        query = Query(**given)
        self._oriented(ordering)
        notes = self._sections["cliques"] = {}
        search = clique_search.prepare(
            self._dataset,
            ordering,
            query,
            [containing] if single else list(containing),
            attributes,
            notes,
        )
        if scheduler is None:
            return search
        from emgraph.cluster import on_cluster

        return on_cluster(search, scheduler)

    def _tally(self, options: CliqueKeywords) -> Tally:
        search = self._clique_search(options)
        try:
            return search.tally()
        finally:
            if search.attributes is not None:
                search.attributes.delete()

    def _cycle_search(self, length: int, options: CycleKeywords) -> tuple[Any, ...]:
        given = _checked(options, CycleKeywords)
        ordering = _order_options(given)
        dataset = self._open()
        if "through" in given:
            given["through"] = dataset.labels.ids_of([given["through"]])[0]
        query = CycleQuery(length, **given)
        notes = self._sections["cycles"] = {"length": query.length, "directed": query.directed}
        return dataset.edge_set, query, lambda: self._oriented(ordering), notes


def _checked(options: Any, keywords: Any) -> dict[str, Any]:
    """The options that are not None, if ``keywords`` knows them all."""
    for name in options:
        if name not in keywords.__optional_keys__:
            known = ", ".join(sorted(keywords.__optional_keys__))
            raise TypeError(f"unexpected keyword argument {name!r}; the keywords are {known}.")
    return {name: value for name, value in options.items() if value is not None}


def _order_options(given: dict[str, Any]) -> OrderOptions:
    """Take the ordering's keywords out of ``given``."""
    return OrderOptions(
        given.pop("order", "auto"), given.pop("epsilon", 1.0), given.pop("rounds", "auto")
    )
