"""The progress of a search whose phases alternate."""

from collections.abc import Iterator
from contextlib import contextmanager

from emgraph.external import Machine


class RootProgress:
    """How far a search of the roots ``start`` to ``stop`` has come. All its phases show this."""

    def __init__(self, machine: Machine, start: int, stop: int) -> None:
        self._machine, self._start, self._total = machine, start, stop - start
        self.root = start

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """No generator may yield inside, or its consumer's I/O would be charged to ``name``."""
        with self._machine.phase(name, self._total, "roots"):
            self._machine.advance(self.root - self._start)
            yield
