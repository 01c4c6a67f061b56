"""The edge table in a bundle. docs/reference/store.md describes the format."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from emgraph.edges.packing import packed, sources, targets
from emgraph.edges.payload import Column, Payload, joined_values
from emgraph.edges.table import EdgeTable, RecordShape, RowBatch, records_of
from emgraph.edges.time_and_amount import Measure
from emgraph.external.arrow import to_arrow, to_numpy
from emgraph.external.strings import Strings
from emgraph.store import tables as stored_tables
from emgraph.store.bundle import VERSION, Bundle, BundleWriter

_GROUP_BYTES = 1 << 21
_CONVENTIONS = ("time_format", "decimal_mark")


def write_rows(writer: BundleWriter, table: EdgeTable) -> None:
    """Add the table "rows", which makes the store one of version 2."""
    import pyarrow as pa

    machine, payload = writer.machine, table.payload
    size = stored_tables.group_rows(machine)

    def groups() -> Iterator[list[Any]]:
        for batches in _gathered(table.batches(), size):
            edges, numbers, values = zip(*batches, strict=True)
            pairs = np.concatenate(edges)
            columns = [*map(to_arrow, (np.concatenate(numbers), sources(pairs), targets(pairs)))]
            joined = map(pa.concat_arrays, zip(*values, strict=True))
            columns += [a if a.type == k else a.cast(k) for a, k in zip(joined, kinds, strict=True)]
            for start in range(0, len(pairs), size):
                yield [column.slice(start, size) for column in columns]

    with machine.phase("store", len(table), "rows"):
        kinds = table.typed()
        columns = [*(Column(measure.name) for measure in payload.measures), *payload.columns]
        writer.manifest |= {"version": VERSION}
        writer.manifest["rows"] = {
            "columns": list(map(_described_column, columns, kinds)),
            "time": _described(payload.time),
            "amount": _described(payload.amount),
            "symmetric": table.symmetric,
            "mirrored": table.mirrored,
        }
        fields = [pa.field("row", pa.int64(), False)]
        fields += [pa.field(name, pa.uint32(), False) for name in ("source", "target")]
        fields += map(pa.field, payload.names, kinds)
        writer.write_table("rows", pa.schema(fields), groups())


def _gathered(batches: Iterator[RowBatch], rows: int) -> Iterator[list[RowBatch]]:
    """Enough batches for a row group. Each group adds to the footer for every column."""
    held, count, size = [], 0, 0
    for batch in batches:
        held.append(batch)
        count, size = count + len(batch.edges), size + sum(array.nbytes for array in batch.values)
        if 2 * count >= rows or size >= _GROUP_BYTES:
            yield held
            held, count, size = [], 0, 0
    if held:
        yield held


def _described_column(column: Column, kind: Any) -> dict[str, Any]:
    textual = kind == "string" and (column.type is None or column.decimal_mark is not None)
    conventions = {key: value for key in _CONVENTIONS if (value := getattr(column, key))}
    return {"name": column.name, "textual": textual, **conventions}


def _described(measure: Measure | None) -> dict[str, Any] | None:
    if measure is None:
        return None
    left_out = ("type",) if measure.unit else ("type", "unit")
    return {key: value for key, value in measure._asdict().items() if key not in left_out}


def stored_payload(bundle: Bundle) -> Payload:
    """A store without rows has an empty one."""
    if not bundle.has("rows"):
        return Payload(())
    import pyarrow as pa

    facts, schema = bundle.manifest["rows"], bundle.schema("rows")
    measures = {}
    for role in ("time", "amount"):
        if (described := facts[role]) is not None:
            kind = schema.field(described["name"]).type
            if pa.types.is_timestamp(kind) and not described["scale"]:
                kind = pa.timestamp("s", kind.tz)  # Parquet has no whole seconds.
            measures[role] = Measure(type=kind, **described)
    columns = [
        Column(c["name"], None if c["textual"] and "decimal_mark" not in c else kind)._replace(
            **{key: c.get(key) for key in _CONVENTIONS}
        )
        for c, kind in zip(facts["columns"], schema.types[3:], strict=True)
    ]
    return Payload(tuple(columns[len(measures) :]), **measures)


def row_batches(bundle: Bundle, columns: list[str]) -> Iterator[RowBatch]:
    """The stored rows, with some of their kept columns."""
    time = stored_payload(bundle).time
    for numbers, source, target, *values in bundle.batches(
        "rows", ["row", "source", "target", *columns]
    ):
        if time is not None and time.name in columns:
            at = columns.index(time.name)
            values[at] = values[at] if values[at].type == time.type else values[at].cast(time.type)
        yield RowBatch(packed(to_numpy(source), to_numpy(target)), to_numpy(numbers), values)


def read_rows(bundle: Bundle, payload: Payload) -> EdgeTable:
    """The edge table, with the stored time and amount and those columns that ``payload`` has."""
    from emgraph.reading.values.column_reader import ColumnReader

    machine, facts, count = bundle.machine, bundle.manifest["rows"], bundle.rows("rows")
    readers = [
        ColumnReader(role, measure.name, decimal_mark="point")
        for role, measure in (("time", payload.time), ("amount", payload.amount))
        if measure is not None
    ]

    def records() -> Iterator[np.ndarray]:
        place = 0
        for edges, numbers, values in row_batches(bundle, [reader.name for reader in readers]):
            measured = [
                reader.read(array, lambda _: bundle.name).first
                for reader, array in zip(readers, values, strict=True)
            ]
            yield records_of(payload, edges, numbers, measured, place)
            place += len(edges)

    @cache
    def values() -> Strings:
        with machine.phase("read", count, "rows"):
            batches = bundle.batches("rows", [column.name for column in payload.columns])
            return Strings(machine.store(map(joined_values, batches), np.uint8), count)

    with machine.phase("read", count, "rows"):
        run = machine.store(records(), width=RecordShape.of(payload).width)
    return EdgeTable(run, values, payload, facts["symmetric"], facts["mirrored"])
