"""The query for rings: cycles of rows in time order."""

from dataclasses import replace
from functools import cached_property
from typing import Any

from emgraph.api.cases import CaseFinder
from emgraph.api.context import Context
from emgraph.api.options import (
    COUNT,
    LENGTHS,
    SCHEDULER,
    SEEDS,
    Option,
    Options,
    Speller,
    flag,
    form,
    picked,
)
from emgraph.api.query import ROWS, Answer
from emgraph.api.ring_pages import RingPages
from emgraph.api.rings import MANY_RINGS, Rings
from emgraph.api.seeds import seeds_of, spelt_seeds
from emgraph.api.tables import EdgeRows, Table
from emgraph.errors import UsageError
from emgraph.lengths import spelt_lengths
from emgraph.quantities import counted, roughly, text_size
from emgraph.rings.arrangement import arranged
from emgraph.rings.cases import Cases
from emgraph.rings.checks import check_table, fit_window
from emgraph.rings.doubts import doubts_of_ties, doubts_of_units
from emgraph.rings.estimates import QUICK, THOROUGH, mean_text_bytes
from emgraph.rings.hops import HopTable
from emgraph.rings.query import INPUT_ORDER, RingQuery
from emgraph.rings.search import RingSearch
from emgraph.running.root_search import Product, RootSearch
from emgraph.running.runner import Runner
from emgraph.running.work_dir import WorkDir
from emgraph.store.labels import LabelTable
from emgraph.writing import Target

_QUERY_KEYWORDS = ("length", "window", "allow_ties", "amount_ratio", "limit", "same", "tie_break")


