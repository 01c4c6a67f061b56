"""Find the column of times, or of amounts, by its name and its first values."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from emgraph.errors import InputError
from emgraph.reading.columns.evidence import Evidence, Ranking, score
from emgraph.reading.columns.role_candidates import NUMBER, RoleCandidate, tells_as_much
from emgraph.reading.columns.time_layouts import seconds
from emgraph.reading.quoting import shown

Seeking = Mapping[str, bool]
"""The roles to find where no option names their columns, and whether each must be found."""

MOST_CANDIDATES = 100
"""Columns further on are candidates only if their names suggest the role."""
LEAST_SCORE = 2

_OTHER_DATE = (
    r"value|valuta|due|expir.*|valid|until|maturity|settle.*|updated?|modified|last|load.*|etl"
    r"|ingest.*|export.*|extract.*|snapshot|partition|open.*|sign.?up|joined|regist.*|since|account"
)
_NO_MOMENT = (
    r".*birth.*|dob|born|geburts.*|duration|elapsed|spent|taken|(life|run|up|air|talk)(time)?|wait.*"
    r"|travel|response|delay|(time)?zone|week|weekday|is|id"
)
_NO_AMOUNT = r"date|time|fees?|gas|(old|new)?balance|currency|tax|is|id|count|rate|limit"
_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?"
_MONEY = r"\D{0,6}\d[\d.,'’\s]*\D{0,6}|0[xX][\da-fA-F]+"


TIME_EVIDENCE: list[Evidence[RoleCandidate]] = [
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

AMOUNT_EVIDENCE: list[Evidence[RoleCandidate]] = [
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
    Evidence("no numbers", -20, lambda c: c.has_date_type or c.lacks(f"{NUMBER}|{_MONEY}")),
]


def _is_day_of_month(column: RoleCandidate) -> bool:
    is_part = column.is_beside_month or column.has_word("of|month")
    return is_part and column.has_word("day") and not column.holds_dates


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
        RoleCandidate(at, name * headed, sample and sample(at), others, time_format)
        for at, name in columns.items()
        if at < MOST_CANDIDATES or has_time_name(name) or "amount" in name.lower()
    ][: 2 * MOST_CANDIDATES]
    fitting = [column for column in seen if score(column, evidence) > 0]
    # Of two spellings of the same instants, one that cannot be misread goes first.
    fitting.sort(
        key=lambda column: role == "time" and not (column.unix_times or seconds(column.values))
    )
    ranking = Ranking(fitting, evidence, tells_as_much)
    best, rivals = ranking.best, ranking.rivals
    if best is not None and len(rivals) == 1 and tells_as_much(rivals[0], best):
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


def _option_value(column: RoleCandidate) -> str:
    return column.name if column.name and not column.name.isdecimal() else str(column.at + 1)


def _described(columns: Sequence[RoleCandidate]) -> str:
    return ", ".join(
        (shown(column.name) if column.name else f"column {column.at + 1}")
        + "".join(f" ({shown(value)})" for value in column.values[:1])
        for column in columns[:20]
    )


def _refusal(
    role: str,
    table: str,
    seen: list[RoleCandidate],
    best: RoleCandidate | None,
    rivals: list[RoleCandidate],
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
    return RoleCandidate(0, name, [], set(), None).has_time_name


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
