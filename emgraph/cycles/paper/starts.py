"""The vertices at which Algorithms 2 and 3 cut their cycles, served a slice at a time."""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

from emgraph.cycles.paper.digraph import HIGH, Digraph
from emgraph.cycles.paper.slices import COPIES, Quota, in_slices

T = TypeVar("T")
Serve = Callable[[range, Quota], T]


class Starts(NamedTuple):
    """The vertices whose rank is among ``ranks``.

    Unless they are ``sliced``, the low ones are served all at once, as in the paper. ``passed`` is
    told the lowest rank of each slice that is done.
    """

    ranks: range = range(HIGH)
    sliced: bool = False
    passed: Callable[[int], None] = lambda rank: None

    def high(
        self, graph: Digraph, serve: Serve[T], copies: int = COPIES
    ) -> Generator[T, None, None]:
        """``serve`` a range of names at a time, highest first. It holds ``copies`` of a quota."""
        names = range(HIGH + self.ranks.start, HIGH + self.ranks.stop)
        return self._slices(graph, names, serve, copies, 1)

    def low(self, graph: Digraph, serve: Serve[T]) -> Generator[T, None, None]:
        if self.sliced:
            yield from self._slices(graph, self.ranks, serve, COPIES, 64)
        else:
            yield serve(self.ranks, Quota())

    def _slices(
        self, graph: Digraph, among: range, serve: Serve[T], copies: int, size: int
    ) -> Generator[T, None, None]:
        machine = graph.machine
        with graph.tails(among) as names:
            count = len(names)

            def name(place: int) -> int:
                with machine.budget.reserve(machine.stripe, "a block of vertex names"):
                    return int(names.read(count - 1 - place, count - place)[0])

            def attempt(start: int, stop: int, quota: Quota) -> tuple[int, T]:
                lowest = name(stop - 1)
                return lowest, serve(range(lowest, name(start) + 1), quota)

            slices = in_slices(machine, count, attempt, len(graph.forward), copies, size)
            for _, (lowest, result) in slices:
                yield result
                self.passed(lowest % HIGH)
