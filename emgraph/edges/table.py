"""The edge table: the input's rows, each an edge with the columns that were kept.

``simple_graph`` is its view without loops, repeats or payload. Where no column is kept, only that
view is built, at one item an edge.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from emgraph.edges.payload import Payload, split_values
from emgraph.edges.time_and_amount import SIGN_BIT, FixedPoint
from emgraph.errors import InputError
from emgraph.external import Run
from emgraph.external.distribute import lookup
from emgraph.external.host import return_free_memory
from emgraph.external.streams import Cursor, coalesced
from emgraph.external.strings import TERMINATOR, Strings, whole_strings

MOST_PLACES = 1 << 31
"""The most rows that can be looked up by position."""
_BATCH_BYTES = 1 << 18
_BYTES_A_COLUMN = 1 << 12
_BATCH_ROWS = 1 << 15
_BATCH_VALUES = 1 << 18
_LOOKUP_SPARE = 1 << 21
"""Items for the temporaries of a look-up, which are large where the strings are short."""


class RecordShape(NamedTuple):
    """The items of a row's record: its time, number, edge and amount, and its ``placed`` values.

    The time's highest word comes first, with its sign bit flipped, so that records sort by time and
    then by number. The last item, if ``placed``, is the position of the row's string of values.

    A table that was arranged for a search also has the words of a key before the time, or those of
    a tie-break after it. Its records sort by all the words before the number.
    """

    time_words: int
    amount_words: int
    placed: bool
    key_words: int = 0
    tie_words: int = 0

    @staticmethod
    def of(payload: Payload) -> "RecordShape":
        time, amount = (0 if m is None else m.words for m in (payload.time, payload.amount))
        return RecordShape(time, amount, bool(payload.columns))

    @property
    def time(self) -> slice:
        return slice(self.key_words, self.key_words + self.time_words)

    @property
    def number(self) -> int:
        return self.time.stop + self.tie_words

    @property
    def edge(self) -> int:
        return self.number + 1

    @property
    def amount(self) -> slice:
        return slice(self.edge + 1, self.edge + 1 + self.amount_words)

    @property
    def width(self) -> int:
        return self.amount.stop + self.placed


class RowBatch(NamedTuple):
    """Some rows: their edges, their numbers in the input, and an Arrow array for each column."""

    edges: np.ndarray
    numbers: np.ndarray
    values: list[Any]


def sortable(digits: np.ndarray) -> np.ndarray:
    """Signed integers, lowest word first, as rows of unsigned words that sort as they do."""
    words = digits[:, ::-1].copy()
    words[:, 0] ^= SIGN_BIT
    return words


def records_of(
    payload: Payload, edges: np.ndarray, numbers: np.ndarray, measured: list[FixedPoint], first: int
) -> np.ndarray:
    """``measured`` has the values of the payload's measures. ``first`` is the first row's place."""
    shape = RecordShape.of(payload)
    records = np.empty((len(edges), shape.width), np.uint64)
    records[:, shape.number], records[:, shape.edge] = numbers, edges
    if payload.time is not None:
        times = measured[0].at(payload.time.scale, payload.time.words)
        records[:, shape.time] = sortable(times.digits)
    if payload.amount is not None:
        records[:, shape.amount] = measured[-1].at(payload.amount.scale, shape.amount_words).digits
    if shape.placed:
        records[:, -1] = np.arange(first, first + len(edges))
    return records


def _of_few_values(data: np.ndarray, columns: int) -> list[np.ndarray]:
    """Equal parts, with no more than a batch of rows, or of values, on average."""
    rows = int(np.count_nonzero(data == TERMINATOR))
    return np.array_split(data, max(rows // _BATCH_ROWS, rows * columns // _BATCH_VALUES) + 1)


@dataclass(frozen=True)
class EdgeTable:
    """One record for each row, loops and parallel rows included, in time order if there are times.

    Numbers count the input's data rows from 1, before any filter. ``values()`` are the strings of
    the payload's columns, which a store reads only if they are asked for. In a ``symmetric`` table
    each row stands for both arcs. In a ``mirrored`` one, some rows come twice, once for each arc.
    """

    records: Run
    values: Callable[[], Strings]
    payload: Payload
    symmetric: bool
    mirrored: bool
    key_words: int = 0
    tie_words: int = 0
    arrangements: dict[Any, "EdgeTable"] = field(default_factory=dict, init=False, compare=False)
    """The same rows in the other orders that searches have asked for."""
    _types: list[Any] = field(default_factory=list, compare=False)

    def __len__(self) -> int:
        return len(self.records)

    @property
    def shape(self) -> RecordShape:
        shape = RecordShape.of(self.payload)
        shape = shape._replace(key_words=self.key_words, tie_words=self.tie_words)
        return shape._replace(placed=self.records.width != shape.amount.stop)

    def without_columns(self) -> "EdgeTable":
        """The same records, as a table with only their times and amounts."""
        return replace(self, payload=self.payload._replace(columns=()), _types=[])

    def edges(self) -> Iterator[np.ndarray]:
        return (records[:, self.shape.edge].copy() for records in self.records.scan())

    def batches(self, records: Run | None = None) -> Iterator[RowBatch]:
        """All the rows, or those of some ``records`` in any order, with the payload's ``names``.

        The look-up of the values is done before this returns.
        """
        records = self.records if records is None else records
        if not self.payload.columns:
            return (self._batch(some, []) for some in coalesced(records.scan(), _BATCH_BYTES))
        self.require_places("keep columns")
        values = self.values()
        if records is self.records and self.payload.time is None:
            return self._with_values(records, values.data, consume=False)
        return_free_memory()  # Arrow has freed many small arrays, and the look-up takes all of M.
        places = (some[:, -1].astype(np.uint32) for some in records.scan())
        machine = records.machine
        spare = machine.budget.share(0, _LOOKUP_SPARE, beside=32 * machine.stripe, one_in=5)
        with machine.budget.reserve(spare, "looking up kept columns"):
            found = lookup(machine, places, values)
        return self._with_values(records, found, consume=True)

    def require_places(self, purpose: str) -> None:
        if len(self) > MOST_PLACES:
            raise InputError(
                f"there are {len(self):,} rows, and at most {MOST_PLACES:,} can {purpose}.\n"
                "Choose a period with --where."
            )

    def kept_values(self) -> Iterator[list[Any]]:
        """Batches of the kept columns, in the order of their strings and not of the records."""
        return self._split(self.values().data)

    def _with_values(self, records: Run, data: Run, consume: bool) -> Iterator[RowBatch]:
        with closing(Cursor(records.scan())) as cursor:
            for values in self._split(data, consume):
                yield self._batch(cursor.take(len(values[0])), values)

    def _split(self, data: Run, consume: bool = False) -> Iterator[list[Any]]:
        """Short strings must not make a batch of very many rows, nor many columns one of few."""
        columns = self.payload.columns
        nbytes = min(max(_BATCH_BYTES // 4, _BYTES_A_COLUMN * len(columns)), 1 << 21)
        chunks = coalesced(data.scan(consume=consume), nbytes)
        parts = (part for chunk in chunks for part in _of_few_values(chunk, len(columns)))
        for rows in whole_strings(parts):
            yield split_values(rows, columns)

    def _batch(self, records: np.ndarray, values: list[Any]) -> RowBatch:
        shape, time, amount = self.shape, self.payload.time, self.payload.amount
        measured = []
        if time is not None:
            digits = records[:, shape.time][:, ::-1].copy()
            digits[:, -1] ^= SIGN_BIT
            measured.append(FixedPoint(digits, time.scale).as_arrow(time.type))
        if amount is not None:
            digits = records[:, shape.amount].copy()
            measured.append(FixedPoint(digits, amount.scale).as_arrow(amount.type))
        numbers = records[:, shape.number].astype(np.int64)
        return RowBatch(records[:, shape.edge].copy(), numbers, measured + values)

    def typed(self) -> list[Any]:
        """The Arrow type of each name. Text from a file gets the narrowest that loses nothing."""
        from emgraph.edges.value_kinds import narrowest_types

        if not self._types:
            columns = self.payload.columns
            spelt = [place for place, column in enumerate(columns) if column.type is None]
            found = narrowest_types(self.kept_values, spelt)
            kept = [found.get(place, column.type) for place, column in enumerate(columns)]
            self._types.extend([measure.type for measure in self.payload.measures] + kept)
        return self._types
