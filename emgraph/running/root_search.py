"""What a search tells the runner: how to estimate, run and add up a range of its roots.

Every result belongs to exactly one root, so ranges can be searched in any order and anywhere.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from emgraph.external import Machine
from emgraph.external.streams import numbered
from emgraph.rows import LabelledRows, Rows
from emgraph.store.labelling import labelled
from emgraph.store.labels import LabelTable
from emgraph.writing import Layout


@dataclass(frozen=True)
class Tally:
    """Results by size. Tallies add.

    A search may add fields of its own: integers are summed, and any other keeps its first value.
    """

    histogram: dict[int, int] = field(default_factory=dict)

    @property
    def count(self) -> int:
        return sum(self.histogram.values())

    @property
    def _figures(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "histogram"}

    def __add__(self, other: Self) -> Self:
        figures = {
            name: mine + vars(other)[name] if isinstance(mine, int) else mine or vars(other)[name]
            for name, mine in self._figures.items()
        }
        sizes = Counter(self.histogram) + Counter(other.histogram)
        return type(self)(dict(sorted(sizes.items())), **figures)

    def notes(self) -> dict[str, Any]:
        """What the report says of the search."""
        return {"count": self.count, "largest": max(self.histogram, default=0), **self.to_json()}

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"histogram": {str(size): n for size, n in self.histogram.items()}}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> Self:
        histogram = {int(size): n for size, n in fields["histogram"].items()}
        return cls(**fields | {"histogram": histogram})


Product = Literal["count", "list", "credit"]
"""What a search gives: tallies alone, its results, or credits for ``reduction``."""

Decisions = tuple[int, ...]


class Cut(NamedTuple):
    """A place in a search: before a root, or inside its tree. Only the search can read ``path``."""

    root: int
    path: Decisions = ()


class Finished(NamedTuple):
    """Every result of a root below ``next_root`` has been yielded, and none of a later root.

    ``tally`` covers the roots since the previous ``Finished``. With a ``path``, the results of
    ``next_root`` up to that cut have been yielded too.
    """

    next_root: int
    tally: Any
    path: Decisions = ()


Found = Generator[Rows | Finished, None, None]


class RootSearch(ABC):
    """One query on one machine. Its results are non-empty rows of numbers below 2³¹."""

    name: ClassVar[str]
    """Names its folders and files, and its section of the report."""
    tally_type: ClassVar[type[Tally]] = Tally

    machine: Machine
    root_count: int
    limit: int | None
    layout: Layout

    @abstractmethod
    def run(self, roots: range, *, listing: bool, limit: int | None, checkpoints: bool) -> Found:
        """The results of ``roots`` up to ``limit`` of them, or if not ``listing`` their tallies.

        The last item is ``Finished(roots.stop, ...)``. With ``checkpoints``, one should come after
        every few seconds of work. ``running.threads`` spreads the work over the cores.
        """

    @abstractmethod
    def estimate(self) -> Iterable[np.ndarray]:
        """Each root's work in turn, as float32 in any unit."""

    @abstractmethod
    def identity(self) -> list[Any]:
        """All that the results of a range depend on, besides the imported graph, as JSON."""

    @abstractmethod
    def share(self, folder: Path, labels: bool) -> dict[str, Any]:
        """What ``reopen`` needs, as JSON, after writing into ``folder`` what no store holds.

        ``labels`` says whether the workers will call ``labelled``.
        """

    @classmethod
    @abstractmethod
    def reopen(cls, machine: Machine, shared: dict[str, Any]) -> Self:
        """The same search, already settled, on a worker's machine."""

    def labels(self) -> LabelTable:
        """The labels of the numbers in its results, if those are vertices."""
        raise NotImplementedError

    def labelled(self, rows: Iterable[Rows | None]) -> Generator[LabelledRows, None, None]:
        """Results as users see them. A None marks a place where a ``Finished`` was."""
        return labelled(rows, self.labels())

    def credits(self, results: Rows) -> Rows:
        """What its results give to ``reduction``, if it was made to be reduced."""
        return results

    def stores(self) -> list[Path]:
        """The folders, besides that of ``share``, that ``reopen`` reads."""
        return []

    def settle(self, run: "RunSearch") -> Any:
        """Find out, as JSON, what needs a pass over all the roots before any range can run.

        ``run`` runs another search as this one will be run: with checkpoints, or on the cluster.
        """
        return None

    def settled(self, finding: Any) -> Self:
        """The search that ranges run, given what ``settle`` found, now or in an earlier run."""
        return self

    def run_between(
        self, start: Cut, stop: Cut, *, listing: bool, limit: int | None, checkpoints: bool
    ) -> Found:
        """Like ``run``, between two cuts. Only a search that cuts inside roots gets a path."""
        roots = range(start.root, stop.root)
        return self.run(roots, listing=listing, limit=limit, checkpoints=checkpoints)

    def cuts(self, least: int, most: int) -> list[Cut]:
        """Ascending cuts, from the first root to the end, into ranges of equal work.

        Make ``most`` ranges, or a smaller multiple of ``least`` if they would be very short.
        """
        return list(map(Cut, even_cuts(self.machine, self.estimate(), most)))

    def text_bytes(self, at_least: int) -> int | None:
        """The likely size of the listing as text. None if unknown, or surely below ``at_least``."""
        return None

    def affordable_tasks(self) -> int:
        """How many ranges it can be cut into before their fixed costs begin to matter."""
        return 0


RunSearch = Callable[[RootSearch], Found]
"""Lists the results of a whole search."""


def even_cuts(machine: Machine, estimate: Iterable[np.ndarray], parts: int) -> list[int]:
    """Ascending boundaries, from 0 to the last root, of at most ``parts`` ranges of equal work."""
    with machine.store(estimate, np.float32) as work, machine.phase("plan"):
        total = sum(float(part.sum(dtype=np.float64)) for part in work.scan())
        marks = total * np.arange(1, parts) / parts
        cuts, done = {0, len(work)}, 0.0
        for at, part in numbered(work.scan()):
            totals = done + np.cumsum(part, dtype=np.float64)
            here = marks[(marks > done) & (marks <= totals[-1])]
            cuts.update((at + np.searchsorted(totals - part / 2, here)).tolist())
            done = float(totals[-1])
    return sorted(cuts)
