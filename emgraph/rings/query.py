"""What is asked of rings."""

import re
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction
from typing import Any, NamedTuple

from emgraph.errors import UsageError
from emgraph.lengths import is_whole, length_range

SHORTEST, LONGEST = 2, 16
INPUT_ORDER = "row"
"""The tie-break that is no column, but the order of the rows in the input."""
_UNITS: dict[str, Any] = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": 1,
}
_UNITS |= {"m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_DECIMAL = r"(?:\d{1,200}\.?\d{0,200}|\.\d{1,200})(?:[eE][-+]?\d{1,3})?"


class TimeSpan(NamedTuple):
    """A window: in seconds if it was given with a unit, and otherwise in the column's own."""

    size: Fraction
    in_seconds: bool


@dataclass(frozen=True)
class RingQuery:
    """The upper bound of ``ratio`` is None if it is infinite.

    Its ``repr`` is part of the key of a checkpoint, so it must not change between releases.
    """

    lengths: range
    window: TimeSpan | None
    allow_ties: bool
    ratio: tuple[Fraction, Fraction | None] | None
    limit: int | None
    same: tuple[str, ...] = field(default=(), repr=False)
    tie_break: str | None = field(default=None, repr=False)

    @property
    def columns(self) -> dict[str, str]:
        """The columns that it names, each with its option."""
        named = dict.fromkeys(self.same, "--same")
        if self.tie_break is not None and self.tie_break != INPUT_ORDER:
            named.setdefault(self.tie_break, "--tie-break")
        return named

    @staticmethod
    def of(
        length: Any,
        window: Any = None,
        allow_ties: bool = False,
        amount_ratio: Any = None,
        limit: int | None = None,
        same: Any = None,
        tie_break: Any = None,
    ) -> "RingQuery":
        lengths = length_range(length, "ring")
        if lengths[0] < SHORTEST or lengths[-1] > LONGEST:
            raise UsageError(f"a ring has from {SHORTEST} to {LONGEST} rows, not {length!r}.")
        if limit is not None and not (is_whole(limit) and limit >= 0):
            raise UsageError(f"the limit must be a whole number of at least 0, not {limit!r}.")
        if allow_ties not in (True, False):
            raise UsageError(f"allow_ties must be True or False, not {allow_ties!r}.")
        span = None if window is None else _span(window)
        ratio = None if amount_ratio is None else _ratio(amount_ratio)
        agreeing = () if same is None else _columns(same)
        breaker = None if tie_break is None else _column(tie_break, "tie_break")
        limit = limit and int(limit)
        return RingQuery(lengths, span, bool(allow_ties), ratio, limit, agreeing, breaker)


def _columns(given: Any) -> tuple[str, ...]:
    if isinstance(given, str):
        given = [name.strip() for name in given.split(",")]
    names = given if isinstance(given, list | tuple) else [given]
    return tuple(_column(name, "same") for name in names)


def _column(given: Any, keyword: str) -> str:
    if not (is_whole(given) or isinstance(given, str)) or given == "":
        raise UsageError(f"{keyword} takes a column by its name or its number, not {given!r}.")
    return str(given)


def _exactly(value: Any) -> Fraction | None:
    """The number as it is written, so that the float 0.9 is nine tenths. None if negative."""
    if isinstance(value, Fraction):
        return value if value >= 0 else None
    return Fraction(text) if re.fullmatch(_DECIMAL, text := str(value).strip()) else None


def _span(window: Any) -> TimeSpan:
    given = window
    if isinstance(window, timedelta):
        nanos = window // timedelta(microseconds=1) * 1000 + getattr(window, "nanoseconds", 0)
        window = f"{nanos}ns"
    elif type(window).__name__ == "timedelta64":
        window = f"{window.astype('timedelta64[ns]').astype('int64')}ns"
    if (size := _exactly(window)) is not None:
        return TimeSpan(size, False)
    match = re.fullmatch(rf"\s*({_DECIMAL})\s*([a-z]+)\s*", str(window))
    if match is None or match[2] not in _UNITS:
        raise UsageError(
            f"cannot read the window {given!r}. Write it like 90s, 15m, 12h or 7d, or as a number "
            "in the time column's own unit."
        )
    return TimeSpan(Fraction(match[1]) * _UNITS[match[2]], True)


def _ratio(given: Any) -> tuple[Fraction, Fraction | None]:
    bounds = given.split(",") if isinstance(given, str) else given
    if isinstance(bounds, tuple | list) and len(bounds) == 2:
        low, high = map(_exactly, bounds)
        if low is not None and (high is not None or str(bounds[1]).strip() == "inf"):
            if high is not None and low > high:
                raise UsageError(f"the amount ratio {bounds[0]},{bounds[1]} has the higher first.")
            if max(max(bound.as_integer_ratio()) for bound in (low, high or low)) >= 2**62:
                raise UsageError("the bounds of the amount ratio may have at most 18 digits.")
            return low, high
    raise UsageError(
        f"the amount ratio must be two numbers of at least 0, such as 0.9,1, not {given!r}."
    )
