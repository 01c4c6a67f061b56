"""The work of each root, estimated from the degrees, as if the edges were joined at random."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import comb

import numpy as np

from emgraph.external.streams import numbered

STEPS_PER_PATH = 20
"""What one path costs Algorithms 2 and 3, in steps of a search in memory."""
_BAND_GROWTH = 1.02


class RootWork:
    """Estimated steps: ``each[i]`` for every root from ``bounds[i]`` up to the next bound."""

    def __init__(self, bounds: np.ndarray, each: np.ndarray) -> None:
        self._bounds, self._each = bounds, each
        self._before = np.append(0, np.cumsum(each * np.diff(bounds)))

    def of(self, roots: range) -> float:
        start, stop = np.interp([roots.start, roots.stop], self._bounds, self._before)
        return float(stop - start)

    def first(self, roots: range, steps: float) -> range:
        """As many of the first ``roots`` as take ``steps``, but at least one."""
        start = np.interp(roots.start, self._bounds, self._before)
        stop = round(float(np.interp(start + steps, self._before, self._bounds)))
        return roots[: max(1, stop - roots.start)]

    def cut(self, roots: range, steps: float, most: int) -> list[range]:
        """``roots`` in at most ``most`` ranges of equal work, none planned below ``steps``."""
        count = int(max(1, min(most, self.of(roots) / steps)))
        start, stop = np.interp([roots.start, roots.stop], self._bounds, self._before)
        marks = np.interp(np.linspace(start, stop, count + 1), self._before, self._bounds)
        inner = np.clip(np.rint(marks), roots.start, roots.stop).astype(np.int64).tolist()
        return [range(a, b) for a, b in pairwise(sorted({roots.start, *inner, roots.stop}))]

    def by_root(self, count: int, size: int) -> Iterator[np.ndarray]:
        """The first ``count`` roots, ``size`` at a time."""
        for first in range(0, count, size):
            roots = np.arange(first, min(count, first + size))
            yield self._each[np.searchsorted(self._bounds, roots, "right") - 1]


class DegreeProfile:
    """The degrees in bands of roots, which widen as the degrees fall: about a thousand at most.

    Band i is the roots from ``bounds[i]`` to ``bounds[i + 1]``. Their degrees add up to
    ``sums[i]``, and none is above ``greatest[i]``.
    """

    def __init__(
        self, by_rank: Iterable[np.ndarray], n: int, seed_count: int | None, directed: bool
    ) -> None:
        growing = _BAND_GROWTH ** np.arange(np.log(max(n, 1)) / np.log(_BAND_GROWTH))
        self.bounds = np.array(sorted({0, seed_count or 0, *growing.astype(int).tolist(), n}))
        sums, squares, self.greatest = np.zeros((3, len(self.bounds) - 1))
        for rank, chunk in numbered(by_rank):
            degrees, first = chunk[::-1].astype(float), n - rank - len(chunk)
            start = np.searchsorted(self.bounds, first, "right") - 1
            bands = slice(start, np.searchsorted(self.bounds, n - rank))
            cuts = np.maximum(self.bounds[bands] - first, 0)
            sums[bands] += np.add.reduceat(degrees, cuts)
            squares[bands] += np.add.reduceat(degrees**2, cuts)
            greatest = np.maximum.reduceat(degrees, cuts)
            self.greatest[bands] = np.maximum(self.greatest[bands], greatest)
        self.sums = sums
        sizes, sides, all_ends = np.diff(self.bounds), 1 + directed, max(sums.sum(), 1)

        def later(values: np.ndarray) -> np.ndarray:
            """The sum over the vertices after the middle of each band."""
            return np.maximum(values.sum() - np.cumsum(values) + values * (1 - 1 / sizes) / 2, 0)

        self._degree, ends = sums / sizes, later(sums)
        self._arcs = ends**2 / all_ends / sides
        self._first_steps = self._degree * ends / all_ends / sides
        self._branching = np.maximum(later(squares) - ends, 0) / all_ends / sides
        self._closing = self._degree * self._branching / np.maximum(ends, 1)

    def in_memory(self, c: int, listing: bool) -> RootWork:
        """For wedges, sums of walks, or backtracking, whichever serves this length."""
        steps = 10 + 10 * self._first_steps + self._paths(2)
        if listing:
            steps += self._closable(c - 1, 1) * 10
        if c > 6 or (listing and c > 4):
            short = 1 if listing else 2
            steps += (
                self._paths(c // 2) + self._closable(c - short - 1, short + 1) * self._branching
            )
        elif c > 4:
            # Walks with one end are summed before they go on, so no arc is taken twice.
            steps += self._arcs * -np.expm1(-self._paths(3) / (1 + self._arcs)) / 2
            steps += self._paths(3) if c == 6 else 0
        return RootWork(self.bounds, steps)

    def by_paths(self, c: int) -> RootWork:
        """For Algorithms 2 and 3."""
        paths = 1 + self._first_steps + self._represented(c, c - c // 2)
        return RootWork(self.bounds, STEPS_PER_PATH * paths)

    def paths_through(self, c: int, length: int, high_count: int) -> float:
        """The paths of up to ``length`` arcs that cycleThrough sorts for the first roots."""
        return RootWork(self.bounds, self._represented(c, length)).of(range(high_count))

    def _paths(self, length: int) -> np.ndarray:
        return self._first_steps * self._branching ** (length - 1)

    def _closable(self, length: int, left: int) -> np.ndarray:
        """The paths from whose end a walk of ``left`` steps leads to the root."""
        return self._paths(length) * np.minimum(1, self._closing * self._branching ** (left - 1))

    def _represented(self, c: int, length: int) -> np.ndarray:
        """A representative of the paths of j − 1 arcs has at most C(c − 2, j − 2) for each end."""
        levels = range(2, length + 1)
        counts = (np.minimum(self._paths(j), comb(c - 2, j - 2) * self._arcs) for j in levels)
        return sum(counts, np.zeros_like(self._arcs))


def high_degree(c: int, m: int) -> float:
    """Algorithm 2's threshold Δ = m^(1/k), for c = 2k - 1 or 2k."""
    return m ** (1 / ((c + 1) // 2))
