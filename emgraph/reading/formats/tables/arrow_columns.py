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
from emgraph.reading.columns.naming import column_names
from emgraph.reading.columns.pairings import Pairing, all_pairings
from emgraph.reading.columns.profiles import PROFILE_ROWS, Kind, TableSample
from emgraph.reading.formats.tables.arrow_labels import (
    TEXT_ROWS,
    ArrowRows,
    holds_labels,
    plain_column,
    row_bytes,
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
from emgraph.reading.values.scope import SAMPLE_ROWS
from emgraph.reading.values.typed_columns import plain_array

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
        if "parts" in request.reading.choices:  # A part from before a column was added lacks it.
            present = {name.casefold() for name in names}
            declared = declared_columns(where, request.delta_columns)
            self._own += [name for name in declared if name.casefold() not in present]
            self._names = names = [*self._own, *self._keys]
        self._ends = ends = self._choose()
        request.choose("columns", ", ".join(shown(names[i])[1:-1] for i in ends))
        if rows != 0:
            note_layout(self._layout(ends), request)
        selection = request.selection
        if selection is not None:
            selection.bind(names, len(names), ends, where, self._sample)
        self._read_ends = () if selection is not None and selection.defines_ends else ends
        for at, end in enumerate(self._read_ends):
            kind = schema.field(end).type if end < len(schema) else pa.null()
            if not holds_labels(kind):
                raise InputError(
                    f"{where}: column {shown(names[end])} holds {kind}, not integers or text."
                    "\nConvert it, or choose other columns with --columns."
                )
            request.reading.typed_text[at] |= "string" in str(kind) and not textual
        self._wanted = [*self._read_ends, *(selection.positions if selection else ())] or [0]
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

    def _first_arrays(self, at: int) -> Iterator[Any]:
        """A column's first values, checked: Arrow crashes on the offsets of a damaged file."""
        for array in self._first_values(at):
            array.validate()
            # DuckDB's widest integers come as decimals of a greater precision than they declare.
            (first := array[:PROFILE_ROWS]).validate(full=not pa.types.is_decimal(array.type))
            yield first

    def _cells(self, at: int) -> tuple[Sequence[str], Kind | None]:
        if at >= len(self._schema):
            count = min(self._rows or 0, PROFILE_ROWS)
            return list(map(_cell, self._made_up(at, 0, count).to_pylist())), None
        kind = self._schema.field(at).type
        if not (holds_labels(kind) or pa.types.is_decimal(kind)):
            return [], "time" if pa.types.is_temporal(kind) else "other"
        cells: list[str] = []
        size = 0
        for array in self._first_arrays(at):
            for start in range(0, min(len(array), PROFILE_ROWS), 16):
                words = list(map(_cell, plain_column(array.slice(start, 16)).to_pylist()))
                cells += words
                size += sum(map(len, words))
                if len(cells) >= PROFILE_ROWS or size > SAMPLE_BYTES:
                    return cells[:PROFILE_ROWS], None
        return cells, None

    def _sample(self, at: int) -> Any:
        """A column's first values, which tell whether it holds times or amounts."""
        if at >= len(self._schema):
            first = self._made_up(at, 0, SAMPLE_ROWS)
        else:
            empty = pa.nulls(0, self._schema.field(at).type)
            parts, count, size = [empty], 0, 0.0
            for array in self._first_arrays(at):
                parts.append(
                    array[: min(SAMPLE_ROWS - count, 1 + int(SAMPLE_BYTES // row_bytes(array)))]
                )
                count, size = count + len(parts[-1]), size + len(parts[-1]) * row_bytes(array)
                if count >= SAMPLE_ROWS or size >= SAMPLE_BYTES:
                    break
            first = pa.concat_arrays(
                [plain_array(plain_column(part)) for part in parts[1:] or parts]
            )
        return list(map(_cell, first.to_pylist())) if self._is_textual(at) else first

    def _is_textual(self, at: int) -> bool:
        if at >= len(self._schema):
            return at >= len(self._own)
        return self._textual and self._schema.field(at).type in (pa.string(), pa.large_string())

    def _made_up(self, at: int, start: int, count: int) -> Any:
        """Some rows of a column that is not stored. One that only other parts have is null."""
        if at >= len(self._own):
            return key_column(self._keys[self._names[at]], count)
        if self._range is None or at > len(self._schema):
            return pa.nulls(count)
        return to_arrow(self._range.start + self._range.step * np.arange(start, start + count))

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

        reader = ArrowRows(
            self._read_ends,
            column_names(self._names, len(self._names)),
            self._where,
            self._request,
            self._is_textual,
        )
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
