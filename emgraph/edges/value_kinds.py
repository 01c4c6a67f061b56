"""The Arrow types in which a kept column of text can be stored without loss."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emgraph.external.arrow import from_mask

_DAY = r"\d{4}-\d\d-\d\d"
_CLOCK = r"[ T]\d\d:\d\d(:\d\d(\.\d{1,%d})?)?"


class ValueKind(NamedTuple):
    """An Arrow type, and the pattern of the text that it can hold."""

    type: Any
    pattern: str

    def fits(self, values: Any) -> np.ndarray:
        """Which strings are spelt as this kind. A null is not."""
        return matches(values, self.pattern)


TEXT = ValueKind(pa.string(), "(?s:.*)")
NUMBER = ValueKind(pa.float64(), r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|(?i:inf|infinity))")
LONG_INTEGER = ValueKind(pa.decimal128(38, 0), r"[-+]?\d{1,38}")
INTEGER = ValueKind(pa.int64(), r"-?\d{1,18}")
FINE_TIME = ValueKind(pa.timestamp("ns"), _DAY + _CLOCK % 9)
TIME = ValueKind(pa.timestamp("us"), f"{_DAY}({_CLOCK % 6})?")
DATE = ValueKind(pa.date32(), _DAY)
ZONED_TIME = ValueKind(pa.timestamp("us", "UTC"), _DAY + _CLOCK % 6 + r"(Z|[-+]\d\d(:?\d\d)?)")
BOOLEAN = ValueKind(pa.bool_(), "(?i:true|false)")

KINDS = (INTEGER, LONG_INTEGER, NUMBER, DATE, TIME, FINE_TIME, ZONED_TIME, BOOLEAN)
"""Narrowest first."""


def matches(values: Any, pattern: str) -> np.ndarray:
    return from_mask(pc.match_substring_regex(values, f"^(?:{pattern})$"))


def converted(values: Any, kind: ValueKind) -> Any:
    """The strings as ``kind``, or None if one of them cannot be."""
    try:
        return values.cast(kind.type)
    except pa.ArrowInvalid:
        return None


def holds_exactly(values: Any, kind: ValueKind) -> bool:
    """Whether ``kind`` loses nothing of these strings: no digit, leading zero, sign or zone."""
    values = values.drop_null()
    if kind is INTEGER:
        numbers = converted(values, kind)
        return numbers is not None and numbers.cast(pa.string()).equals(values)
    if kind is ZONED_TIME or not kind.fits(values).all() or converted(values, kind) is None:
        return False
    if kind not in (LONG_INTEGER, NUMBER):
        return True
    if matches(values, r"(\+|-?0\d).*|-0").any():
        return False
    if kind is not NUMBER:
        return True
    # A double holds any 15 digits, and more only if they are its own shortest spelling.
    short = matches(values, r"-?[\d.]{1,16}") & ~matches(values, r"-?\d{16}")
    spelt = converted(values, kind).cast(pa.string())
    return bool((short | from_mask(pc.equal(spelt, values))).all())


def narrowest_types(
    batches: Callable[[], Iterable[list[Any]]], places: list[int]
) -> dict[int, Any]:
    """For the columns of strings at ``places``, the narrowest types that lose nothing.

    Only the narrowest kind so far is tested. If a late value rules it out, the scan is repeated.
    """
    kinds = {place: [*KINDS, TEXT] for place in places}
    filled: set[int] = set()
    unsure = set(places)
    while unsure:
        tested, unsure = unsure, set()
        for values in batches():
            for place in tested:
                while kinds[place][0] is not TEXT and not holds_exactly(
                    values[place], kinds[place][0]
                ):
                    del kinds[place][0]
                    unsure |= {place} & filled
                if values[place].null_count < len(values[place]):
                    filled.add(place)
            if all(kinds[place][0] is TEXT for place in tested):
                break
        unsure = {place for place in unsure if kinds[place][0] is not TEXT}
    return {place: (kinds[place][0] if place in filled else TEXT).type for place in places}


def first_failure(count: int, succeeds: Callable[[int, int], bool]) -> int:
    """The first of ``count`` rows to fail, given a test of rows ``start`` to ``stop``."""
    start, stop = 0, count
    while stop - start > 1:
        middle = (start + stop) // 2
        start, stop = (middle, stop) if succeeds(start, middle) else (start, middle)
    return start
