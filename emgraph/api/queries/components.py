"""The query for connected and strongly connected components."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from emgraph.api.context import Context
from emgraph.api.options import COUNT, Option, Options, flag, form
from emgraph.api.query import Answer, Query
from emgraph.api.results import Result
from emgraph.api.tables import Table
from emgraph.components.connected import component_roots
from emgraph.components.kept import kept_roots
from emgraph.components.naming import vertex_rows
from emgraph.components.partition import Partition
from emgraph.components.strong import strong_roots
from emgraph.components.summary import summary_batches, summary_schema
from emgraph.errors import UsageError
from emgraph.external import Run
from emgraph.lengths import is_whole
from emgraph.page.component_drawings import component_pictures
from emgraph.page.findings import Findings
from emgraph.quantities import counted
from emgraph.rows import LabelledRows
from emgraph.writing import Target


class Components(Query):
    name = "components"
    help = (
        "Group the vertices into connected components.\n\nIt prints each vertex, its component and "
        "the component's size. A component is named by its least label."
    )
    options = (
        flag("strong", "Strongly connected components, which follow the direction of the arcs."),
        Option("min_size", "int", "K", "Only components of at least K vertices.", least=1),
        COUNT,
        form("histogram", "Print how many there are of each size."),
        form("per_component", "Print each one's name, size, edges and density, largest first."),
    )

    _histogram: dict[int, int]
    """The sizes of the components that were last found, for the summary and the page."""

    def __init__(self, context: Context, keywords: Options) -> None:
        super().__init__(context, keywords)
        self._strong = bool(self.keywords.get("strong"))
        self._min_size = self.keywords.get("min_size", 1)
        if not (is_whole(self._min_size) and self._min_size >= 1):
            raise UsageError(
                f"min_size must be a whole number of at least 1, not {self._min_size!r}."
            )

    @classmethod
    def seeks(cls, options: Options) -> dict[str, bool]:
        """It reads the rows as they come, so the simple graph is built only if it is needed."""
        return {}

    @property
    def noun(self) -> str:
        return "strong component" if self._strong else "component"

    def _find_roots(self) -> Run:
        dataset = self.context.dataset
        find = strong_roots if self._strong and not dataset.symmetric else component_roots
        return find(dataset.machine, dataset.pairs(), dataset.facts["graph"]["vertices"])

    @contextmanager
    def partition(self) -> Iterator[Partition]:
        """Find the components, and fill in the report."""
        machine, work = self.context.machine, self.context.dataset.work
        with machine.phase("components"):
            roots, resumed = kept_roots(machine, work, self._strong, self._find_roots)
            with_sizes = Partition(roots, int(self._min_size))
            self._histogram = histogram = with_sizes.histogram()
        self.context.sections["components"] = {
            "strong": self._strong,
            "min_size": int(self._min_size),
            "count": sum(histogram.values()),
            "largest": max(histogram, default=0),
            "resumed": resumed,
        }
        with closing(with_sizes):
            yield with_sizes

    def histogram(self) -> dict[int, int]:
        with self.partition():
            return self._histogram

    def rows(self) -> Result:
        def produce() -> Iterator[LabelledRows]:
            with self.partition() as partition:
                yield from vertex_rows(partition, self.context.dataset.labels)

        return self.result(Result, self.layout("vertex", "size", second="component"), produce)

    def summary(self) -> Table:
        context = self.context

        def produce() -> Iterator[Any]:
            graph = context.dataset.edge_set
            with self.partition() as partition:
                yield from summary_batches(partition, context.dataset.labels, graph.edges)

        schema = partial(summary_schema, context.label_type)
        return self.bound(Table(context.machine, context.lock, schema, produce))

    def answer(self, form: str, target: Target) -> Answer:
        value: Any
        if form == "count":
            value = sum(self.histogram().values())
        elif form == "histogram":
            value = [list(pair) for pair in self.histogram().items()]
        else:
            result = self.summary() if form == "per_component" else self.rows()
            form, value = "written", result.write(target)
        summary = self._title
        if self._histogram:
            summary += f"; the largest has {counted(max(self._histogram), 'vertex', 'vertices')}"
        return Answer(summary, form, value)

    @property
    def _title(self) -> str:
        least = f" of at least {self._min_size:,} vertices" * (self._min_size > 1)
        return counted(sum(self._histogram.values()), self.noun) + least

    def prepare_page(self) -> None:
        if not hasattr(self, "_histogram"):
            self.histogram()

    def findings(self) -> Findings:
        dataset = self.context.dataset
        graph = dataset.edge_set
        with self.partition() as partition:
            pictures = component_pictures(partition, graph, dataset.labels, self._strong)
        return Findings(
            title=self._title,
            noun=self.noun,
            measure="size",
            histogram=self._histogram,
            pictures=pictures,
            pictures_title="The largest and the least dense",
        )
