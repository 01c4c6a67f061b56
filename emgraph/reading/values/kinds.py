"""What a column may mean to an expression: a number, a time, a truth value or text.

A typed column means what its type says. Text is judged once, by its first values.
"""

import re
from typing import Any, Literal, NamedTuple

import pyarrow as pa

from emgraph.errors import InputError
from emgraph.reading.values import times
from emgraph.reading.values.amounts import Unreadable
from emgraph.reading.values.column_reader import MISSING, ColumnReader, is_number

Kind = Literal["number", "time", "boolean", "text", "other"]

SAMPLE_VALUES = 1000
_TRIED_VALUES = 15
_PLAIN_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|(?i:inf|infinity))")
_CODE = re.compile(r"[^\W\d]+-?\d+|\d+[^\W\d]+")
"""ACC123 can be read as an amount, but is more likely an id."""


class Meaning(NamedTuple):
    """``kinds`` are those that a column may have, the likeliest first.

    It is ``plain`` if DuckDB's own casts read its values rightly. ``sample`` has its first values.
    """

    kinds: tuple[Kind, ...]
    plain: bool = True
    sample: tuple[str, ...] = ()


UNKNOWN = Meaning(("number", "time", "text", "boolean"))
"""The meaning of a column of text that has been empty so far."""


def meaning_of(array: Any, textual: bool, time_format: str | None, mark: str | None) -> Meaning:
    """``textual`` strings are the cells of a file without types."""
    kind = array.type
    if pa.types.is_date(kind) or pa.types.is_timestamp(kind):
        return Meaning(("time",))
    if is_number(kind):
        dated = pa.types.is_integer(kind) and fits_format(array, time_format)
        return Meaning(("time", "number") if dated else ("number",), not dated)
    if kind != pa.string():
        return Meaning(("other",))
    values = [value.strip() for value in _first_values(array, SAMPLE_VALUES).to_pylist()]
    present = tuple(value for value in values if value and not re.fullmatch(MISSING, value))
    if not present:
        return UNKNOWN

    def most(pattern: Any) -> bool:
        return 2 * sum(bool(re.fullmatch(pattern, value)) for value in present) > len(present)

    numbers = most(_PLAIN_NUMBER)
    if fits_format(array, time_format):
        return Meaning(("time", "number", "text") if numbers else ("time", "text"), False, present)
    if most(times.KNOWN_LAYOUTS):
        return Meaning(("time", "text"), most(r"\d{4}-\d\d-\d\d([ T][\d:.Z+-]+)?"), present)
    if most("(?i)true|false"):
        return Meaning(("boolean", "text") if textual else ("text", "boolean"))
    if not (numbers or most(r"0[xX][\da-fA-F]+|\D{0,8}\d[\d.,'’\s]*\D{0,8}")):
        return Meaning(("text",), sample=present)
    plain = mark != "comma" and all(_PLAIN_NUMBER.fullmatch(v) or v.isalpha() for v in present)
    is_address = most("0[xX].{16,}") and len(set(map(len, present))) == 1
    is_id = is_address or (not numbers and most(_CODE))
    is_id = is_id or any(re.fullmatch(r"0\d+", value) for value in present)
    is_id = is_id or not (numbers or _reads_as_amounts(array, mark))
    order: tuple[Kind, ...] = ("text", "number") if is_id else ("number", "text")
    return Meaning(order if textual or is_id else order[::-1], plain, () if is_id else present)


def _first_values(array: Any, count: int) -> Any:
    return (array.drop_null() if array.null_count else array)[:count]


def fits_format(array: Any, time_format: str | None) -> bool:
    """Whether most of a column's first values have the layout of ``--time-format``."""
    if time_format is None:
        return False
    strings = _first_values(array, SAMPLE_VALUES).cast(pa.string())
    rows = [at for at, text in enumerate(strings.to_pylist()) if not re.fullmatch(MISSING, text)]
    misfits = 0
    for at in rows[:_TRIED_VALUES]:
        try:
            times.named_spelling(time_format).read(strings[at : at + 1])
        except Unreadable:
            misfits += 1
    return 2 * misfits < len(rows[:_TRIED_VALUES])


def _reads_as_amounts(array: Any, mark: str | None) -> bool:
    try:
        ColumnReader("amount", "", decimal_mark=mark).read(_first_values(array, SAMPLE_VALUES), str)
    except InputError:
        return False
    return True
