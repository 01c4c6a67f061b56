"""Goodrich and Pszona's Algorithm 4 as it is printed, on sets. The tests hold the kernels to it."""

from collections.abc import Iterator, Mapping, Set

Neighbours = Mapping[int, Set[int]]


def maximal_cliques(neighbours: Neighbours, root: int) -> Iterator[frozenset[int]]:
    """The maximal cliques whose first vertex is ``root``. Vertices are ranks."""
    later = {v for v in neighbours[root] if v > root}
    earlier = {v for v in neighbours[root] if v < root}
    return bron_kerbosch_pivot(neighbours, later, frozenset([root]), earlier)


def bron_kerbosch_pivot(
    neighbours: Neighbours, P: set[int], R: frozenset[int], X: set[int]
) -> Iterator[frozenset[int]]:
    """The maximal cliques that hold all of R, some of P and none of X.

    The loop is over P less the pivot's neighbours, where line 5 of the paper has Γ(v) for Γ(u).
    """
    if not P and not X:
        yield R
        return
    pivot = max(P | X, key=lambda u: len(P & neighbours[u]))
    for v in P - neighbours[pivot]:
        yield from bron_kerbosch_pivot(neighbours, P & neighbours[v], R | {v}, X & neighbours[v])
        P, X = P - {v}, X | {v}
