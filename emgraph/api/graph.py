"""``load``, and the graph that it returns."""

import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from functools import partial, wraps
from numbers import Integral
from pathlib import Path
from time import perf_counter
from typing import Any, NoReturn, TypedDict, TypeVar, Unpack, cast

from emgraph.api import reports
from emgraph.api.dataset import Dataset, open_dataset
from emgraph.api.query_lock import Producer, QueryLock, refuse_pickling
from emgraph.api.results import Cliques, Cores, Listing, Ordering, Result
from emgraph.api.ring_question import RingQuestion
from emgraph.api.rings import Rings
from emgraph.cliques.fixed_size.credit_sums import CreditSums
from emgraph.cliques.fixed_size.search import CreditSearch, KCliqueSearch
from emgraph.cliques.query import Query
from emgraph.cliques.search import CliqueSearch
from emgraph.cycles.query import CycleQuery
from emgraph.cycles.search import CycleSearch
from emgraph.cycles.searched_graph import SearchedGraph
from emgraph.cycles.vertex_counts import vertex_counts
from emgraph.cycles.witnesses import shortest_cycle
from emgraph.errors import InputWarning, UsageError
from emgraph.external import IOCounts, Machine, Model
from emgraph.external.machine import Folders, Observer
from emgraph.lengths_and_seeds import Lengths, seed_ids
from emgraph.ordering import OrderOptions, Oriented
from emgraph.ordering.core_numbers import core_rows
from emgraph.ordering.k_core import core_edges, edge_rows
from emgraph.page.display import graph_html
from emgraph.progress_bar import observing
from emgraph.question import Question
from emgraph.running.cluster.runner import ClusterRunner
from emgraph.running.root_search import RootSearch
from emgraph.running.runner import Runner
from emgraph.running.work_dir import WorkDir
from emgraph.store.labelling import labelled, vertex_rows
from emgraph.store.labels import Label
from emgraph.writing import Layout

ResultType = TypeVar("ResultType", bound=Result)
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
        return Graph(dataset, resources.pop_all(), started)


def _query(method: Method) -> Method:
    """A method that works on the graph, which must be open and in no other thread's use."""

    @wraps(method)
    def locked(graph: "Graph", *arguments: Any, **keywords: Any) -> Any:
        with graph._lock.held():
            answer = method(graph, *arguments, **keywords)
        if isinstance(answer, Result):
            answer._question = Question.of_call(graph, method, arguments, keywords)
            answer._store = store.path if (store := graph._dataset.store) else None
        return answer

    return cast(Method, locked)


