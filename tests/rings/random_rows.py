"""Seeded tables of payments, and the rings that the plain search finds in them."""

import random
from fractions import Fraction

import pyarrow as pa

from emgraph.rings.definition import Payment, plain_rings

RATIOS = [None] * 3 + [("0.9", "1"), ("0.5", "2"), ("0", "1"), ("1", "1"), ("1.1", "inf")]
RATIOS += [("0.6", "0.95"), ("1.01", "1.5"), ("0", "0")]


def table_of(rows):
    return pa.table(
        {name: [row[at] for row in rows] for at, name in enumerate(Payment._fields[:4])}
    )


def rings_of(result):
    """Each ring as the positions of its rows, from the table of hops."""
    hops, rings = pa.table(result), {}
    for ring, hop, row in zip(*(hops[c].to_pylist() for c in ("ring", "hop", "row")), strict=True):
        rings.setdefault(ring, []).append(row - 1)
        assert hop == len(rings[ring])
    assert list(rings) == list(range(1, len(rings) + 1))
    return sorted(map(tuple, rings.values()))


def random_case(seed):
    rng = random.Random(seed)
    n, times = rng.choice([3, 5, 8, 14]), rng.choice([1, 4, 12, 1000, 1000])
    ties = rng.random() < 0.5 or times == 1
    size = min(90, n * (4 if ties and times < 12 else 9))
    amounts = rng.choice([[100, 90, 81, 99], [0, -100, -90, 100, 95], range(50, 200)])

    def vertex():
        return 0 if rng.random() < 0.15 else rng.randrange(n)

    rows = [
        Payment(vertex(), vertex(), rng.randrange(times) - 2, rng.choice(amounts))
        for _ in range(size)
    ]
    shortest = rng.choice([2, 2, 2, 3, 4])
    options = {
        "window": rng.choice([None, None, times // 4, times // 2]),
        "allow_ties": ties,
        "amount_ratio": rng.choice(RATIOS),
        "through": rng.choice([None, None, [row.source for row in rows[:2]]]),
    }
    return rows, range(shortest, shortest + rng.choice([1, 3, 4, 5])), options


def expected_of(rows, lengths, window=None, allow_ties=False, amount_ratio=None, through=None):
    ratio = amount_ratio and [None if b == "inf" else Fraction(b) for b in amount_ratio]
    rings = plain_rings(rows, lengths, window, allow_ties, ratio, through)
    return sorted(rings)


class Crash(Exception):
    pass


def parallel_rows(length, each):
    return [
        Payment(hop, (hop + 1) % length, hop * each + at, 100)
        for hop in range(length)
        for at in range(each)
    ]
