"""What a column's name and first values show, as a candidate for the time or the amount."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from emgraph.reading.columns.names import NO_VALUE, words_of
from emgraph.reading.columns.time_layouts import MONTH, fitting_layouts, seconds

SAMPLE_VALUES = 200
DAY = 86_400

_TIME = (
    r".*(?<!up)(?<!candi)(?<!man)(?<!vali)date|.*(time|stamp|datum|zeit)|ts|t|when|step|epoch|fecha"
)
_EVENT = r"created|booked|posted|sent|occurred|executed"
_BESIDE_TIME = (
    r"transaction|trans?|txn?|transfer|payment|event|trade|block|booking|posting|at|on|unix|utc"
    r"|local|iso|s|ms|us|ns"
)
_DATE = (
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?([-/. ])\d\d?\2\d\d(\d\d)?|\d{{8}}(?=T))(,?[ T]\d.*)?"
    rf"|(?=.*\d\D+\d)(.*[^A-Za-z])?{MONTH}[A-Za-z]{{0,6}}[-/., ]*\d.*"
)
NUMBER = r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?"


class RoleCandidate:
    """``name`` is empty without a header. ``others`` are the names of the table's columns, and
    ``layout`` is the user's ``--time-format``."""

    def __init__(self, at: int, name: str, sample: Any, others: set[str], layout: str | None):
        self.at, self.name, self.layout = at, name, layout
        self.words = [word for word in words_of(name) if not word.isdigit()]
        self.is_beside_month = bool(others & {"month", "year"})
        self.cells = [cell.strip()[:200] for cell in _spelt(sample)]
        self.values = [cell for cell in self.cells if cell.lower() not in NO_VALUE]
        self.type = "" if isinstance(sample, Sequence) else str(getattr(sample, "type", sample))
        self.has_date_type = self.type.startswith(("timestamp", "date"))

    def has_word(self, pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in self.words)

    def holds(self, pattern: str) -> bool:
        """Whether most values fit. A few bad ones must not hide their column."""
        return 2 * sum(bool(re.fullmatch(pattern, v)) for v in self.values) > len(self.values)

    @cached_property
    def numbers(self) -> list[float]:
        numbers = (value for value in self.values if re.fullmatch(NUMBER, value))
        return [float(n.replace(",", ".")) for n in numbers] if self.holds(NUMBER) else []

    @cached_property
    def has_time_name(self) -> bool:
        return self.has_word(f"{_TIME}|{_EVENT}|at|dt|day")

    @cached_property
    def has_plain_time_name(self) -> bool:
        """As "timestamp" and "booking date" have, but not "contract date"."""
        plain = (
            rf"({_BESIDE_TIME})?(date|time|stamp)+|ts|t|when|step|epoch|datum|zeit|fecha|{_EVENT}"
        )
        fitting = all(re.fullmatch(f"{plain}|{_BESIDE_TIME}", word) for word in self.words)
        return fitting and self.has_word(plain)

    @cached_property
    def unix_times(self) -> list[float]:
        """The numbers as seconds, if they may be Unix times in some unit, or are like 20240131."""
        if self.holds(r"(19|20)\d{6}(\d{6})?"):
            layout = "%Y%m%d%H%M%S" if len(self.values[0]) > 8 else "%Y%m%d"
            if dates := seconds(self.values, layout):
                return dates
        for unit in (1, 1e3, 1e6, 1e9):
            times = [number / unit for number in self.numbers]
            if sum(1e8 <= time < 4.2e9 for time in times) > 0.9 * len(times):
                return times
        return []

    @cached_property
    def holds_dates(self) -> bool:
        """Ids and amounts can look like Unix times, so under a header those need a name too."""
        if self.unix_times and (self.has_time_name or not self.name):
            return True
        return self.has_date_type or self.holds(_DATE)

    @cached_property
    def has_time_of_day(self) -> bool:
        if self.unix_times:
            return self.holds_dates and any(time % DAY for time in self.unix_times)
        clocks = (re.search(r"(\d\d?:\d\d|(?<=T)\d{6})[\d:.]*", value) for value in self.values)
        return self.holds_dates and any(clock and clock[0].strip("0:.") for clock in clocks)

    @cached_property
    def readings(self) -> list[list[float]]:
        """The instants that the values may stand for: two lists, if day and month could swap."""
        if instants := self.unix_times or seconds(self.values):
            return [instants]
        layouts = fitting_layouts(self.values) if self.holds_dates else []
        return [seconds(self.values, layout) for layout in layouts]

    @property
    def is_rising(self) -> bool:
        numbers = self.numbers
        return len(set(numbers)) >= 20 and all(a <= b for a, b in pairwise(numbers))

    def lacks(self, pattern: str) -> bool:
        return bool(self.values) and not self.holds(pattern)


def _spelt(sample: Any) -> list[str]:
    """The first values of some strings or of an Arrow array, as text."""
    if not hasattr(sample, "type"):
        return list(sample[:SAMPLE_VALUES]) if isinstance(sample, Sequence) else []
    import pyarrow as pa

    array = sample[:SAMPLE_VALUES]
    array = array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
    if pa.types.is_nested(array.type):
        return ["nested"]
    if not pa.types.is_temporal(array.type) or pa.types.is_interval(array.type):
        return ["" if value is None else str(value) for value in array.to_pylist()]
    # PyArrow would need pandas for nanoseconds, and a database of zones.
    ticks = array.view(f"int{array.type.bit_width}").to_pylist()
    unit: Any = getattr(array.type, "unit", "D" if array.type == pa.date32() else "ms")
    spelling = np.timedelta64 if pa.types.is_duration(array.type) else np.datetime64
    start = len("1970-01-01T") * pa.types.is_time(array.type)
    return ["" if tick is None else str(spelling(tick, unit))[start:] for tick in ticks]


def tells_as_much(one: RoleCandidate, other: RoleCandidate) -> bool:
    """Whether ``other`` has the same instants, perhaps cut to the day or in another zone."""
    if not (one.holds_dates and other.holds_dates and len(one.values) == len(other.values)):
        return False
    is_respelt = bool(one.numbers) != bool(other.numbers)
    for fine, coarse in ((a, b) for a in one.readings for b in other.readings):
        for step in (1, 60, 3600, DAY):
            shifts = {a // step * step - b // 1 for a, b in zip(fine, coarse, strict=False)}
            shift = shifts.pop()
            is_zone = is_respelt and step < DAY and abs(shift) <= DAY * 0.6 and not shift % 900
            if not shifts and (shift == 0 or is_zone):
                return True
    return False
