"""The table with one row for each hop of each ring."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from functools import cached_property
from typing import Any

import numpy as np

from emgraph.edges.table import EdgeTable
from emgraph.external import Run
from emgraph.external.arrow import to_arrow
from emgraph.external.distribute import lookup
from emgraph.external.streams import coalesced
from emgraph.rings.row_table import BATCH_BYTES, in_phase, row_batches, row_fields, schema_of
from emgraph.rows import Rows
from emgraph.store.labels import LabelTable

_FIRST_HOP = np.uint32(1 << 31)


class HopTable:
    """``rings`` is how many the last ``batches`` gave."""

    def __init__(self, table: EdgeTable, labels: LabelTable) -> None:
        self._table, self._labels, self.rings = table, labels, 0

    @cached_property
    def schema(self) -> Any:
        import pyarrow as pa

        row, *fields = row_fields(self._table, self._labels)
        counters = [pa.field(name, pa.int64()) for name in ("ring", "hop")]
        return schema_of([*counters, *fields[:4], row, *fields[4:]])

    def batches(self, found: Generator[Rows, None, None]) -> Generator[Any, None, None]:
        """``found`` has the positions of the rings' rows. They are looked up once all are there."""
        machine, schema = self._labels.run.machine, self.schema
        self._table.require_places("be searched for a table of hops")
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
            if len(hops):
                yield from in_phase(machine, self._looked_up(hops, schema))

    def _looked_up(self, hops: Run, schema: Any) -> Generator[Any, None, None]:
        positions = (chunk & ~_FIRST_HOP for chunk in hops.scan())
        with lookup(hops.machine, positions, self._table.records) as records:
            extra = ("ring", "hop"), self._counters(hops)
            yield from row_batches(self._table, self._labels, records, schema, *extra)

    def _counters(self, hops: Run) -> Iterator[list[Any]]:
        """The number of each hop's ring, and its own number within that ring."""
        last_hop = 0
        for marks in coalesced(hops.scan(), BATCH_BYTES):
            firsts, places = marks >= _FIRST_HOP, np.arange(len(marks))
            rings = self.rings + np.cumsum(firsts)
            hop = places + 1 - np.maximum.accumulate(np.where(firsts, places, -last_hop))
            self.rings, last_hop = int(rings[-1]), int(hop[-1])
            yield [to_arrow(rings), to_arrow(hop)]
