"""The questions that a page asks about each kind of result.

Counts come from counting searches, and only a bounded number of results are ever listed, so a
page can describe more results than could be written.
"""

from collections import Counter, defaultdict
from typing import Any

from emgraph.page.digests import MOST_ROWS, Leaders, first_rows
from emgraph.page.findings import CorePicture, CyclePicture, Findings, Known
from emgraph.page.neighbourhoods import clique_pictures, edges_among
from emgraph.quantities import counted
from emgraph.question import Question
from emgraph.store.labels import Label

_PICTURES = 4
_CANDIDATES = 2_000
_CORE_VERTICES = 36
_STEMS = {"cliques": "clique", "k_cliques": "k_clique", "cycles": "cycle", "rings": "ring"}


def histogram_of(question: Question) -> dict[int, int] | None:
    if question.method == "cores":
        return None
    if question.method == "k_cliques":
        count = question.ask("count_k_cliques")
        return {int(question.keywords["size"]): count} if count else {}
    return question.ask(f"{_STEMS[question.method]}_histogram")


def survey(question: Question, known: Known) -> Findings:
    if question.method == "cores":
        return _cores(question.graph)
    noun = _noun(question)
    if known.only is not None:
        return _one_cycle(known.only, noun, bool(question.keywords.get("directed")))
    histogram = (histogram_of(question) if known.histogram is None else known.histogram) or {}
    total, scope, rows = sum(histogram.values()), "", None
    title = counted(total, noun)
    if total == question.keywords.get("limit"):
        rows = first_rows(question.ask())
        histogram = dict(sorted(Counter(len(_members(row)) for row in rows).items()))
        scope = f"The search stopped at its limit. This page covers the first {len(rows):,} found."
    elif total:
        question = question._replace(keywords=question.keywords | {"limit": None})
    measure = "length" if question.method in ("cycles", "rings") else "size"
    if not histogram:
        return Findings(title, noun, measure, {}, [], "", [], "", scope)
    pictures, pictures_title = _PICTURES_OF[question.method](question, histogram, rows)
    leaders, among = _leaders(question, histogram, rows)
    involved = None if among or scope else leaders.involved
    by = f"the {noun}s that each is in{among}"
    return Findings(
        title, noun, measure, histogram, leaders.top, by, pictures, pictures_title, scope, involved
    )


def _noun(question: Question) -> str:
    keywords = question.keywords
    if question.method == "cliques":
        return "maximum clique" if keywords.get("largest") else "maximal clique"
    if question.method == "k_cliques":
        return f"{keywords['size']}-clique"
    return "directed " * bool(keywords.get("directed")) + _STEMS[question.method]


def _members(row: Any) -> list[Label]:
    """A clique with attributes comes in a pair with them."""
    return row[0] if isinstance(row, tuple) else row


def _leaders(
    question: Question, histogram: dict[int, int], rows: list[Any] | None
) -> tuple[Leaders, str]:
    """The vertices most involved, and among which results if those are not the page's own."""
    if rows is not None:
        return Leaders.among(list(map(_members, rows))), ""
    if question.keywords.get("scheduler") is None or question.method in ("k_cliques", "rings"):
        return Leaders.of(question.ask(f"{_STEMS[question.method]}_membership")), ""
    # These are not counted by vertex on a cluster, and would be too slow without it.
    rows = first_rows(question.ask(limit=MOST_ROWS))
    among = "" if len(rows) == sum(histogram.values()) else f", of the first {len(rows):,} found"
    return Leaders.among(list(map(_members, rows))), among


def _varied(rows: list[Any]) -> list[Any]:
    """The first few, where possible without any that mostly repeats one before it."""
    chosen: list[Any] = []
    for may_share in (0.5, 1.0):
        for row in rows:
            members = set(_members(row))
            shared = (len(members.intersection(_members(other))) for other in chosen)
            fresh = row not in chosen and max(shared, default=0) <= may_share * len(members)
            if len(chosen) < _PICTURES and fresh:
                chosen.append(row)
    return sorted(chosen, key=lambda row: -len(_members(row)))


