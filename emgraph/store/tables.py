"""Runs as the row groups of stored tables, and back."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from emgraph.external import Machine, Run
from emgraph.external.arrow import to_arrow, to_numpy
from emgraph.external.streams import high_half, low_half, numbered, pack
from emgraph.external.strings import offsets_of, strings_from_arrow, strings_to_arrow
from emgraph.store.bundle import Bundle, BundleWriter, new_bundle
from emgraph.store.labels import LabelTable

_LARGEST_GROUP = 1 << 17
_LARGEST_GROUP_BYTES = 1 << 20


def group_rows(machine: Machine) -> int:
    return min(machine.model.B, _LARGEST_GROUP)


def _blocks(chunks: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """The same records, in blocks of ``size``. Only the last block may be shorter."""
    lead = None
    for chunk in chunks:
        records = chunk if lead is None else np.concatenate([lead, chunk])
        whole = len(records) - len(records) % size
        yield from (records[start : start + size] for start in range(0, whole, size))
        lead = records[whole:].copy() if whole < len(records) else None
    if lead is not None:
        yield lead


def _schema(**types: str) -> Any:
    import pyarrow as pa

    return pa.schema(
        [pa.field(name, pa.type_for_alias(kind), False) for name, kind in types.items()]
    )


def write_pairs(
    writer: BundleWriter, table: str, names: tuple[str, str], pairs: Iterable[np.ndarray]
) -> None:
    """Write packed pairs, such as edges, as two columns."""
    blocks = _blocks(pairs, group_rows(writer.machine))
    groups = ([to_arrow(high_half(block)), to_arrow(low_half(block))] for block in blocks)
    writer.write_table(table, _schema(**dict.fromkeys(names, "uint32")), groups)


def write_sequence(
    writer: BundleWriter, table: str, names: tuple[str, str], values: Iterable[np.ndarray]
) -> None:
    """Write uint32 values, each after its position."""
    pairs = (pack(np.arange(at, at + len(chunk)), chunk) for at, chunk in numbered(values))
    write_pairs(writer, table, names, pairs)


def read_pairs(bundle: Bundle, table: str) -> Iterator[np.ndarray]:
    return (pack(to_numpy(high), to_numpy(low)) for high, low in bundle.batches(table))


def write_labels(writer: BundleWriter, labels: LabelTable) -> None:
    rows = group_rows(writer.machine)
    if labels.type == "text":
        columns = (column for chunk in labels.chunks() for column in _text_columns(chunk, rows))
    else:
        columns = (to_arrow(block) for block in _blocks(labels.chunks(), rows))
    groups = (
        [to_arrow(np.arange(first, first + len(column), dtype=np.uint32)), column]
        for first, column in numbered(columns)
    )
    kind = "string" if labels.type == "text" else labels.type
    writer.write_table("vertices", _schema(id="uint32", label=kind), groups)


def share_labels(path: Path, labels: LabelTable, pairs: Run | None = None) -> str:
    """Write a bundle of labels, and perhaps of ``pairs`` as its arcs, for a cluster's workers."""
    machine = labels.run.machine
    with machine.phase("store"), new_bundle(machine, path) as writer:
        writer.manifest["graph"] = {"label_type": labels.type, "vertices": labels.count}
        write_labels(writer, labels)
        if pairs is not None:
            write_pairs(writer, "arcs", ("source", "target"), pairs.scan())
    return str(path)


def _text_columns(text: np.ndarray, rows: int) -> Iterator[Any]:
    offsets = offsets_of(text)
    while len(offsets) > 1:
        fitting = int(np.searchsorted(offsets, offsets[0] + _LARGEST_GROUP_BYTES, "right")) - 1
        count = max(1, min(rows, fitting))
        yield strings_to_arrow(text[offsets[0] : offsets[count]])
        offsets = offsets[count:]


def read_labels(bundle: Bundle) -> LabelTable:
    facts = bundle.manifest["graph"]
    columns = (column for _, column in bundle.batches("vertices"))
    if facts["label_type"] == "text":
        run = bundle.machine.store(map(strings_from_arrow, columns), np.uint8)
    else:
        run = bundle.machine.store(to_numpy(column).view(np.uint64) for column in columns)
    return LabelTable(facts["label_type"], run, facts["vertices"])
