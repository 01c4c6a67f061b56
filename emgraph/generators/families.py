"""The families of graphs. Each yields its edges in chunks of (sources, targets), with no loops."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

Random: TypeAlias = "np.random.Generator"

CHUNK = 1 << 16
LARGEST_SMALL_GROUP = 100
Ends: TypeAlias = tuple[np.ndarray, np.ndarray]


class Family(NamedTuple):
    vertices: int
    expected_edges: int
    edges: Callable[[Random], Iterator[Ends]]


def moon_moser(vertices: int) -> Family:
    """Parts of three, with one of two or four if three does not divide ``vertices``."""
    return multipartite(vertices, max(0, (vertices - 2) // 3 * 3))


def multipartite(vertices: int, degeneracy: int) -> Family:
    """The first ``degeneracy`` vertices in parts of three, and the rest in one part."""

    def edges(_: Random) -> Iterator[Ends]:
        for u in range(degeneracy):
            for start in range(u // 3 * 3 + 3, vertices, CHUNK):
                later = np.arange(start, min(start + CHUNK, vertices))
                yield np.full_like(later, u), later

    total = degeneracy * (degeneracy - 3) // 2 + degeneracy * (vertices - degeneracy)
    return Family(vertices, total, edges)


def gnp(vertices: int, probability: float) -> Family:
    pairs = math.comb(vertices, 2)

    def edges(rng: Random) -> Iterator[Ends]:
        return map(_pairs, _successes(rng, pairs, probability))

    return Family(vertices, round(pairs * probability), edges)


def locally_random(vertices: int, radius: int) -> Family:
    """Vertices at most ``radius`` apart on a ring are adjacent with probability 1/2."""
    pairs = min(vertices * radius, math.comb(vertices, 2))

    def edges(rng: Random) -> Iterator[Ends]:
        for number in _successes(rng, pairs, 0.5):
            skipped, u = np.divmod(number, vertices)
            yield u, (u + skipped + 1) % vertices

    return Family(vertices, pairs // 2, edges)


def hamming(bits: int, distance: int) -> Family:
    return _code(np.arange(1 << bits, dtype=np.uint64), distance)


def johnson(bits: int, weight: int, distance: int) -> Family:
    words = map(sum, combinations([1 << bit for bit in range(bits)], weight))
    return _code(np.sort(np.fromiter(words, np.uint64)), distance)


def _code(words: np.ndarray, distance: int) -> Family:
    """Words are adjacent if they differ in at least ``distance`` places."""

    def edges(_: Random) -> Iterator[Ends]:
        for u, word in enumerate(words):
            for start in range(u + 1, len(words), CHUNK):
                differences = np.bitwise_count(words[start : start + CHUNK] ^ word)
                later = start + np.flatnonzero(differences >= distance)
                yield np.full_like(later, u), later

    degree = int(np.count_nonzero(np.bitwise_count(words ^ words[0]) >= distance))
    return Family(len(words), len(words) * degree // 2, edges)


def power_law(edges: int, exponent: float, vertices: int) -> Family:
    """Both ends of a pair are drawn by weight: that of v is x^(-1/(exponent-1)) over [v+1, v+2).

    The weights are never stored, since their distribution can be inverted in closed form.
    """
    power = 1 - 1 / (exponent - 1)
    span = math.log(vertices + 1)

    def draw(rng: Random) -> Ends:
        share = rng.random((2, CHUNK))
        if abs(power) < 1e-6:
            x = np.exp(share * span)
        else:
            x = (1 + share * math.expm1(power * span)) ** (1 / power)
        u, v = np.clip(x.astype(np.int64) - 1, 0, vertices - 1)
        return u, v

    return Family(vertices, edges, lambda rng: _drawn(rng, draw, edges))


def rmat(scale: int, edges: int, a: float, b: float, c: float) -> Family:
    """Each pair picks one quarter of the adjacency matrix, ``scale`` times over."""

    def draw(rng: Random) -> Ends:
        u, v = np.zeros((2, CHUNK), np.uint32)
        for _ in range(scale):
            share = rng.random(CHUNK, np.float32)
            bottom = share >= a + b
            u += u + bottom
            v += v + ((share >= a) ^ bottom ^ (share >= a + b + c))
        return u, v

    return Family(1 << scale, edges, lambda rng: _drawn(rng, draw, edges))


def groups(
    groups: int,
    vertices: int,
    exponent: float,
    large: int,
    low: int,
    high: int,
    overlap: float,
    missing: int,
) -> Family:
    """The members of a group are drawn evenly, and are all adjacent, like the authors of a paper.

    The sizes of the large groups rise evenly from ``low`` to ``high``.
    """
    sizes = np.arange(2, LARGEST_SMALL_GROUP + 1)
    shares = sizes**-exponent / (sizes**-exponent).sum()
    large_sizes = np.linspace(high, low, large).round().astype(int)[::-1].tolist()

    def edges(rng: Random) -> Iterator[Ends]:
        for size, count in zip(sizes.tolist(), rng.multinomial(groups, shares), strict=True):
            first, second = np.triu_indices(size, 1)
            for done in range(0, count, step := CHUNK // len(first)):
                members = rng.integers(vertices, size=(min(step, count - done), size))
                u, v = members[:, first].ravel(), members[:, second].ravel()
                yield u[u != v], v[u != v]
        members = np.empty(0, np.int64)
        for size in large_sizes:
            kept = rng.permutation(members)[: round(overlap * len(members))]
            fresh = rng.choice(vertices, size, replace=False)
            members = rng.permutation(np.append(kept, fresh[~np.isin(fresh, kept)])[:size])
            pairs = math.comb(size, 2)
            absent = rng.choice(pairs, min(missing, pairs), replace=False)
            for start in range(0, pairs, CHUNK):
                numbers = np.arange(start, min(pairs, start + CHUNK))
                u, v = _pairs(numbers[~np.isin(numbers, absent)])
                yield members[u], members[v]

    small = round(groups * float(shares @ (sizes * (sizes - 1) / 2)))
    return Family(vertices, small + sum(math.comb(size, 2) for size in large_sizes), edges)


def _pairs(number: np.ndarray) -> Ends:
    """Pair (u, v) with u < v has the number v(v-1)/2 + u."""
    v = ((1 + np.sqrt(1 + 8.0 * number)) / 2).astype(np.int64)
    v -= v * (v - 1) // 2 > number  # The square root may be off by one.
    v += v * (v + 1) // 2 <= number
    return number - v * (v - 1) // 2, v


def _drawn(rng: Random, draw: Callable[[Random], Ends], count: int) -> Iterator[Ends]:
    """The first ``count`` pairs that are not loops."""
    while count:
        u, v = draw(rng)
        proper = u != v
        u, v = u[proper][:count], v[proper][:count]
        count -= len(u)
        yield u, v


def _successes(rng: Random, trials: int, probability: float) -> Iterator[np.ndarray]:
    """The trials that succeed, found by drawing the gaps between them."""
    done = 0
    while probability and done < trials:
        gaps = np.minimum(rng.geometric(probability, CHUNK), trials + 1)
        numbers = done - 1 + np.cumsum(gaps)  # May overflow, but only after passing the end.
        beyond = numbers >= trials
        if beyond.any():
            yield numbers[: beyond.argmax()]
            return
        yield numbers
        done = int(numbers[-1]) + 1


FAMILIES: dict[str, Callable[..., Family]] = {
    "moon-moser": moon_moser,
    "multipartite": multipartite,
    "gnp": gnp,
    "locally-random": locally_random,
    "hamming": hamming,
    "johnson": johnson,
    "power-law": power_law,
    "groups": groups,
    "rmat": rmat,
}
