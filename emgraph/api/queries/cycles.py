"""The query for cycles of given lengths."""

from typing import Any

from emgraph.api.options import (
    COUNT,
    DIRECTED,
    LENGTHS,
    ORDERING,
    SCHEDULER,
    SEEDS,
    SUBGRAPH,
    Option,
    Options,
    Speller,
    choice,
    form,
    picked,
)
from emgraph.api.query import ROWS, Answer
from emgraph.api.search_query import Pictures, SearchQuery
from emgraph.api.seeds import seed_ids, spelt_seeds
from emgraph.cycles.query import CycleQuery
from emgraph.cycles.search import CycleSearch
from emgraph.cycles.searched_graph import SearchedGraph
from emgraph.cycles.witnesses import shortest_cycle
from emgraph.lengths import length_range, spelt_lengths
from emgraph.page.choosing import PICTURES, varied
from emgraph.page.findings import CyclePicture, Findings
from emgraph.running.result_edges import Shape
from emgraph.running.root_search import Product, RootSearch
from emgraph.running.runner import Runner
from emgraph.store.labels import Label
from emgraph.writing import Layout, Target
from emgraph.writing.short_results import write_lists

NO_CYCLE = 1
"""The exit status that says that there is none."""


class Cycles(SearchQuery):
    name = "cycles"
    help = (
        "Find, list or count cycles of given lengths.\n\nUnless a listing or a count is asked for, "
        "it prints one shortest cycle, or exits with status 1 if there is none."
    )
    options = (
        LENGTHS,
        DIRECTED,
        *SEEDS,
        form("all", "List every cycle, once each."),
        COUNT,
        form("histogram", "Print how many there are of each length."),
        form("per_vertex", "Print how many each vertex lies on."),
        SUBGRAPH,
        Option("limit", "int", "N", "List, or count, at most N cycles."),
        choice("method", "auto|general|degenerate", "Algorithm 2 or 3, or the cheaper."),
        SCHEDULER,
        *ORDERING,
    )
    tabbed_forms = (ROWS, "count", "cycle")
    measure = "length"
    reduction = {"cycles": "sum"}

    _found: list[list[Label]] | None = None
    """The one cycle, or none, if that is all that was sought."""

    @property
    def noun(self) -> str:
        return "directed cycle" if self.keywords.get("directed") else "cycle"

    @classmethod
    def check(cls, options: Options, spell: Speller) -> None:
        CycleQuery(**picked(options, "length", "directed", "method", "limit"))
        super().check(options, spell)

    @classmethod
    def form_of(cls, options: Options) -> str:
        chosen = super().form_of(options)
        if chosen == ROWS and "limit" not in options:
            return "cycle"
        return ROWS if chosen == "all" else chosen

    def search(self, product: Product) -> CycleSearch:
        context, dataset, ordering = self.context, self.context.dataset, self.ordering
        given: dict[str, Any] = {"length": None} | self.keywords_except("through", "through_file")
        if named := picked(self.keywords, "through", "through_file"):
            given["seeds"] = seed_ids(dataset.labels, **named)
        query = CycleQuery(**given)
        graph = SearchedGraph(
            dataset.edge_set,
            context.label_type,
            lambda: dataset.labels,
            lambda: context.ranked(ordering),
            dataset.store,
        )
        return CycleSearch(graph, query, product)

    def shape(self) -> Shape:
        return Shape(all_pairs=False, directed=bool(self.keywords.get("directed")))

    def runner(self, search: RootSearch) -> Runner:
        assert isinstance(search, CycleSearch)
        runner = super().runner(search)
        self._notes |= search.facts()
        return runner

    def find(self) -> list[Label] | None:
        ids = shortest_cycle(self.search("list"), lambda search: self.runner(search).tally())
        with self.context.machine.phase("write"):
            return None if ids is None else self.context.dataset.labels.labels_of(ids)

    @property
    def _through(self) -> str:
        return spelt_seeds(**picked(self.keywords, "through", "through_file"))

    @property
    def _sought(self) -> str:
        return f" of length {spelt_lengths(length_range(self.keywords['length']))}{self._through}"

    def describe(self, total: int) -> str:
        return super().describe(total) + self._sought

    def answer(self, form: str, target: Target) -> Answer:
        if form != "cycle":
            answer = super().answer(form, target)
        elif cycle := self.find():
            self._found = [cycle]
            answer = Answer(f"a {self.noun} of length {len(cycle)}{self._through}", form, cycle)
        else:
            self._found = []
            answer = Answer(f"no {self.noun}{self._sought}", form, None, exit_status=NO_CYCLE)
        remark = f" (method: {method})" if (method := self._notes.get("method")) else ""
        return answer._replace(label_type=self.context.label_type, remark=remark)

    @classmethod
    def write(cls, answer: Answer, target: Target) -> None:
        if answer.form == "cycle":
            found = [answer.value] if answer.value else []
            write_lists(found, Layout("cycle", True, answer.label_type), target)
        else:
            super().write(answer, target)

    def prepare_page(self) -> None:
        if self._found is None:
            super().prepare_page()

    def findings(self) -> Findings:
        if (found := self._found) is None:
            return super().findings()
        title = f"A {self.noun} of length {len(found[0])}" if found else f"No {self.noun}"
        scope = (
            "The search stopped at one shortest cycle. Count them, for a page about all of them."
        )
        findings = Findings(title, self.noun, self.measure, {}, scope=scope * len(found))
        return findings._replace(pictures=self._drawn(found), pictures_title="The cycle")

    def pictures(self, histogram: dict[int, int], rows: list[Any] | None) -> Pictures:
        """One of each of the greatest lengths, and then others."""
        lengths = sorted(histogram, reverse=True)[:PICTURES]
        if rows is None:
            wanted = 1 if len(lengths) == PICTURES else 200
            some = (self.first_rows(length=n, limit=min(wanted, histogram[n])) for n in lengths)
            rows = [row for part in some for row in part]
        chosen = [next(row for row in rows if len(row) == length) for length in lengths]
        chosen += [row for row in varied(chosen + rows) if row not in chosen]
        title = "Cycles of the greatest lengths" if len(histogram) > 1 else "Some cycles"
        return self._drawn(chosen[:PICTURES]), title

    def _drawn(self, cycles: list[list[Label]]) -> list[CyclePicture]:
        return [CyclePicture(cycle, bool(self.keywords.get("directed"))) for cycle in cycles]
