"""The columns that stay with each row: the time, the amount, and those of ``--keep``."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.edges.payload import Column, Payload, can_keep
from emgraph.edges.time_and_amount import Measure, Readings
from emgraph.errors import InputError
from emgraph.reading.columns.naming import distinct_names
from emgraph.reading.columns.roles import find_role
from emgraph.reading.pieces import Reading
from emgraph.reading.quoting import shown
from emgraph.reading.values.amounts import string_buffers
from emgraph.reading.values.checked_options import ValueOptions
from emgraph.reading.values.column_reader import is_number, leave_out
from emgraph.reading.values.scope import Scope
from emgraph.reading.values.selection import Sample
from emgraph.reading.values.times import with_unit
from emgraph.reading.values.typed_columns import Batch, TypedColumn

_RESERVED = ("row", "source", "target")
_UNIT_WORDS = {"currency", "ccy", "cur", "curr", "token", "asset", "coin", "symbol", "denom"}
_UNIT_WORDS |= {"mint", "contract", "collection"}
_QUANTITY_WORDS = {"amount", "value", "price", "qty", "decimals", "rate", "count"}


class KeptColumns:
    """In an input of several parts, the columns are named as in the first part."""

    def __init__(self, options: ValueOptions, scope: Scope, reading: Reading) -> None:
        self._options, self._scope, self._reading = options, scope, reading
        self._given = dict(options.roles)
        self._roles: dict[str, TypedColumn] = {}
        self._others: list[TypedColumn] = []
        self._names: dict[str, str] = {}
        self._described: list[Column] = []
        self._measures: dict[str, Measure] = {}
        self._gap: str | None = None
        self._units: dict[TypedColumn, Any] = {}
        """The columns that may name the amount's currency, each with its only value so far."""
        self._respelt: set[int] = set()
        """The defined numbers and times, which are kept as text until their type is known."""
        self._grouped: set[int] = set()
        """The columns that may have 1.250 for 1250, and so must not be stored as doubles."""
        self._table = ""
        self._typed = self._amount_is_spare = False

    @property
    def wanted(self) -> list[TypedColumn]:
        return [*self._roles.values(), *self._others, *self._units]

    def bind(self, table: str, sample: Sample | None, headed: bool) -> None:
        scope, options, is_first = self._scope, self._options, not self._table
        self._table = table
        if is_first:
            self._seek(sample, headed)
        self._roles = self._named_roles()
        if len({*self._roles.values()}) < len(self._roles):
            raise InputError(f"{table}: --time and --amount name the same column.")
        for role, column in self._roles.items():
            column.role = role
        needed = {given: scope.find(given, option) for given, option in options.needed.items()}
        kept = dict.fromkeys([*(scope.find(c, "--keep") for c in options.keep), *needed.values()])
        self._amount_is_spare &= self._roles.get("amount") not in kept
        self._others = [column for column in kept if column not in self._roles.values()]
        if is_first:
            stored = [*self._roles.values(), *self._others]
            called = distinct_names([*_RESERVED, *(c.name for c in stored)])[len(_RESERVED) :]
            self._names = dict(zip(self._roles, called, strict=False))
            self._described = list(map(Column, called[len(self._roles) :]))
            self._reading.kept_as = {given: called[stored.index(c)] for given, c in needed.items()}
        amount, mixed = self._roles.get("amount"), self._reading.mixed_units
        others = (c for c in scope.columns if c not in scope.ends and c.name not in mixed)
        units = [c for c in others if _names_unit(c.name)] if amount and not amount.compute else []
        self._units = {c: self._units.get(c) for c in units if c not in self._roles.values()}

    def _named_roles(self) -> dict[str, TypedColumn]:
        return {
            role: self._scope.find_time(c) if role == "time" else self._scope.find(c, "--amount")
            for role, c in self._given.items()
            if c is not None
        }

    def _seek(self, sample: Sample | None, headed: bool) -> None:
        """Find a column for each role that is sought, or drop the role if it is optional."""
        scope, named = self._scope, self._named_roles()
        taken = {*scope.ends, *named.values(), *(named["time"].inputs if "time" in named else ())}
        free = {at: scope.names[at] for at, c in enumerate(scope.columns) if c not in taken}
        values = sample and partial(scope.first_values, sample)
        warn, time_format = self._reading.warn, self._options.time_format
        for role, required in self._options.sought.items():
            # Definitions have names even in a table without a header.
            defined = {at: name for at, name in free.items() if scope.columns[at].compute}
            at = find_role(role, False, defined, values, True, self._table, None, time_format)
            if at is None:
                at = find_role(role, required, free, values, headed, self._table, warn, time_format)
            if at is None:
                del self._given[role]
                continue
            name = free.pop(at)
            self._given[role] = name if headed and not name.isdecimal() else at + 1
            self._amount_is_spare = role == "amount" and not required

    def values(self, batch: Batch) -> list[Any]:
        """The ``Readings`` of the time and the amount, and an Arrow array for each other column."""
        values: list[Any] = []
        for role in list(self._roles):
            with self._dropping_if_spare(role):
                values.append(self._readings(role, batch))
        self._watch_units(batch)
        others = [self._storable(at, batch) for at in range(len(self._others))]
        self._note_types([kind for _, kind in others])
        return values + [array for array, _ in others]

    def _storable(self, at: int, batch: Batch) -> tuple[Any, Any]:
        """A kept column's array and its type, or None if its text is to decide that at the end."""
        column = self._others[at]
        array, textual = batch.values(column)
        kind = array.type
        is_time = pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and not kind.tz)
        if column.compute and (is_number(kind) or is_time):  # Its type may widen in a later batch.
            self._respelt.add(at)
            return array.cast(pa.string()), None
        if textual and column.decimal_mark == "comma" and ord(".") in string_buffers(array)[1]:
            self._grouped.add(at)
        return array, None if textual else kind

    def _readings(self, role: str, batch: Batch) -> Readings:
        column = self._roles[role]
        if role == "time":  # Say so before a bad value of a column that may not be the time at all.
            self._note_gap(role, column.reader(role).missing(batch.values(column).array), batch)
        readings = batch.readings(column, role)
        self._note_gap(role, readings.first.missing(), batch)
        return readings

    def _note_gap(self, role: str, missing: np.ndarray, batch: Batch) -> None:
        """An amount may be missing, but a time may not."""
        if missing.any():
            where, name = batch.place(int(missing.argmax())), self._roles[role].name
            gap = f"{where}: the column {shown(name)} has no value"
            if role == "time":
                raise InputError(f"{gap}.\n{leave_out(name)}")
            self._gap = self._gap or gap

    @contextmanager
    def _dropping_if_spare(self, role: str) -> Iterator[None]:
        """Amounts that nobody asked for must not make the input fail."""
        try:
            yield
        except InputError as error:
            if role != "amount" or not self._amount_is_spare:
                raise
            del self._roles["amount"], self._given["amount"]
            error.__traceback__ = None  # On Python 3.13, it holds the reader's frames in a cycle.
            self._reading.warn(f"{str(error).splitlines()[0]} The amounts were left out.")

    def _watch_units(self, batch: Batch) -> None:
        for column, known in list(self._units.items()):
            array = batch.values(column).array
            found = array.drop_null().unique()[:2].to_pylist() if can_keep(array.type) else []
            if len(seen := {known, *found} - {None, ""}) > 1:
                self._reading.mixed_units.append(column.name)
                del self._units[column]
            elif seen:
                self._units[column] = seen.pop()

    def _note_types(self, kinds: list[Any]) -> None:
        """A kept column has one type, in every batch of every part."""
        for at, (column, kind) in enumerate(zip(self._described, kinds, strict=True)):
            if self._typed and (kind == column.type or kind == pa.null()):
                continue
            if kind is not None and not can_keep(kind):
                raise InputError(
                    f"{self._table}: the column {shown(column.name)} holds {kind}, which cannot be "
                    "kept.\nConvert it to text first, with --define and CAST(… AS VARCHAR)."
                )
            if self._typed and column.type != pa.null():
                raise InputError(
                    f"{self._table}: the column {shown(column.name)} holds {kind or 'text'}, but "
                    f"earlier rows hold {column.type or 'text'}.\nGive it one type in all parts."
                )
            self._described[at] = column._replace(type=kind)
        self._typed = True

    def finish(self, is_filtered: bool) -> None:
        """Settle how the values were written, and say in the summary what was kept."""
        reading = self._reading
        if not self._table:  # The input has no table at all.
            self._measures = {role: Measure(role, pa.int64(), 0, 1) for role in self._given}
        for role, column in list(self._roles.items()):
            with self._dropping_if_spare(role):
                reader, name = column.reader(role), self._names[role]
                reader.decide(looking=is_filtered)
                gap = self._gap if role == "amount" else None
                self._measures[role] = reader.measure()._replace(name=name, gap=gap)
                found = "found" * (role in self._options.sought)
                notes = ", ".join(filter(None, [found, reader.convention]))
                reading.choices[role] = shown(name)[1:-1] + (notes and f" ({notes})")
        if time := self._measures.get("time"):
            self._measures["time"] = with_unit(time, self._options.time_unit, reading)
        if self._described:
            names = [shown(column.name)[1:-1] for column in self._described]
            reading.choices["kept"] = ", ".join(names)

    def payload(self) -> tuple[Payload, list[bool]]:
        """After ``finish``: the columns, and whether each measure has its second convention."""
        columns = map(self._with_conventions, range(len(self._described)))
        others = [
            role in self._roles and self._roles[role].reader(role).other for role in self._measures
        ]
        return Payload(tuple(columns), **self._measures), others

    def _with_conventions(self, at: int) -> Column:
        """Text keeps the options that say how to read it, so that a store reads it alike."""
        name, kind, _, _ = self._described[at]
        column, is_text = self._others[at], kind in (None, pa.string())
        if at in self._respelt:
            return Column(name, kind, None, "point")
        time_format = column.time_format if is_text or pa.types.is_integer(kind) else None
        kind = pa.string() if at in self._grouped else kind
        return Column(name, kind, time_format, column.decimal_mark if is_text else None)


def _names_unit(name: str) -> bool:
    words = {*re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())}
    return bool(words & _UNIT_WORDS) and not words & _QUANTITY_WORDS
