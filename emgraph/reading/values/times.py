"""Dates and times read exactly, from text and from Arrow's types."""

import re
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.edges.time_and_amount import DAY, UNIT_OF_SCALE, FixedPoint, Measure
from emgraph.errors import UsageError
from emgraph.external.arrow import string_scalar, to_numpy, to_strings
from emgraph.reading.pieces import Reading
from emgraph.reading.quoting import shown
from emgraph.reading.values.amounts import Unreadable, string_buffers
from emgraph.reading.values.times_kernel import YEAR_FIRST, read_times

NANOSECOND_RANGE = "cannot be held to the nanosecond, which needs years from 1678 to 2261"

_CLOCK = r"(,?[\sTt]\d.*)?"
_LAYOUTS = {
    r"\d{4}[-/.]\d\d?[-/.]\d\d?": {YEAR_FIRST: "year first"},
    r"\d\d?[-/.]\d\d?[-/.]\d{4}": {"%d%/%m%/%Y%~": "day first", "%m%/%d%/%Y%~": "month first"},
    r"\d\d?[-/ ][A-Za-z]{3,9}[-/ ]\d{4}": {"%d%/%b%/%Y%~": "day first"},
    r"[A-Za-z]{3,9} \d\d?, \d{4}": {"%b %d, %Y%~": "month first"},
    r"\d{8}T\d{6}Z": {"%Y%m%dT%H%M%S%z": "year first"},
    r"\d{8}T\d{6}": {"%Y%m%dT%H%M%S": "year first"},
}
KNOWN_LAYOUTS = f"({'|'.join(_LAYOUTS)}){_CLOCK}"
_SYNONYMS = {"F": "%Y-%m-%d", "T": "%H:%M:%S", "R": "%H:%M", "D": "%m/%d/%y", "B": "%b", "h": "%b"}
_SYNONYMS |= {"e": "%d", "I": "%H", "Z": "%z", "A": "%a"} | {c: f"%{c}" for c in "YymbdjHMSfpza%"}


class TimeSpelling:
    """Reads batches of strings that have one layout. All have a zone, or none."""

    def __init__(self, pattern: str, described: str, noun: str = "a date or time") -> None:
        self._pattern, self.described, self.noun = pattern.encode(), described, noun
        self.zoned: bool | None = None
        self.clocked = False
        """Whether some value has a time of day."""

    def read(self, strings: Any) -> FixedPoint:
        seconds, nanos = np.empty((2, len(strings)), np.int64)
        zoned = np.empty(len(strings), np.uint8)
        failed, clocked = read_times(*string_buffers(strings), self._pattern, seconds, nanos, zoned)
        if failed >= 0:
            raise Unreadable(failed, f"is not {self.noun}", "Mend it, or use --time-format.")
        self.clocked |= clocked
        self.zoned = bool(zoned[0]) if self.zoned is None else self.zoned
        if (odd := zoned != self.zoned).any():
            cause = f"has {'no' if self.zoned else 'a'} zone, unlike the rows before it"
            raise Unreadable(int(odd.argmax()), cause, "Give every time a zone, or none.")
        if not nanos.any():
            return FixedPoint.of_integers(seconds)
        scale = next(scale for scale in (3, 6, 9) if not (nanos % 10 ** (9 - scale)).any())
        if (far := np.abs(seconds) >= 2**63 // 10**scale).any():
            raise Unreadable(int(far.argmax()), NANOSECOND_RANGE)
        return FixedPoint.of_integers(seconds * 10**scale + nanos // 10 ** (9 - scale), scale)


def spellings_like(value: str) -> list[TimeSpelling]:
    """The layouts that a date or time may have: none, one, or two if day and month could swap."""
    for shape, patterns in _LAYOUTS.items():
        if re.fullmatch(shape + _CLOCK, value.strip()):
            return [TimeSpelling(*pattern) for pattern in patterns.items()]
    return []


def named_spelling(time_format: Any) -> TimeSpelling:
    """The layout that ``--time-format`` gives in the directives of ``strptime``."""

    def directive(match: re.Match[str]) -> str:
        if match[1] not in _SYNONYMS:
            raise UsageError(
                f"--time-format has the unknown directive {match[0]!r}.\n"
                f"It knows {' '.join('%' + code for code in sorted(_SYNONYMS, key=str.lower))}."
            )
        return _SYNONYMS[match[1]]

    if not isinstance(time_format, str) or "%" not in time_format or "\0" in time_format:
        raise UsageError(f"--time-format takes a layout such as '%d/%m/%Y', not {time_format!r}.")
    pattern = re.sub(r"(?s)%-?(.?)", directive, time_format.strip())
    codes = re.findall("%(.)", pattern)
    if len(set(codes) - {"%"}) < len(codes) - codes.count("%"):
        raise UsageError(
            f"--time-format {time_format!r} repeats a field. Minutes are %M, months %m."
        )
    if "d" in codes and not {"m", "b"} & set(codes):
        raise UsageError(f"--time-format {time_format!r} has no month. Months are %m, minutes %M.")
    if "%I" in time_format and "p" not in codes:
        raise UsageError(f"--time-format {time_format!r} has %I, which needs %p. Or use %H.")
    return TimeSpelling(pattern, time_format, f"a time like {time_format!r}")


def instant_of(text: str, time_format: str | None = None) -> Fraction | None:
    """The seconds since 1970 of one date or time, or None if it is none or can be read two ways."""
    value = to_strings(np.array([0, len(data := text.encode())]), np.frombuffer(data, np.uint8))
    for spellings in [named_spelling(time_format)] if time_format else [], spellings_like(text):
        found = set()
        for spelling in spellings:
            with suppress(Unreadable):
                instant = spelling.read(value)
                found.add(Fraction(int(instant.digits.view(np.int64)[0, 0]), 10**instant.scale))
        if len(found) == 1:
            return found.pop()
    return None


def with_clock(dates: Any, clocks: Any) -> Any:
    """Dates and times of day as one string each, which is missing if either is."""
    import pyarrow.compute as pc

    if pa.types.is_nested(dates.type) or pa.types.is_nested(clocks.type):
        return dates if pa.types.is_nested(dates.type) else clocks  # Its reader refuses it.
    days = dates.cast(pa.string())
    if pa.types.is_timestamp(dates.type):  # Frames keep a date as its midnight.
        days = pc.replace_substring_regex(days, r" 00:00:00(\.0+)?$", "")
    clocks = clocks.cast(pa.string())
    both = pc.binary_join_element_wise(days, clocks, string_scalar(b" "))
    return pc.if_else(pc.equal(clocks, string_scalar(b"")), clocks, both)


def with_unit(time: Measure, unit: str | None, reading: Reading) -> Measure:
    """The description of a column of times, with the unit that ``--time-unit`` gave, if any."""
    if unit is not None and time.is_dated:
        reading.warn(
            f"the column {shown(time.name)} holds no plain numbers, so --time-unit does not apply."
        )
    elif unit is not None:
        time = time._replace(unit=unit)
    if time.unit is not None:
        reading.choices["time unit"] = time.unit
    return time


def is_moment(kind: Any) -> bool:
    return pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_duration(kind)


def typed_times(array: Any) -> FixedPoint:
    """Dates, timestamps or durations, without nulls."""
    if pa.types.is_date(array.type):
        days = to_numpy(array.cast(pa.date32(), safe=False).view(pa.int32()))
        return FixedPoint.of_integers(days.astype(np.int64) * DAY)
    scale = next(scale for scale, unit in UNIT_OF_SCALE.items() if unit == array.type.unit)
    return FixedPoint.of_integers(to_numpy(array.view(pa.int64())), scale)
