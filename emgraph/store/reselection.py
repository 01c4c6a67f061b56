"""A store under ``--where``, ``--time``, ``--amount`` or ``--keep``.

A filter makes another graph, with other vertices, so the store's rows are imported like a file's.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from emgraph.edges.degrees import degrees_of
from emgraph.edges.edge_table import RowBatch
from emgraph.edges.packing import endpoints, flipped
from emgraph.edges.payload import Payload
from emgraph.errors import InputError
from emgraph.external.arrow import to_arrow
from emgraph.external.model import ITEM_BYTES
from emgraph.external.streams import counting, in_rows, numbered
from emgraph.external.strings import strings_to_arrow, whole_strings
from emgraph.reading.formats import TABLE_FORMATS
from emgraph.reading.label_arrays import narrowed, pair_count, part_of
from emgraph.reading.pieces import Piece, Reading, Source
from emgraph.reading.quoting import shown
from emgraph.reading.sources import selection_of, source_of
from emgraph.store.bundle import Bundle
from emgraph.store.labels import LabelTable
from emgraph.store.stored_graph import row_batches, stored_payload
from emgraph.store.stored_tables import read_labels, read_pairs

_BATCH_BYTES = 1 << 19
_UNDECLARED = (*TABLE_FORMATS, "parquet", "arrow", "numpy", "pairs", "store")


def declares_vertices(bundle: Bundle) -> bool:
    """A manifest may lack the key, and then the input's format tells."""
    described = bundle.manifest["input"]
    return described.get("declares_vertices", described["format"] not in _UNDECLARED)


def wanted_payload(
    bundle: Bundle, time: Any = None, amount: Any = None, keep: Any = None
) -> Payload | None:
    """The stored columns that the options name. What they leave unsaid stays as it was stored."""
    stored = stored_payload(bundle) if bundle.has("rows") else Payload(())
    by_name = {column.name.lower(): column for column in stored.columns}

    def find(name: Any, option: str) -> Any:
        if str(name).strip().lower() not in by_name:
            names = ", ".join(shown(column.name) for column in stored.columns)
            raise InputError(
                f"{bundle.name}: there is no column {shown(str(name))} for {option}.\n"
                + (f"The store keeps {names}. " if names else "The store keeps no columns. ")
                + f"Import the graph again with {option}."
            )
        return by_name[str(name).strip().lower()]

    time = stored.time if time is None else find(time, "--time").name
    amount = stored.amount if amount is None else find(amount, "--amount").name
    columns = stored.columns
    if keep:
        named = [time, amount, *(keep.split(",") if isinstance(keep, str) else keep)]
        columns = tuple(dict.fromkeys(find(n, "--keep") for n in named if n is not None))
    return Payload(columns, time, amount) if columns else None


def filtered_source(
    bundle: Bundle, reading: Reading, where: str, payload: Payload | None
) -> Source:
    """The store's rows of which ``where`` is true. A store without rows offers its arcs."""
    stored = stored_payload(bundle).columns if bundle.has("rows") else ()
    names = ["source", "target", *["row"] * bundle.has("rows"), *(c.name for c in stored)]
    kept = payload or Payload(())
    selection = selection_of(reading, where, kept.time, kept.amount, [c.name for c in kept.columns])
    assert selection is not None
    selection.bind(names, len(names), (0, 1), bundle.name)
    needed = [names[at] for at in selection.positions if at > 2]
    textual = {at for at, column in enumerate(stored, 3) if column.type is None}
    reading.symmetric = bundle.has("rows") and bundle.manifest["rows"]["symmetric"]

    def batches() -> Iterator[RowBatch]:
        if bundle.has("rows"):
            return row_batches(bundle, needed)
        arcs = numbered(read_pairs(bundle, "arcs"))
        return (RowBatch(edges, np.arange(len(edges)) + at + 1, []) for at, edges in arcs)

    def select(labels: np.ndarray, numbers: np.ndarray, values: list[Any]) -> Piece:
        both = strings_to_arrow(labels) if labels.dtype == np.uint8 else to_arrow(labels)
        ends = [both.take(to_arrow(np.arange(end, len(both), 2))) for end in (0, 1)]
        columns = dict(zip(["source", "target", "row"], [*ends, to_arrow(numbers)], strict=True))
        columns |= zip(needed, values, strict=True)
        chosen = selection.choose(
            [columns[names[at]] for at in selection.positions],
            len(numbers),
            lambda at: f"{bundle.name}, row {numbers[at]}",
            textual.__contains__,
            numbers,
        )
        labels = part_of(Piece(labels), chosen.mask).labels
        labels = narrowed(labels) if labels.dtype == np.uint8 else labels
        return Piece(labels, numbers=chosen.numbers, values=chosen.values)

    def pieces() -> Iterator[Piece]:
        labels, declared = read_labels(bundle), declares_vertices(bundle)
        ends = labels.take(endpoints(flipped(batch.edges) for batch in batches()), 0)
        extra = labels.take((ids.repeat(2) for ids in _extra(bundle, declared)), 0)
        labels.delete()
        with closing(_RowCursor(batches())) as cursor:
            for pairs in _pairs(ends):
                yield select(pairs, *cursor.take(pair_count(pairs)))
        for pairs in _pairs(extra):
            if declared:
                yield Piece(pairs, "vertices")
            else:
                yield select(pairs, np.zeros(pair_count(pairs), np.int64), [])

    return source_of(bundle.machine, pieces(), reading, selection)


def _extra(bundle: Bundle, declared: bool) -> Iterator[np.ndarray]:
    """The declared vertices, or else those whose only rows were loops that the store lacks."""
    machine, n = bundle.machine, bundle.manifest["graph"]["vertices"]
    if declared:
        yield from counting(0, n, machine.chunk)
    elif not bundle.has("rows"):
        degrees = degrees_of(machine, read_pairs(bundle, "arcs"), n)
        for first, chunk in numbered(degrees.scan(consume=True)):
            yield (first + np.flatnonzero(chunk == 0)).astype(np.uint32)


def _pairs(labels: LabelTable) -> Iterable[np.ndarray]:
    """Whole pairs, in batches large enough to be worth a query. The table is used up."""
    run, stripe = labels.run, labels.run.machine.stripe * ITEM_BYTES
    step = max(1, _BATCH_BYTES // stripe) * stripe // run.record_bytes

    def read() -> Iterator[np.ndarray]:
        """Like any input, these pass through the window, since the importer has all of M."""
        with run:
            yield from (run.read(start, start + step) for start in range(0, len(run), step))

    chunks = read()
    if labels.type == "text":
        return whole_strings(chunks, group=2)
    return (pairs.reshape(-1).view(labels.type) for pairs in in_rows(chunks, 2))


class _RowCursor:
    """Hands out the numbers and values of batches, in the sizes asked for."""

    def __init__(self, batches: Iterator[RowBatch]) -> None:
        self._batches = batches
        self._rest: list[Any] = [()]

    def take(self, count: int) -> tuple[np.ndarray, list[Any]]:
        import pyarrow as pa

        parts = []
        while count:
            if not len(self._rest[0]):
                batch = next(self._batches)
                self._rest = [batch.numbers, *batch.values]
            parts.append([column[:count] for column in self._rest])
            self._rest = [column[count:] for column in self._rest]
            count -= len(parts[-1][0])
        numbers, *values = zip(*parts, strict=True)
        return np.concatenate(numbers), [pa.concat_arrays(column) for column in values]

    def close(self) -> None:
        getattr(self._batches, "close", lambda: None)()
