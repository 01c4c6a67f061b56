"""``load``, and the graph that it returns."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import wraps
from pathlib import Path
from time import perf_counter
from typing import Any, NoReturn, TypedDict, TypeVar, Unpack, cast

from emgraph.api import reports
from emgraph.api.context import Context
from emgraph.api.dataset import open_dataset
from emgraph.api.queries import (
    CoreNumbers,
    Cycles,
    Edges,
    KCliques,
    MaximalCliques,
    Order,
    TimedRings,
)
from emgraph.api.query_lock import refuse_pickling
from emgraph.api.results import Cliques, Cores, Ordering, Result
from emgraph.api.rings import Rings
from emgraph.errors import InputWarning
from emgraph.external import IOCounts, Machine, Model
from emgraph.external.machine import Folders, Observer
from emgraph.lengths import Lengths
from emgraph.page.display import graph_html
from emgraph.progress_bar import observing
from emgraph.running.work_dir import WorkDir
from emgraph.store.labels import Label

Method = TypeVar("Method", bound=Callable[..., Any])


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


class KCliqueKeywords(OrderKeywords, total=False):
    limit: int | None
    construction: str
    scheduler: Any


class CycleKeywords(OrderKeywords, total=False):
    directed: bool
    through: Label | Iterable[Label] | None
    through_file: Folders
    method: str
    limit: int | None
    scheduler: Any


class RingKeywords(TypedDict, total=False):
    window: Any
    allow_ties: bool
    amount_ratio: str | Sequence[Any] | None
    through: Label | Iterable[Label] | None
    through_file: Folders
    limit: int | None
    scheduler: Any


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
    where: str | None = None,
    skip_missing: bool = False,
    time: str | int | None = None,
    time_format: str | None = None,
    amount: str | int | None = None,
    decimal_mark: str | None = None,
    keep: str | Sequence[str | int] | None = None,
    progress: Observer | bool | None = None,
    _seeking: Any = None,
) -> "Graph":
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
        selecting = {"where": where, "time": time, "amount": amount, "keep": keep}
        selecting |= {"time_format": time_format, "decimal_mark": decimal_mark, "seeking": _seeking}
        dataset = open_dataset(machine, source, reading | {"names": names}, selecting, work)
        resources.callback(dataset.close)
        for message in dataset.facts["input"]["warnings"]:
            warnings.warn(message, InputWarning, stacklevel=2)
        return Graph(Context(dataset, started), resources.pop_all())


def _locked(method: Method) -> Method:
    """A method that works on the graph, which must be open and in no other thread's use."""

    @wraps(method)
    def locked(graph: "Graph", *arguments: Any, **keywords: Any) -> Any:
        with graph._context.lock.held():
            return method(graph, *arguments, **keywords)

    return cast(Method, locked)


