"""Finding the column of times, or of amounts, by its name and its first values."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from emgraph.errors import InputError
from emgraph.reading.quoting import shown

Seeking = Mapping[str, bool]
"""The roles to find where no option names their columns, and whether each must be found."""

_SAMPLE_VALUES = 200
_NAMES = {
    "time": r"(.*time)?(stamp)|.*(time|date|datum)|ts|t|dt|when|day|step|epoch|at|fecha|zeit",
    "amount": r".*(amount|betrag)|amt|value|sum|montant|importe|importo|bedrag|wei|weight",
}
_NOT_NAMES = {
    "time": r"zone|week|weekday|of|is|update|candidate|mandate|validate|lifetime",
    "amount": r"date|time|fee|balance|currency|tax|is",
}
_PATTERNS = {
    "integer": r"[-+]?\d+",
    "fraction": r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?",
    "moment": r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{4}"
    r"|[A-Za-z]{3,9} \d\d?, \d{4})(,?[ T]\d.*)?",
    "clock": r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?",
    "hexadecimal": r"0[xX][\da-fA-F]+",
    "money": r"[^\d]{0,6}\d[\d.,'’\s]*[^\d]{0,6}",
    "digits": r".*\d.*",
}
_NUMBERS = ("integer", "fraction")


class _Candidate(NamedTuple):
    """``kind`` is a key of ``_PATTERNS``, "text", or "unknown" if no value was seen."""

    place: int
    name: str
    kind: str
    values: list[str]


def has_name_of(role: str, name: str) -> bool:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    fitting, unfit = (
        any(re.fullmatch(patterns[role], word) for word in words)
        for patterns in (_NAMES, _NOT_NAMES)
    )
    return fitting and not unfit


def _candidate(place: int, name: str, sample: Any) -> _Candidate:
    """``sample`` is some strings, an Arrow array, an Arrow type or None."""
    import pyarrow as pa

    if isinstance(sample, pa.Array):
        sample = sample[:_SAMPLE_VALUES]
        sample = sample.dictionary_decode() if pa.types.is_dictionary(sample.type) else sample
        spelt = "string" in str(sample.type) or pa.types.is_integer(sample.type)
        sample = (
            sample.to_pylist() if spelt and not pa.types.is_nested(sample.type) else sample.type
        )
    if isinstance(sample, pa.DataType):
        kinds = {"moment": "timestamp|date", "integer": "u?int", "fraction": "float|double|decimal"}
        kinds |= {"clock": "time", "unknown": "(large_)?string|dictionary"}
        kind = next((k for k, start in kinds.items() if re.match(start, str(sample))), "text")
        return _Candidate(place, name, kind, [])
    values = [str(v).strip() for v in (sample or ())[:_SAMPLE_VALUES] if v not in (None, "")]
    for kind, pattern in _PATTERNS.items() if values else ():
        fitting = sum(bool(re.fullmatch(pattern, value)) for value in values)
        # A bad value must not hide its column, so that the error can name its line.
        if fitting == len(values) or (kind != "integer" and 2 * fitting > len(values)):
            return _Candidate(place, name, kind, values)
    return _Candidate(place, name, "text" if values else "unknown", values)


def _times(columns: list[_Candidate], headed: bool) -> list[_Candidate]:
    named = [c for c in columns if has_name_of("time", c.name) and c.kind != "text"]
    moments = [c for c in columns if c.kind == "moment"]
    clocks = [c for c in columns if c.kind == "clock"]
    if len(moments) == len(clocks) == 1 and not any(":" in value for value in moments[0].values):
        return [*moments, *clocks]
    if len(named) == 1 and named[0] in moments:
        return named
    if named or moments or headed:
        return [c for c in columns if c in named or c in moments]
    numbers = [c for c in columns if c.kind in _NUMBERS]
    unix = [c for c in numbers if all(re.fullmatch(r"\d{9,19}(\.\d+)?", v) for v in c.values)]
    cents = [c for c in numbers if all(re.fullmatch(r".*[.,]\d\d", v) for v in c.values)]
    return unix or ([] if cents == numbers else numbers)


def _amounts(columns: list[_Candidate], headed: bool, required: bool) -> list[_Candidate]:
    fitting = [c for c in columns if c.kind in (*_NUMBERS, "hexadecimal", "money", "unknown")]
    named = [c for c in fitting if has_name_of("amount", c.name)]
    if named or not required:
        return named
    return [c for c in fitting if c.kind in _NUMBERS and not headed]


def find_role(
    role: str,
    required: bool,
    columns: Mapping[int, str],
    sample: Callable[[int], Any] | None,
    headed: bool,
    table: str,
) -> int | None:
    """The place of the only one of ``columns`` that fits. Without a header only values tell."""
    seen = [_candidate(at, name, sample and sample(at)) for at, name in columns.items()]
    fitting = _times(seen, headed) if role == "time" else _amounts(seen, headed, required)
    if len(fitting) == 1 or not required:
        return fitting[0].place if len(fitting) == 1 else None

    def described(column: _Candidate) -> str:
        example = f" ({shown(column.values[0])})" if column.values else ""
        return (shown(column.name) if headed else f"column {column.place + 1}") + example

    if not seen:
        raise InputError(f"{table}: rings need each row's {role}, and there is no column for it.")
    cause = "several columns may hold" if fitting else "no column seems to hold"
    listed = ", ".join(map(described, (fitting or seen)[:20]))
    example = fitting[0].name if fitting and headed else (fitting or seen)[0].place + 1
    if [column.kind for column in fitting] == ["moment", "clock"]:
        both = ",".join(c.name if headed else str(c.place + 1) for c in fitting)
        raise InputError(
            f"{table}: {cause} the time: {listed}.\nIf they are its date and its time of day, "
            f"name both: --time {both!r}, or time={both!r} in load()."
        )
    option = f"--{role} {example!r}, or {role}={example!r} in load()" if fitting else (
        f"--{role} COL, or {role}=COL in load()"
    )  # fmt: skip
    raise InputError(
        f"{table}: {cause} the {role}{':' if fitting else '. Beside the ends there are'} {listed}."
        f"\nName one: {option}."
    )


def may_hold_times(source: Any) -> bool:
    """Whether an object is a frame with a column whose name or type suggests times."""
    if hasattr(type(source), "column_names") and hasattr(type(source), "num_rows"):
        columns = zip(source.schema.names, source.schema.types, strict=True)
    elif type(source).__name__ == "DataFrame" and hasattr(source, "dtypes"):
        columns = zip(source.columns, source.dtypes, strict=False)
    else:
        return False
    return any(
        has_name_of("time", str(name)) or re.match("date|timestamp", str(kind).lower())
        for name, kind in columns
    )
