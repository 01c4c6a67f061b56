"""What the names and the values of two columns have in common."""

from functools import cached_property
from itertools import combinations, pairwise
from math import comb

from emgraph.reading.columns.names import direction, names_hierarchy, twin_order
from emgraph.reading.columns.profiles import TableSample


class Pairing:
    """Two columns. ``ends`` has the source first, if the names say which that is."""

    def __init__(self, table: TableSample, first: int, second: int) -> None:
        self.table, self.one, self.other = table, table[first], table[second]
        self.names = names = self.one.name, self.other.name
        self.is_directed = bool(direction(*names))
        order = direction(*names) or twin_order(*names)
        self.named = order != 0 or names_hierarchy(*names)
        self.ends = (second, first) if order < 0 else (first, second)
        self.columns = self.one, self.other
        self.kinds = {self.one.kind, self.other.kind}
        self.are_integers = self.kinds == {"integer"}
        self.holds_labels = self.one.holds_labels and self.other.holds_labels
        self.shared = len(self.one.distinct.keys() & self.other.distinct.keys())
        self.size = len(self.one.distinct) + len(self.other.distinct) - self.shared
        """The number of vertices that the pair would give."""
        self.jaccard = self.shared / max(self.size, 1)

    def is_same(self, pair: "Pairing") -> bool:
        return set(self.ends) == set(pair.ends)

    def is_apart_from(self, pair: "Pairing") -> bool:
        return not set(self.ends) & set(pair.ends)

    @cached_property
    def rows(self) -> list[tuple[str, str]]:
        """The rows that have both values."""
        return [(a, b) for a, b in zip(self.one.cells, self.other.cells, strict=False) if a and b]

    @cached_property
    def loops(self) -> int:
        return sum(a == b for a, b in self.rows)

    @cached_property
    def loops_by_chance(self) -> float:
        """How many loops two unrelated columns of these values would have."""
        counts = self.other.distinct
        meetings = sum(count * counts.get(value, 0) for value, count in self.one.distinct.items())
        return meetings / max(len(self.rows), 1)

    @cached_property
    def repeats(self) -> int:
        return len(self.rows) - len(set(self.rows))

    @property
    def avoids_repeats(self) -> bool:
        """Whether no row comes twice, though one would in two unrelated columns of these values."""
        one, other = (sum(comb(n, 2) for n in c.distinct.values()) for c in self.columns)
        return not self.repeats and one * other > 0.7 * comb(len(self.rows), 2)

    @cached_property
    def common_range(self) -> float:
        """How much of the range of their integers both columns cover, from 0 to 1."""
        if not (self.one.numbers and self.other.numbers):
            return 0
        lows, highs = ([end(c.numbers) for c in self.columns] for end in (min, max))
        return max(min(highs) - max(lows) + 1, 0) / (max(highs) - min(lows) + 1)

    @cached_property
    def shares_beyond_chance(self) -> bool:
        """Whether shifting one column of integers by a little would end most of the overlap."""
        one, other = set(self.one.numbers), set(self.other.numbers)
        shifted = (sum(x + shift in other for x in one) for shift in (-2, -1, 1, 2, 5, 10, 60))
        return bool(one and other) and self.shared > 1 and self.shared >= 2 + 3 * max(shifted)

    @cached_property
    def is_period(self) -> bool:
        """Whether the columns hold the first and the last of some years, seconds or positions."""
        one, other = self.one.numbers, self.other.numbers
        if not 2 < len(one) == len(other) or any(a > b for a, b in zip(one, other, strict=True)):
            return False
        longest = max(b - a for a, b in zip(one, other, strict=True))
        is_short = self.common_range > 0.5 and 5 * longest < max(other) - min(one)
        is_dated = all(c.holds_years or c.holds_unix_times for c in self.columns)
        return is_dated or (is_short and not self.one.is_sorted)

    @property
    def has_rising_targets(self) -> bool:
        """Whether the rows of each source have their targets in rising order."""
        steps = (pair for pair in pairwise(self.rows) if pair[0][0] == pair[1][0])
        return all(a < b or (len(a), a) < (len(b), b) for (_, a), (_, b) in steps)

    @property
    def is_one_thing(self) -> bool:
        """Whether each column follows from the other, as an airline's code and its number do."""
        fewest = min(len(column.distinct) for column in self.columns)
        misfits = len(set(self.rows)) - fewest
        return self.repeats >= min(fewest, 20) > 0 and misfits <= 0.05 * min(fewest, self.repeats)

    @cached_property
    def is_alike(self) -> bool:
        """Whether the values are of one kind: words of one shape, or integers of one size."""
        one, other = self.columns
        if self.jaccard >= 0.1:
            return True
        if one.numbers and other.numbers:
            return max(one.median, other.median) <= 4 * min(one.median, other.median)
        return self.common_shapes >= 0.25

    @property
    def common_shapes(self) -> float:
        """The share of the values that look like those of the other column."""
        theirs = self.other.shapes
        return sum(min(share, theirs.get(shape, 0)) for shape, share in self.one.shapes.items())

    @property
    def are_hexadecimal(self) -> bool:
        shapes = [*{*self.one.shapes, *self.other.shapes}] if self.kinds == {"text"} else []
        return len(shapes) == 1 and shapes[0].startswith("hex")

    @property
    def is_varied(self) -> bool:
        """Whether both hold labels that are neither a few categories nor serial numbers."""
        flaws = (c.is_handful or (c.is_unique and c.is_sorted) for c in self.columns)
        return self.holds_labels and not any(flaws)

    @property
    def is_triple(self) -> bool:
        """Whether one column of words stands between, as a relation does."""
        return self.other.at == self.one.at + 2 and self.table[self.one.at + 1].kind == "text"

    @cached_property
    def overlaps(self) -> bool:
        """Whether the columns have more values in common than chance would give them."""
        if self.are_integers:
            return self.size > 2 and (self.jaccard >= 0.15 or self.shares_beyond_chance)
        return self.size > 2 and (self.jaccard >= 0.1 or (self.shared > 1 and self.is_alike))

    @property
    def is_convincing(self) -> bool:
        """Whether its names or its overlap speak for the pair, and not just its position."""
        return self.overlaps or (self.named and (self.is_directed or self.is_alike))

    def follows_from(self, finer: "Pairing") -> bool:
        """Whether each vertex of ``finer`` always comes with the same value of this pair."""
        for own in (self.columns, self.columns[::-1]) if self.is_apart_from(finer) else ():
            seen: dict[str, str] = {}
            agreed = [
                seen.setdefault(vertex, value) == value
                for values, vertices in zip(own, finer.columns, strict=True)
                for value, vertex in zip(values.cells, vertices.cells, strict=False)
                if value and vertex
            ]
            repeats = len(agreed) - len(seen)
            if repeats > 1 and agreed.count(False) <= 0.05 * repeats:
                return True
        return False

    def is_alias_of(self, rival: "Pairing") -> bool:
        """Whether both name the same vertices, as the code and the number of an airport do."""
        similar = min(self.size, rival.size) >= 0.7 * max(self.size, rival.size)
        return similar and self.follows_from(rival) and rival.follows_from(self)


def all_pairings(table: TableSample) -> list[Pairing]:
    """The pairs of columns that hold labels, and are not named as an amount or the like."""
    columns = [c for c in table.columns if c.holds_labels and not c.has_measure_name]
    return [Pairing(table, one.at, other.at) for one, other in combinations(columns, 2)]
