"""Jain and Seshadhri's Pivoter on Python sets: the plain version, and the kernel's verifier.

Every clique of P either avoids all the non-neighbours of a pivot, or has a first one of them. Those
of the first kind are cliques with the pivot and without it, so it is set aside as optional. Each
clique is thus found at exactly one leaf, as the vertices held there and some of its pivots.
"""

from collections.abc import Iterator, Mapping
from math import comb

Neighbours = Mapping[int, set[int]]
Vertices = tuple[int, ...]


def leaves(
    neighbours: Neighbours, k: int, P: set[int], held: Vertices = (), pivots: Vertices = ()
) -> Iterator[tuple[Vertices, Vertices]]:
    """The held vertices and the pivots of each leaf that has a clique of k vertices."""
    if len(held) + len(pivots) + len(P) < k:
        return
    if not P or len(held) == k:
        yield held, pivots
        return
    pivot = max(P, key=lambda u: len(P & neighbours[u]))
    for v in P - neighbours[pivot] - {pivot}:
        yield from leaves(neighbours, k, P & neighbours[v], (*held, v), pivots)
        P = P - {v}
    yield from leaves(neighbours, k, P - {pivot}, held, (*pivots, pivot))


def count(neighbours: Neighbours, k: int) -> int:
    found = leaves(neighbours, k, set(neighbours))
    return sum(comb(len(pivots), k - len(held)) for held, pivots in found)
