"""Reading a column as exact times or numbers, a batch at a time.

Text may allow two conventions: day or month first, and a decimal point or comma. Both are read
until some row rules one out, so the answer does not depend on where in the input that row is.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from math import ceil
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.edges.time_and_amount import (
    MOST_WORDS,
    UNIT_OF_SCALE,
    FixedPoint,
    Measure,
    Readings,
    words_for,
)
from emgraph.errors import InputError
from emgraph.external.arrow import from_mask, to_mask
from emgraph.reading.columns.time_layouts import format_advice
from emgraph.reading.pieces import Reading
from emgraph.reading.quoting import shown, sql_name
from emgraph.reading.values import times
from emgraph.reading.values.amounts import (
    HexadecimalSpelling,
    NumberSpelling,
    Unreadable,
    string_buffers,
    typed_numbers,
)
from emgraph.reading.values.selection import Place

MISSING = r"\s*(\\N|NULL|null|NA|N/A|n/a|NaN|nan|NaT|None|#N/A|<NA>)?\s*"
"""Among numbers, times or truth values, these words are null, and so is empty text."""
_MARK_ADVICE = "Say which mark starts the fraction: --decimal-mark point, or --decimal-mark comma."


def is_number(kind: Any) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


class _Extent:
    """The scale and the width that hold all the values so far."""

    def __init__(self) -> None:
        self.scale, self._greatest = 0, Fraction(0)

    def add(self, values: FixedPoint) -> None:
        self.scale = max(self.scale, values.scale)
        self._greatest = max(self._greatest, Fraction(values.greatest(), 10**values.scale))

    @property
    def greatest(self) -> int:
        return ceil(self._greatest * 10**self.scale)


class ColumnReader:
    """``role`` is "time", which may be a date or a plain number, "amount", or any other "number".

    ``look_ahead`` gives the index of the convention that the whole input shows, if it shows one.
    """

    def __init__(
        self,
        role: str,
        name: str,
        time_format: str | None = None,
        decimal_mark: str | None = None,
        reading: Reading | None = None,
        look_ahead: Callable[[], int | None] = lambda: None,
    ) -> None:
        self.role, self.name = role, name
        self._reading, self._look_ahead = reading or Reading(name), look_ahead
        self._marks = {None: ".,", "point": ".", "comma": ","}[decimal_mark]
        self._formatted = time_format is not None
        self._spellings: list[Any] = [times.named_spelling(time_format)] if self._formatted else []
        self._extents = [_Extent(), _Extent()]
        self._types: set[Any] = set()
        self._is_moment: bool | None = None
        self._has_words = self._has_unmarked = False
        self._doubt: tuple[str, str] | None = None
        """The place and the text of the first value that the two conventions read differently."""
        self._ruled_out = ""
        self.other = False
        """Whether the second convention has turned out to be the right one."""

    def read(self, array: Any, place: Place) -> Readings:
        """Missing values are marked as such. A bad one is an error."""
        missing = self.missing(array)
        present = array.filter(to_mask(~missing)) if missing.any() else array

        def where(row: int) -> str:
            return place(int(np.flatnonzero(~missing)[row]))

        found = [FixedPoint.of_integers(np.empty(0, np.int64))]
        try:
            if len(present):
                found = self._read(present, where)
            return Readings(*(_spread(values, missing) for values in found))
        except Unreadable as fault:
            text = self._text(present, fault.row)
            about = self._about(where(fault.row), text)
            if self._has_words or array.type != pa.string() or not re.fullmatch(MISSING, text):
                raise InputError(f"{about} {fault.cause}.\n{fault.advice}".strip()) from None
        self._has_words = True  # Only now is it worth looking for them in every row.
        self._reading.warn(f"{about} was taken for a missing value.")
        return self.read(array, place)

    def missing(self, array: Any) -> np.ndarray:
        """Which values are null, empty or NaN, or a word such as NA once one has been met."""
        if array.type != pa.string():
            if not (array.null_count or pa.types.is_floating(array.type)):
                return np.zeros(len(array), bool)
            return from_mask(array.is_null(nan_is_null=pa.types.is_floating(array.type)))
        empty = np.diff(string_buffers(array)[0]) == 0
        if self._has_words:
            from emgraph.edges.value_kinds import matches

            empty = matches(array, MISSING)
        return empty | from_mask(array.is_null()) if array.null_count else empty

    @staticmethod
    def _text(array: Any, row: int) -> str:
        """Plain text needs no cast, which would load Arrow's compute functions: 0.1 s."""
        value = array[row : row + 1]
        return str((value if array.type == pa.string() else value.cast(pa.string()))[0])

    def _about(self, where: str, text: str) -> str:
        return f"{where}: {shown(text)} in the column {shown(self.name)}"

    def _read(self, array: Any, place: Place) -> list[FixedPoint]:
        if self._formatted and pa.types.is_integer(array.type):
            array = array.cast(pa.string())
        if array.type == pa.string():
            found = self._read_text(array, place)
            is_moment = isinstance(self._spellings[0], times.TimeSpelling)
        elif is_number(array.type):
            found, is_moment = [typed_numbers(array)], False
        elif self.role == "time" and times.is_moment(array.type):
            found, is_moment = [times.typed_times(array)], True
        else:
            raise InputError(
                f"{place(0)}: the column {shown(self.name)} holds {array.type}, which is no "
                f"{self.role}.\nName another with --{self.role}."
            )
        self._types.add(array.type)
        if self._is_moment not in (None, is_moment) or len(self._zones()) > 1:
            raise Unreadable(0, "is another kind of time than those before it")
        self._is_moment = is_moment
        for extent, values in zip(self._extents, (found[0], found[-1]), strict=True):
            extent.add(values)
            if words_for(extent.greatest) > (1 if is_moment else MOST_WORDS):
                too_wide = "has too many digits, with those before it, to be held exactly"
                cause = times.NANOSECOND_RANGE if is_moment else too_wide
                raise Unreadable(0, f"or a value near it {cause}")
        return found

    def _zones(self) -> set[bool]:
        """Whether the times so far have a zone."""
        spelt = {getattr(spelling, "zoned", None) for spelling in self._spellings[:1]}
        typed = {bool(getattr(kind, "tz", "")) for kind in self._types if times.is_moment(kind)}
        return (spelt | typed) - {None}  # type: ignore[return-value]

    def _read_text(self, strings: Any, place: Place) -> list[FixedPoint]:
        self._spellings = self._spellings or self._spellings_like(strings)
        numeric = self.role == "time" and isinstance(self._spellings[0], NumberSpelling)
        if numeric and string_buffers(strings)[1].min() >= ord("0"):  # No mark to disagree about.
            return [self._spellings[0].read(strings)]
        outcomes: list[Any] = []
        for spelling in self._spellings:
            try:
                outcomes.append(spelling.read(strings))
            except Unreadable as fault:
                # Its traceback would tie up the reader's frames and buffers in a reference cycle.
                outcomes.append(fault.with_traceback(None))
        found = [outcome for outcome in outcomes if isinstance(outcome, FixedPoint)]
        if len(found) < len(outcomes):
            self._rule_out(outcomes, strings, place)
        elif len(found) == 2:
            one, other = found[0].aligned(found[1])
            differs = (one.digits != other.digits).any(axis=1)
            self._has_unmarked |= not differs.all()
            if not differs.any() and found[0].scale == found[1].scale:
                return found[:1]
            if self._doubt is None and differs.any():
                row = int(differs.argmax())
                self._doubt = place(row), self._text(strings, row)
        return found

    def _spellings_like(self, strings: Any) -> list[Any]:
        if (first := self._text(strings, 0)).startswith(("0x", "0X")):
            return [HexadecimalSpelling()]
        if self.role == "time":
            if spellings := times.spellings_like(first):
                return spellings
            if not re.fullmatch(r"\s*[-+]?\d*[.,]?\d*([eE][-+]?\d+)?\s*", first):
                advice = format_advice(strings[:200].to_pylist())
                raise Unreadable(0, "is no number, date or time that is known", advice)
        return [NumberSpelling(mark, self.role) for mark in self._marks]

    def _rule_out(self, outcomes: list[Any], strings: Any, place: Place) -> None:
        """Drop the convention that fails first. If the other fails too, that is the error."""
        rows = [o.row if isinstance(o, Unreadable) else len(strings) for o in outcomes]
        best = int(np.argmax(rows))
        spelling, fault = self._spellings[best], outcomes[best]
        if min(rows) < max(rows):
            self._ruled_out = f"{shown(self._text(strings, min(rows)))} ({place(min(rows))})"
            self._settle(best)
        if not isinstance(fault, Unreadable):
            return
        if self._ruled_out:
            with suppress(Unreadable):
                self._rival.read(strings[fault.row : fault.row + 1])
                fault.cause = (
                    f"has a {self._rival.described}" if self.role != "time" else
                    f"is {self._rival.described}"
                ) + f", but {self._ruled_out} implies {spelling.described}"  # fmt: skip
                fault.advice = "Write all the values in one way."
        raise Unreadable(fault.row, fault.cause, fault.advice)  # A new one is in no cycle.

    def _settle(self, best: int) -> None:
        self._rival = self._spellings[1 - best]
        self._spellings, self.other = [self._spellings[best]], bool(best)
        self._extents = [self._extents[best]] * 2

    @property
    def is_settled(self) -> bool:
        return len(self._spellings) == 1

    def decided(self, readings: Readings) -> FixedPoint:
        """The right one of two readings, for a caller that cannot wait for later rows."""
        if readings.other is not None:
            self.decide(looking=True)
        return readings.other if self.other and readings.other is not None else readings.first

    def decide(self, looking: bool) -> None:
        """Settle the convention, if it matters. If ``looking``, other rows may yet show it."""
        if self.is_settled or self._doubt is None:
            return
        if looking and (shown_by_rows := self._look_ahead()) is not None:
            self._ruled_out = "another row"
            return self._settle(shown_by_rows)
        about, text = self._about(*self._doubt), self._doubt[1]
        if self._is_moment:
            cause = "may have the day or the month first, and no row tells"
            raise InputError(f"{about} {cause}.\n{format_advice([text])}")
        # Semicolons between the fields suggest a country that writes a decimal comma.
        semicolons = self._reading.choices.get("separator") == "semicolon"
        currency = self._spellings[0].currency
        if currency not in ("$", "£", "USD", "GBP") and (currency or semicolons or "," in text):
            cause = "may have a thousands mark or a decimal mark, and no row tells"
            raise InputError(f"{about} {cause}.\n{_MARK_ADVICE}")
        if self._has_unmarked and not currency:
            self._reading.warn(
                f"{about} was read as a fraction, but may have a thousands mark. {_MARK_ADVICE}"
            )
        self._ruled_out = f"{shown(text)} ({self._doubt[0]})"
        self._settle(0)

    def measure(self) -> Measure:
        extent = self._extents[0]
        return Measure(self.name, self.type(), extent.scale, words_for(extent.greatest))

    @property
    def convention(self) -> str:
        """How the text was read, if there was a choice and it was not the usual one."""
        described = self._spellings[0].described if self._spellings else ""
        return "" if described in ("decimal point", "year first") else described

    def type(self) -> Any:
        """The Arrow type that holds all the values so far."""
        extent, kinds = self._extents[0], list(self._types)
        if len(kinds) == 1 and kinds[0] != pa.string():
            return pa.date32() if pa.types.is_date(kinds[0]) else kinds[0]
        if self._is_moment:
            spelt = kinds == [pa.string()]
            if spelt and not self._spellings[0].clocked and self._zones() == {False}:
                return pa.date32()
            return pa.timestamp(UNIT_OF_SCALE[extent.scale], "UTC" if any(self._zones()) else None)
        if extent.scale == 0 and words_for(extent.greatest) == 1:
            return pa.int64()
        digits = max(len(str(extent.greatest)), extent.scale)
        if digits > 38:  # Few readers of Parquet have wider decimals.
            return pa.string()
        return pa.decimal128(18 if digits <= 18 else 38, extent.scale)


def nulled(array: Any, which: np.ndarray) -> Any:
    """An array with nulls in place of some values."""
    if not which.any():
        return array
    import pyarrow.compute as pc

    return pc.if_else(to_mask(which), pa.nulls(len(array), array.type), array)


def leave_out(name: str) -> str:
    column = name if name.isidentifier() else sql_name(name)
    return f"Fill it in, or leave such rows out with --where '{column} IS NOT NULL'."


def _spread(values: FixedPoint, missing: np.ndarray) -> FixedPoint:
    """The values of the rows that have one, among all the rows."""
    if len(values) == len(missing):
        return values
    digits = np.zeros((len(missing), values.words), np.uint64)
    digits[~missing] = values.digits
    return FixedPoint(digits, values.scale).without(missing)
