"""The query for cycles: all those of given lengths, or one of any length."""

import warnings
from typing import Any

import numpy as np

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
from emgraph.api.seeds import seeds_of, spelt_seeds
from emgraph.cycles.any_length import any_cycle, one_row
from emgraph.cycles.query import CycleQuery
from emgraph.cycles.search import CycleSearch
from emgraph.cycles.searched_graph import SearchedGraph
from emgraph.cycles.witnesses import shortest_cycle
from emgraph.errors import UsageError
from emgraph.external import Run
from emgraph.external.budget import items_of
from emgraph.lengths import length_range, spelt_lengths
from emgraph.page.choosing import PICTURES, varied
from emgraph.page.findings import CyclePicture, Findings
from emgraph.quantities import counted
from emgraph.running.result_edges import Shape
from emgraph.running.root_search import Product, RootSearch
from emgraph.running.runner import Runner
from emgraph.store.labels import Label
from emgraph.writing import Layout, Target, format_of, write
from emgraph.writing.short_results import write_lists

NO_CYCLE = 1
"""The exit status that says that there is none."""
_LONGEST_HELD = 10_000
"""A longer cycle goes straight to the output, and is not kept as Python objects."""
_LONGEST_DRAWN = 40
_WITHOUT_LENGTH = ("directed", "through", "through_file")
"""The options that apply to a cycle of any length."""


