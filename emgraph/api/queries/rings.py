"""The query for rings: cycles of rows in time order."""

import warnings
from functools import partial
from typing import Any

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
from emgraph.api.query import ROWS
from emgraph.api.rings import Rings
from emgraph.api.search_query import Pictures, SearchQuery
from emgraph.api.seeds import seed_ids, spelt_seeds
from emgraph.errors import InputWarning
from emgraph.lengths import spelt_lengths
from emgraph.page.choosing import PICTURES
from emgraph.rings.checks import check_table, doubts
from emgraph.rings.hops import HopTable
from emgraph.rings.query import RingQuery
from emgraph.rings.search import RingSearch
from emgraph.running.root_search import Product, RootSearch
from emgraph.running.work_dir import WorkDir
from emgraph.store.labels import LabelTable

_CALLER = 4
"""The stack level of the user's call."""


class TimedRings(SearchQuery):
    name = "rings"
    help = (
        "List or count cycles of rows in time order, such as money that comes back.\n\nText has "
        "one ring's labels a line. Any other format has one row for each hop, with its time, "
        "amount, row number and kept columns."
    )
    options = (
        LENGTHS._replace(help="How many rows, from 2 to 16, or an inclusive range: 2-6."),
        Option(
            "window", "decimal", "SPAN", "The most from first to last row: 90s, 12h, 7d, or 30."
        ),
        flag("allow_ties", "Let a row follow another at the same time."),
        Option(
            "amount_ratio",
            "decimal",
            "LOW,HIGH",
            "Hold each amount to between LOW and HIGH times the one before.",
            many="pair",
        ),
        *SEEDS,
        COUNT,
        form("histogram", "Print each length and its count."),
        form("per_vertex", "Print each vertex and the number of its rings."),
        Option("limit", "int", "N", "List, or count, at most N rings."),
        SCHEDULER,
    )
    measure = "length"
    reduction = {"rings": "sum"}
    credits_within_limit = True

    def __init__(self, context: Context, keywords: Options) -> None:
        """If the graph was loaded without the columns that rings need, its input is read again."""
        super().__init__(context, keywords)
        own = self.keywords_except("length", "through", "through_file")
        self._query = query = RingQuery.of(self.keywords.get("length"), **own)
        described = context.dataset.facts["input"]
        known = len(described["warnings"])
        self._dataset = context.dataset.with_roles(
            {"time": True, "amount": query.ratio is not None}
        )
        assert self._dataset.table is not None
        self._table = self._dataset.table
        check_table(self._table, query, described["name"])
        notes = described["warnings"]
        notes += [doubt for doubt in doubts(self._table, query) if doubt not in notes]
        for message in notes[known:]:
            warnings.warn(message, InputWarning, stacklevel=_CALLER)
        named = picked(self.keywords, "through", "through_file")
        self._seeds = seed_ids(self._dataset.labels, **named) if named else None

    @property
    def noun(self) -> str:
        return "ring"

    @classmethod
    def check(cls, options: Options, spell: Speller) -> None:
        RingQuery.of(**picked(options, "length", "window", "allow_ties", "amount_ratio", "limit"))

    @classmethod
    def seeks(cls, options: Options) -> dict[str, bool]:
        """A count without a ratio needs no amounts, unless later commands share its import."""
        needless = cls.form_of(options) != ROWS and not picked(options, "work_dir", "html")
        if "amount_ratio" not in options and needless:
            return {"time": True}
        return {"time": True, "amount": "amount_ratio" in options}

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

    def _search(self, product: str) -> RingSearch:
        return RingSearch(self._table, self._query, self._seeds, product, self._dataset.store)

    def rows(self) -> Rings:
        labels = self._dataset.labels
        hops = HopTable(self._table, labels)
        return self.bound(
            Rings(
                self.context.lock, lambda product: self.runner(self._search(product)), labels, hops
            )
        )

    def describe(self, total: int) -> str:
        summary = f"{super().describe(total)} of length {spelt_lengths(self._query.lengths)}"
        summary += f" within {self.keywords['window']}" if "window" in self.keywords else ""
        return summary + spelt_seeds(**picked(self.keywords, "through", "through_file"))

    def describe_per_vertex(self, total: int, vertices: str) -> str:
        return self.describe(total)

    def pictures(self, histogram: dict[int, int], rows: list[Any] | None) -> Pictures:
        from emgraph.page.top_rings import MOST_RANKED, top_rings  # It loads PyArrow.

        total = sum(histogram.values())
        rings = self.but(limit=min(total, MOST_RANKED)).rows()
        pictures = rings._digest_hops(partial(top_rings, most=PICTURES))
        carried = any("amount" in picture.hops for picture in pictures)
        title = (
            "The rings that carried most, by their least amount" if carried else "The longest rings"
        )
        return pictures, title + f", of the first {MOST_RANKED:,} found" * (total > MOST_RANKED)
