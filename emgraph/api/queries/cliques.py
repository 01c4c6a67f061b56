"""The queries for maximal cliques, and for all cliques of one size."""

from typing import Any

from emgraph.api.options import (
    CONSTRUCTION,
    COUNT,
    ORDERING,
    SCHEDULER,
    SUBGRAPH,
    Option,
    Options,
    Speller,
    flag,
    form,
    picked,
)
from emgraph.api.query import ROWS, Answer
from emgraph.api.results import Cliques
from emgraph.api.search_query import Pictures, SearchQuery
from emgraph.api.seeds import ids_of
from emgraph.cliques.fixed_size.search import KCliqueSearch
from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.search import CliqueSearch
from emgraph.errors import UsageError
from emgraph.page.choosing import members, varied
from emgraph.page.neighbourhoods import clique_pictures
from emgraph.quantities import counted, roughly, text_size
from emgraph.running.result_edges import Shape
from emgraph.running.root_search import Product
from emgraph.writing import Target, format_of, in_format
from emgraph.writing.destination import keeping_tabs

_CANDIDATES = 2_000
"""A page chooses the cliques that it draws among so many."""


class _AnyCliques(SearchQuery):
    def shape(self) -> Shape:
        return Shape(all_pairs=True, ids=self.context.oriented(self.ordering).order)

    def candidates(self, histogram: dict[int, int]) -> list[Any]:
        return self.first_rows(limit=_CANDIDATES)

    def pictures(self, histogram: dict[int, int], rows: list[Any] | None) -> Pictures:
        dataset, rows = self.context.dataset, rows or self.candidates(histogram)
        chosen = varied(sorted(rows, key=lambda row: -len(members(row))))
        pictures = clique_pictures(dataset.edge_set, dataset.labels, list(map(members, chosen)))
        if isinstance(chosen[0], tuple):
            pairs = zip(pictures, chosen, strict=True)
            pictures = [picture._replace(attributes=shared) for picture, (_, shared) in pairs]
        which = "The largest" if len(histogram) > 1 else "Some"
        return pictures, f"{which} cliques among their neighbours, skipping near repeats"


