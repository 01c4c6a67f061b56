"""How much two columns look like the ends of edges: one kind of value, and values in common."""

from bisect import bisect_right
from collections import Counter
from functools import cached_property
from itertools import combinations
from math import comb

from emgraph.reading.columns.names import (
    direction,
    names_hierarchy,
    names_measure,
    names_no_vertex,
    names_vertex,
    twin_order,
)
from emgraph.reading.columns.profiles import Profile, TableSample

_MOST_RIVALS = 12


class Pairing:
    """Two columns. ``ends`` has the source first, if the names say which that is."""

    def __init__(self, table: TableSample, first: int, second: int) -> None:
        self._table, self._places = table, (first, second)
        names = table.name(first), table.name(second)
        self.is_directed = bool(direction(*names))
        order = direction(*names) or twin_order(*names)
        self.named = order != 0 or names_hierarchy(*names)
        self.ends = (second, first) if order < 0 else (first, second)

    @property
    def one(self) -> Profile:
        return self._table[self._places[0]]

    @property
    def other(self) -> Profile:
        return self._table[self._places[1]]

    def is_same(self, pair: "Pairing") -> bool:
        return set(self.ends) == set(pair.ends)

    @property
    def holds_labels(self) -> bool:
        return self.one.holds_labels and self.other.holds_labels

    @cached_property
    def shared(self) -> int:
        return len(self.one.distinct.keys() & self.other.distinct.keys())

    @property
    def size(self) -> int:
        """The number of vertices that the pair would give."""
        return len(self.one.distinct) + len(self.other.distinct) - self.shared

    @property
    def jaccard(self) -> float:
        return self.shared / max(self.size, 1)

    @property
    def common_range(self) -> float:
        """How much of the range of their integers both columns cover, from 0 to 1."""
        lows, highs = (
            [end(c.numbers or [0]) for c in (self.one, self.other)] for end in (min, max)
        )
        return max(min(highs) - max(lows) + 1, 0) / (max(highs) - min(lows) + 1)

    @cached_property
    def rows(self) -> list[tuple[str, str]]:
        """The rows that have both values."""
        return [(a, b) for a, b in zip(self.one.cells, self.other.cells, strict=False) if a and b]

    @cached_property
    def loops(self) -> float:
        """The share of the rows that would be loops."""
        return sum(a == b for a, b in self.rows) / len(self.rows) if len(self.rows) > 2 else 0

    @property
    def loops_avoided(self) -> float:
        """If there is no loop, how many two unrelated columns of these values would have."""
        counts = self.other.distinct
        meetings = sum(count * counts[value] for value, count in self.one.distinct.items())
        return 0 if self.loops else meetings / max(len(self.rows), 1)

    @property
    def is_simple_graph(self) -> bool:
        """Whether the rows meet at their vertices, with none of the loops that categories have."""
        is_constant = min(len(self.one.distinct), len(self.other.distinct)) == 1
        return self.shared > 0 and not (self.loops or is_constant)

    @property
    def is_copy(self) -> bool:
        return self.loops >= 0.97

    @cached_property
    def repeats(self) -> int:
        return len(self.rows) - len(set(self.rows))

    @property
    def repeats_avoided(self) -> float:
        """If no row comes twice, how many would in two unrelated columns of these values."""
        one, other = (sum(comb(n, 2) for n in c.distinct.values()) for c in (self.one, self.other))
        return 0 if self.repeats else one * other / max(comb(len(self.rows), 2), 1)

    @property
    def lists_neighbours(self) -> bool:
        """Whether the sources are sorted, and none has a target twice though chance would."""
        runs = Counter(source for source, _ in self.rows).values()
        by_chance = sum(run * (run - 1) / 2 for run in runs) / max(len(self.other.distinct), 1)
        return self.one.is_sorted and not self.repeats and by_chance >= 4

    @cached_property
    def is_matched(self) -> bool:
        """Whether two columns of integers may have one distribution (Kolmogorov and Smirnov)."""
        one, other = sorted(self.one.numbers), sorted(self.other.numbers)
        if (count := min(len(one), len(other))) < 30 or self.common_range < 0.7:
            return False
        gaps = (
            abs(bisect_right(one, x) / len(one) - bisect_right(other, x) / len(other))
            for x in one[:: count // 30]
        )
        return max(gaps) <= max(0.1, 2 / count**0.5)

    @cached_property
    def is_striking(self) -> bool:
        """Whether integers are shared as counts and weights seldom are.

        They lie close together far from zero, or shifting one column by a little ends the overlap.
        """
        one, other = set(self.one.numbers), set(self.other.numbers)
        if self.shared < 3 or not (one and other) or self.is_period or self.one.is_epoch:
            return False
        low, high = min(one | other), max(one | other)
        by_chance = max(sum(x + shift in other for x in one) for shift in (-2, -1, 1, 2, 5, 10, 60))
        return 2 * low > high or (self.shared >= 3 + 3 * by_chance and self.is_alike)

    @property
    def is_period(self) -> bool:
        return self.one.is_period_to(self.other)

    @property
    def is_one_thing(self) -> bool:
        """Whether each column follows from the other, as an airline's code and its number do."""
        fewest = min(len({row[0] for row in self.rows}), len({row[1] for row in self.rows}))
        misfits = len(set(self.rows)) - fewest
        return self.repeats >= min(fewest, 20) > 0 and misfits <= 0.05 * min(fewest, self.repeats)

    @cached_property
    def is_alike(self) -> bool:
        """Whether the values are of one kind: words of one shape, or integers of one size."""
        one, other = self.one, self.other
        if self.jaccard >= 0.1:
            return True
        if one.numbers and other.numbers:
            sizes = [sorted(map(abs, c.numbers))[len(c.numbers) // 2] + 1 for c in (one, other)]
            return max(sizes) <= 4 * min(sizes) and one.is_epoch == other.is_epoch
        common = sum(
            min(count / one.shapes.total(), other.shapes[shape] / max(other.shapes.total(), 1))
            for shape, count in one.shapes.items()
        )
        return common >= 0.25

    @cached_property
    def overlaps(self) -> bool:
        """Whether the columns have more values in common than chance would give them."""
        if self.size < 3 or not self.shared or (self.is_copy and not self.named):
            return False
        if self.one.kind == self.other.kind == "integer":
            spread = max(self.one.numbers, default=0) - min(self.one.numbers, default=0) + 1
            by_chance = len(self.one.distinct) * len(self.other.distinct) / spread
            return self.jaccard >= 0.15 or (self.shared >= 3 + 10 * by_chance and self.is_alike)
        is_category = self.other.is_handful and not self.one.is_handful
        return self.jaccard >= 0.1 or (self.shared > 1 and self.is_alike and not is_category)

    @property
    def is_handful(self) -> bool:
        return self.one.is_handful and self.other.is_handful

    @property
    def is_varied(self) -> bool:
        """Whether neither column has the look of a category, a rating or a row number."""
        columns = self.one, self.other
        if (
            self.is_copy
            or self.is_period
            or any(c.is_rating or c.is_index or c.is_epoch for c in columns)
        ):
            return False
        is_apart = self.one.kind == "integer" and not self.common_range and not self.one.is_sorted
        return not (is_apart or any(c.is_handful for c in columns)) and self._table.rows >= 5

    @property
    def is_mismatched(self) -> bool:
        """A category beside something else, as where "source" says who supplied the row."""
        return not self.shared and not self.is_alike and self.one.is_handful

    @property
    def is_convincing(self) -> bool:
        if self.overlaps:
            return self.named or not self.is_period
        return self.named and self.size > 2 and (self.is_directed or self.is_alike)

    def follows_from(self, finer: "Pairing") -> bool:
        """Whether each vertex of ``finer`` always comes with the same value of this pair."""
        table = self._table
        for mine in self.ends, self.ends[::-1]:
            seen: dict[str, str] = {}
            agreed = [
                seen.setdefault(vertex, value) == value
                for own, theirs in zip(mine, finer.ends, strict=True)
                for value, vertex in zip(table[own].cells, table[theirs].cells, strict=False)
                if value and vertex
            ]
            repeats = len(agreed) - len(seen)
            if repeats and agreed.count(False) <= 0.05 * repeats:
                return True
        return False

    def is_alias_of(self, rival: "Pairing") -> bool:
        """Whether both name the same vertices, as the code and the number of an airport do."""
        similar = min(self.size, rival.size) >= 0.7 * max(self.size, rival.size)
        return similar and self.follows_from(rival) and rival.follows_from(self)

    def may_outweigh(self, best: "Pairing") -> bool:
        """Whether this could be the ends of a graph so sparse that the sample shows no overlap."""
        if set(self.ends) & set(best.ends) or self.size <= 1.5 * best.size:
            return False
        if best.named and not self.named and not best.is_handful:
            return False
        # Two columns of integers may be anything, but two of like words are seldom there by chance.
        return self.named or self.one.kind == "text" or best.is_handful or best.follows_from(self)

    def beats(self, rival: "Pairing") -> bool:
        if set(self.ends) & set(rival.ends):
            if self.named != rival.named:
                return self.named
            if (self.loops > 0.5) != (rival.loops > 0.5):  # a team, and the land where it plays
                return rival.loops > 0.5
            return self.jaccard >= 2 * rival.jaccard and self.overlaps
        if self.named and rival.named and self.is_copy != rival.is_copy:
            return rival.is_copy and not (self.is_handful or self.follows_from(rival))
        if self.named and not rival.named:
            return self.size >= rival.size or (self.overlaps and not self.is_handful)
        if self.named < rival.named or self.size < rival.size:
            return False
        if self.overlaps and not rival.overlaps:
            return True
        if self.named and names_vertex(self.one.name) and not names_vertex(rival.one.name):
            return True  # accounts, and not their banks
        if self.size == rival.size:
            return False
        return (rival.is_handful and 2 * rival.size <= self.size) or rival.follows_from(self)


def all_pairings(table: TableSample, *, alike: bool = True) -> list[Pairing]:
    """The pairs of columns that could be labels, of one kind unless not ``alike``, best first."""
    columns = [c for c in table.columns if c.holds_labels and not _is_described_as_no_vertex(c)]
    pairs = [Pairing(table, one.at, other.at) for one, other in combinations(columns, 2)]
    pairs = [pair for pair in pairs if not alike or pair.is_directed or pair.is_alike]
    return sorted(pairs, key=lambda pair: (not pair.named, not pair.overlaps, -pair.size))


def _is_described_as_no_vertex(column: Profile) -> bool:
    name = column.name
    if name.casefold() in ("", "id", "key", "label", "index"):  # as in "id,parent_id"
        return False
    return names_measure(name) or names_no_vertex(name)


def unbeaten(pairs: list[Pairing], usual: Pairing) -> list[Pairing]:
    """The pairs that no other beats. Of aliases only one stays: the ``usual``, or the fullest."""

    def preference(pair: Pairing) -> tuple[int, ...]:
        merits = pair.is_same(usual), pair.named, len(pair.rows), pair.size
        return *merits, names_vertex(pair.one.name), -min(pair.ends)

    distinct: list[Pairing] = []
    for pair in sorted(pairs[:_MOST_RIVALS], key=preference, reverse=True):
        if not any(pair.is_alias_of(k) for k in distinct if not set(k.ends) & set(pair.ends)):
            distinct.append(pair)
    best = [pair for pair in distinct if not any(rival.beats(pair) for rival in distinct)]
    return sorted(best or distinct, key=pairs.index)
