"""What rings and cases are, as the plain programs that the tests hold the fast ones against."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple


class Payment(NamedTuple):
    """``same`` has its values in the columns of --same, and ``tie_break`` that of --tie-break."""

    source: Hashable
    target: Hashable
    time: Any
    amount: Any = None
    same: tuple[Any, ...] = ()
    tie_break: Any = 0


def plain_rings(
    rows: Sequence[Payment],
    lengths: range,
    window: Any = None,
    allow_ties: bool = False,
    ratio: tuple[Any, Any] | None = None,
    seeds: Collection[Hashable] | None = None,
) -> Iterator[tuple[int, ...]]:
    """Yield each ring once, as the positions of its rows.

    A ring's rows lie on distinct vertices, each starts where the one before ends, and the last
    returns to the first. They rise by time and then by tie-break, and their times span at most the
    window. They agree in ``same``, where None agrees with nothing.
    """
    leaving = defaultdict(list)
    for position, row in enumerate(rows):
        leaving[row.source].append(position)

    def may_follow(before: Payment, row: Payment) -> bool:
        earlier, later = (before.time, before.tie_break), (row.time, row.tie_break)
        if later < earlier or (later == earlier and not allow_ties):
            return False
        if row.same != before.same or None in row.same:
            return False
        if ratio is None:
            return True
        (low, high), sign = ratio, -1 if before.amount < 0 else 1
        received, amount = sign * before.amount, sign * row.amount
        return low * received <= amount and (high is None or amount <= high * received)

    def extend(path: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
        first, last, visited = rows[path[0]], rows[path[-1]], [rows[p].source for p in path]
        if last.target == first.source:
            if len(path) in lengths and (seeds is None or any(v in seeds for v in visited)):
                yield path
        elif last.target not in visited and len(path) < lengths[-1]:
            for position in leaving[last.target]:
                row = rows[position]
                if may_follow(last, row) and (window is None or row.time - first.time <= window):
                    yield from extend((*path, position))

    def could_start_at(ring: tuple[int, ...], hop: int) -> bool:
        return all(may_follow(rows[a], rows[b]) for a, b in pairwise(ring[hop:] + ring[:hop]))

    for root in range(len(rows)):
        for ring in extend((root,)):
            # If all its times are equal, a ring may start at several rows. The first one counts.
            if not any(p < root and could_start_at(ring, hop) for hop, p in enumerate(ring)):
                yield ring


def plain_cases(rows: Sequence[Payment], rings: Sequence[tuple[int, ...]]) -> list[set[int]]:
    """The positions of the rows of each case, from case 1 on.

    Rings that share a row are in one case. Cases go by falling amount, then by falling number of
    rows, and then by rising least position. A missing amount adds nothing.
    """
    cases: list[set[int]] = []
    for ring in rings:
        joined = set(ring).union(*(case for case in cases if not case.isdisjoint(ring)))
        cases = [case for case in cases if case.isdisjoint(ring)] + [joined]
    return sorted(
        cases, key=lambda case: (-sum(rows[p].amount or 0 for p in case), -len(case), min(case))
    )


def plain_members(rows: Sequence[Payment], case: Collection[int]) -> list[Hashable]:
    """A case's vertices: those on the most of its rows first, and then those that paid first."""
    own = [rows[p] for p in sorted(case, key=lambda p: (rows[p].time, rows[p].tie_break, p))]
    busy = Counter(vertex for row in own for vertex in (row.source, row.target))
    return sorted(dict.fromkeys(row.source for row in own), key=lambda vertex: -busy[vertex])


def plain_row_counts(rings: Sequence[tuple[int, ...]]) -> dict[int, tuple[int, int, int]]:
    """For each row on a ring: its rings, those that it closes, and their least length."""
    counts: dict[int, tuple[int, int, int]] = {}
    for ring in rings:
        for position in ring:
            having, closes, shortest = counts.get(position, (0, 0, len(ring)))
            counts[position] = having + 1, closes + (position == ring[-1]), min(shortest, len(ring))
    return counts