class MaximalCliques(_AnyCliques):
    name = "cliques"
    help = "List or count the maximal cliques."
    options = (
        COUNT,
        form("histogram", "Print how many there are of each size."),
        form("per_vertex", "Print each vertex's number of cliques and largest size."),
        SUBGRAPH,
        form("tree", "Write Tomita's compact tree instead of one clique a line."),
        form("estimate", "Print the likely number, bytes as text, and seconds to list."),
        Option("min_size", "int", "K", "Only cliques of at least K vertices.", least=1),
        Option("max_size", "int", "K", "Only cliques of at most K vertices.", least=1),
        Option("limit", "int", "N", "Stop after N cliques."),
        Option("containing", "word", "V", "Only cliques with V, or with every V.", many="repeat"),
        flag("largest", "Only the largest of the cliques that the other options select."),
        Option(
            "attributes",
            "path",
            "FILE",
            "Pairs of a vertex and an attribute. A clique's members must share an attribute.",
        ),
        Option(
            "pivot",
            "text",
            "tomita|threshold:N|first|none",
            "The pivot rule, by default tomita. It never changes the result.",
        ),
        Option(
            "tail",
            "word",
            "N|degeneracy|all",
            "Search the last N vertices, the last δ or all in one call, with the same result.",
        ),
        CONSTRUCTION,
        SCHEDULER,
        *ORDERING,
    )
    tabbed_forms = (ROWS, "count", "histogram", "per_vertex", "tree")
    reduction = {"cliques": "sum", "largest": "greatest"}

    @property
    def noun(self) -> str:
        return "maximum clique" if self.keywords.get("largest") else "maximal clique"

    @classmethod
    def check(cls, options: Options, spell: Speller) -> None:
        names = "min_size", "max_size", "limit", "largest", "pivot", "tail", "construction"
        _clique_query(picked(options, *names))
        super().check(options, spell)
        for name in ("largest", "scheduler", "html"):
            if options.get("estimate") and options.get(name):
                raise UsageError(f"{spell('estimate')} and {spell(name)} cannot be used together.")
        if options.get("tree"):
            target = keeping_tabs(in_format(options.get("output"), options.get("output_format")))
            if (kind := format_of(target)[0]) != "text":
                message = f"{spell('tree')} writes text, so it cannot write {target} as {kind}."
                raise UsageError(message)

    def search(self, product: Product) -> CliqueSearch:
        context, named = self.context, self.keywords.get("containing")
        query = _clique_query(self.keywords_except("containing", "attributes"))
        ids = [] if named is None else ids_of(context.dataset.labels, named)
        graph, attributes = context.ranked(self.ordering), self.keywords.get("attributes")
        return CliqueSearch.of(
            graph,
            query,
            ids,
            attributes,
            context.lock.dispose,
            product == "credit",
            context.dataset.warn,
        )

    def rows(self) -> Cliques:
        return self.bound(Cliques(self.context.lock, self.runner(self.search("list"))))

    def with_same_edges(self) -> SearchQuery:
        """Unless an option leaves some of them out, the maximal cliques have every edge."""
        choosing = picked(self.keywords, "max_size", "limit", "containing", "attributes")
        if choosing or self.keywords.get("largest") or self.keywords.get("min_size", 1) > 2:
            return self
        ordering = picked(self.keywords, *(option.name for option in ORDERING))
        return KCliques(self.context, {"size": 2, **ordering})

    def estimate(self) -> dict[str, int]:
        if "scheduler" in self.keywords:
            raise UsageError("an estimate is made on this machine. Leave out the scheduler.")
        cliques, nbytes, _, seconds = self.search("list").expected()
        return {"cliques": cliques, "bytes": nbytes, "seconds": round(seconds)}

    def describe_per_vertex(self, total: int, vertices: str) -> str:
        return f"the cliques of {vertices}"

    def answer(self, form: str, target: Target) -> Answer:
        if form == "estimate":
            guess = self.estimate()
            summary = f"about {roughly(guess['cliques'])} maximal cliques"
            summary += f", {text_size(guess['bytes'])} as text"
            return Answer(summary, "estimate", [list(pair) for pair in guess.items()])
        answer, remark = super().answer(form, target), ""
        if largest := max(self._histogram or (), default=0):
            remark = f"; the largest found has {counted(largest, 'vertex', 'vertices')}"
        if (k := self.keywords.get("min_size")) and k == self.keywords.get("max_size"):
            remark += f"; for all cliques of {k}, maximal or not, use emgraph k-cliques --size {k}"
        return answer if form == "per_vertex" else answer._replace(remark=remark)

    def write_rows(self, form: str, target: Target) -> int:
        if form == "tree":
            return self.rows().write(target, tree=True)
        return super().write_rows(form, target)

    def candidates(self, histogram: dict[int, int]) -> list[Any]:
        """Some of the greatest size, and if those are few, those of the next sizes down."""
        *smaller, largest = sorted(histogram)
        rows = self.first_rows(min_size=largest, largest=None, limit=_CANDIDATES)
        if smaller and len(rows) < _CANDIDATES:
            least, room = smaller[-1], _CANDIDATES
            for size in reversed(smaller):
                if (room := room - histogram[size]) >= 0:
                    least = size
            rows += self.first_rows(min_size=least, max_size=largest - 1, limit=_CANDIDATES)
        return rows


def _clique_query(keywords: dict[str, Any]) -> CliqueQuery:
    """On the command line, a tail of so many vertices comes as text."""
    tail = keywords.get("tail")
    if isinstance(tail, str) and tail.isascii() and tail.isdigit():
        keywords = keywords | {"tail": int(tail)}
    return CliqueQuery(**keywords)


class KCliques(_AnyCliques):
    name = "k-cliques"
    help = "List or count all cliques of K vertices, maximal or not."
    options = (
        Option("size", "int", "K", "Vertices in each clique.", least=1, required=True),
        COUNT,
        form("per_vertex", "Print how many each vertex is in."),
        SUBGRAPH,
        Option("limit", "int", "N", "List, or count, at most N cliques."),
        CONSTRUCTION,
        SCHEDULER,
        *ORDERING,
    )
    reduction = {"cliques": "sum"}

    @property
    def noun(self) -> str:
        return f"{self.keywords['size']}-clique"

    def search(self, product: Product) -> KCliqueSearch:
        query = KCliqueSearch.query(self.keywords.get("size"), **self.keywords_except("size"))
        return KCliqueSearch(self.context.ranked(self.ordering), query, product == "credit")

    def with_same_edges(self) -> SearchQuery:
        """The maximal cliques of at least this size cover the same edges, and may be far fewer."""
        count, keywords = self.count(), dict(self.keywords)
        many = count > 100 * self.context.dataset.edge_set.edge_count
        if (size := keywords.pop("size")) == 1 or "limit" in keywords or not many:
            return self
        maximal = MaximalCliques(self.context, keywords | {"min_size": size})
        return maximal if maximal.but(limit=min(count, 2**62)).count() < count else self

    def describe(self, total: int) -> str:
        size = counted(self.keywords["size"], "vertex", "vertices")
        return f"{counted(total, 'clique')} of {size}"
