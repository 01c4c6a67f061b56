"""From a family's edges to the rows of a file: lone vertices, copies, scrambling and spelling."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from emgraph.generators.catalogue import Recipe
from emgraph.generators.families import CHUNK, FAMILIES, Family
from emgraph.rows import LabelArray
from emgraph.writing.destination import Destination, Target, format_of, path_of, warn_of_name
from emgraph.writing.lines import Cells, LineWriter, csv_style, text_style
from emgraph.writing.output import table_writer
from emgraph.writing.sink import Sink, open_sink

BITMAP_VERTICES = 1 << 28
_ROW_GROUP_BYTES = 4 << 20


def rows(recipe: Recipe, family: Family | None = None) -> Iterator[np.ndarray]:
    """The rows of the graph, at most CHUNK at a time."""
    family = family or FAMILIES[recipe.kind](**recipe.parameters)
    key = np.random.SeedSequence([recipe.seed, 1]).generate_state(1, np.uint64)
    for pairs in _with_lone_vertices(family, recipe.seed):
        for copied in _copied(pairs, family.vertices, recipe.copies):
            yield scrambled(copied, key) if recipe.scramble else copied


def _with_lone_vertices(family: Family, seed: int) -> Iterator[np.ndarray]:
    """The edges, and a loop for each vertex that they miss.

    A bitmap finds those. Where the vertices outnumber its bits, the edges are made again for each
    further range of vertices.
    """
    for low in range(0, family.vertices, BITMAP_VERTICES):
        size = min(BITMAP_VERTICES, family.vertices - low)
        seen = np.zeros((size + 7) // 8, np.uint8)
        for ends in family.edges(np.random.default_rng(seed)):
            pairs = np.stack(ends, axis=1, dtype=np.int64)
            met = pairs.ravel() - low
            if size < family.vertices:
                met = met[(met >= 0) & (met < size)]
            bits = np.uint8(1) << (met.astype(np.uint8) & 7)
            fresh = np.flatnonzero(seen.take(met >> 3) & bits == 0)
            np.bitwise_or.at(seen, met[fresh] >> 3, bits[fresh])
            if low == 0 and len(pairs):
                yield pairs.view(np.uint64)
        for start in range(0, size, CHUNK):
            flags = np.unpackbits(seen[start // 8 : (start + CHUNK) // 8], bitorder="little")
            lone = low + start + np.flatnonzero(flags[: size - start] == 0)
            if len(lone):
                yield np.stack([lone, lone], axis=1).astype(np.uint64)


def _copied(pairs: np.ndarray, vertices: int, copies: int) -> Iterator[np.ndarray]:
    step = CHUNK // len(pairs)
    for first in range(0, copies, step):
        shifts = np.arange(first, min(first + step, copies), dtype=np.uint64) * np.uint64(vertices)
        yield (pairs.ravel() + shifts[:, None]).reshape(-1, 2)


def scrambled(numbers: np.ndarray, key: np.ndarray) -> np.ndarray:
    """The SplitMix64 finaliser. Each of its steps can be undone, so no two numbers collide."""
    mixed = numbers + key
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    return mixed ^ mixed >> np.uint64(31)


def write_rows(
    recipe: Recipe, target: Target, progress: Callable[[str, int, int | None, str], object] | None
) -> int:
    """Write the graph in the format of ``target``. A name alone does not make it JSON."""
    kind = format_of(target)[0]
    if kind == "json" and not isinstance(target, Destination):
        warn_of_name(target, "text", kind)
        kind = "text"
    family = FAMILIES[recipe.kind](**recipe.parameters)
    total = family.expected_edges * recipe.copies
    written = 0

    def counted() -> Iterator[np.ndarray]:
        nonlocal written
        for pairs in rows(recipe, family):
            yield pairs
            written += len(pairs)
            if progress is not None:
                progress("generate", written, total, "edges")

    with open_sink(target) as sink:
        if kind in ("text", "csv"):
            _write_text(counted(), sink, _separator(target, kind))
        else:
            _write_table(counted(), sink, kind, signed=not recipe.scramble)
    return written


def _separator(target: Target, kind: str) -> str:
    suffixes = Path((path_of(target) or "").lower()).suffixes[-2:]
    if kind == "csv" or (".csv" in suffixes and not isinstance(target, Destination)):
        return ","
    return "\t" if ".tsv" in suffixes else " "


def _write_text(chunks: Iterator[np.ndarray], sink: Sink, between: str) -> None:
    style = text_style(2, between) if between == " " else csv_style(["source", "target"], between)
    writer = LineWriter(sink, style)
    for pairs in chunks:
        writer.add([Cells.in_turn(LabelArray(ends)) for ends in pairs.T])


def _write_table(chunks: Iterator[np.ndarray], sink: Sink, format: str, *, signed: bool) -> None:
    import pyarrow as pa

    from emgraph.writing.parquet import ParquetWriter

    kind = pa.int64() if signed else pa.uint64()
    schema = pa.schema([("source", kind), ("target", kind)])
    writer = (
        ParquetWriter(sink, schema, _ROW_GROUP_BYTES, use_dictionary=False)
        if format == "parquet"
        else table_writer(sink, format, schema, _ROW_GROUP_BYTES)
    )
    with closing(writer):
        for pairs in chunks:
            buffers = (pa.py_buffer(column.copy()) for column in pairs.T)
            columns = [pa.Array.from_buffers(kind, len(pairs), [None, data]) for data in buffers]
            writer.add(pa.RecordBatch.from_arrays(columns, schema=schema))
        writer.finish()
