"""The arrays in which DuckDB sees a column.

DuckDB's types would round some times and numbers, so it does not compare them itself. A column
that is compared with constants comes as *ranks*: 2i + 1 for a value that equals the i-th smallest
constant, and the even numbers for those in between. Two columns come as the sign of their
difference. Only for arithmetic and functions does DuckDB get the values.
"""

from bisect import bisect_left
from collections.abc import Iterable
from fractions import Fraction
from math import ceil, floor, inf, nextafter
from typing import Any, Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emgraph.edges.time_and_amount import SIGN_BIT, FixedPoint
from emgraph.edges.value_kinds import BOOLEAN, NUMBER, converted, matches
from emgraph.errors import InputError
from emgraph.external.arrow import from_mask, to_arrow, to_mask, to_numpy
from emgraph.reading.quoting import shown
from emgraph.reading.values.amounts import short_decimals, string_buffers
from emgraph.reading.values.column_reader import MISSING, ColumnReader, is_number, nulled
from emgraph.reading.values.kinds import Kind
from emgraph.reading.values.typed_columns import Batch, TypedColumn

Form = Literal["raw", "text", "presence", "value", "quotient", "ranks", "matches", "sign"]
"""How a view shows its column.

raw       as the input has it
text      spelt out, for an integer column in a function of text
presence  null where the value is missing, for IS NULL
value     as a number, time or boolean of DuckDB's
quotient  as a double, for an operand of ``/``, whose result is a double anyway
ranks     as its place among the constants that it is compared with
matches   the same for ``=`` with quoted constants, where text that is no number is simply unequal
sign      as -1, 0 or 1, for less than, equal to or greater than another column
"""

_MOST_DIGITS = 38


class View(NamedTuple):
    """For the form "sign", ``other`` is the column that this one is compared with."""

    column: TypedColumn
    kind: Kind
    form: Form
    other: TypedColumn | None = None


class Bounds:
    """The constants that one column is compared with."""

    def __init__(self, values: Iterable[Fraction]) -> None:
        self._values = sorted(set(values))
        self._keys: dict[tuple[int, int] | None, tuple[int, np.ndarray, np.ndarray]] = {}

    def rank(self, value: Fraction) -> int:
        return 2 * bisect_left(self._values, value) + 1

    def ranks(self, values: FixedPoint | np.ndarray) -> Any:
        """The ranks of exact values or of doubles. The double 0.1 counts as exactly one tenth."""
        if isinstance(values, FixedPoint):
            form, keys, missing = (values.scale, values.words), _sortable(values), values.missing()
        else:
            form, keys, missing = None, values, np.isnan(values)
        if form not in self._keys:
            self._keys[form] = self._rounded(*form) if form else self._as_doubles()
        below, floors, ceilings = self._keys[form]
        ranks = np.searchsorted(floors, keys, "left") + np.searchsorted(ceilings, keys, "right")
        return nulled(to_arrow((ranks + 2 * below).astype(np.int32)), missing)

    def _rounded(self, scale: int, words: int) -> tuple[int, np.ndarray, np.ndarray]:
        """How many bounds lie below all values of this form, and the others rounded down and up."""
        limit, scaled = 2 ** (64 * words - 1) - 1, [value * 10**scale for value in self._values]
        inside = [value for value in scaled if -limit <= value <= limit]

        def keys(integers: Iterable[int]) -> np.ndarray:
            data = b"".join(n.to_bytes(8 * words, "little", signed=True) for n in integers)
            return _sortable(FixedPoint(np.frombuffer(data, np.uint64).reshape(-1, words), scale))

        return bisect_left(scaled, -limit), keys(map(floor, inside)), keys(map(ceil, inside))

    def _as_doubles(self) -> tuple[int, np.ndarray, np.ndarray]:
        floors, ceilings = [], []
        for value in self._values:
            near = float(max(min(value, Fraction("1e308")), Fraction("-1e308")))
            spelt = Fraction(repr(near))
            floors.append(near if spelt <= value else nextafter(near, -inf))
            ceilings.append(near if spelt >= value else nextafter(near, inf))
        return 0, np.array(floors), np.array(ceilings)


def _sortable(values: FixedPoint) -> np.ndarray:
    """Keys that NumPy orders as the values are ordered."""
    if values.words == 1:
        return values.digits[:, 0].view(np.int64)
    words = values.digits[:, ::-1].copy()
    words[:, 0] ^= SIGN_BIT
    return words.astype(">u8").view(f"S{8 * values.words}")[:, 0]


def stand_in(view: View, batch: Batch) -> Any:
    """One null of the view's type, with which to see whether an expression makes sense."""
    kind = batch.values(view.column).array.type
    if view.form in ("ranks", "matches", "sign", "presence"):
        kind = pa.int32()
    elif view.form == "text" or (view.form == "raw" and pa.types.is_decimal256(kind)):
        kind = pa.string()
    elif view.form != "raw" and not pa.types.is_temporal(kind):
        kind = {"number": pa.int64(), "time": pa.date32(), "boolean": pa.bool_()}[view.kind]
    return pa.nulls(1, kind)


