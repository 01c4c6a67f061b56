"""The columns that options can name: a table's own, those of ``--define``, and the two ends."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from emgraph.errors import InputError
from emgraph.external.strings import strings_to_arrow
from emgraph.reading.columns.naming import no_column, position_of
from emgraph.reading.label_arrays import joined
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request
from emgraph.reading.values.checked_options import ValueOptions
from emgraph.reading.values.column_reader import ColumnReader
from emgraph.reading.values.selection import Sample
from emgraph.reading.values.times import with_clock
from emgraph.reading.values.typed_columns import Batch, TypedColumn, Values, plain_array

if TYPE_CHECKING:
    from emgraph.reading.values.expression import Expression

Key = str | int
"""A column of the input goes by its name in lower case, and a defined one by its place among
the definitions."""

END_NAMES = ("source", "target")
SAMPLE_ROWS = 200


class Scope:
    """After ``bind``, ``names`` and ``columns`` are those of a table with the defined ones added.

    If ``--columns`` names a defined column, the request is changed so that the table's reader
    takes any two columns for the ends. The true ones are then in ``ends``.
    """

    def __init__(
        self, request: Request, options: ValueOptions, look_ahead: Callable[[Key, str], int | None]
    ) -> None:
        self._request, self._options, self._look_ahead = request, options, look_ahead
        self._cleanup = ExitStack()
        self.close = self._cleanup.close
        self.known: dict[Key, TypedColumn] = {}
        self.conventions: dict[str, tuple[str | None, str | None]] = {}
        """The time format and the decimal mark that a store has recorded for some columns."""
        self._defined: list[tuple[TypedColumn, Expression]] = []
        self.condition: Expression | None = None
        if options.definitions or options.where:
            self._parse()
        self._given_ends = self._take_ends()
        self.defines_ends = bool(self._given_ends) or any(
            name.lower() in END_NAMES for name, _ in options.definitions
        )
        self.names: list[str] = []
        self.columns: list[TypedColumn] = []
        self.ends: list[TypedColumn] = []
        self._positions: dict[TypedColumn, int] = {}
        self._by_name: dict[str, TypedColumn] = {}
        self._table = ""

    def _parse(self) -> None:
        from emgraph.reading.values.duck_query import connect
        from emgraph.reading.values.expression import Expression

        window = self._request.machine.window
        with ExitStack() as opened:
            connection = opened.enter_context(connect())
            for turn, (name, sql) in enumerate(self._options.definitions):
                expression = Expression(connection, sql, f"--define {shown(name)}", window)
                self._defined.append((self._column(turn, name, expression.values), expression))
            if (where := self._options.where) is not None:
                self.condition = Expression(connection, where, "--where", window, condition=True)
            self._cleanup.push(opened.pop_all())

    def _take_ends(self) -> tuple[str | int, ...]:
        """The two ends, if one of them is a defined column that the table does not have."""
        request, new, used = self._request, set[str](), set[str]()
        for column, expression in self._defined:
            used |= expression.names.keys() - new
            new |= {column.name.lower()} - used
        given = request.columns or (END_NAMES if new >= {*END_NAMES} else ())
        if not new & {str(name).lower() for name in given}:
            return ()
        request.columns = None if used & {*END_NAMES} else (1, 2)
        used |= {str(name).lower() for name in given} - new
        if request.header is None and request.columns:
            request.header = not all(re.fullmatch(r"(column)?\d+", name) for name in used) or None
        return given

    def _column(self, key: Key, name: str, compute: Any = None) -> TypedColumn:
        if key not in self.known:
            options = self._options
            time_format, mark = (
                self.conventions.get(name, (None, None)) if not compute else 2 * [None]
            )
            time_format, mark = options.time_format or time_format, mark or options.decimal_mark
            self.known[key] = TypedColumn(
                name, time_format, mark, partial(self._reader, key), compute
            )
        return self.known[key]

    def _reader(self, key: Key, role: str, time_format: str | None) -> ColumnReader:
        column, look_ahead = self.known[key], partial(self._look_ahead, key, role)
        reading = self._request.reading
        return ColumnReader(
            role, column.name, time_format, column.decimal_mark, reading, look_ahead
        )

    def bind(self, names: list[str], ends: tuple[int, int], table: str) -> None:
        """Find the columns of a table, whose reader took ``ends`` for the source and the target."""
        self._table, self.names = table, list(names)
        self.columns = [self._column(name.lower(), name) for name in names]
        self._positions = {column: at for at, column in enumerate(self.columns)}
        self._by_name = {column.name.lower(): column for column in self.columns}
        stand_ins = self._given_ends and self._request.columns
        self.ends = [] if stand_ins else [self.columns[end] for end in ends]
        for column, expression in self._defined:
            self._bind(expression, "--define")
            column.inputs = list(expression.columns.values())
            self._add(column)
        if self._given_ends:
            self.ends = [self.find(name, "--columns") for name in self._given_ends]
            if self.ends[0] is self.ends[1]:
                raise InputError(f"{table}: --columns names the same column twice.")
        self.defines_ends = bool(self._given_ends) or any(end.compute for end in self.ends)
        if self.condition is not None:
            self._bind(self.condition, "--where")

    def _bind(self, expression: "Expression", option: str) -> None:
        if unknown := expression.bind(self._named):
            raise no_column(unknown, self.names, self._table, option)

    def _add(self, column: TypedColumn) -> None:
        """A defined column takes the place of one of its name, also as an end."""
        name = column.name.lower()
        old = self._named(name)
        self.ends = [column if end is old else end for end in self.ends]
        if name in self._by_name:
            self.columns[self.columns.index(self._by_name[name])] = column
        else:
            self.names.append(column.name)
            self.columns.append(column)
        self._by_name[name] = column

    def _named(self, name: str) -> TypedColumn | None:
        """The ends also go by "source" and "target", unless other columns do."""
        return self._by_name.get(name) or dict(zip(END_NAMES, self.ends, strict=False)).get(name)

    def find(self, given: str | int, option: str) -> TypedColumn:
        """The column that an option names, or gives by its position from 1."""
        if str(given).lower() in END_NAMES and (end := self._named(str(given).lower())):
            return end
        return self.columns[position_of(given, self.names, self._table, option)]

    def find_time(self, given: str | int) -> TypedColumn:
        """The time may also be a date and a time of day, as DATE,CLOCK."""
        if str(given).count(",") != 1 or str(given).lower() in self._by_name:
            return self.find(given, "--time")
        parts = [self.find(part.strip(), "--time") for part in str(given).split(",")]

        def compute(batch: Batch) -> Values:
            return Values(with_clock(*(batch.values(part).array for part in column.inputs)), True)

        column = self._column(-1, ",".join(part.name for part in parts), compute)
        column.inputs = parts
        return column

    def inputs(self, wanted: Iterable[TypedColumn]) -> dict[int, TypedColumn]:
        """The table's own columns that ``wanted`` are made from, by rising position."""
        seen, waiting = set(), list(wanted)
        while waiting:
            if (column := waiting.pop()) not in seen:
                seen.add(column)
                waiting += column.inputs
        return dict(sorted((self._positions[c], c) for c in seen if c.compute is None))

    def first_values(self, sample: Sample, at: int) -> Any:
        """``sample``, extended to the defined columns. It is None for one that fails."""
        column, values = self.columns[at], {}
        if column.compute is None:
            return sample(at)
        for position, source in self.inputs([column]).items():
            if (first := sample(position)) is None:
                return None
            values[source] = _as_values(first[:SAMPLE_ROWS])
        count = min((len(some.array) for some in values.values()), default=1)
        values = {c: Values(some.array[:count], some.textual) for c, some in values.items()}
        with suppress(InputError):
            batch = Batch(values, count, lambda row: f"{self._table}, row {row + 1}")
            return batch.values(column).array
        return None


def _as_values(sample: Sequence[Any]) -> Values:
    if isinstance(sample, pa.Array):
        return Values(plain_array(sample), False)
    words = joined(
        [b"" if value is None else str(value).encode(errors="replace") for value in sample]
    )
    return Values(strings_to_arrow(words, empty_is_null=True), True)
