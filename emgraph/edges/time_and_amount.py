"""Times and amounts as exact decimals of a fixed width.

A value is an integer of one or more 64-bit words, times 10 to the power of minus the column's
*scale*. A date or a timestamp counts seconds from 1970 in UTC.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from emgraph.external.arrow import from_mask, string_scalar, to_arrow, to_mask, to_strings

SIGN_BIT = np.uint64(1 << 63)
MOST_WORDS = 8
DAY = 86_400
UNIT_OF_SCALE = {0: "s", 3: "ms", 6: "us", 9: "ns"}
SECONDS_PER_UNIT = {"ns": Fraction(1, 10**9), "us": Fraction(1, 10**6), "ms": Fraction(1, 1000)}
SECONDS_PER_UNIT |= {"s": Fraction(1), "m": Fraction(60), "h": Fraction(3600), "d": Fraction(DAY)}

_STEP = 9
"""Digits that are multiplied in or divided out at once: 10⁹ times half a word fits a word."""


class Measure(NamedTuple):
    """A column of times or amounts. ``type`` is the Arrow type in which users get it back.

    ``gap`` says where its first missing value is, if it has any. ``unit`` is what ``--time-unit``
    said of a time that is a number.
    """

    name: str
    type: Any
    scale: int
    words: int
    gap: str | None = None
    unit: str | None = None

    @property
    def is_dated(self) -> bool:
        """Whether the values are dates, timestamps or durations, and not plain numbers."""
        return str(self.type).startswith(("date", "timestamp", "duration"))


def words_for(magnitude: int) -> int:
    return magnitude.bit_length() // 64 + 1


@dataclass(frozen=True)
class FixedPoint:
    """Each row of ``digits`` is an integer in two's complement, lowest word first.

    The lowest integer that the words can hold stands for a missing value.
    """

    digits: np.ndarray
    scale: int

    @staticmethod
    def of_integers(values: np.ndarray, scale: int = 0) -> "FixedPoint":
        low = values.astype(np.int64, copy=False).view(np.uint64)
        if values.dtype == np.uint64 and values.max(initial=0) >= SIGN_BIT:
            return FixedPoint(np.column_stack([low, np.zeros_like(low)]), scale)
        if (low == SIGN_BIT).any():
            return FixedPoint(np.column_stack([low, _sign_words(low)]), scale)
        return FixedPoint(low.reshape(-1, 1), scale)

    def __len__(self) -> int:
        return len(self.digits)

    def __getitem__(self, rows: Any) -> "FixedPoint":
        return FixedPoint(self.digits[rows], self.scale)

    @property
    def words(self) -> int:
        return self.digits.shape[1]

    def missing(self) -> np.ndarray:
        lowest = self.digits[:, -1] == SIGN_BIT
        return lowest if self.words == 1 else lowest & ~self.digits[:, :-1].any(axis=1)

    def without(self, missing: np.ndarray) -> "FixedPoint":
        """The same, with these values marked as missing."""
        if not missing.any():
            return self
        digits = self.digits.copy()
        digits[missing] = 0
        digits[missing, -1] = SIGN_BIT
        return FixedPoint(digits, self.scale)

    def greatest(self) -> int:
        """A bound on the integers' magnitudes, which is exact if they have one word."""
        if self.words == 1:  # A missing value stays negative, and so does not count.
            return int(np.abs(self.digits.view(np.int64)).max(initial=0))
        halves = self[~self.missing()]._magnitudes()
        return sum(int(top) << 32 * at for at, top in enumerate(halves.max(axis=1, initial=0)))

    def at(self, scale: int, words: int) -> "FixedPoint":
        """The same values with no smaller a scale, in a number of words that holds them."""
        if (scale, words) == (self.scale, self.words):
            return self
        signs = [_sign_words(self.digits[:, -1])] * (words - self.words)
        digits = np.column_stack([self.digits[:, :words], *signs])
        if words == 1:
            digits *= np.uint64(10 ** (scale - self.scale) % 2**64)
        elif scale > self.scale:
            halves = _halves(digits)
            for left in range(scale - self.scale, 0, -_STEP):
                _multiply(halves, 10 ** min(left, _STEP))
            digits = np.ascontiguousarray(halves.T, np.uint32).view(np.uint64)
        return FixedPoint(digits, scale).without(self.missing())

    def aligned(self, other: "FixedPoint") -> "tuple[FixedPoint, FixedPoint]":
        """These values and the others, at one scale and in one width."""
        scale = max(self.scale, other.scale)
        words = max(words_for(v.greatest() * 10 ** (scale - v.scale)) for v in (self, other))
        return self.at(scale, words), other.at(scale, words)

    def as_arrow(self, kind: Any) -> Any:
        """The values as the Arrow type ``kind``, which must hold them at this scale."""
        import pyarrow as pa
        import pyarrow.compute as pc

        missing = self.missing()
        if missing.any():
            zeroed = FixedPoint(self.digits * ~missing[:, None], self.scale).as_arrow(kind)
            return pc.if_else(to_mask(missing), pa.nulls(len(self), kind), zeroed)
        low = self.digits[:, 0].view(np.int64)
        if pa.types.is_date(kind):
            return to_arrow((low // DAY).astype(np.int32)).view(pa.date32())
        if pa.types.is_integer(kind) or pa.types.is_temporal(kind):
            return to_arrow(low.astype(f"int{kind.bit_width}")).view(kind)
        if pa.types.is_decimal128(kind) and kind.scale == self.scale:
            digits = np.ascontiguousarray(self.at(self.scale, 2).digits)
            return pa.Array.from_buffers(kind, len(self), [None, pa.py_buffer(digits)])
        if kind == pa.float64() and self.scale <= 22 and self.greatest() < 2**53:
            return to_arrow(low / 10.0**self.scale)  # Both are exact, so it is rounded only once.
        return self._spelt().cast(kind)

    def _magnitudes(self) -> np.ndarray:
        signs = _sign_words(self.digits[:, -1])
        halves = _halves(self.digits ^ signs[:, None])
        halves[0] += signs & np.uint64(1)
        _multiply(halves, 1)
        return halves

    def _spelt(self) -> Any:
        import pyarrow.compute as pc

        whole = max(1, len(str(self.greatest())) - self.scale)
        text = np.full((len(self), whole + bool(self.scale) + self.scale), ord("."), np.uint8)
        places = [at for at in range(text.shape[1]) if at != whole]
        for place, digit in zip(places[::-1], _decimal_digits(self._magnitudes()), strict=False):
            text[:, place] = digit + ord("0")
        padded = to_strings(np.arange(len(self) + 1) * text.shape[1], text.reshape(-1))
        spelt = pc.replace_substring_regex(padded, r"^0+(\d)", r"\1")
        negative = to_mask(self.digits[:, -1] >= SIGN_BIT)
        signs = pc.if_else(negative, string_scalar(b"-"), string_scalar(b""))
        return pc.binary_join_element_wise(signs, spelt, string_scalar(b""))


@dataclass(frozen=True)
class Readings:
    """Some values as they were read, and as the ``other`` convention reads them if it differs.

    ``1,250`` and ``02/03/2024`` can be read in two ways, and any later row may settle which.
    They can be sliced and filtered like an Arrow array.
    """

    first: FixedPoint
    other: FixedPoint | None = None

    def __getitem__(self, rows: Any) -> "Readings":
        return Readings(self.first[rows], None if self.other is None else self.other[rows])

    def filter(self, mask: Any) -> "Readings":
        return self[from_mask(mask)]


def _sign_words(top: np.ndarray) -> np.ndarray:
    return (top.view(np.int64) >> 63).view(np.uint64)


def _halves(digits: np.ndarray) -> np.ndarray:
    """One row for each half word, lowest first, with room for carries."""
    return np.ascontiguousarray(np.ascontiguousarray(digits).view(np.uint32).T, np.uint64)


def _multiply(halves: np.ndarray, factor: int) -> None:
    carry: Any = np.uint64(0)
    for half in halves:
        carry, half[:] = np.divmod(half * np.uint64(factor) + carry, np.uint64(2**32))


def _decimal_digits(halves: np.ndarray) -> Iterator[np.ndarray]:
    """The last digit of each magnitude, then the one before, and so on without end."""
    while True:
        rest = np.zeros(halves.shape[1], np.uint64)
        for half in halves[::-1]:
            half[:], rest = np.divmod(rest * np.uint64(2**32) + half, np.uint64(10**_STEP))
        for _ in range(_STEP):
            rest, digit = np.divmod(rest, np.uint64(10))
            yield digit