def array_of(view: View, batch: Batch, bounds: Bounds | None, doubles: bool = False) -> Any:
    """With ``doubles``, fractions come as doubles, whose products do not overflow."""
    column, kind, form, other = view
    array = batch.values(column).array
    if form == "text" or (form == "raw" and pa.types.is_decimal256(array.type)):
        return array.cast(pa.string())
    if form == "raw":
        return array
    if form == "presence":
        gaps = matches(array, MISSING) if array.type == pa.string() else False
        absent = from_mask(array.is_null(nan_is_null=True)) | gaps
        return nulled(to_arrow(np.zeros(len(array), np.int32)), absent)
    if kind == "boolean":
        return _booleans(column, array, batch)
    if bounds is not None:
        return _ranks(view, batch, bounds)
    if other is not None:
        return _signs(_measured(column, kind, batch), _measured(other, kind, batch))
    if kind == "time":
        return array if pa.types.is_temporal(array.type) else _times(column, batch)
    return _numbers(column, batch, doubles, form == "quotient")


def _measured(column: TypedColumn, kind: Kind, batch: Batch) -> FixedPoint | np.ndarray:
    """Exact values, or else doubles: a float column's, or those of text such as 1e-300 and inf."""
    array = batch.values(column).array
    if pa.types.is_floating(array.type):
        wide = array if array.type == pa.float64() else array.cast(pa.string()).cast(pa.float64())
        return _doubles(wide)
    try:
        return batch.exact(column, kind)
    except InputError:
        if kind != "number" or array.type != pa.string() or column.decimal_mark == "comma":
            raise
        strings = nulled(array, matches(array, MISSING))
        extreme = matches(strings, r"(?i).*(inf|infinity|e[-+]?\d+)").any()
        if not extreme or (numbers := converted(strings, NUMBER)) is None:
            raise
        return _doubles(numbers)


def _doubles(array: Any) -> np.ndarray:
    """NaN stands for a missing value."""
    values = to_numpy(array.view(pa.int64())).view(np.float64)
    return np.where(from_mask(array.is_null()), np.nan, values) if array.null_count else values


def _ranks(view: View, batch: Batch, bounds: Bounds) -> Any:
    try:
        return bounds.ranks(_measured(view.column, view.kind, batch))
    except InputError:
        array = batch.values(view.column).array
        if view.form != "matches" or array.type != pa.string():
            raise
        odd = ~matches(array, f"{NUMBER.pattern}|{MISSING}") & from_mask(array.is_valid())
        if not matches(array.filter(to_mask(odd)), r".*[A-Za-z_/:].*").all():
            raise
        reader = ColumnReader("amount", view.column.name, decimal_mark="point")
        ranks = bounds.ranks(reader.read(nulled(array, odd), batch.place).first)
        return pc.if_else(to_mask(odd), to_arrow(np.zeros(len(array), np.int32)), ranks)


def _signs(one: FixedPoint | np.ndarray, other: FixedPoint | np.ndarray) -> Any:
    if isinstance(one, FixedPoint) and isinstance(other, FixedPoint):
        missing, keys = one.missing() | other.missing(), map(_sortable, one.aligned(other))
        left, right = keys
    else:
        left, right = (
            _doubles(side.as_arrow(pa.float64())) if isinstance(side, FixedPoint) else side
            for side in (one, other)
        )
        missing = np.isnan(left) | np.isnan(right)
    return nulled(to_arrow((left > right).astype(np.int32) - (left < right)), missing)


def _numbers(column: TypedColumn, batch: Batch, doubles: bool, is_divided: bool) -> Any:
    """Integers and decimals where those hold the values, so that sums and products are exact."""
    array = batch.values(column).array
    if pa.types.is_integer(array.type):
        return array
    values = _measured(column, "number", batch)
    is_float = isinstance(values, np.ndarray)
    if isinstance(values, np.ndarray):
        missing = np.isnan(values)
        short = None if doubles or is_divided else short_decimals(np.where(missing, 0, values))
        if short is None:
            return nulled(to_arrow(values), missing)
        values = short.without(missing)
    is_wide = max(len(str(values.greatest())), values.scale) > _MOST_DIGITS
    if is_divided or (values.scale and (doubles or is_wide)):
        return values.as_arrow(pa.float64())
    if is_wide:
        spelt = values.as_arrow(pa.string())
        at = int(np.argmax(np.diff(string_buffers(spelt)[0])))
        raise InputError(
            f"{batch.place(at)}: {shown(spelt[at].as_py())} in the column {shown(column.name)} has "
            f"too many digits to compute with exactly.\nCompare the column itself, or to accept "
            "rounding put CAST(… AS DOUBLE) round it."
        )
    is_whole = not (values.scale or is_float or is_number(array.type)) and values.words == 1
    return values.as_arrow(pa.int64() if is_whole else pa.decimal128(_MOST_DIGITS, values.scale))


def _times(column: TypedColumn, batch: Batch) -> Any:
    values = batch.exact(column, "time")
    kind = column.reader("time").type()
    if not pa.types.is_temporal(kind):  # No value has come yet.
        return pa.nulls(len(values), pa.date32())
    if pa.types.is_date(kind):
        return values.as_arrow(kind)
    if values.scale == 9:  # DuckDB would round these if they had a zone. They are in UTC.
        return values.as_arrow(pa.timestamp("ns"))
    return values.at(6, 1).as_arrow(pa.timestamp("us", kind.tz))


def _booleans(column: TypedColumn, array: Any, batch: Batch) -> Any:
    array = nulled(array, matches(array, MISSING))
    if (misfits := ~BOOLEAN.fits(array) & from_mask(array.is_valid())).any():
        at = int(np.argmax(misfits))
        raise InputError(
            f"{batch.place(at)}: {shown(array[at].as_py())} in the column {shown(column.name)} is "
            "not true or false.\nMend the value, or put TRY_CAST(… AS BOOLEAN) round the column."
        )
    return array.cast(pa.bool_())