class Graph:
    """A graph inside a memory budget. Get one from ``load``; close it to free its scratch files.

    Queries that order the vertices take the keywords of ``order``, and share the orderings that
    they compute. One thread at a time may use a graph; each forked process may use its own copy.
    """

    __networkx_backend__ = "emgraph"

    def __init__(self, context: Context, resources: ExitStack) -> None:
        self._context, self._resources = context, resources
        self._dataset, self._machine = context.dataset, context.machine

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

    @_locked
    def edges(self, *, min_core: int | None = None, directed: bool = False) -> Result:
        """Each edge once, as a pair of labels; with ``directed``, each arc from source to target.

        With ``min_core``, only those of that k-core: both ends have at least that core number.
        """
        return Edges(self._context, {"min_core": min_core, "directed": directed}).rows()

    @_locked
    def order(self, order: str = "auto", epsilon: float = 1.0, rounds: str = "auto") -> Ordering:
        """The vertices in an order that leaves each at most (2 + ε)d later neighbours.

        d is the degeneracy. ``order`` is "approx" for Goodrich and Pszona's Algorithm 1, "auto" to
        finish that exactly once the rest fits in memory, or "exact" for at most d; "degree" and
        "input" promise nothing. ``rounds="sort"`` runs Algorithm 1 by sorting alone.
        """
        return Order(self._context, {"order": order, "epsilon": epsilon, "rounds": rounds}).rows()

    @_locked
    def cores(self) -> Cores:
        """Each vertex's core number: the greatest k for which it lies in the k-core."""
        return CoreNumbers(self._context, {}).rows()

    @_locked
    def cliques(self, **options: Unpack[CliqueKeywords]) -> Cliques:
        """The maximal cliques, in no particular order. A vertex with no edges is one of size 1.

        ``min_size`` and ``max_size`` are inclusive, and ``limit`` stops after so many. With
        ``containing``, only those with all the given vertices; with ``largest``, only those of the
        greatest size. With ``attributes`` (a file or table of pairs, or a mapping), the maximal
        sets that are pairwise adjacent and share an attribute. ``pivot``, ``tail`` and
        ``construction`` vary the search but not its result, and ``scheduler`` runs it on Dask.
        """
        return MaximalCliques(self._context, options).rows()

    @_locked
    def count_cliques(self, **options: Unpack[CliqueKeywords]) -> int:
        """The number of ``cliques`` with the same options, found without listing them."""
        return MaximalCliques(self._context, options).count()

    @_locked
    def clique_histogram(self, **options: Unpack[CliqueKeywords]) -> dict[int, int]:
        """The number of ``cliques`` of each size that occurs, by ascending size."""
        return MaximalCliques(self._context, options).histogram()

    @_locked
    def estimate_cliques(self, **options: Unpack[CliqueKeywords]) -> dict[str, int]:
        """The likely number of "cliques", and their "bytes" and "seconds" if written as text.

        A seeded sample of the search gives them in a few seconds, however long that would take.
        """
        return MaximalCliques(self._context, options).estimate()

    @_locked
    def clique_membership(self, **options: Unpack[CliqueKeywords]) -> Result:
        """For each vertex: its label, how many ``cliques`` it is in, and their greatest size."""
        return MaximalCliques(self._context, options).per_vertex()

    @_locked
    def k_cliques(self, size: int, **options: Unpack[KCliqueKeywords]) -> Result:
        """All cliques of exactly ``size`` vertices, maximal or not, in no particular order.

        ``limit``, ``construction`` and ``scheduler`` are as for ``cliques``.

        >>> with load([(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]) as graph:
        ...     sorted(map(sorted, graph.k_cliques(3)))
        [[1, 2, 3], [1, 2, 4], [1, 3, 4], [2, 3, 4]]
        """
        return KCliques(self._context, {"size": size, **options}).rows()

    @_locked
    def count_k_cliques(self, size: int, **options: Unpack[KCliqueKeywords]) -> int:
        """The number of ``k_cliques``, however great, found without listing them."""
        return KCliques(self._context, {"size": size, **options}).count()

    @_locked
    def k_clique_membership(self, size: int, **options: Unpack[KCliqueKeywords]) -> Result:
        """For each vertex: its label, and how many ``k_cliques`` it is in. It counts at once."""
        return KCliques(self._context, {"size": size, **options}).per_vertex(at_once=True)

    @_locked
    def find_cycle(self, length: Lengths, **options: Unpack[CycleKeywords]) -> list[Label] | None:
        """The labels along a simple cycle of exactly ``length`` vertices, or None if there is none.

        For an inclusive range of lengths, such as (3, 6), it is a shortest. With ``directed`` the
        cycle follows the arcs. With ``through`` (a label or several) or ``through_file`` (one a
        line) it begins at one of those vertices. ``method`` is "auto", "general" (Algorithm 2) or
        "degenerate" (Algorithm 3), and ``scheduler`` runs the search on Dask.
        """
        return Cycles(self._context, {"length": length, **options}).find()

    @_locked
    def cycles(self, length: Lengths, **options: Unpack[CycleKeywords]) -> Result:
        """Every cycle of those lengths, with the options of ``find_cycle``, up to ``limit``."""
        return Cycles(self._context, {"length": length, **options}).rows()

    @_locked
    def count_cycles(self, length: Lengths, **options: Unpack[CycleKeywords]) -> int:
        """The number of ``cycles`` with the same options, found without listing them."""
        return Cycles(self._context, {"length": length, **options}).count()

    @_locked
    def cycle_histogram(self, length: Lengths, **options: Unpack[CycleKeywords]) -> dict[int, int]:
        """The number of ``cycles`` of each length that occurs, by ascending length."""
        return Cycles(self._context, {"length": length, **options}).histogram()

    @_locked
    def cycle_membership(self, length: Lengths, **options: Unpack[CycleKeywords]) -> Result:
        """For each vertex: its label, and how many ``cycles`` it lies on."""
        return Cycles(self._context, {"length": length, **options}).per_vertex()

    @_locked
    def rings(self, length: Lengths, **options: Unpack[RingKeywords]) -> "Rings":
        """Cycles of rows in time order, on distinct vertices, in no particular order.

        ``length`` is a number of rows or an inclusive pair, from 2 to 16. Parallel rows give
        different rings. ``window`` bounds the time from first row to last: "7d", a timedelta, or a
        number in the column's unit. ``allow_ties`` lets times be equal. ``amount_ratio=(0.9, 1)``
        holds each amount to between 0.9 and 1 times the one before. With ``through`` or
        ``through_file``, only those that pass one of these vertices. If ``load`` named no time or
        amount, the input is read again to find them.

        >>> import pyarrow as pa
        >>> payments = pa.table({"from": [1, 2, 3], "to": [2, 3, 1], "day": [5, 3, 4]})
        >>> with load(payments) as graph:
        ...     list(graph.rings((2, 6), window=7))
        [[2, 3, 1]]
        """
        return TimedRings(self._context, {"length": length, **options}).rows()

    @_locked
    def count_rings(self, length: Lengths, **options: Unpack[RingKeywords]) -> int:
        """The number of ``rings`` with the same options, found without listing them."""
        return TimedRings(self._context, {"length": length, **options}).count()

    @_locked
    def ring_histogram(self, length: Lengths, **options: Unpack[RingKeywords]) -> dict[int, int]:
        """The number of ``rings`` of each length that occurs, by ascending length."""
        return TimedRings(self._context, {"length": length, **options}).histogram()

    @_locked
    def ring_membership(self, length: Lengths, **options: Unpack[RingKeywords]) -> Result:
        """For each vertex: its label, and how many ``rings`` pass it."""
        return TimedRings(self._context, {"length": length, **options}).per_vertex(at_once=True)

    @_locked
    def save(self, path: str | os.PathLike[str], **options: Unpack[OrderKeywords]) -> None:
        """Store the graph and its ordering in the folder ``path``, for ``load`` and for DuckDB."""
        ordering = Order(self._context, options).ordering
        self._context.oriented(ordering)
        self._dataset.save(Path(path), ordering)

    @_locked
    def info(self, **options: Unpack[OrderKeywords]) -> dict[str, Any]:
        """The graph's size, degrees and δ, and what a clique search should find and cost here."""
        context = self._context
        oriented = context.oriented(Order(context, options).ordering)
        search = MaximalCliques(context, options).search("count")
        return reports.info(self._dataset, oriented, context.sections["ordering"], search)

    def report(self) -> dict[str, Any]:
        """What was read, what was found, and what each phase has cost so far, as JSON values."""
        return self._context.report()

    def close(self) -> None:
        """Stop unfinished queries and delete scratch files. ``report`` and ``io`` still work."""
        with self._resources:
            self._context.lock.close()

    def __enter__(self) -> "Graph":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<emgraph.Graph: {self.vertex_count:,} vertices, {self.edge_count:,} edges>"

    def _repr_html_(self) -> str:
        return graph_html(repr(self), self._dataset.facts, self._machine.memory)

    def __reduce__(self) -> NoReturn:
        refuse_pickling("a graph")


def context_of(graph: Graph) -> Context:
    """For the commands, which put their queries to a graph by way of their declarations."""
    return graph._context
