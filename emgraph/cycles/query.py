"""What is asked of the cycle search."""

from dataclasses import dataclass
from hashlib import sha256
from typing import Any

import numpy as np

from emgraph.errors import UsageError
from emgraph.lengths import Lengths, is_whole, length_range

METHODS = ("auto", "general", "degenerate")
MAX_LENGTH = 16
_MOST_SPELT_SEEDS = 1 << 16


@dataclass(frozen=True, eq=False)
class CycleQuery:
    """Simple cycles of the given lengths, through any of the ascending ids ``seeds``, if given.

    ``limit`` caps a listing or a count. A query that cannot be honoured is refused here.
    """

    length: Lengths
    directed: bool = False
    seeds: np.ndarray | None = None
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
                "the work grows exponentially with it.\n"
                "Leave out the length to find one cycle of any length, or to prove there is none."
            )
        if self.method not in METHODS:
            raise UsageError(
                f"unknown cycle method {self.method!r}. Choose one of: {', '.join(METHODS)}."
            )
        if self.limit is not None and not (is_whole(self.limit) and self.limit >= 0):
            raise UsageError(f"the limit must be a whole number, 0 or more, not {self.limit!r}.")
        # Each field gets one spelling, because a query names its checkpoints.
        object.__setattr__(self, "length", (shortest, longest))
        object.__setattr__(self, "directed", bool(self.directed))
        if self.seeds is not None:
            object.__setattr__(self, "seeds", np.asarray(self.seeds, np.uint32))
        object.__setattr__(self, "limit", None if self.limit is None else int(self.limit))

    def as_json(self) -> dict[str, Any]:
        """The fields, with a digest in place of very many seeds."""
        if self.seeds is None:
            return dict(vars(self))
        few = len(self.seeds) <= _MOST_SPELT_SEEDS
        seeds = self.seeds.tolist() if few else sha256(self.seeds.data).hexdigest()
        return vars(self) | {"seeds": seeds}

    @property
    def lengths(self) -> range:
        return length_range(self.length)
