"""What is asked of the cycle search."""

from dataclasses import dataclass
from numbers import Integral

from emgraph.errors import UsageError

METHODS = ("auto", "general", "degenerate")
MAX_LENGTH = 16


@dataclass(frozen=True)
class CycleQuery:
    """Simple cycles of exactly ``length`` vertices, through the vertex ``through`` if it is given.

    ``limit`` caps a listing or a count. A query that cannot be honoured is refused here.
    """

    length: int
    directed: bool = False
    through: int | None = None
    method: str = "auto"
    limit: int | None = None

    def __post_init__(self) -> None:
        if not _is_whole(self.length):
            raise UsageError(f"the cycle length must be a whole number, not {self.length!r}.")
        if self.length < (2 if self.directed else 3):
            raise UsageError(
                f"no cycle has length {self.length}: the shortest has length 3, "
                "or 2 with --directed."
            )
        if self.length > MAX_LENGTH:
            raise UsageError(
                f"the cycle length is at most {MAX_LENGTH}, not {self.length}: "
                "the work grows exponentially with it."
            )
        if self.method not in METHODS:
            raise UsageError(
                f"unknown cycle method {self.method!r}. Choose one of: {', '.join(METHODS)}."
            )
        if self.limit is not None and not (_is_whole(self.limit) and self.limit >= 0):
            raise UsageError(f"the limit must be a whole number, 0 or more, not {self.limit!r}.")
        object.__setattr__(self, "length", int(self.length))


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
