"""A query whose results a search finds root by root.

From the search and its reduction it gets a listing, a count, a histogram, numbers for each vertex,
a subgraph and a page, each of them on threads, with checkpoints or on a cluster.
"""

from abc import abstractmethod
from collections import Counter
from collections.abc import Mapping
from contextlib import closing
from typing import Any, ClassVar

from emgraph.api.edge_list import EdgeList, Subgraph, write_edges
from emgraph.api.options import Options, Speller
from emgraph.api.query import ROWS, Answer, Query, ResultType
from emgraph.api.results import Listing, PerVertex, Result
from emgraph.errors import UsageError
from emgraph.external import Run
from emgraph.page.choosing import members
from emgraph.page.digests import Leaders, first_rows
from emgraph.page.findings import Findings
from emgraph.quantities import counted
from emgraph.running.cluster.runner import ClusterRunner
from emgraph.running.reduction import Operation
from emgraph.running.result_edges import EdgeSearch, Shape, distinct_edges
from emgraph.running.root_search import Product, RootSearch
from emgraph.running.runner import Runner
from emgraph.running.work_dir import WorkDir
from emgraph.store.labels import LabelTable
from emgraph.writing import Target

Pictures = tuple[list[Any], str]
"""Some results for the page to draw, and their heading."""


class SearchQuery(Query):
    """Its forms may be "count", "histogram", "per_vertex" if it has a ``reduction``, and
    "subgraph" if its results have a ``shape``.
    """

    reduction: ClassVar[Mapping[str, Operation]] = {}
    """The columns of the credits that its search can give, and how each is reduced by vertex."""
    credits_within_limit: ClassVar[bool] = False
    """Whether its search can credit just the results that come before a limit."""

    _notes: dict[str, Any]
    _histogram: dict[int, int] | None = None

    @abstractmethod
    def search(self, product: Product) -> RootSearch:
        """The search, made to give that product."""

    @property
    @abstractmethod
    def noun(self) -> str:
        """What one result is called."""

    def shape(self) -> Shape:
        """Which edges each result has. A query that defines this can give a subgraph."""
        raise NotImplementedError

    def with_same_edges(self) -> "SearchQuery":
        """A query with fewer results that have the same edges, if there is one."""
        return self

    def pictures(self, histogram: dict[int, int], rows: list[Any] | None) -> Pictures:
        """What the page draws. It must choose among ``rows``, if there are any."""
        return [], ""

    def describe(self, total: int) -> str:
        return counted(total, self.noun)

    def describe_per_vertex(self, total: int, vertices: str) -> str:
        return f"{self.describe(total)}, counted for {vertices}"

    @property
    def work(self) -> WorkDir | None:
        return self.context.dataset.work

    def labels(self, search: RootSearch) -> LabelTable:
        return search.labels()

    @classmethod
    def check(cls, options: Options, spell: Speller) -> None:
        if options.get("per_vertex") and "limit" in options and not cls.credits_within_limit:
            raise UsageError(f"{spell('per_vertex')} and {spell('limit')} cannot be used together.")

    @classmethod
    def writes_parts(cls, options: Options) -> bool:
        return cls.form_of(options) == ROWS

    def runner(self, search: RootSearch) -> Runner:
        """What runs a search, here or on a cluster, and fills in its section of the report."""
        self._notes = self.context.sections[search.name] = {}
        if "scheduler" in self.keywords:
            return ClusterRunner(search, self.work, self._notes, self.keywords["scheduler"])
        return Runner(search, self.work, self._notes)

    def rows(self) -> Result:
        return self.bound(Listing(self.context.lock, self.runner(self.search("list"))))

    def bound(self, result: ResultType, *, with_page: bool = True) -> ResultType:
        if isinstance(result, Listing) and type(self).shape is not SearchQuery.shape:
            result._subgraph = self.subgraph
        return super().bound(result, with_page=with_page)

    def subgraph(self) -> EdgeList:
        return self.bound(Subgraph(self.context, self._find_edges, self.shape().directed))

    def _find_edges(self) -> tuple[Run, Runner]:
        machine, graph = self.context.machine, self.context.dataset.edge_set
        query = self.with_same_edges()
        shape = query.shape()
        most = graph.arc_count if shape.directed else graph.edge_count
        runner = query.runner(query.search("list"))
        runner.search = EdgeSearch(runner.search, shape, most)
        # The order of the results decides which edges repeat, and so how many I/Os there are.
        with self.repeatable(always=machine.budget.modelled), closing(runner.results()) as pairs:
            return distinct_edges(machine, pairs, shape), runner

    def histogram(self) -> dict[int, int]:
        return self.runner(self.search("count")).tally().histogram

    def count(self) -> int:
        return sum(self.histogram().values())

    def per_vertex(self, *, at_once: bool = False) -> Result:
        if "limit" in self.keywords and not self.credits_within_limit:
            raise UsageError(f"membership counts every {self.noun}, so it cannot have a limit.")
        result = self.credited_by(self.runner(self.search("credit")))
        if at_once:
            result._reduce()
        return result

    def credited_by(self, runner: Runner) -> PerVertex:
        layout, search = self.layout("vertex", *self.reduction, form="per_vertex"), runner.search
        operations = list(self.reduction.values())
        result = PerVertex(
            self.context.lock, runner, lambda: self.labels(search), layout, operations
        )
        return self.bound(result, with_page=False)

    def answer(self, form: str, target: Target) -> Answer:
        value: Any
        if form == "subgraph":
            return self._write_subgraph(target)
        if form == "histogram":
            value = [list(pair) for pair in self.histogram().items()]
        elif form == "count":
            value = self.count()
        else:
            value = self.write_rows(form, target)
        self._histogram = {int(size): n for size, n in self._notes.get("histogram", {}).items()}
        total = sum(self._histogram.values())
        if form == "per_vertex":
            summary = self.describe_per_vertex(total, counted(value, "vertex", "vertices"))
        else:
            summary = self.describe(total)
        summary += " (the limit)" * (total == self.keywords.get("limit"))
        return Answer(summary, form if form in ("count", "histogram") else "written", value)

    def _write_subgraph(self, target: Target) -> Answer:
        """The results are not counted if another query found their edges."""
        self._notes = {}
        lines, line, remark = write_edges(self.subgraph(), target)
        total = self._notes.get("count")
        results = f"the {self.noun}s" if total is None else self.describe(total)
        results += " (the limit)" * (total is not None and total == self.keywords.get("limit"))
        return Answer(f"{counted(lines, line)} in {results}{remark}", "written", lines)

    def write_rows(self, form: str, target: Target) -> int:
        return (self.per_vertex() if form == "per_vertex" else self.rows()).write(target)

    def first_rows(self, **changes: Any) -> list[Any]:
        """A bounded number of the results of this query, with some keywords changed."""
        return self.but(**changes).rows()._digest(first_rows)

    def prepare_page(self) -> None:
        if self._histogram is None:
            self._histogram = self.histogram()

    def findings(self) -> Findings:
        """Counts come from counting searches, and only a bounded number of results are listed.

        A page can therefore describe more results than could be written.
        """
        histogram, noun = self._histogram or {}, self.noun
        query = self.but(limit=None) if "limit" in self.keywords else self
        total, scope, rows = sum(histogram.values()), "", None
        if total == self.keywords.get("limit"):
            rows = self.first_rows()
            histogram = dict(sorted(Counter(len(members(row)) for row in rows).items()))
            scope = (
                f"The search stopped at its limit. This page covers the first {len(rows):,} found."
            )
        found = Findings(counted(total, noun), noun, self.measure, histogram, scope=scope)
        if not histogram:
            return found
        pictures, pictures_title = query.pictures(histogram, rows)
        found = found._replace(pictures=pictures, pictures_title=pictures_title)
        if rows is not None:
            leaders, involved = Leaders.among(list(map(members, rows))).top, None
        elif self.reduction:
            leaders, involved = query.per_vertex()._digest(Leaders.of)
        else:
            return found
        by = f"the {noun}s that each is in"
        return found._replace(leaders=leaders, leaders_by=by, involved=involved)
