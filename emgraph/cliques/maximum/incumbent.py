"""The best clique found so far, and how large the largest may still be."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from emgraph.errors import StorageError
from emgraph.external import Machine
from emgraph.progress_bar import BOUNDS
from emgraph.rows import Rows
from emgraph.store.durable import read_json, write_json
from emgraph.store.flat_rows import flatten, unflatten


class Incumbent:
    """Holds the best ``clique`` so far, as one row, and a ``bound`` on the size of any.

    The machine's observer is told whenever either changes.
    """

    def __init__(self, machine: Machine, bound: int) -> None:
        self._machine, self.bound = machine, bound
        self.clique: Rows | None = None

    @property
    def size(self) -> int:
        return 0 if self.clique is None else int(self.clique.offsets[1])

    def offer(self, cliques: Rows) -> None:
        sizes = np.diff(cliques.offsets)
        if sizes.max(initial=0) > self.size:
            best = int(sizes.argmax())
            self.clique = cliques.cut(best, best + 1).copy()
            self._show()

    def tighten(self, size: int) -> None:
        """Note that what is left to search has no clique of more than ``size`` vertices."""
        if (bound := max(size, self.size)) < self.bound:
            self.bound = bound
            self._show()

    def exchange(self, path: Path, tagged: bool) -> None:
        """Take the clique in a file that a cluster shares, or put this one there if it is larger.

        Two workers may write at once. The smaller clique may then stay, which only costs time.
        """
        flat = np.array((read_json(path) or {"clique": []})["clique"], np.uint32)
        if (theirs := next(unflatten([flat], tagged), None)) is not None:
            self.offer(theirs)
        if self.clique is not None and (theirs is None or theirs.offsets[1] < self.size):
            with suppress(OSError, StorageError):
                write_json(path, {"clique": flatten(self.clique).tolist()})

    def _show(self) -> None:
        if self._machine.observer is not None:
            self._machine.observer("largest clique", self.size, self.bound, BOUNDS)
