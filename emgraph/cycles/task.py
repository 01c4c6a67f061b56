"""One length and one range of roots, and what a method yields for them."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from emgraph.cycles.degree_profile import RootWork
from emgraph.cycles.query import CycleQuery
from emgraph.external import Machine
from emgraph.ordering import Oriented
from emgraph.rows import Rows
from emgraph.running.progress import RootProgress

Mode = Literal["witness", "list", "count", "credit"]

SEARCH = "cycles: search"
STEPS_PER_CHECKPOINT = 4e9
STEPS_PER_EDGE = 200
"""The edges are scanned again after each checkpoint, so checkpoints are this far apart."""
MOST_CHECKPOINTS = 1 << 16


class Passed(NamedTuple):
    """The cycles of every root before this one have been yielded, and none of a later one."""

    root: int


Outcome = Generator[np.ndarray | int | Rows | Passed, None, None]
"""What a method yields. An array has a cycle in each row, and any mode accepts it; for a count, its
entries need not be true ids. An integer is a number of cycles, and ``Rows`` are their credits."""


@dataclass(eq=False, repr=False)
class CycleTask:
    """The cycles of ``length`` whose root is among ``roots``, of which ``wanted`` are enough.

    A task is ``whole`` if it has all the roots. Its method may then give the cycles other roots,
    provided that it yields no ``Passed``. The task's part of ``progress`` is from ``shares[0]`` to
    ``shares[1]``. ``notes`` receives what the report should say, and ``oriented`` is called only if
    the degeneracy ordering is needed.
    """

    machine: Machine
    query: CycleQuery
    length: int
    roots: range
    whole: bool
    mode: Mode
    wanted: float
    checkpoints: bool
    notes: dict[str, Any]
    oriented: Callable[[], Oriented]
    progress: RootProgress
    shares: tuple[float, float]

    @property
    def listing(self) -> bool:
        return self.mode in ("witness", "list")

    def advance_to(self, fraction: float) -> None:
        """Note how much of the task is done. The progress never goes back."""
        share = self.portion(fraction, 1).shares[0]
        self.progress.share = max(self.progress.share or 0.0, share)

    def portion(self, start: float, stop: float) -> "CycleTask":
        """The same task, for a stage that is these fractions of it."""
        first, size = self.shares[0], self.shares[1] - self.shares[0]
        return replace(self, shares=(first + size * start, first + size * stop))

    def stretches(self, work: RootWork, scanned: float) -> Iterator["CycleTask"]:
        """The task in parts, after each of which a checkpoint is due. Each scans so many edges."""
        if not self.checkpoints:
            yield self
            return
        steps, total = max(STEPS_PER_CHECKPOINT, STEPS_PER_EDGE * scanned), work.of(self.roots)
        for roots in work.cut(self.roots, steps, MOST_CHECKPOINTS):
            done = (
                work.of(range(self.roots.start, end)) / total for end in (roots.start, roots.stop)
            )
            yield replace(self.portion(*done), roots=roots, whole=False)