class TimedRings(RingPages):
    name = "rings"
    help = (
        "List or count cycles of rows in time order, such as money that comes back.\n\nText has "
        "one ring's labels a line. Any other format has one row for each hop, with its time, "
        "amount, row number and kept columns. Rings that share rows are often very many, so "
        "start with --cases."
    )
    options = (
        LENGTHS._replace(help="How many rows, from 2 to 16, or an inclusive range: 2-6."),
        Option(
            "window", "decimal", "SPAN", "The most from first to last row: 90s, 12h, 7d, or 30."
        ),
        flag("allow_ties", "Let a row follow another at the same time."),
        Option(
            "tie_break", "word", "COL", 'Order rows of equal time by COL; "row" is the input order.'
        ),
        Option(
            "amount_ratio",
            "decimal",
            "LOW,HIGH",
            "Hold each amount to between LOW and HIGH times the one before.",
            many="pair",
        ),
        Option("same", "word", "A,B", "All rows of a ring agree in these columns.", many="commas"),
        *SEEDS,
        COUNT,
        form("histogram", "Print each length and its count."),
        form("per_vertex", "Print each vertex and the number of its rings."),
        form("cases", "Print a ranked line for each set of rings that share rows."),
        form("per_row", "Print each row that is on a ring, with its case and its rings."),
        form("estimate", "Print the likely number, bytes as text, and seconds to list."),
        Option("limit", "int", "N", "At most N rings, or N lines of --cases or --per-row."),
        SCHEDULER,
    )
    graph_forms = ("per_row",)
    measure = "length"
    reduction = {"rings": "sum"}
    credits_within_limit = True

    def __init__(self, context: Context, keywords: Options) -> None:
        """If the graph was loaded without the columns that rings need, its input is read again."""
        super().__init__(context, keywords)
        own = self.keywords_except("length", "through", "through_file")
        query = RingQuery.of(self.keywords.get("length"), **own)
        seeking = _seeking(query, {"time": True, "amount": query.ratio is not None})
        self._dataset = dataset = context.dataset.with_roles(seeking)
        assert dataset.table is not None
        self._table, described = dataset.table, dataset.facts["input"]
        check_table(self._table, query, described["name"])
        query, doubts = fit_window(self._table, query, described["choices"])
        same = tuple(dict.fromkeys(filter(None, map(dataset.column_name, query.same))))
        breaker = query.tie_break
        if breaker is not None and breaker != INPUT_ORDER:
            breaker = dataset.column_name(breaker)
        self._query = query = replace(query, same=same, tie_break=breaker)
        named = picked(self.keywords, "through", "through_file")
        self._seeds = seeds_of(dataset, **named) if named else None
        doubts += doubts_of_units(query, described.get("mixed_units", ()))
        for doubt in doubts + doubts_of_ties(arranged(self._table, query), query):
            dataset.warn(doubt)

    @property
    def noun(self) -> str:
        return "ring"

    @classmethod
    def check(cls, options: Options, spell: Speller) -> None:
        RingQuery.of(**picked(options, *_QUERY_KEYWORDS))
        for name in ("scheduler", "html"):
            if options.get("estimate") and options.get(name):
                raise UsageError(f"{spell('estimate')} and {spell(name)} cannot be used together.")

    @classmethod
    def seeks(cls, options: Options) -> dict[str, Any]:
        """A count without a ratio needs no amounts, unless later commands share its import."""
        roles = {"time": True, "amount": "amount_ratio" in options}
        shown = cls.form_of(options) in (ROWS, "cases", "per_row")
        if not (roles["amount"] or shown or picked(options, "work_dir", "html")):
            del roles["amount"]
        return _seeking(RingQuery.of(**picked(options, *_QUERY_KEYWORDS)), roles)

    @classmethod
    def writes_parts(cls, options: Options) -> bool:
        return False

    @property
    def work(self) -> WorkDir | None:
        return self._dataset.work

    def labels(self, search: RootSearch) -> LabelTable:
        return self._dataset.labels

    def search(self, product: Product) -> RingSearch:
        """Under a limit, the rings are listed to be credited."""
        counted = product == "credit" and self._query.limit is None
        return self._search(
            "count" if product == "count" else "membership" if counted else "vertices"
        )

    def _search(self, product: str, **changes: Any) -> RingSearch:
        """The limit of cases is on their lines, so their search has none."""
        query = replace(self._query, limit=None) if product == "rows" else self._query
        query = replace(query, **changes)
        dataset, vertices = self._dataset, self._dataset.facts["graph"]["vertices"]
        return RingSearch(self._table, vertices, query, self._seeds, product, dataset.store)

    def rows(self) -> Rings:
        def runner(product: str) -> Runner:
            return self.runner(self._search(product))

        labels = self._dataset.labels
        hops = HopTable(arranged(self._table, self._query), labels)
        return self.bound(Rings(self.context.lock, runner, labels, hops, self._likely_count))

    def _likely_count(self) -> int:
        """A quick estimate, or else a bound that is too low to need a warning."""
        bound = len(self._table) ** self._query.lengths[-1]
        bound = min(bound, self.keywords.get("limit", bound))
        if bound <= MANY_RINGS:
            return bound
        return min(bound, self._search("count").expected(QUICK).rings)

    def estimate(self) -> dict[str, int]:
        if "scheduler" in self.keywords:
            raise UsageError("an estimate is made on this machine. Leave out the scheduler.")
        rings, hops, seconds = self._search("count").expected(THOROUGH)
        listed = min(rings, self.keywords.get("limit", rings))
        share = listed / rings if rings else 1
        nbytes = round(hops * share * mean_text_bytes(self._dataset.labels))
        return {"rings": listed, "bytes": nbytes, "seconds": round(seconds * share)}

    @cached_property
    def _finder(self) -> CaseFinder:
        search, self._shows_cases = self._search("rows"), True
        runner, notes = self.runner(search), self._notes

        def histogram() -> dict[int, int]:
            return {int(length): count for length, count in notes.get("histogram", {}).items()}

        return CaseFinder(self.context.lock, runner, histogram, search.table, self._dataset.labels)

    @property
    def found_cases(self) -> Cases:
        return self._finder.found

    def cases(self, most: int | None = None) -> Table:
        return self.bound(self._finder.cases(self._query.same, most or self._query.limit))

    def case_rows(self, cases: int | None = None) -> EdgeRows:
        """All the rows of the first so many ``cases``, or else the rows up to the limit."""
        return self.bound(self._finder.rows(cases, self._query.limit if cases is None else None))

    def answer(self, form: str, target: Target) -> Answer:
        if form == "estimate":
            guess = self.estimate()
            summary = f"about {roughly(guess['rings'])} rings, {text_size(guess['bytes'])} as text"
            return Answer(summary, "estimate", [list(pair) for pair in guess.items()])
        if form not in ("cases", "per_row"):
            return super().answer(form, target)
        lines = (self.cases() if form == "cases" else self.case_rows()).write(target)
        found = self.found_cases
        self._histogram, whole = found.histogram, found.count if form == "cases" else found.rows
        summary = f"{self.describe(found.rings)}, in {counted(found.count, 'case')}"
        summary += f" with {counted(found.rows, 'row')}"
        summary += f" ({counted(lines, 'line')} written: the limit)" * (lines < whole)
        return Answer(summary, "written", lines, remark=self._finder.remark())

    def describe(self, total: int) -> str:
        summary = f"{super().describe(total)} of length {spelt_lengths(self._query.lengths)}"
        summary += f" within {self.keywords['window']}" if "window" in self.keywords else ""
        return summary + spelt_seeds(**picked(self.keywords, "through", "through_file"))

    def describe_per_vertex(self, total: int, vertices: str) -> str:
        return self.describe(total)


def _seeking(query: RingQuery, roles: dict[str, Any]) -> dict[str, Any]:
    """What the reading of the input must find or keep."""
    return roles | {"columns": query.columns} if query.columns else roles
