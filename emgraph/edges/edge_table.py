"""The edge table: the input's rows, each an edge with the columns that were kept.

``simple_graph`` is its view without loops, repeats or payload. Where no column is kept, only that
view is built, at one item an edge.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from emgraph.edges.payload import Payload, joined_values, split_values
from emgraph.external import Machine, Run
from emgraph.external.distribute import lookup
from emgraph.external.streams import Cursor, coalesced
from emgraph.external.strings import Strings, whole_strings

_BATCH_BYTES = 1 << 18


class RowBatch(NamedTuple):
    """Some rows: their edges, their numbers in the input, and an Arrow array for each column."""

    edges: np.ndarray
    numbers: np.ndarray
    values: list[Any]


@dataclass(frozen=True)
class EdgeTable:
    """Three aligned runs, with loops and parallel rows.

    ``numbers`` count the input's data rows from 1, before any filter. In a ``symmetric`` table each
    row stands for both arcs. An undirected edge among arcs is two rows with one number.
    """

    edges: Run
    numbers: Run
    values: Strings
    payload: Payload
    symmetric: bool

    def __len__(self) -> int:
        return len(self.edges)

    def batches(self) -> Iterator[RowBatch]:
        with (
            closing(Cursor(self.edges.scan())) as edges,
            closing(Cursor(self.numbers.scan())) as numbers,
        ):
            for values in self._values():
                count = len(values[0])
                yield RowBatch(edges.take(count), numbers.take(count), values)

    def _values(self) -> Iterator[list[Any]]:
        for rows in whole_strings(coalesced(self.values.data.scan(), _BATCH_BYTES)):
            yield split_values(rows, self.payload.columns)

    def take(self, positions: Run) -> "EdgeTable":
        """The rows at these uint32 positions, in their order: a filter, a sort or a join."""
        machine = self.edges.machine
        edges, numbers, data = (
            lookup(machine, positions.scan(), table)
            for table in (self.edges, self.numbers, self.values)
        )
        return replace(self, edges=edges, numbers=numbers, values=Strings(data, len(positions)))

    def typed(self) -> list[Any]:
        """Each column's Arrow type. Text from a file gets the narrowest that loses nothing."""
        from emgraph.edges.value_kinds import KINDS, TEXT, holds_exactly

        columns = self.payload.columns
        kinds = {place: list(KINDS) for place, column in enumerate(columns) if column.type is None}
        filled = set()
        for values in self._values() if kinds else ():
            for place, fitting in kinds.items():
                fitting[:] = [kind for kind in fitting if holds_exactly(values[place], kind)]
                if values[place].null_count < len(values[place]):
                    filled.add(place)
        return [
            column.type or (kinds[place][0] if kinds[place] and place in filled else TEXT).type
            for place, column in enumerate(columns)
        ]

    def delete(self) -> None:
        for part in (self.edges, self.numbers, self.values):
            part.delete()


class TableWriter(ExitStack):
    """Collects the rows' numbers and values, while their ends may still be labels."""

    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine = machine
        with ExitStack() as opened:
            self._numbers = opened.enter_context(machine.writer(np.int64))
            self._values = opened.enter_context(machine.writer(np.uint8))
            self.push(opened.pop_all())

    def add(self, numbers: np.ndarray, values: list[Any]) -> None:
        self._numbers.write(numbers.astype(np.int64, copy=False))
        self._values.write(joined_values(values))

    def skip(self, pairs: int) -> None:
        """So many pairs of the stream of ends are no rows."""
        self._numbers.write(np.zeros(pairs, np.int64))

    def flush(self) -> None:
        """All rows have come, so the writers' memory can go."""
        self._finished = self._numbers.finish(), self._values.finish()

    def table(self, pairs: Iterable[np.ndarray], payload: Payload, symmetric: bool) -> EdgeTable:
        """``pairs`` has an edge for each row and for each pair that was skipped."""
        machine, (marks, data) = self._machine, self._finished
        with marks:
            with closing(Cursor(marks.scan())) as cursor:
                edges = machine.store(chunk[cursor.take(len(chunk)) > 0] for chunk in pairs)
            numbers = machine.store((chunk[chunk > 0] for chunk in marks.scan()), np.int64)
        return EdgeTable(edges, numbers, Strings(data, len(edges)), payload, symmetric)
