"""The evidence for and against two columns being the ends of the edges.

A weight is roughly the logarithm of how much likelier its evidence is for the ends than for another
pair. They were fitted to generated tables, and ``test_wide_tables.py`` checks them on such tables.
"""

from emgraph.reading.columns.evidence import Evidence, Ranking
from emgraph.reading.columns.names import (
    names_bound,
    names_group,
    names_hierarchy,
    names_row,
    names_vertex,
    twin_order,
)
from emgraph.reading.columns.pairings import Pairing, all_pairings
from emgraph.reading.columns.profiles import Profile

MOST_CANDIDATES = 60
FEW_ROWS = 20


class Candidate(Pairing):
    """A pair of columns. ``field`` has all the pairs that compete, with the default first."""

    def __init__(self, pair: Pairing, field: list[Pairing]) -> None:
        super().__init__(pair.table, pair.one.at, pair.other.at)
        self.is_first, self._field = pair is field[0], field

    def describes_another(self) -> bool:
        """Whether it holds facts about the vertices of a finer pair, such as their banks."""
        finer = (p for p in self._field if p.size > 1.2 * self.size and p.is_alike and p.shared)
        return self.is_alike and self.size > 2 and any(map(self.follows_from, finer))

    def may_describe_another(self) -> bool:
        """Whether a finer pair is convincing, and the sample is too thin to rule it out."""
        finer = (p for p in self._field if p.size >= self.size and p.is_apart_from(self))
        is_thin = len(self.rows) < FEW_ROWS or self.one.is_handful
        return is_thin and any(
            p.is_convincing and p.named >= self.named and not p.is_alias_of(self) for p in finer
        )

    def lists_neighbours(self) -> bool:
        """Whether the sources rise, and each has its targets in rising order."""
        sources = len(self.one.distinct)
        if not (self.one.is_sorted and sources < 0.7 * len(self.rows) and self.has_rising_targets):
            return False
        # A time step beside the row's number rises too, so other pairs must have more to show.
        is_first_of_one_kind = self.is_first and len(self.kinds) == 1
        return is_first_of_one_kind or (sources > 1 and not self.other.is_sorted)

    def passes_over_titles(self) -> bool:
        """Whether it skips a column of titles for a few chance matches, as in actor,film,role."""
        second = self.table[1]
        is_title = " " in second.example and 2 * len(second.distinct) > len(self.one.distinct)
        return self.one.at == 0 and self.other.at > 1 and is_title and self.jaccard < 0.3


COLUMN_EVIDENCE: list[Evidence[Profile]] = [
    Evidence("dates, fractions or nothing", -6, lambda c: not c.holds_labels),
    Evidence("empty in most rows", -6, lambda c: 2 * len(c.values) < len(c.cells)),
    Evidence("empty in some rows", -1, lambda c: len(c.values) < len(c.cells)),
    Evidence("a handful of values", -3, lambda c: c.is_handful),
    Evidence("years", -3, lambda c: c.holds_years),
    Evidence("Unix times", -1, lambda c: c.holds_unix_times),
    Evidence("the numbers of the rows", -2, lambda c: c.is_index),
    Evidence("named as a measure", -4, lambda c: c.has_measure_name),
    Evidence("named as the id of the row", -3, lambda c: c.is_unique and names_row(c.name)),
    Evidence("named start or end", -3, lambda c: names_bound(c.name)),
    Evidence("named as a bank or a family", -3, lambda c: names_group(c.name)),
    Evidence("after the fourth column", -2, lambda c: c.at > 3),
]
"""This evidence counts once for each of a pair's columns."""

PAIR_EVIDENCE: list[Evidence[Candidate]] = [
    Evidence("the first likely columns", 2, lambda p: p.is_first),
    Evidence("the first, and both varied", 1, lambda p: p.is_first and p.is_varied),
    Evidence("side by side", 2, lambda p: abs(p.one.at - p.other.at) == 1),
    Evidence("with one column of words between", 1, lambda p: p.is_triple),
    Evidence("with titles between", -6, lambda p: p.kinds == {"text"} and p.passes_over_titles()),
    Evidence("named like payer and payee", 6, lambda p: p.is_directed),
    Evidence("named like id1 and id2", 3, lambda p: twin_order(*p.names)),
    Evidence("named like id and parent_id", 7, lambda p: names_hierarchy(*p.names)),
    Evidence("named like accounts or users", 4, lambda p: all(map(names_vertex, p.names))),
    Evidence("sorted lists of neighbours", 7, Candidate.lists_neighbours),
    Evidence("no row twice, as chance would have", 2, lambda p: p.avoids_repeats),
    Evidence("equal in most rows", -3, lambda p: 2 * p.loops > len(p.rows)),
    Evidence("two names of one thing", -3, lambda p: p.is_one_thing),
    Evidence("the start and the end of a period", -3, lambda p: p.is_period),
    Evidence("facts about another pair", -4, Candidate.describes_another),
]

ONE_KIND_EVIDENCE: list[Evidence[Candidate]] = [
    Evidence("integers beside words", -3, lambda p: len(p.kinds) > 1),
    Evidence("integers of one size", 3, lambda p: p.are_integers and p.is_alike),
    Evidence("integers of one range", 4, lambda p: p.common_range >= 0.6),
    Evidence("integers in common", 2, lambda p: p.are_integers and p.overlaps),
    Evidence("some words of one shape", 4, lambda p: not p.are_integers and p.is_alike),
    Evidence("most words of one shape", 4, lambda p: p.kinds == {"text"} and p.common_shapes > 0.7),
    Evidence("hexadecimal ids of one length", 5, lambda p: p.are_hexadecimal),
    Evidence("words in common", 3, lambda p: not p.are_integers and p.overlaps),
    Evidence("no loop, where chance has one", 1, lambda p: p.loops == 0 < p.loops_by_chance - 0.7),
    Evidence("no loop, where chance has more", 3, lambda p: p.loops == 0 < p.loops_by_chance - 2),
    Evidence("about as many loops as chance has", -5, lambda p: p.loops > 0.4 * p.loops_by_chance),
]
"""This evidence is about both columns holding one kind of thing, so ``--two-mode`` omits it."""


def _for_column(evidence: Evidence[Profile], end: int) -> Evidence[Candidate]:
    return Evidence(evidence.name, evidence.weight, lambda pair: evidence.holds(pair.columns[end]))


def rank_pairs(first: Pairing, two_mode: bool) -> tuple[Candidate, list[Candidate]]:
    """The best pair, which may be ``first``, and its rivals. Those give other graphs."""
    pairs = [pair for pair in all_pairings(first.table) if not pair.is_same(first)]
    likeliest = sorted(pairs, key=lambda pair: (not pair.named, not pair.is_alike, -pair.shared))
    field = [first, *sorted(likeliest[:MOST_CANDIDATES], key=lambda pair: sorted(pair.ends))]
    evidence = [_for_column(row, end) for row in COLUMN_EVIDENCE for end in (0, 1)]
    evidence += PAIR_EVIDENCE if two_mode else PAIR_EVIDENCE + ONE_KIND_EVIDENCE
    ranking = Ranking([Candidate(pair, field) for pair in field], evidence, Candidate.is_alias_of)
    assert ranking.best is not None
    return ranking.best, ranking.rivals
