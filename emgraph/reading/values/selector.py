"""Carries out a ``Selection``: defined columns first, then ``--where``, then the kept columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.edges.payload import Payload
from emgraph.errors import EmgraphError, InputError
from emgraph.external.arrow import from_mask, string_scalar, to_arrow
from emgraph.external.strings import strings_to_arrow
from emgraph.reading.columns.naming import column_names
from emgraph.reading.formats.tables.arrow_labels import EndLabels, holds_labels, is_missing
from emgraph.reading.label_arrays import narrowed, pair_count, part_of
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request
from emgraph.reading.values.checked_options import ValueOptions
from emgraph.reading.values.kept_columns import KeptColumns
from emgraph.reading.values.missing import count_skipped
from emgraph.reading.values.scope import END_NAMES, Key, Scope
from emgraph.reading.values.selection import Chosen, Place, Sample, Selection
from emgraph.reading.values.typed_columns import Batch, TypedColumn, Values, plain_array

EDGE_COLUMNS = (*END_NAMES, "weight", "time")
_WEIGHT, _TIME = 2, 3

Again = Callable[[Callable[[Request], None]], Iterator[Piece]]
"""Reads the input once more, with a new request that the given function has prepared."""


class Selector(Selection):
    """``again`` is None for an input that can be read only once."""

    def __init__(self, request: Request, options: ValueOptions, again: Again | None) -> None:
        self._request, self._options, self._again = request, options, again
        self.scope = Scope(request, options, self._look_ahead)
        self._kept = KeptColumns(options, self.scope, request.reading)
        self._inputs: dict[int, TypedColumn] = {}
        self._ends: EndLabels | None = None
        self._table = ""
        self._rows = self._judged = self._chosen = 0
        self._weighted: bool | None = None
        self.positions, self.conventions = [], self.scope.conventions
        self.keeps_columns = bool(options.roles or options.keep or options.needed)
        self.keeps_all_rows, self.defines_ends = options.where is None, self.scope.defines_ends

    def bind(
        self,
        header: Sequence[str] | None,
        width: int,
        ends: tuple[int, int],
        table: str,
        sample: Sample | None = None,
    ) -> None:
        scope, self._table = self.scope, table
        scope.bind(column_names(header, width), ends, table)
        self.defines_ends = scope.defines_ends
        self._kept.bind(table, sample, headed=any(header or ()))
        wanted = self._kept.wanted + list(
            scope.condition.columns.values() if scope.condition else ()
        )
        if self.defines_ends:
            wanted += scope.ends
            names = [end.name for end in scope.ends]
            self._request.reading.choices["columns"] = ", ".join(shown(n)[1:-1] for n in names)
            # The spelling that the reader has learnt is that of other columns.
            self._ends = self._ends or EndLabels(names, replace(self._request, spelling=None))
        self._inputs = scope.inputs(wanted)
        self.positions = list(self._inputs)

    def choose(
        self,
        arrays: Sequence[Any],
        count: int,
        place: Place,
        textual: Callable[[int], bool],
        numbers: np.ndarray | None = None,
        present: np.ndarray | None = None,
    ) -> Chosen:
        if not (count or self._table):  # An empty file, which has no columns to bind.
            return Chosen(np.ones(0, bool), np.ones(0, np.int64), [])
        batch = self._batch(arrays, count, place, textual)
        mask = np.ones(count, bool) if present is None or self.defines_ends else present.copy()
        if self._request.skip_missing:
            for end in self.scope.ends if self.defines_ends else ():
                mask &= ~is_missing(*batch.values(end))
            count_skipped(self._request, count - int(mask.sum()))
            batch = batch.filtered(mask)
        self._judged += batch.count
        if batch.count and (verdicts := self._verdicts(batch)) is not None:
            mask[mask] = verdicts
            batch = batch.filtered(verdicts)
        stay = np.flatnonzero(mask)
        numbers = self._rows + 1 + stay if numbers is None else numbers[stay]
        self._rows, self._chosen = self._rows + count, self._chosen + len(stay)
        return Chosen(mask, numbers, self._kept.values(batch), self._labels(batch))

    def _batch(
        self, arrays: Sequence[Any], count: int, place: Place, textual: Callable[[int], bool]
    ) -> Batch:
        columns = zip(self._inputs.items(), arrays, strict=True)
        return Batch(
            {c: Values(plain_array(a), textual(at)) for (at, c), a in columns}, count, place
        )

    def _verdicts(self, batch: Batch) -> np.ndarray | None:
        return None if self.scope.condition is None else self.scope.condition.holds(batch)

    def _labels(self, batch: Batch) -> Iterable[np.ndarray] | None:
        if self._ends is None:
            return None
        ends = [batch.values(end) for end in self.scope.ends]
        for at, (end, (array, textual)) in enumerate(zip(self.scope.ends, ends, strict=True)):
            if not holds_labels(array.type):
                raise InputError(
                    f"{self._table}: the column {shown(end.name)} holds {array.type}, not integers "
                    "or text.\nPut CAST(… AS BIGINT) or CAST(… AS VARCHAR) round its definition."
                )
            if (
                array.type == pa.string()
                and not textual
                and self._request.reading.format != "store"
            ):
                self._request.reading.typed_text[at] = True
        return self._ends.pairs([e.array for e in ends], batch.place, [e.textual for e in ends])

    def of_edges(self, piece: Piece, name: str) -> Piece:
        if piece.role == "vertices" and not self.defines_ends:
            return piece
        if not self._table:
            names = EDGE_COLUMNS[: _TIME + (piece.times is not None)]
            self.bind(names, len(names), (0, 1), name, lambda at: self._edge_column(piece, at))
            self._weighted = False
        if piece.role == "vertices":
            return self._of_vertices(piece, name)
        count, lines, first = pair_count(piece.labels), piece.lines, self._rows + 1

        def place(row: int) -> str:
            return f"{name}, edge {first + row}" if lines is None else f"{name}, line {lines[row]}"

        arrays = [self._edge_column(piece, at) for at in self.positions]
        textual = not isinstance(piece.weights, np.ndarray)
        chosen = self.choose(arrays, count, place, lambda at: at != _WEIGHT or textual)
        piece = part_of(piece, chosen.mask)
        labels = piece.labels if chosen.labels is None else chosen.joined_labels()
        labels = narrowed(labels) if labels.dtype == np.uint8 else labels
        return piece._replace(labels=labels, numbers=chosen.numbers, values=chosen.values)

    def _edge_column(self, piece: Piece, at: int) -> Any:
        count = pair_count(piece.labels)
        if at < _WEIGHT:
            return _end(piece, at)
        values = piece.weights if at == _WEIGHT else piece.times
        values = pa.nulls(count, pa.string()) if values is None else values
        if at == _TIME:
            return values
        self._weighted = self._weighted or len(values) > getattr(values, "null_count", 0)
        is_typed = isinstance(values, np.ndarray)
        return to_arrow(values) if is_typed else values.fill_null(string_scalar(b"1"))

    def _of_vertices(self, piece: Piece, name: str) -> Piece:
        """A declared vertex stays, under its new name, if both ends rename it alike."""
        import pyarrow.compute as pc

        count = pair_count(piece.labels)
        arrays = [_end(piece, at) if at < _WEIGHT else pa.nulls(count) for at in self.positions]
        batch = self._batch(arrays, count, lambda _: f"{name}, a declared vertex", lambda _: True)
        source, target = (batch.values(end).array.cast(pa.string()) for end in self.scope.ends)
        alike = from_mask(pc.equal(source, target)) & ~is_missing(source, False)
        numbers = np.zeros(int(alike.sum()), np.int64)  # They show that the piece has been here.
        labels = Chosen(alike, numbers, [], self._labels(batch.filtered(alike))).joined_labels()
        return Piece(labels, "vertices", numbers=numbers)

    def _look_ahead(self, key: Key, role: str) -> int | None:
        """Read the input again until a row shows which of two conventions a column has."""
        scouts: list[_Scout] = []

        def prepare(request: Request) -> None:
            scouts.append(_Scout(request, self._options, key, role))
            request.selection = scouts[0]

        with suppress(_Settled, EmgraphError):
            if self._again is not None:
                with closing(self._again(prepare)) as pieces:  # type: ignore[type-var]
                    for piece in pieces:
                        if piece.role == "edges" and piece.numbers is None and len(piece.labels):
                            scouts[0].of_edges(piece, self._table)
        for scout in scouts:
            scout.close()
        return scouts[0].found if scouts else None

    def finish(self) -> None:
        reading = self._request.reading
        if self._weighted is False and _WEIGHT in self.positions:
            reading.warn(f"{reading.name} has no weights, so every edge was given the weight 1.")
        if self._options.definitions:
            names = dict.fromkeys(shown(name)[1:-1] for name, _ in self._options.definitions)
            reading.choices["defined"] = ", ".join(names)
        if not self.keeps_all_rows:
            reading.choices["where"] = f"{self._chosen:,} of {self._judged:,} rows"
            if self._judged and not self._chosen:
                reading.warn(f"--where is true of no row of {reading.name}.")
        self._kept.finish(is_filtered=self._chosen < self._rows)

    def payload(self) -> tuple[Payload, list[bool], bool]:
        return *self._kept.payload(), self.mirrored

    def close(self) -> None:
        self.scope.close()


class _Settled(Exception):
    """Ends a scout's reading."""


class _Scout(Selector):
    """Keeps no row, and reads one column until it has ``found`` the index of its convention."""

    def __init__(self, request: Request, options: ValueOptions, key: Key, role: str) -> None:
        super().__init__(request, options, None)
        self._key, self._role = key, role
        self.found: int | None = None

    def _verdicts(self, batch: Batch) -> np.ndarray:
        column = self.scope.known[self._key]
        with suppress(InputError):  # A bad value is for the first reading to report.
            batch.readings(column, self._role)
        if (reader := column.reader(self._role)).is_settled:
            self.found = int(reader.other)
            raise _Settled
        return np.zeros(batch.count, bool)


def _end(piece: Piece, end: int) -> Any:
    """Labels are spelt, since one piece may have integers and the next text."""
    if piece.labels.dtype != np.uint8:
        return to_arrow(piece.labels[end::2]).cast(pa.string())
    labels = strings_to_arrow(piece.labels)
    return labels.take(to_arrow(np.arange(end, len(labels), 2)))
