"""The table with one row for each hop of each ring."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from functools import cached_property
from typing import Any

import numpy as np

from emgraph.edges.packing import endpoints, flipped
from emgraph.edges.table import EdgeTable
from emgraph.external import Run
from emgraph.external.arrow import to_arrow
from emgraph.external.distribute import lookup
from emgraph.external.streams import Cursor
from emgraph.external.strings import strings_to_arrow
from emgraph.rows import Rows
from emgraph.store.labels import LabelTable

_FIXED = ("ring", "hop", "source", "target", "time", "amount", "row")
_FIRST_HOP = np.uint32(1 << 31)


class HopTable:
    """``rings`` is how many the last ``batches`` gave."""

    def __init__(self, table: EdgeTable, labels: LabelTable) -> None:
        self._table, self._labels, self.rings = table, labels, 0

    @cached_property
    def schema(self) -> Any:
        """Kept columns have the types of a store. Without amounts, that column is all null."""
        import pyarrow as pa

        from emgraph.reading.values.selection import distinct_names

        payload = self._table.payload
        assert payload.time is not None
        with self._labels.run.machine.phase("write"):
            kept = self._table.typed()[len(payload.measures) :]
        label = pa.type_for_alias("string" if self._labels.type == "text" else self._labels.type)
        amount = pa.float64() if payload.amount is None else payload.amount.type
        types = [pa.int64(), pa.int64(), label, label, payload.time.type, amount, pa.int64(), *kept]
        names = distinct_names([*_FIXED, *(column.name for column in payload.columns)])
        return pa.schema(zip(names, types, strict=True))

    def batches(self, found: Generator[Rows, None, None]) -> Generator[Any, None, None]:
        """``found`` has the positions of the rings' rows. They are looked up once all are there."""
        table, machine, schema = self._table, self._labels.run.machine, self.schema
        table.require_places("be searched for a table of hops")
        with ExitStack() as runs:
            with closing(found), machine.writer(np.uint32) as writer:
                for rings in found:
                    marked = rings.ids[: rings.offsets[-1]].copy()
                    marked[rings.offsets[:-1]] |= _FIRST_HOP
                    with machine.ledger.phase("write"):
                        writer.write(marked)
                with machine.ledger.phase("write"):
                    hops = runs.enter_context(writer.finish())
            self.rings = 0
            batches = runs.enter_context(closing(self._looked_up(hops, schema)))
            while len(hops):
                with machine.ledger.phase("write"):
                    batch = next(batches, None)
                if batch is None:
                    return
                yield batch

    def _looked_up(self, hops: Run, schema: Any) -> Generator[Any, None, None]:
        import pyarrow as pa

        table, machine = self._table, hops.machine
        with ExitStack() as held:
            positions = (chunk & ~_FIRST_HOP for chunk in hops.scan())
            records = held.enter_context(lookup(machine, positions, table.records))
            edges = (flipped(chunk[:, table.shape.edge]) for chunk in records.scan())
            ends = self._labels.take(endpoints(edges), 2 * len(hops))
            held.enter_context(ends.run)
            rows = held.enter_context(closing(table.batches(records)))  # type: ignore[type-var]
            marks = held.enter_context(closing(Cursor(hops.scan())))
            labels = held.enter_context(closing(_LabelCursor(ends)))
            last_hop = 0
            for _, numbers, values in rows:
                firsts, places = marks.take(len(numbers)) >= _FIRST_HOP, np.arange(len(numbers))
                rings = self.rings + np.cumsum(firsts)
                hop = places + 1 - np.maximum.accumulate(np.where(firsts, places, -last_hop))
                self.rings, last_hop = int(rings[-1]), int(hop[-1])
                if table.payload.amount is None:
                    values.insert(1, pa.nulls(len(numbers), pa.float64()))
                both = labels.take(2 * len(numbers))
                pair = [both.take(to_arrow(2 * places + end)) for end in (0, 1)]
                columns = [to_arrow(rings), to_arrow(hop), *pair, *values[:2], to_arrow(numbers)]
                columns += [v.cast(t) for v, t in zip(values[2:], schema.types[7:], strict=True)]
                yield pa.RecordBatch.from_arrays(columns, schema=schema)


class _LabelCursor:
    """Hands out labels as Arrow arrays of the sizes asked for."""

    def __init__(self, labels: LabelTable) -> None:
        self._chunks: Iterator[np.ndarray] = labels.chunks()
        self._convert = strings_to_arrow if labels.type == "text" else to_arrow
        self._rest: Any = ()

    def take(self, count: int) -> Any:
        import pyarrow as pa

        parts = []
        while count:
            if not len(self._rest):
                self._rest = self._convert(next(self._chunks))
            parts.append(self._rest[:count])
            self._rest, count = self._rest[count:], count - len(parts[-1])
        return pa.concat_arrays(parts)

    def close(self) -> None:
        getattr(self._chunks, "close", lambda: None)()
