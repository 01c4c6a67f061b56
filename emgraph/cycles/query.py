"""What is asked of the cycle search."""

from dataclasses import dataclass

from emgraph.errors import UsageError
from emgraph.lengths import Lengths, is_whole, length_range

METHODS = ("auto", "general", "degenerate")
MAX_LENGTH = 16


@dataclass(frozen=True)
class CycleQuery:
    """Simple cycles of the given lengths, through any of the ids in ``seeds`` if that is given.

    ``limit`` caps a listing or a count. A query that cannot be honoured is refused here.
    """

    length: Lengths
    directed: bool = False
    seeds: tuple[int, ...] | None = None
    method: str = "auto"
    limit: int | None = None

    def __post_init__(self) -> None:
        shortest, longest = self.lengths[0], self.lengths[-1]
        if shortest < (2 if self.directed else 3):
            raise UsageError(
                f"no cycle has length {shortest}: the shortest has length 3, or 2 with --directed."
            )
        if longest > MAX_LENGTH:
            raise UsageError(
                f"the cycle length is at most {MAX_LENGTH}, not {longest}: "
                "the work grows exponentially with it."
            )
        if self.method not in METHODS:
            raise UsageError(
                f"unknown cycle method {self.method!r}. Choose one of: {', '.join(METHODS)}."
            )
        if self.limit is not None and not (is_whole(self.limit) and self.limit >= 0):
            raise UsageError(f"the limit must be a whole number, 0 or more, not {self.limit!r}.")
        # One spelling of each field, which JSON can hold: a query names its checkpoints.
        object.__setattr__(self, "length", (shortest, longest))
        object.__setattr__(self, "directed", bool(self.directed))
        object.__setattr__(self, "seeds", None if self.seeds is None else tuple(self.seeds))
        object.__setattr__(self, "limit", None if self.limit is None else int(self.limit))

    @property
    def lengths(self) -> range:
        return length_range(self.length)
