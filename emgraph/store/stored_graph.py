"""A graph and its edge table in a bundle. docs/store.md describes the format."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from emgraph.edges.edge_table import EdgeTable, RowBatch
from emgraph.edges.packing import packed, sources, targets
from emgraph.edges.payload import Column, Payload, joined_values
from emgraph.edges.simple_graph import EdgeSet, from_arcs
from emgraph.external.arrow import to_arrow, to_numpy
from emgraph.external.strings import Strings
from emgraph.store import stored_tables
from emgraph.store.bundle import VERSION, Bundle, BundleWriter
from emgraph.store.labels import LabelTable


def write_graph(
    writer: BundleWriter, graph: EdgeSet, labels: LabelTable, facts: dict[str, Any]
) -> None:
    """Write ``graph``, and into the manifest ``facts``: its "graph" and its "input"."""
    writer.manifest |= facts
    with graph.machine.phase("store", graph.vertex_count + graph.arc_count, "rows"):
        stored_tables.write_labels(writer, labels)
        stored_tables.write_pairs(writer, "arcs", ("source", "target"), graph.arcs())
        if graph.appearance is not None:
            names = ("position", "id")
            stored_tables.write_sequence(writer, "appearance", names, graph.appearance.scan())


def read_graph(bundle: Bundle) -> EdgeSet:
    machine, facts = bundle.machine, bundle.manifest["graph"]
    with machine.phase("read", facts["arcs"], "arcs"):
        graph = from_arcs(machine, stored_tables.read_pairs(bundle, "arcs"), facts["vertices"])
        appearance = bundle.column("appearance", 1) if bundle.has("appearance") else None
    return replace(graph, appearance=appearance)


def write_rows(writer: BundleWriter, table: EdgeTable) -> None:
    """Add the table "rows", which makes the store one of version 2."""
    import pyarrow as pa

    machine, payload = writer.machine, table.payload
    size = stored_tables.group_rows(machine)

    def groups() -> Iterator[list[Any]]:
        for edges, numbers, values in table.batches():
            columns = [*map(to_arrow, (numbers, sources(edges), targets(edges)))]
            columns += [array.cast(kind) for array, kind in zip(values, kinds, strict=True)]
            for start in range(0, len(edges), size):
                yield [column.slice(start, size) for column in columns]

    with machine.phase("store", len(table), "rows"):
        kinds = table.typed()
        described = [
            {"name": column.name, "textual": column.type is None and kind == pa.string()}
            for column, kind in zip(payload.columns, kinds, strict=True)
        ]
        writer.manifest |= {"version": VERSION}
        writer.manifest["rows"] = {
            "columns": described,
            "time": payload.time,
            "amount": payload.amount,
            "symmetric": table.symmetric,
        }
        fields = [pa.field("row", pa.int64(), False)]
        fields += [pa.field(name, pa.uint32(), False) for name in ("source", "target")]
        fields += [pa.field(c.name, kind) for c, kind in zip(payload.columns, kinds, strict=True)]
        writer.write_table("rows", pa.schema(fields), groups())


def stored_payload(bundle: Bundle) -> Payload:
    facts, schema = bundle.manifest["rows"], bundle.schema("rows")
    columns = (
        Column(column["name"], None if column["textual"] else kind)
        for column, kind in zip(facts["columns"], schema.types[3:], strict=True)
    )
    return Payload(tuple(columns), facts["time"], facts["amount"])


def row_batches(bundle: Bundle, columns: list[str]) -> Iterator[RowBatch]:
    """The stored rows, with some of their kept columns."""
    for numbers, source, target, *values in bundle.batches(
        "rows", ["row", "source", "target", *columns]
    ):
        yield RowBatch(packed(to_numpy(source), to_numpy(target)), to_numpy(numbers), values)


def read_rows(bundle: Bundle, payload: Payload) -> EdgeTable:
    """The edge table, with those of the stored columns that ``payload`` has."""
    machine = bundle.machine
    with (
        machine.phase("read", bundle.rows("rows"), "rows"),
        machine.writer() as edges,
        machine.writer(np.int64) as numbers,
        machine.writer(np.uint8) as values,
    ):
        for batch in row_batches(bundle, [column.name for column in payload.columns]):
            edges.write(batch.edges)
            numbers.write(batch.numbers)
            values.write(joined_values(batch.values))
        strings = Strings(values.finish(), len(edges))
        symmetric = bundle.manifest["rows"]["symmetric"]
        return EdgeTable(edges.finish(), numbers.finish(), strings, payload, symmetric)