class Graph:
    """A graph inside a memory budget. Get one from ``load``; close it to free its scratch files.

    Queries that order the vertices take the keywords of ``order``, and share the orderings that
    they compute. One thread at a time may use a graph; each forked process may use its own copy.
    """

    __networkx_backend__ = "emgraph"

    def __init__(self, dataset: Dataset, resources: ExitStack, started: float) -> None:
        self._dataset, self._machine = dataset, dataset.machine
        self._resources, self._started = resources, started
        self._sections: dict[str, dict[str, Any]] = {}
        self._lock = QueryLock(self._machine)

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

    @_query
    def edges(self, *, min_core: int | None = None, directed: bool = False) -> Result:
        """Each edge once, as a pair of labels; with ``directed``, each arc from source to target.

        With ``min_core``, only those of that k-core: both ends have at least that core number.
        """
        whole = isinstance(min_core, Integral) and not isinstance(min_core, bool)
        if min_core is not None and not (whole and min_core >= 0):
            raise UsageError(f"min_core must be a whole number of at least 0, not {min_core!r}.")
        graph, labels = self._dataset.edge_set, self._dataset.labels
        edges: Callable[[], Any] = graph.arcs if directed else graph.edges
        if min_core is not None and min_core > 1:
            edges = partial(core_edges, graph, self._dataset.peeling, min_core, directed)
        layout = self._layout("source", second="target")
        return self._result(Result, layout, lambda: labelled(edge_rows(edges()), labels))

    @_query
    def order(self, order: str = "auto", epsilon: float = 1.0, rounds: str = "auto") -> Ordering:
        """The vertices in an order that leaves each at most (2 + ε)d later neighbours.

        d is the degeneracy. ``order`` is "approx" for Goodrich and Pszona's Algorithm 1, "auto" to
        finish that exactly once the rest fits in memory, or "exact" for at most d; "degree" and
        "input" promise nothing. ``rounds="sort"`` runs Algorithm 1 by sorting alone.
        """
        options = OrderOptions(order, epsilon, rounds)
        oriented = self._oriented(options)
        labels = partial(self._dataset.ranked_labels, options)
        layout = self._layout("vertex", keeps_tabs=True)
        result = self._result(Ordering, layout, lambda: vertex_rows(labels()))
        result.method, result.delta, result.rounds = order, oriented.delta, oriented.rounds
        return result

    @_query
    def cores(self) -> Cores:
        """Each vertex's core number: the greatest k for which it lies in the k-core."""
        peeling, layout = self._dataset.peeling, self._layout("vertex", "core", keeps_tabs=True)
        result = self._result(Cores, layout, lambda: core_rows(peeling, self._dataset.labels))
        result.degeneracy = max(peeling.cores, default=0)
        self._sections["cores"] = {"degeneracy": result.degeneracy}
        return result

    @_query
    def cliques(self, **options: Unpack[CliqueKeywords]) -> Cliques:
        """The maximal cliques, in no particular order. A vertex with no edges is one of size 1.

        ``min_size`` and ``max_size`` are inclusive, and ``limit`` stops after so many. With
        ``containing``, only those with all the given vertices; with ``largest``, only those of the
        greatest size. With ``attributes`` (a file or table of pairs, or a mapping), the maximal
        sets that are pairwise adjacent and share an attribute. ``pivot``, ``tail`` and
        ``construction`` vary the search but not its result, and ``scheduler`` runs it on Dask.
        """
        return Cliques(self._lock, self._clique_runner(options))

    @_query
    def count_cliques(self, **options: Unpack[CliqueKeywords]) -> int:
        """The number of ``cliques`` with the same options, found without listing them."""
        return self._clique_runner(options).tally().count

    @_query
    def clique_histogram(self, **options: Unpack[CliqueKeywords]) -> dict[int, int]:
        """The number of ``cliques`` of each size that occurs, by ascending size."""
        return self._clique_runner(options).tally().histogram

    @_query
    def estimate_cliques(self, **options: Unpack[CliqueKeywords]) -> dict[str, int]:
        """The likely number of "cliques", and their "bytes" and "seconds" if written as text.

        A seeded sample of the search gives them in a few seconds, however long that would take.
        """
        if options.get("scheduler") is not None:
            raise UsageError("an estimate is made on this machine. Leave out the scheduler.")
        cliques, nbytes, _, seconds = self._clique_search(options).expected()
        return {"cliques": cliques, "bytes": nbytes, "seconds": round(seconds)}

    @_query
    def clique_membership(self, **options: Unpack[CliqueKeywords]) -> Result:
        """For each vertex: its label, how many ``cliques`` it is in, and their greatest size."""
        if options.get("scheduler") is not None:
            raise UsageError(
                "clique membership is not computed on a cluster. Leave out the scheduler."
            )
        layout = self._layout("vertex", "cliques", "largest", keeps_tabs=True)
        return self._result(Result, layout, self._clique_search(options).membership)

    @_query
    def k_cliques(self, size: int, **options: Unpack[KCliqueKeywords]) -> Result:
        """All cliques of exactly ``size`` vertices, maximal or not, in no particular order.

        ``limit``, ``construction`` and ``scheduler`` are as for ``cliques``.

        >>> with load([(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)]) as graph:
        ...     sorted(map(sorted, graph.k_cliques(3)))
        [[1, 2, 3], [1, 2, 4], [1, 3, 4], [2, 3, 4]]
        """
        return Listing(self._lock, self._k_clique_runner(size, options))

    @_query
    def count_k_cliques(self, size: int, **options: Unpack[KCliqueKeywords]) -> int:
        """The number of ``k_cliques``, however great, found without listing them."""
        return self._k_clique_runner(size, options).tally().count

    @_query
    def k_clique_membership(self, size: int, **options: Unpack[KCliqueKeywords]) -> Result:
        """For each vertex: its label, and how many ``k_cliques`` it is in. It counts at once."""
        counts = CreditSums(self._k_clique_runner(size, options, by_vertex=True))
        counts.delete_when_dropped(self._lock.dispose)
        layout = self._layout("vertex", "cliques", greatest=counts.greatest)
        return self._result(Result, layout, counts.rows)

    @_query
    def find_cycle(self, length: Lengths, **options: Unpack[CycleKeywords]) -> list[Label] | None:
        """The labels along a simple cycle of exactly ``length`` vertices, or None if there is none.

        For an inclusive range of lengths, such as (3, 6), it is a shortest. With ``directed`` the
        cycle follows the arcs. With ``through`` (a label or several) or ``through_file`` (one a
        line) it begins at one of those vertices. ``method`` is "auto", "general" (Algorithm 2) or
        "degenerate" (Algorithm 3), and ``scheduler`` runs the search on Dask.
        """
        search, scheduler = self._cycle_search(length, options), options.get("scheduler")
        ids = shortest_cycle(search, lambda each: self._runner(each, scheduler).tally())
        with self._machine.phase("write"):
            return None if ids is None else self._dataset.labels.labels_of(ids)

    @_query
    def cycles(self, length: Lengths, **options: Unpack[CycleKeywords]) -> Result:
        """Every cycle of those lengths, with the options of ``find_cycle``, up to ``limit``."""
        search = self._cycle_search(length, options)
        runner = self._runner(search, options.get("scheduler"))
        self._sections["cycles"] |= search.facts()
        return Listing(self._lock, runner)

    @_query
    def count_cycles(self, length: Lengths, **options: Unpack[CycleKeywords]) -> int:
        """The number of ``cycles`` with the same options, found without listing them."""
        return sum(self.cycle_histogram(length, **options).values())

    @_query
    def cycle_histogram(self, length: Lengths, **options: Unpack[CycleKeywords]) -> dict[int, int]:
        """The number of ``cycles`` of each length that occurs, by ascending length."""
        search = self._cycle_search(length, options)
        return self._runner(search, options.get("scheduler")).tally().histogram

    @_query
    def cycle_membership(self, length: Lengths, **options: Unpack[CycleKeywords]) -> Result:
        """For each vertex: its label, and how many ``cycles`` it lies on."""
        for name in ("limit", "scheduler"):
            if options.get(name) is not None:
                raise UsageError(f"cycles are not counted for each vertex with a {name}.")
        search = self._cycle_search(length, options)
        notes = self._sections["cycles"] = search.facts()
        layout = self._layout("vertex", "cycles")
        return self._result(Result, layout, partial(vertex_counts, search, notes))

    @_query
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
        return self._ring_question(length, options).rings()

    @_query
    def count_rings(self, length: Lengths, **options: Unpack[RingKeywords]) -> int:
        """The number of ``rings`` with the same options, found without listing them."""
        return self._ring_question(length, options).tally().count

    @_query
    def ring_histogram(self, length: Lengths, **options: Unpack[RingKeywords]) -> dict[int, int]:
        """The number of ``rings`` of each length that occurs, by ascending length."""
        return self._ring_question(length, options).tally().histogram

    @_query
    def ring_membership(self, length: Lengths, **options: Unpack[RingKeywords]) -> Result:
        """For each vertex: its label, and how many ``rings`` pass it."""
        return self._ring_question(length, options).membership()

    @_query
    def save(self, path: str | os.PathLike[str], **options: Unpack[OrderKeywords]) -> None:
        """Store the graph and its ordering in the folder ``path``, for ``load`` and for DuckDB."""
        ordering = _order_options(_checked(options, OrderKeywords))
        self._oriented(ordering)
        self._dataset.save(Path(path), ordering)

    @_query
    def info(self, **options: Unpack[OrderKeywords]) -> dict[str, Any]:
        """The graph's size, degrees and δ, and what a clique search should find and cost here."""
        oriented = self._oriented(_order_options(_checked(options, OrderKeywords)))
        search = self._clique_search(cast(CliqueKeywords, options))
        return reports.info(self._dataset, oriented, self._sections["ordering"], search)

    def report(self) -> dict[str, Any]:
        """What was read, what was found, and what each phase has cost so far, as JSON values."""
        return reports.report(self._dataset, self._sections, perf_counter() - self._started)

    def close(self) -> None:
        """Stop unfinished queries and delete scratch files. ``report`` and ``io`` still work."""
        with self._resources:
            self._lock.close()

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

    def _layout(self, column: str, *numbers: str, **more: Any) -> Layout:
        label_type = self._dataset.facts["graph"]["label_type"]
        return Layout(column, False, label_type, numbers)._replace(**more)

    def _result(self, kind: type[ResultType], layout: Layout, produce: Producer) -> ResultType:
        return kind(self._machine, self._lock, layout, produce)

    def _runner(self, search: RootSearch, scheduler: Any, of: Dataset | None = None) -> Runner:
        """What runs a search, here or on a cluster, and fills in its section of the report."""
        notes = self._sections[search.name] = {}
        work = (of or self._dataset).work
        if scheduler is None:
            return Runner(search, work, notes)
        return ClusterRunner(search, work, notes, scheduler)

    def _oriented(self, options: OrderOptions) -> Oriented:
        oriented = self._dataset.oriented(options)
        self._sections["ordering"] = {
            "method": options.method,
            "epsilon": options.epsilon,
            "delta": oriented.delta,
            "rounds": oriented.rounds,
        }
        return oriented

    def _clique_search(self, options: CliqueKeywords) -> "CliqueSearch":
        given = _checked(options, CliqueKeywords)
        ordering = _order_options(given)
        containing, attributes = given.pop("containing", ()), given.pop("attributes", None)
        given.pop("scheduler", None)
        query, ids = Query(**given), self._ids_of(containing)
        self._oriented(ordering)
        graph = self._dataset.ranked(ordering)
        return CliqueSearch.of(graph, query, ids, attributes, self._lock.dispose)

    def _clique_runner(self, options: CliqueKeywords) -> Runner:
        return self._runner(self._clique_search(options), options.get("scheduler"))

    def _k_clique_runner(
        self, size: int, options: KCliqueKeywords, by_vertex: bool = False
    ) -> Runner:
        kind, given = (
            CreditSearch if by_vertex else KCliqueSearch,
            _checked(options, KCliqueKeywords),
        )
        ordering, scheduler = _order_options(given), given.pop("scheduler", None)
        query = kind.query(size, **given)
        self._oriented(ordering)
        return self._runner(kind(self._dataset.ranked(ordering), query), scheduler)

    def _ring_question(self, length: Lengths, options: RingKeywords) -> "RingQuestion":
        given = _checked(options, RingKeywords)
        return RingQuestion(self._dataset, self._lock, self._runner, length, given)

    def _ids_of(self, labels: Label | Iterable[Label]) -> list[int]:
        """The ids of one vertex, or of several."""
        named: list[Any] = (
            [labels]
            if isinstance(labels, str) or not isinstance(labels, Iterable)
            else list(labels)
        )
        return self._dataset.labels.ids_of(named) if named else []

    def _cycle_search(self, length: Lengths, options: CycleKeywords) -> "CycleSearch":
        given, dataset = _checked(options, CycleKeywords), self._dataset
        ordering = _order_options(given)
        given.pop("scheduler", None)
        if "through" in given or "through_file" in given:
            seeds = given.pop("through", None), given.pop("through_file", None)
            given["seeds"] = seed_ids(dataset.labels, *seeds)
        query = CycleQuery(length, **given)

        def ranked() -> Any:
            self._oriented(ordering)
            return dataset.ranked(ordering)

        label_type = dataset.facts["graph"]["label_type"]
        graph = SearchedGraph(
            dataset.edge_set, label_type, lambda: dataset.labels, ranked, dataset.store
        )
        return CycleSearch(graph, query)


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