class Cycles(SearchQuery):
    name = "cycles"
    help = (
        "Find, list or count cycles.\n\nUnless a listing or a count is asked for, it prints one "
        "cycle, or exits with status 1 if there is none. With --length, that cycle is a shortest."
    )
    options = (
        LENGTHS._replace(
            help="How many vertices, from 3 (2 with --directed) to 16, or a range such as 3-6. "
            "Without it, one cycle of any length is sought.",
            required=False,
        ),
        DIRECTED,
        *SEEDS,
        form("all", "List every cycle, once each."),
        COUNT,
        form("histogram", "Print how many there are of each length."),
        form("per_vertex", "Print how many each vertex lies on."),
        SUBGRAPH,
        Option("limit", "int", "N", "List, or count, at most N cycles."),
        choice(
            "method",
            "auto|general|degenerate",
            "general and degenerate force Goodrich and Pszona's Algorithm 2 or 3, with no "
            "shortcut.  [default: auto]",
        ),
        SCHEDULER,
        *ORDERING,
    )
    tabbed_forms = (ROWS, "count", "cycle")
    measure = "length"
    reduction = {"cycles": "sum"}

    _found: tuple[int, list[Label]] | None = None
    """If one cycle was sought: its length, which is 0 for none, and its labels if they are few."""

    @property
    def noun(self) -> str:
        return "directed cycle" if self.keywords.get("directed") else "cycle"

    @classmethod
    def check(cls, options: Options, spell: Speller) -> None:
        if "length" in options:
            CycleQuery(**picked(options, "length", "directed", "method", "limit"))
        else:
            cls._check_any_length(options, spell)
        super().check(options, spell)

    @classmethod
    def _check_any_length(cls, options: Options, spell: Speller) -> None:
        given = (o.name for o in cls.options if options.get(o.name, False) is not False)
        for name in given:
            if name not in _WITHOUT_LENGTH and options[name] != "auto":
                raise UsageError(
                    f"{spell(name)} needs {spell('length')}. Without a length, only one cycle is "
                    "sought."
                )

    @classmethod
    def form_of(cls, options: Options) -> str:
        chosen = super().form_of(options)
        if chosen == ROWS and "limit" not in options:
            return "cycle"
        return ROWS if chosen == "all" else chosen

    def search(self, product: Product) -> CycleSearch:
        context, dataset, ordering = self.context, self.context.dataset, self.ordering
        given: dict[str, Any] = {"length": None} | self.keywords_except("through", "through_file")
        query = CycleQuery(**given, seeds=self._seeds())
        graph = SearchedGraph(
            dataset.edge_set,
            context.label_type,
            lambda: dataset.labels,
            lambda: context.ranked(ordering),
            dataset.store,
        )
        return CycleSearch(graph, query, product)

    def _seeds(self) -> np.ndarray | None:
        return seeds_of(self.context.dataset, **picked(self.keywords, "through", "through_file"))

    def shape(self) -> Shape:
        return Shape(all_pairs=False, directed=bool(self.keywords.get("directed")))

    def runner(self, search: RootSearch) -> Runner:
        assert isinstance(search, CycleSearch)
        runner = super().runner(search)
        self._notes |= search.facts()
        return runner

    def find(self) -> list[Label] | None:
        if (cycle := self._one_cycle()) is None:
            return None
        with cycle:
            return self._labels_of(cycle)

    def _one_cycle(self) -> Run | None:
        """The ids along a shortest cycle of the lengths, or along any cycle if there are none."""
        machine, directed = self.context.machine, bool(self.keywords.get("directed"))
        if "length" in self.keywords:
            ids = shortest_cycle(self.search("list"), lambda search: self.runner(search).tally())
            return None if ids is None else machine.store([np.array(ids, np.uint32)], np.uint32)
        self._check_any_length(self.keywords, str)
        seeds = self._seeds()
        with machine.budget.reserve(0 if seeds is None else items_of(seeds.nbytes), "the seeds"):
            cycle = any_cycle(self.context.dataset.edge_set, directed, seeds)
        self._notes = self.context.sections["cycles"] = {
            "length": None if cycle is None else len(cycle),
            "directed": directed,
            "method": "components",
            "count": int(cycle is not None),
        }
        return cycle

    def _labels_of(self, cycle: Run) -> list[Label]:
        with self.context.machine.phase("write"):
            return self.context.dataset.labels.labels_of(cycle.read())  # type: ignore[arg-type]

    @property
    def _through(self) -> str:
        return spelt_seeds(**picked(self.keywords, "through", "through_file"))

    @property
    def _sought(self) -> str:
        if "length" not in self.keywords:
            return self._through
        return f" of length {spelt_lengths(length_range(self.keywords['length']))}{self._through}"

    def describe(self, total: int) -> str:
        return super().describe(total) + self._sought

    def answer(self, form: str, target: Target) -> Answer:
        answer = self._answer_with_one(target) if form == "cycle" else super().answer(form, target)
        remark = f" (method: {method})" if (method := self._notes.get("method")) else ""
        return answer._replace(label_type=self.context.label_type, remark=remark)

    def _answer_with_one(self, target: Target) -> Answer:
        if (cycle := self._one_cycle()) is None:
            self._found = 0, []
            if loops := self.context.dataset.facts["graph"]["loops"]:
                warnings.warn(
                    f"there is no {self.noun}{self._sought}, but the input has "
                    f"{counted(loops, 'loop')}. A row from a vertex to itself is not a cycle.",
                    stacklevel=1,
                )
            return Answer(f"no {self.noun}{self._sought}", "cycle", None, exit_status=NO_CYCLE)
        summary = f"a {self.noun} of length {len(cycle):,}{self._through}"
        with cycle:
            if len(cycle) <= _LONGEST_HELD:
                self._found = len(cycle), self._labels_of(cycle)
                return Answer(summary, "cycle", self._found[1])
            self._found, layout = (len(cycle), []), Layout("cycle", True, self.context.label_type)
            copies = 4 if format_of(target)[0] in ("parquet", "csv") else 1
            row = one_row(cycle, self.context.dataset.labels, copies)
            return Answer(summary, "written", write(row, layout, target, self.context.machine))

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
        if self._found is None:
            return super().findings()
        length, cycle = self._found
        title = f"A {self.noun} of length {length:,}" if length else f"No {self.noun}"
        findings = Findings(title, self.noun, self.measure, {}, pictures_title="The cycle")
        if not length:
            return findings
        if length > _LONGEST_DRAWN:
            return findings._replace(scope="The search stopped at one cycle, too long to draw.")
        scope = "The search stopped at one cycle."
        if "length" in self.keywords:
            scope = "The search stopped at one shortest cycle. Count them, for a page about all."
        return findings._replace(scope=scope, pictures=self._drawn([cycle]))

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
