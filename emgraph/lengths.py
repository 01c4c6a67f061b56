"""The range of lengths that cycles and rings are both asked for."""

import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any

from emgraph.errors import UsageError

Lengths = int | str | range | Sequence[int]
"""5, "5", "3-6", (3, 6) or range(3, 7)."""


def is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def length_range(length: Lengths, noun: str = "cycle") -> range:
    """The lengths asked for, at least one. The caller checks the shortest and the longest."""
    bounds: Any = (length, length)
    if isinstance(length, str):
        if match := re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", length):
            bounds = int(match[1]), int(match[2] or match[1])
    elif isinstance(length, range) and length.step == 1:
        bounds = length.start, length.stop - 1
    elif isinstance(length, tuple | list):
        bounds = length
    if len(bounds) != 2 or not all(map(is_whole, bounds)):
        raise UsageError(
            f"the {noun} length must be a whole number, or a range such as 3-6, not {length!r}."
        )
    if bounds[0] > bounds[1]:
        raise UsageError(f"the lengths {bounds[0]}-{bounds[1]} are empty: put the shorter first.")
    return range(int(bounds[0]), int(bounds[1]) + 1)


def spelt_lengths(lengths: range) -> str:
    """For a summary: "5" or "3 to 6"."""
    return str(lengths[0]) if len(lengths) == 1 else f"{lengths[0]} to {lengths[-1]}"
