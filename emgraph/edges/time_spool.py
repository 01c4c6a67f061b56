"""The rows of an import, spooled while their ends are still labels and their scale is unknown.

The spool is a run of frames. A frame is a header, the rows' numbers unless they are consecutive,
and the readings of their times and amounts, each at the scale and width that it needed.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from emgraph.edges.packing import flipped, from_endpoints
from emgraph.edges.payload import Payload, joined_values
from emgraph.edges.table import EdgeTable, RecordShape, records_of
from emgraph.edges.time_and_amount import FixedPoint, Readings
from emgraph.external import Machine
from emgraph.external.sorting import sort_by_prefix
from emgraph.external.streams import Cursor
from emgraph.external.strings import Strings

_FRAME_ROWS = 1 << 14
_HEADER = 10
"""The rows, the first one's number, and the words and scale of up to four readings."""
_NO_ROWS, _LISTED = 0, -1


class TableWriter(ExitStack):
    def __init__(self, machine: Machine) -> None:
        super().__init__()
        self._machine, self._rows = machine, 0
        with ExitStack() as opened:
            self._frames = opened.enter_context(machine.writer(np.int64))
            self._values = opened.enter_context(machine.writer(np.uint8))
            self.push(opened.pop_all())

    def add(self, numbers: np.ndarray, values: list[Any]) -> None:
        """``values`` has ``Readings`` of the time and the amount, if any, and then Arrow arrays."""
        measured = [column for column in values if isinstance(column, Readings)]
        if len(measured) < len(values):
            self._values.write(joined_values(values[len(measured) :]))
        for start in range(0, len(numbers), _FRAME_ROWS):
            rows = slice(start, start + _FRAME_ROWS)
            self._add_frame(numbers[rows], [readings[rows] for readings in measured])
        self._rows += len(numbers)

    def _add_frame(self, numbers: np.ndarray, measured: list[Readings]) -> None:
        header, body = np.zeros(_HEADER, np.int64), []
        consecutive = bool((np.diff(numbers) == 1).all())
        header[:2] = len(numbers), numbers[0] if consecutive else _LISTED
        if not consecutive:
            body.append(numbers.astype(np.int64, copy=False))
        readings = (one for both in measured for one in (both.first, both.other))
        for slot, reading in enumerate(readings, 1):
            if reading is not None:
                header[2 * slot : 2 * slot + 2] = reading.words, reading.scale
                body.append(reading.digits.reshape(-1).view(np.int64))
        self._frames.write(np.concatenate([header, *body]))

    def skip(self, pairs: int) -> None:
        """So many pairs of the stream of ends are no rows."""
        self._frames.write(np.array([pairs, _NO_ROWS] + [0] * (_HEADER - 2), np.int64))

    def flush(self) -> None:
        """All rows have come, so the writers' memory can go."""
        self._spool, self._data = self._frames.finish(), self._values.finish()

    def table(
        self,
        ids: Iterable[np.ndarray],
        payload: Payload,
        others: Sequence[bool],
        mirrored: bool,
        symmetric: bool,
    ) -> EdgeTable:
        """``ids`` has the source and target of each row, and of each pair that was skipped.

        ``others`` says for each of the payload's measures whether its other reading was right.
        """
        machine, shape = self._machine, RecordShape.of(payload)
        with self._spool, closing(self._records(ids, payload, others)) as chunks:
            if payload.time is None:
                records = machine.store(chunks, width=shape.width)
            else:
                records = sort_by_prefix(machine, chunks, shape.width, shape.time_words)
        values = Strings(self._data, self._rows)
        return EdgeTable(records, lambda: values, payload, symmetric, mirrored)

    def _records(self, ids: Iterable[np.ndarray], payload: Payload, others: Sequence[bool]) -> Any:
        place, left = 0, len(self._spool)
        with closing(Cursor(self._spool.scan())) as frames, closing(Cursor(ids)) as ends:
            while left:
                count, first, *forms = frames.take(_HEADER).tolist()
                left -= _HEADER + count * ((first == _LISTED) + sum(forms[::2]))
                pairs = ends.take(2 * count) if count else None
                if first == _NO_ROWS or pairs is None:
                    continue
                numbers = frames.take(count) if first == _LISTED else first + np.arange(count)
                readings = list(_readings(frames, count, forms))
                measured = [
                    readings[2 * at + (other and readings[2 * at + 1] is not None)]
                    for at, other in enumerate(others)
                ]
                self._machine.advance(count)
                yield records_of(payload, flipped(from_endpoints(pairs)), numbers, measured, place)
                place += count


def _readings(frames: Cursor, count: int, forms: list[int]) -> Iterator[Any]:
    for words, scale in zip(forms[::2], forms[1::2], strict=True):
        digits = frames.take(count * words).view(np.uint64) if words else None
        yield None if digits is None else FixedPoint(digits.reshape(count, words), scale)
