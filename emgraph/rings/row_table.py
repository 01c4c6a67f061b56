"""Some of the table's rows as users see them: with labels, typed values and kept columns."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np

from emgraph.edges.packing import endpoints, flipped
from emgraph.edges.table import EdgeTable
from emgraph.external import Machine, Run
from emgraph.external.arrow import to_arrow
from emgraph.external.streams import coalesced, in_rows
from emgraph.external.strings import strings_to_arrow, whole_strings
from emgraph.reading.columns.naming import distinct_names
from emgraph.store.labels import LabelTable
from emgraph.writing.record_batches import side_by_side

BATCH_BYTES = 1 << 18


def label_type(labels: LabelTable) -> Any:
    import pyarrow as pa

    return pa.type_for_alias("string" if labels.type == "text" else labels.type)


def row_fields(table: EdgeTable, labels: LabelTable) -> list[Any]:
    """The fields of ``row_batches``. Without amounts, that column is all null."""
    import pyarrow as pa

    payload, label = table.payload, label_type(labels)
    assert payload.time is not None
    with labels.run.machine.phase("write"):
        kept = table.typed()[len(payload.measures) :]
    amount = pa.float64() if payload.amount is None else payload.amount.type
    names = ["row", "source", "target", "time", "amount", *(c.name for c in payload.columns)]
    return list(map(pa.field, names, [pa.int64(), label, label, payload.time.type, amount, *kept]))


def schema_of(fields: Sequence[Any]) -> Any:
    """A kept column is renamed if an earlier field has its name."""
    import pyarrow as pa

    names = distinct_names([field.name for field in fields])
    return pa.schema(field.with_name(name) for field, name in zip(fields, names, strict=True))


def row_batches(
    table: EdgeTable,
    labels: LabelTable,
    records: Run,
    schema: Any,
    extra_names: Sequence[str],
    extra: Iterable[list[Any]],
) -> Generator[Any, None, None]:
    """The ``records`` as batches, each of a bounded number of bytes.

    ``schema`` has the ``row_fields`` and the ``extra_names`` in any order, but the kept columns
    last. ``extra`` has the arrays for those names.
    """
    import pyarrow as pa

    def values() -> Iterator[list[Any]]:
        for _, numbers, arrays in batches:
            if table.payload.amount is None:
                arrays.insert(1, pa.nulls(len(numbers), pa.float64()))
            yield [to_arrow(numbers), *arrays]

    names = [*extra_names, "source", "target", "row", "time", "amount"]
    fields = pa.schema(map(schema.field, names + schema.names[len(names) :]))
    edges = (flipped(chunk[:, table.shape.edge]) for chunk in records.scan())
    ends = labels.take(endpoints(edges), 2 * len(records))
    with ends.run, closing(table.batches(records)) as batches:  # type: ignore[type-var]
        for batch in side_by_side(fields, extra, _pairs(ends), values()):
            yield batch.select(schema.names)


def _pairs(ends: LabelTable) -> Iterator[list[Any]]:
    chunks = coalesced(ends.run.scan(), BATCH_BYTES)
    if ends.type == "text":
        for both in map(strings_to_arrow, whole_strings(chunks, group=2)):
            yield [both.take(to_arrow(np.arange(end, len(both), 2))) for end in (0, 1)]
    else:
        for pairs in in_rows(chunks, 2):
            yield [to_arrow(column) for column in pairs.view(ends.type).T]


def in_phase(machine: Machine, batches: Generator[Any, None, None]) -> Generator[Any, None, None]:
    """Charge the making of each batch to the phase "write", but not what its consumer does."""
    with closing(batches):
        while True:
            with machine.ledger.phase("write"):
                batch = next(batches, None)
            if batch is None:
                return
            yield batch
