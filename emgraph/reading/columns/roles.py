"""Find the column of times, or of amounts, by its name and its first values."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from emgraph.errors import InputError
from emgraph.reading.columns.evidence import Evidence, Ranking, score
from emgraph.reading.columns.names import NO_VALUE, words_of
from emgraph.reading.columns.time_layouts import MONTH, fitting_layouts, seconds
from emgraph.reading.quoting import shown

Seeking = Mapping[str, bool]
"""The roles to find where no option names their columns, and whether each must be found."""

SAMPLE_VALUES = 200
MOST_CANDIDATES = 100
"""Columns further on are candidates only if their names suggest the role."""
LEAST_SCORE = 2
DAY = 86_400

_TIME = (
    r".*(?<!up)(?<!candi)(?<!man)(?<!vali)date|.*(time|stamp|datum|zeit)|ts|t|when|step|epoch|fecha"
)
_EVENT = r"created|booked|posted|sent|occurred|executed"
_BESIDE_TIME = (
    r"transaction|trans?|txn?|transfer|payment|event|trade|block|booking|posting|at|on|unix|utc"
    r"|local|iso|s|ms|us|ns"
)
_OTHER_DATE = (
    r"value|valuta|due|expir.*|valid|until|maturity|settle.*|updated?|modified|last|load.*|etl"
    r"|ingest.*|export.*|extract.*|snapshot|partition|open.*|sign.?up|joined|regist.*|since|account"
)
_NO_MOMENT = (
    r".*birth.*|dob|born|geburts.*|duration|elapsed|spent|taken|(life|run|up|air|talk)(time)?|wait.*"
    r"|travel|response|delay|(time)?zone|week|weekday|is|id"
)
_NO_AMOUNT = r"date|time|fees?|gas|(old|new)?balance|currency|tax|is|id|count|rate|limit"
_DATE = (
    rf"(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?([-/. ])\d\d?\2\d\d(\d\d)?|\d{{8}}(?=T))(,?[ T]\d.*)?"
    rf"|(?=.*\d\D+\d)(.*[^A-Za-z])?{MONTH}[A-Za-z]{{0,6}}[-/., ]*\d.*"
)
_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?"
_NUMBER = r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?"
_MONEY = r"\D{0,6}\d[\d.,'’\s]*\D{0,6}|0[xX][\da-fA-F]+"


class _Column:
    """A candidate. ``name`` is empty without a header, and ``values`` if none was seen."""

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
        numbers = (value for value in self.values if re.fullmatch(_NUMBER, value))
        return [float(n.replace(",", ".")) for n in numbers] if self.holds(_NUMBER) else []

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


TIME_EVIDENCE: list[Evidence[_Column]] = [
    Evidence("a word for time in its name", 2, lambda c: c.has_time_name),
    Evidence("a name for the row's own time", 3, lambda c: c.has_plain_time_name),
    Evidence("dates", 3, lambda c: c.holds_dates),
    Evidence("times of day with the dates", 4, lambda c: c.has_time_of_day),
    Evidence("numbers of the size of Unix times", 1, lambda c: c.unix_times and not c.holds_dates),
    Evidence("numbers without a header", 2, lambda c: c.numbers and not c.name),
    Evidence("rising numbers without a header", 1, lambda c: c.is_rising and not c.name),
    Evidence("the layout of --time-format", 4, lambda c: c.layout and seconds(c.values, c.layout)),
    Evidence("cents", -2, lambda c: not c.name and c.holds(r".*\d[.,]\d\d")),
    Evidence("the name of another date, as in value_date", -3, lambda c: c.has_word(_OTHER_DATE)),
    Evidence("the name of a birth or a duration", -12, lambda c: c.has_word(_NO_MOMENT)),
    Evidence("a day of the month", -12, lambda c: _is_day_of_month(c)),
    Evidence("no digits", -12, lambda c: c.lacks(r".*\d.*")),
]

AMOUNT_EVIDENCE: list[Evidence[_Column]] = [
    Evidence(
        "named amount", 8, lambda c: c.has_word(r".*(amount|betrag)|amt|montant|import[eo]|bedrag")
    ),
    Evidence("named value", 5, lambda c: c.has_word("value|sum|wei") and not c.has_word("amount")),
    Evidence("named total", 3, lambda c: c.words in (["total"], ["paid"], ["payment"])),
    Evidence("named weight", 2, lambda c: c.has_word("weight")),
    Evidence(
        "named price or quantity", 1, lambda c: c.has_word("price|cost|quantity|volume|usd|eur")
    ),
    Evidence("numbers without a header", 2, lambda c: c.numbers and not c.name),
    Evidence("the name of a fee, a balance or a date", -12, lambda c: c.has_word(_NO_AMOUNT)),
    Evidence("no numbers", -20, lambda c: c.has_date_type or c.lacks(f"{_NUMBER}|{_MONEY}")),
]


def _is_day_of_month(column: _Column) -> bool:
    is_part = column.is_beside_month or column.has_word("of|month")
    return is_part and column.has_word("day") and not column.holds_dates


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
    unit = getattr(array.type, "unit", "D" if array.type == pa.date32() else "ms")
    spelling = np.timedelta64 if pa.types.is_duration(array.type) else np.datetime64
    start = len("1970-01-01T") * pa.types.is_time(array.type)
    return ["" if tick is None else str(spelling(tick, unit))[start:] for tick in ticks]


def _tells_as_much(one: _Column, other: _Column) -> bool:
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


def find_role(
    role: str,
    required: bool,
    columns: Mapping[int, str],
    sample: Callable[[int], Any] | None,
    headed: bool,
    table: str,
    warn: Callable[[str], None] | None = None,
    time_format: str | None = None,
) -> int | None:
    """The position of the one of ``columns`` that stands out as the "time" or the "amount".

    ``sample(position)`` gives a column's first values, as strings or as an Arrow array. If no
    column stands out, the result is None, or an error if the role is ``required``.
    """
    if not (headed or required):
        return None
    evidence = TIME_EVIDENCE if role == "time" else AMOUNT_EVIDENCE
    others = {name.lower() for name in columns.values()}
    seen = [
        _Column(at, name * headed, sample and sample(at), others, time_format)
        for at, name in columns.items()
        if at < MOST_CANDIDATES or has_time_name(name) or "amount" in name.lower()
    ][: 2 * MOST_CANDIDATES]
    fitting = [column for column in seen if score(column, evidence) > 0]
    # Of two spellings of the same instants, one that cannot be misread goes first.
    fitting.sort(
        key=lambda column: role == "time" and not (column.unix_times or seconds(column.values))
    )
    ranking = Ranking(fitting, evidence, _tells_as_much)
    best, rivals = ranking.best, ranking.rivals
    if best is not None and len(rivals) == 1 and _tells_as_much(rivals[0], best):
        best, rivals = rivals[0], []
    clocks = [c for c in seen if c.holds(_CLOCK) or c.type.startswith(("time32", "time64"))]
    if role == "time" and best and best.holds_dates and not best.has_time_of_day and clocks:
        both = ",".join(_option_value(column) for column in (best, clocks[0]))
        raise InputError(
            f"{table}: several columns may hold the time: {_described([best, clocks[0]])}.\n"
            "If they are its date and its time of day, name both: "
            f"--time {both!r}, or time={both!r} in load()."
        )
    if best is None or rivals or ranking.score < LEAST_SCORE:
        if required:
            raise _refusal(role, table, seen, best, rivals)
        return None
    if (
        role == "time"
        and warn
        and not (headed or best.holds_dates or best.is_rising or time_format)
    ):
        warn(
            f"{table}: {_described([best])} was taken for the time, but does not look like one. "
            f"If it is, say so with --time {best.at + 1}."
        )
    return best.at


def _option_value(column: _Column) -> str:
    return column.name if column.name and not column.name.isdecimal() else str(column.at + 1)


def _described(columns: Sequence[_Column]) -> str:
    return ", ".join(
        (shown(column.name) if column.name else f"column {column.at + 1}")
        + "".join(f" ({shown(value)})" for value in column.values[:1])
        for column in columns[:20]
    )


def _refusal(
    role: str, table: str, seen: list[_Column], best: _Column | None, rivals: list[_Column]
) -> InputError:
    if not seen:
        return InputError(f"{table}: rings need each row's {role}, and there is no column for it.")
    if best is not None and rivals:
        cause = f"several columns may hold the {role}: {_described([best, *rivals])}"
    else:
        cause = f"no column seems to hold the {role}. Beside the ends there are {_described(seen)}"
    if best is not None:
        value = _option_value(best)[:200]
        advice = f"Name it: most likely --{role} {value!r}, or {role}={value!r} in load()."
    else:
        advice = f"Name one with --{role} COL, or {role}=COL in load(). --define can compute one."
    if role == "time" and {"year", "month", "day"} <= {column.name.lower() for column in seen}:
        advice = "Join the parts: --define 'date=make_date(year, month, day)' --time date"
    return InputError(f"{table}: {cause}.\n{advice}")


def has_time_name(name: str) -> bool:
    return _Column(0, name, [], set(), None).has_time_name


def may_hold_times(source: Any) -> bool:
    """Whether an object is a frame with a column whose name or type suggests times."""
    if hasattr(type(source), "column_names") and hasattr(type(source), "num_rows"):
        columns = zip(source.schema.names, source.schema.types, strict=True)
    elif type(source).__name__ == "DataFrame" and hasattr(source, "dtypes"):
        columns = zip(source.columns, source.dtypes, strict=False)
    else:
        return False
    return any(
        has_time_name(str(name)) or re.match("date|timestamp", str(kind).lower())
        for name, kind in columns
    )
