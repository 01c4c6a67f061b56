"""What a ring is, as the plain search that the tests hold the fast one against."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple


class Payment(NamedTuple):
    source: Hashable
    target: Hashable
    time: Any
    amount: Any = None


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
    returns to the first. Their times rise, and span at most the window.
    """
    leaving = defaultdict(list)
    for position, row in enumerate(rows):
        leaving[row.source].append(position)

    def may_follow(before: Payment, row: Payment) -> bool:
        if row.time < before.time or (row.time == before.time and not allow_ties):
            return False
        if ratio is None:
            return True
        (low, high), sign = ratio, -1 if before.amount < 0 else 1
        earlier, amount = sign * before.amount, sign * row.amount
        return low * earlier <= amount and (high is None or amount <= high * earlier)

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