def _cliques(question: Question, histogram: dict[int, int], rows: Any) -> tuple[list[Any], str]:
    if rows is None:
        rows = _largest_cliques(question, histogram)
    chosen = _varied(sorted(rows, key=lambda row: -len(_members(row))))
    pictures = clique_pictures(question.graph._dataset, list(map(_members, chosen)))
    if isinstance(chosen[0], tuple):
        pairs = zip(pictures, chosen, strict=True)
        pictures = [picture._replace(attributes=shared) for picture, (_, shared) in pairs]
    which = "The largest" if len(histogram) > 1 else "Some"
    return pictures, f"{which} cliques among their neighbours, skipping near repeats"


def _largest_cliques(question: Question, histogram: dict[int, int]) -> list[Any]:
    """Some of the greatest size, and if those are few, those of the next sizes down."""
    if question.method == "k_cliques":
        return first_rows(question.ask(limit=_CANDIDATES))
    *smaller, largest = sorted(histogram)
    rows = first_rows(question.ask(min_size=largest, largest=None, limit=_CANDIDATES))
    if smaller and len(rows) < _CANDIDATES:
        least, room = smaller[-1], _CANDIDATES
        for size in reversed(smaller):
            if (room := room - histogram[size]) >= 0:
                least = size
        rows += first_rows(question.ask(min_size=least, max_size=largest - 1, limit=_CANDIDATES))
    return rows


def _cycles(question: Question, histogram: dict[int, int], rows: Any) -> tuple[list[Any], str]:
    """One of each of the greatest lengths, and then others."""
    lengths = sorted(histogram, reverse=True)[:_PICTURES]
    if rows is None:
        wanted = 1 if len(lengths) == _PICTURES else 200
        asked = (question.ask(length=n, limit=min(wanted, histogram[n])) for n in lengths)
        rows = [row for result in asked for row in first_rows(result)]
    chosen = [next(row for row in rows if len(row) == length) for length in lengths]
    chosen += [row for row in _varied(chosen + rows) if row not in chosen]
    directed = bool(question.keywords.get("directed"))
    pictures = [CyclePicture(row, directed) for row in chosen[:_PICTURES]]
    return pictures, "Cycles of the greatest lengths" if len(histogram) > 1 else "Some cycles"


def _one_cycle(cycles: list[list[Label]], noun: str, directed: bool) -> Findings:
    title = f"A {noun} of length {len(cycles[0])}" if cycles else f"No {noun}"
    scope = "The search stopped at one shortest cycle. Count them, for a page about all of them."
    pictures = [CyclePicture(cycle, directed) for cycle in cycles]
    return Findings(title, noun, "length", {}, [], "", pictures, "The cycle", scope * len(cycles))


def _rings(question: Question, histogram: dict[int, int], rows: Any) -> tuple[list[Any], str]:
    from emgraph.page.top_rings import MOST_RANKED, top_rings

    total = sum(histogram.values())
    pictures = top_rings(question.ask(limit=min(total, MOST_RANKED)), _PICTURES)
    carried = any("amount" in picture.hops for picture in pictures)
    title = "The rings that carried most, by their least amount" if carried else "The longest rings"
    return pictures, title + f", of the first {MOST_RANKED:,} found" * (total > MOST_RANKED)


_PICTURES_OF = {"cliques": _cliques, "k_cliques": _cliques, "cycles": _cycles, "rings": _rings}


def _cores(graph: Any) -> Findings:
    cores, pictures = graph.cores(), []
    counts: Counter[int] = Counter()
    leaders, core = Leaders.of(cores, counts), cores.degeneracy
    if core:
        vertices = _dense_part(first_rows(graph.edges(min_core=core)))
        edges = edges_among(graph._dataset, vertices)
        pictures.append(CorePicture(core, counts[core], vertices, edges))
    title, histogram = f"Cores, of degeneracy {core:,}", dict(sorted(counts.items()))
    by, drawn = f"core number, which is {core:,} for {counts[core]:,} of them", "The innermost core"
    return Findings(title, "vertex", "core number", histogram, leaders.top, by, pictures, drawn)


def _dense_part(edges: list[tuple[Label, Label]]) -> list[Label]:
    """Vertices taken one by one, each time the one with most edges to those before it."""
    neighbours: dict[Label, list[Label]] = defaultdict(list)
    for u, v in edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
    links, chosen = dict.fromkeys(neighbours, 0), list[Label]()
    while links and len(chosen) < _CORE_VERTICES:
        chosen.append(max(links, key=lambda v: (links[v], len(neighbours[v]))))
        del links[chosen[-1]]
        for other in links.keys() & neighbours[chosen[-1]]:
            links[other] += 1
    return chosen
