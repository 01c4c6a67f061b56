"""The progress of a search whose phases alternate, measured in estimated work."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from emgraph.external import Machine

WORK = "work"
"""The unit of progress that is measured in millionths of the estimated work."""
_WHOLE = 1_000_000
_STEPS = 1024


class Heartbeat:
    """An observer that shows no progress, and only calls ``beat`` whenever there is some."""

    def __init__(self, beat: Callable[[], None]) -> None:
        self._beat = beat

    def __call__(self, *progress: object) -> None:
        self._beat()


def is_watched(machine: Machine) -> bool:
    """Whether anyone sees the progress, so that it is worth an estimate."""
    return machine.observer is not None and not isinstance(machine.observer, Heartbeat)


class WorkCurve:
    """The work before each root, to within 1/1024 of the whole, in a few thousand numbers.

    ``work`` has the work of each root in turn, from root ``first``.
    """

    def __init__(self, work: Iterable[np.ndarray], first: int = 0) -> None:
        roots, totals = np.array([first], np.float64), np.zeros(1)
        for part in work:
            roots = np.append(roots, roots[-1] + np.arange(1, len(part) + 1))
            totals = np.append(totals, totals[-1] + np.cumsum(part, dtype=np.float64))
            if len(roots) > 4 * _STEPS:
                # Both ends of a step are kept, so that a heavy root stays a sharp rise.
                steps = np.searchsorted(totals, np.linspace(0, totals[-1], 2 * _STEPS))
                kept = np.unique(np.concatenate([steps, steps[1:] - 1, [-1]]) % len(roots))
                roots, totals = roots[kept], totals[kept]
        self._roots, self._totals = roots, totals

    @property
    def total(self) -> float:
        return float(self._totals[-1])

    def before(self, root: float) -> float:
        """A fraction stands for that share of a root's work."""
        return float(np.interp(root, self._roots, self._totals))


class RootProgress:
    """How far a search of the roots ``start`` to ``stop`` has come. All its phases show this.

    The search keeps ``root`` at the first root that is unfinished, and may add the finished
    fraction of it. ``estimate()`` gives the work of every root from 0, like
    ``RootSearch.estimate``, and is called at once, but only if the machine ``is_watched``.
    Without it, all roots weigh the same. A search that does not take its roots in order sets
    ``share``, the finished fraction of all its work, in place of ``root``.
    """

    def __init__(
        self,
        machine: Machine,
        start: int,
        stop: int,
        estimate: Callable[[], Iterable[np.ndarray]] | None = None,
    ) -> None:
        self._machine, self._start, self._stop = machine, start, stop
        self.root: float = start
        self.loaded: float = start  # the roots in memory, for a search that loads them first
        self.share: float | None = None
        self._curve = WorkCurve(estimate()) if estimate and is_watched(machine) else None

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """No generator may yield inside, or its consumer's I/O would be charged to ``name``."""
        done, total, unit = self._position()
        with self._machine.phase(name, total, unit, done):
            yield

    def _finished_share(self) -> float | None:
        if self.share is not None or self._curve is None:
            return self.share
        start, now, stop = map(self._curve.before, (self._start, self.root, self._stop))
        return (now - start) / (stop - start) if stop > start else None

    def _position(self) -> tuple[int, int, str]:
        if (share := self._finished_share()) is None:
            return int(self.root) - self._start, self._stop - self._start, "roots"
        return int(_WHOLE * min(1.0, share)), _WHOLE, WORK
