"""What to search for. Vertices are ranks."""

import re
from dataclasses import dataclass, replace
from numbers import Integral
from typing import NamedTuple

from emgraph.errors import UsageError
from emgraph.external import Run

CONSTRUCTIONS = ("auto", "scan", "sort")
UNBOUNDED = 2**31 - 1  # above every clique size and every threshold that can matter


class Attributes(NamedTuple):
    """``pairs`` holds edges from ranks to attributes below ``count``, sorted and distinct."""

    pairs: "Run"
    count: int  # type: ignore[assignment]


@dataclass(frozen=True)
class CliqueQuery:
    """Which maximal cliques are wanted, and which variant of the search finds them.

    ``pivot``, ``tail`` and ``construction`` never change the set of cliques.
    """

    min_size: int = 1
    max_size: int | None = None
    limit: int | None = None
    largest: bool = False
    containing: tuple[int, ...] = ()
    pivot: str = "tomita"
    tail: int | str | None = None
    construction: str = "auto"
    attributes: Attributes | None = None

    def __post_init__(self) -> None:
        _require_count("the minimum size", self.min_size, least=1)
        if self.max_size is not None:
            _require_count("the maximum size", self.max_size, least=1)
            if self.max_size < self.min_size:
                raise UsageError(
                    f"the maximum size, {self.max_size}, is below the minimum, {self.min_size}."
                )
        if self.limit is not None:
            _require_count("the limit", self.limit, least=0)
        if not re.fullmatch(r"tomita|first|none|threshold:[0-9]+", str(self.pivot)):
            raise UsageError(
                f"unknown pivot {self.pivot!r}. "
                "Choose tomita, first, none, or threshold:N with a whole number N."
            )
        if isinstance(self.tail, str):
            if self.tail not in ("degeneracy", "all"):
                raise UsageError(
                    f"unknown tail {self.tail!r}. Choose degeneracy, all, or a number of vertices."
                )
        elif self.tail is not None:
            _require_count("the tail", self.tail, least=0)
        if self.construction not in CONSTRUCTIONS:
            raise UsageError(
                f"unknown construction {self.construction!r}. Choose {', '.join(CONSTRUCTIONS)}."
            )

    def of_size(self, size: int) -> "CliqueQuery":
        """The same query with ``largest`` turned into the size that it was found to mean."""
        return replace(self, largest=False, min_size=size, max_size=size)

    @property
    def sizes(self) -> tuple[int, int]:
        """The least and the greatest size wanted."""
        return int(min(self.min_size, UNBOUNDED)), int(min(self.max_size or UNBOUNDED, UNBOUNDED))

    @property
    def threshold(self) -> int | None:
        """Johnston's THRESHOLD: a pivot that leaves so few branches will do. None: no pivot."""
        named = {"tomita": 0, "first": UNBOUNDED, "none": None}
        if self.pivot in named:
            return named[self.pivot]
        return min(int(self.pivot.partition(":")[2]), UNBOUNDED)


def _require_count(what: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise UsageError(f"{what} must be a whole number of at least {least}, not {value!r}.")
