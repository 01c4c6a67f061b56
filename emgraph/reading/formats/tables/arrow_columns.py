"""The columns of an Arrow table, with those that only its folders or pandas' metadata hold."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.errors import InputError
from emgraph.external.arrow import to_arrow
from emgraph.reading.bytes.files import declared_columns
from emgraph.reading.columns.choice import choose_columns
from emgraph.reading.columns.names import (
    direction,
    named_ends,
    names_measure,
    names_no_vertex,
    twin_order,
)
from emgraph.reading.columns.pairings import Pairing, all_pairings
from emgraph.reading.columns.profiles import PROFILE_ROWS, Kind, TableSample
from emgraph.reading.formats.tables.arrow_labels import (
    TEXT_ROWS,
    ArrowRows,
    holds_labels,
    plain_column,
)
from emgraph.reading.formats.tables.parts import (
    ends_as_before,
    key_column,
    keyed_ends,
    note_layout,
    partition_keys,
    second_opinion,
)
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request, TableLayout

SAMPLE_BYTES = 1 << 19
"""How much of one column is looked at."""


class ArrowTable:
    """Chooses the ends. ``needed`` then lists the stored columns that ``pieces`` must be given.

    ``first_values`` yields the first arrays of a stored column. ``rows`` is None if it is unknown.
    """

    def __init__(
        self,
        schema: Any,
        first_values: Callable[[int], Iterable[Any]],
        rows: int | None,
        where: str,
        request: Request,
        textual: bool = False,
    ) -> None:
        self._schema, self._first_values, self._rows = schema, first_values, rows
        self._where, self._request, self._textual = where, request, textual
        self._index, self._range = _pandas_index(schema, rows)
        self._own = [*schema.names, *self._index[: self._range is not None]]
        self._keys = partition_keys(where, self._own)
        self._names = names = [*self._own, *self._keys]
        self._ends = ends = self._choose()
        request.choose("columns", ", ".join(shown(names[i])[1:-1] for i in ends))
        for field in (schema.field(end) for end in ends if end < len(schema)):
            if not holds_labels(field.type):
                raise InputError(
                    f"{where}: column {shown(field.name)} holds {field.type}, not integers or text."
                    "\nConvert it, or choose other columns with --columns."
                )
        if rows != 0:
            note_layout(self._layout(ends), request)
        self._wanted = list(ends)
        if request.selection is not None:
            is_part = "parts" in request.reading.choices
            declared = declared_columns(where, request.delta_columns) if is_part else []
            present = {name.casefold() for name in names}
            every = [*names, *(name for name in declared if name.casefold() not in present)]
            request.selection.bind(every, len(every), ends, where, self._sample)
            self._wanted += request.selection.positions
        # If both ends are keys, some column must still say how many rows there are.
        self.needed = sorted({at for at in self._wanted if at < len(schema)}) or [0]

    def _choose(self) -> tuple[int, int]:
        names, where, request = self._names, self._where, self._request
        if ends := ends_as_before(names, len(names), where, request):
            return second_opinion(ends, self._layout(ends), self._choose_afresh, request)
        return self._choose_afresh()

    def _layout(self, ends: tuple[int, int]) -> TableLayout:
        rows = PROFILE_ROWS if self._rows is None else self._rows
        return TableLayout(self._names, len(self._names), ends, self._where, rows)

    def _choose_afresh(self) -> tuple[int, int]:
        names, own, where, request = self._names, self._own, self._where, self._request
        if ends := keyed_ends(own, list(self._keys), where, request):
            return ends
        names = own if request.columns is None else names
        table = TableSample(names, len(names), self._cells, is_typed=not self._textual)
        source, target = self._in_index(table) or choose_columns(table, where, request, self._keys)
        pair = names[source], names[target]
        if request.columns or named_ends(pair) or direction(*pair) or twin_order(*pair):
            return source, target
        if pair[1] not in self._index or pair[0] in self._index:
            return source, target
        # Arrow puts the index last, though pandas shows it first.
        if not request.attributes:
            request.warn(
                f"{where}: the index was taken for the source, and {shown(pair[0])} for the "
                "target. If that is wrong, use --columns."
            )
        return target, source

    def _in_index(self, table: TableSample) -> tuple[int, int] | None:
        """The ends, if a named index holds both, or one that a single column can go with."""
        names, request = self._own, self._request
        levels = [names.index(n) for n in self._index if n in names and not names_no_vertex(n)]
        if not levels or request.columns or request.attributes or named_ends(names):
            return None
        labels = [c.at for c in table.columns if c.holds_labels and not names_measure(c.name)]
        stored = [at for at in labels if at not in levels and not names_no_vertex(names[at])]
        if len(levels) > 2 or not set(levels) <= set(labels) or len(stored) + len(levels) < 2:
            return None
        if len(levels) == 1:
            return Pairing(table, stored[0], levels[0]).ends if len(stored) == 1 else None
        pair = Pairing(table, *levels)
        rivals = [p for p in all_pairings(table) if p.is_convincing and not p.is_same(pair)]
        if stored[1:] and any(p.named or p.jaccard >= pair.jaccard for p in rivals):
            return None
        if stored and not (pair.overlaps or pair.named):
            return None
        return pair.ends

    def _cells(self, at: int) -> tuple[Sequence[str], Kind | None]:
        if at >= len(self._schema):
            count = min(self._rows or 0, PROFILE_ROWS)
            return list(map(_cell, self._made_up(at, 0, count).to_pylist())), None
        kind = self._schema.field(at).type
        if not (holds_labels(kind) or pa.types.is_decimal(kind)):
            return [], "time" if pa.types.is_temporal(kind) else "other"
        cells: list[str] = []
        size = 0
        for array in self._first_values(at):
            for start in range(0, min(len(array), PROFILE_ROWS), 16):
                words = list(map(_cell, plain_column(array.slice(start, 16)).to_pylist()))
                cells += words
                size += sum(map(len, words))
                if len(cells) >= PROFILE_ROWS or size > SAMPLE_BYTES:
                    return cells[:PROFILE_ROWS], None
        return cells, None

    def _sample(self, at: int) -> Any:
        """What tells whether a column holds times or amounts: its type, or its first strings."""
        kind = self._schema.field(at).type if at < len(self._schema) else None
        spelt = kind is None or "string" in str(kind)
        return self._cells(at)[0] if spelt else kind

    def _made_up(self, at: int, start: int, count: int) -> Any:
        """Some rows of a column that is not stored. One that only other parts have is null."""
        if at >= len(self._names):
            return pa.nulls(count)
        if at < len(self._own):
            assert self._range is not None
            return to_arrow(self._range.start + self._range.step * np.arange(start, start + count))
        return key_column(self._keys[self._names[at]], count)

    def pieces(self, batches: Iterable[Sequence[Any]]) -> Iterator[Piece]:
        def columns() -> Iterator[list[Any]]:
            start = 0
            for batch in batches:
                stored = dict(zip(self.needed, batch, strict=True))
                step = len(batch[0]) if set(self._wanted) <= stored.keys() else TEXT_ROWS
                for first in range(0, len(batch[0]), max(step, 1)):
                    count = min(step, len(batch[0]) - first)
                    yield [
                        stored[at].slice(first, count)
                        if at in stored
                        else self._made_up(at, start, count)
                        for at in self._wanted
                    ]
                    start += count

        def textual(at: int) -> bool:
            if at >= len(self._schema):
                return len(self._own) <= at < len(self._names)
            return self._textual and "string" in str(self._schema.field(at).type)

        reader = ArrowRows(self._ends, self._names, self._where, self._request, textual)
        return reader.pieces(columns())


def _cell(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value)


def _pandas_index(schema: Any, rows: int | None) -> tuple[list[str], range | None]:
    """The names of a frame's index, and its values if they are a range, which is not stored."""
    with suppress(ValueError, KeyError, TypeError, IndexError):
        index = json.loads((schema.metadata or {})[b"pandas"])["index_columns"]
        if isinstance(index[0], str):
            return list(index), None
        values = range(index[0]["start"], index[0]["stop"], index[0]["step"])
        name = "" if index[0]["name"] is None else str(index[0]["name"])
        # Without a name it only numbers the rows. Its length is stale if the table was cut since.
        if name and name not in schema.names and len(values) == rows:
            return [name], values
    return [], None
