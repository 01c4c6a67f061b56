"""The two tables that users get of cases: a line for each case, and a line for each row."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import cached_property
from typing import Any

import numpy as np

from emgraph.edges.packing import sources, targets
from emgraph.edges.time_and_amount import FixedPoint
from emgraph.external import Run
from emgraph.external.arrow import to_arrow
from emgraph.external.distribute import lookup
from emgraph.external.sorting import sort_by_prefix
from emgraph.external.streams import coalesced, high_half, low_half, numbered, pack
from emgraph.external.strings import strings_to_arrow, whole_strings
from emgraph.rings.cases import Cases
from emgraph.rings.row_table import (
    BATCH_BYTES,
    in_phase,
    label_type,
    row_batches,
    row_fields,
    schema_of,
)
from emgraph.running.reduction import reduce_sorted
from emgraph.store.labels import LabelTable
from emgraph.writing.counts import count_array, count_field
from emgraph.writing.record_batches import side_by_side

MOST_MEMBERS = 10


class CaseRowTable:
    """The first ``size`` rows on rings, by case and then by time."""

    def __init__(self, cases: Cases, labels: LabelTable, size: int) -> None:
        self._cases, self._labels, self._size = cases, labels, size

    @cached_property
    def schema(self) -> Any:
        import pyarrow as pa

        row, *fields = row_fields(self._cases.table, self._labels)
        counts = [count_field(name, self._cases.rings) for name in ("rings", "closes")]
        case, shortest = (pa.field(name, pa.int64()) for name in ("case", "shortest"))
        return schema_of([row, case, *counts, shortest, *fields])

    def batches(self) -> Iterator[Any]:
        return in_phase(self._labels.run.machine, self._batches())

    def edges(self) -> Iterator[np.ndarray]:
        return (records[:, self._cases.table.shape.edge] for records in self._records())

    def _records(self) -> Iterator[np.ndarray]:
        width = self._cases.table.shape.width
        return (some[:, -width:] for some in self._cases.by_case.scan(0, self._size))

    def _batches(self) -> Generator[Any, None, None]:
        table, schema = self._cases.table, self.schema
        if not self._size:
            return
        with table.records.machine.store(self._records(), width=table.shape.width) as records:
            extra = ("case", "rings", "closes", "shortest"), self._counts()
            yield from row_batches(table, self._labels, records, schema, *extra)

    def _counts(self) -> Iterator[list[Any]]:
        words, kind = self._cases.words, self.schema.field("rings").type
        for some in coalesced(self._cases.by_case.scan(0, self._size), BATCH_BYTES):
            counts = [count_array(some[:, at : at + words], kind) for at in (3, 3 + words)]
            yield [_integers(some[:, 0]), *counts, _integers(some[:, 2])]


class CaseTable:
    """The first ``size`` cases. ``same`` names the columns in which a case's rows agree."""

    def __init__(self, cases: Cases, labels: LabelTable, same: Sequence[str], size: int) -> None:
        self._cases, self._labels, self._size = cases, labels, size
        self._machine = labels.run.machine
        self._same = [cases.table.payload.names.index(name) for name in same]

    @cached_property
    def schema(self) -> Any:
        import pyarrow as pa

        table = self._cases.table
        with self._machine.phase("write"):
            kinds = table.typed()
        fields = [pa.field(name, pa.int64()) for name in ("case", "vertices", "rows")]
        fields += [count_field("rings", self._cases.rings), pa.field("amount", self._sum_type())]
        fields += [pa.field(name, kinds[0]) for name in ("first_time", "last_time")]
        fields += [pa.field("members", pa.list_(label_type(self._labels)))]
        return schema_of(
            fields + [pa.field(table.payload.names[at], kinds[at]) for at in self._same]
        )

    def _sum_type(self) -> Any:
        """A sum of doubles is rounded once, at the end. Any other keeps all its digits."""
        import pyarrow as pa

        amount, greatest = self._cases.table.payload.amount, self._cases.greatest_amount
        if amount is None or pa.types.is_floating(amount.type):
            return pa.float64()
        if pa.types.is_integer(amount.type) and greatest < 2**63:
            return pa.int64()
        fits = greatest < 10**38 and amount.scale <= 38
        return pa.decimal128(38, amount.scale) if fits else pa.string()

    def batches(self) -> Iterator[Any]:
        return in_phase(self._machine, self._batches())

    def _batches(self) -> Generator[Any, None, None]:
        import pyarrow as pa

        table, schema = self._cases.table, self.schema
        if not self._size:
            return
        with ExitStack() as held:
            sizes, members = self._members(held)
            firsts, lasts = (held.enter_context(self._outer_records(end)) for end in (0, 1))
            bare = table.without_columns()
            first_rows = (table if self._same else bare).batches(firsts)
            names = ["case", "rows", "rings", "amount", "vertices", "members"]
            names += ["last_time", "first_time", *schema.names[8:]]
            for batch in side_by_side(
                pa.schema(map(schema.field, names)),
                self._totals(),
                self._member_lists(sizes, members),
                (rows.values[:1] for rows in bare.batches(lasts)),
                ([rows.values[at] for at in (0, *self._same)] for rows in first_rows),
            ):
                yield batch.select(schema.names)

    def _totals(self) -> Iterator[list[Any]]:
        """The number, rows, rings and amount of each case."""
        words, amount = self._cases.words, self._cases.table.payload.amount
        rings_type, amount_type = self.schema.types[3:5]
        for at, some in numbered(coalesced(self._cases.totals.scan(0, self._size), BATCH_BYTES)):
            sums = FixedPoint(some[:, 1 + words :].copy(), amount.scale if amount else 0)
            yield [
                _integers(np.arange(at + 1, at + 1 + len(some))),
                _integers(some[:, 0]),
                count_array(some[:, 1 : 1 + words], rings_type),
                sums.as_arrow(amount_type),
            ]

    def _outer_records(self, last: int) -> Run:
        """The table's record of each case's first row, or of its last."""

        def places() -> Iterator[np.ndarray]:
            before = 0
            for some in self._cases.totals.scan(0, self._size):
                sizes = some[:, 0].astype(np.int64)
                ends = before + np.cumsum(sizes)
                before = ends[-1]
                yield (ends - 1 if last else ends - sizes).astype(np.uint32)

        width = self._cases.table.shape.width
        found = lookup(self._machine, places(), self._cases.by_case).scan(consume=True)
        return self._machine.store((some[:, -width:] for some in found), width=width)

    def _members(self, held: ExitStack) -> tuple[Run, LabelTable]:
        """The number of vertices in each case, and the labels of the busiest, case after case."""
        machine = self._machine

        def leaders() -> Iterator[np.ndarray]:
            recent = np.zeros(MOST_MEMBERS, np.uint32)
            for some in ranked.scan():
                cases = np.append(recent, high_half(some[:, 0]))
                recent = cases[-MOST_MEMBERS:]
                yield low_half(some[:, 2])[cases[MOST_MEMBERS:] != cases[:-MOST_MEMBERS]]

        with self._vertices_by_rank() as ranked:
            ones = (
                np.column_stack([high_half(some[:, 0]), np.ones(len(some), np.uint64)])
                for some in ranked.scan()
            )
            sizes = machine.store(some[:, 1] for some in reduce_sorted(ones, [("sum", 1)]))
            held.enter_context(sizes)
            members = self._labels.take(leaders(), 0)
        held.enter_context(members.run)
        return sizes, members

    def _vertices_by_rank(self) -> Run:
        """Each case's vertices: those with the most rows first, and then those that paid first.

        A record has the case and the rank of the count, the position of that payment, and the id.
        """
        cases, machine, shape = self._cases, self._machine, self._cases.table.shape

        def ends() -> Iterator[np.ndarray]:
            for some in cases.by_case.scan(0, cases.rows_of_first(self._size)):
                edges, ones = some[:, shape.edge - shape.width], np.ones(len(some), np.uint64)
                yield np.column_stack([pack(some[:, 0], sources(edges)), ones, some[:, 1] + ones])
                yield np.column_stack([pack(some[:, 0], targets(edges)), ones, np.zeros_like(ones)])

        with sort_by_prefix(machine, ends(), 3, 1) as by_vertex:
            counted = reduce_sorted(by_vertex.scan(), [("sum", 1), ("least", 1)])
            ranks = (
                np.column_stack([pack(high_half(key), ~low_half(rows)), first, low_half(key)])
                for key, rows, first in map(np.transpose, counted)
            )
            return sort_by_prefix(machine, ranks, 3, 2)

    def _member_lists(self, sizes: Run, members: LabelTable) -> Iterator[list[Any]]:
        """Each case's number of vertices and list of members, as the labels come to hand."""
        import pyarrow as pa

        with closing(members.run.scan()) as scan:
            chunks = coalesced(scan, BATCH_BYTES)
            arrays: Iterator[Any]
            if members.type == "text":
                arrays = map(strings_to_arrow, whole_strings(chunks))
            else:
                arrays = (to_arrow(chunk.view(members.type)) for chunk in chunks)
            labels = next(arrays)
            for some in coalesced(sizes.scan(), BATCH_BYTES):
                while len(some):
                    offsets = np.append(0, np.minimum(some, MOST_MEMBERS).astype(np.int32).cumsum())
                    whole = int(np.searchsorted(offsets, len(labels), "right")) - 1
                    if not whole:
                        labels = pa.concat_arrays([labels, next(arrays)])
                        continue
                    bounds, used = to_arrow(offsets[: whole + 1].astype(np.int32)), offsets[whole]
                    yield [_integers(some[:whole]), pa.ListArray.from_arrays(bounds, labels[:used])]
                    some, labels = some[whole:], labels[used:]


def _integers(words: np.ndarray) -> Any:
    return to_arrow(words.astype(np.int64))
