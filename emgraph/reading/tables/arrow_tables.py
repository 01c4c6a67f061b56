"""Two columns of a Parquet file, an Arrow file or an Arrow stream."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.errors import EmgraphError, InputError
from emgraph.external.arrow import to_mask
from emgraph.reading.byte_streams import InputFile, Stream
from emgraph.reading.compression import ReadOnlyFile
from emgraph.reading.label_arrays import (
    PIECE_BYTES,
    PIECE_PAIRS,
    Spans,
    inexact,
    integer_pairs,
    narrowed,
    spans,
    spelt,
    text_pairs,
)
from emgraph.reading.pieces import MAX_LABEL_BYTES, Piece
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request
from emgraph.reading.tables.columns import choose_columns
from emgraph.reading.tables.parquet_pages import decoding_bytes

FIRST_ROWS = 16
TEXT_ROWS = 1 << 14


def read_parquet(file: InputFile, stream: Stream, request: Request) -> Iterator[Piece]:
    """Decode page by page, so that the size of a row group does not matter."""
    import pyarrow.parquet as pq

    if stream is not file or not file.file.seekable():
        raise InputError(
            f"{file.name}: Parquet cannot be read from a pipe or a compressed file.\n"
            "Save it as a plain file first."
        )
    with _failures(file.name, "Parquet file"), _Reads(file, stream, request) as reads:
        source = pa.PythonFile(reads, mode="r")
        parquet = pq.ParquetFile(source, buffer_size=1 << 18, pre_buffer=False)
        schema = parquet.schema_arrow
        names = [schema.names[i] for i in _columns(schema, file.name, request)]
        if any(schema.names.count(name) > 1 for name in names):
            raise InputError(f"{file.name}: several columns have the same name.")
        reads.hold(decoding_bytes(reads, parquet.metadata, names))
        yield from _pieces(_parquet_columns(parquet, names), names, file.name, request)


def _parquet_columns(parquet: Any, names: list[str]) -> Iterator[list[Any]]:
    """Batches that grow to a modest size: how long labels are shows only once they are decoded."""
    rows = FIRST_ROWS
    for batch in parquet.iter_batches(rows, columns=list(dict.fromkeys(names)), use_threads=False):
        fitting = 2 * PIECE_BYTES * batch.num_rows // max(batch.get_total_buffer_size(), 1)
        rows = max(1, min(8 * rows, fitting, 2 * PIECE_PAIRS))
        parquet.reader.set_batch_size(rows)
        yield [batch.column(name) for name in names]


def read_arrow_file(file: InputFile, stream: Stream, request: Request) -> Iterator[Piece]:
    """Either of Arrow's layouts. A file is a stream in a frame, so a pipe may carry it too."""
    if framed := stream.peek(6) == b"ARROW1":
        stream.read(8)
        while stream.peek(8) == bytes(8):
            stream.read(8)
    with _failures(file.name, "Arrow file"), _Reads(file, stream, request) as reads:
        if framed and stream is file and file.file.seekable():
            schema = pa.ipc.open_file(pa.PythonFile(reads, mode="r")).schema
            ends = _columns(schema, file.name, request)
            options = pa.ipc.IpcReadOptions(included_fields=sorted(set(ends)), use_threads=False)
            table = pa.ipc.open_file(pa.PythonFile(reads, mode="r"), options=options)
            batches = map(table.get_batch, range(table.num_record_batches))
            positions = [sorted(set(ends)).index(end) for end in ends]
        else:
            options = pa.ipc.IpcReadOptions(use_threads=False)
            source = pa.PythonFile(ReadOnlyFile(reads.read_in_order), mode="r")
            batches = reader = pa.ipc.open_stream(source, options=options)
            schema = reader.schema
            ends = positions = _columns(schema, file.name, request)
        columns = (reads.holding([batch.column(i) for i in positions]) for batch in batches)
        yield from _pieces(columns, [schema.names[i] for i in ends], file.name, request)


def read_arrow_stream(source: Any, request: Request) -> Iterator[Piece]:
    name = request.reading.name
    with _failures(name, "table"), pa.RecordBatchReader.from_stream(source) as reader:
        yield from read_batches(reader, reader.schema, name, request)


def read_batches(
    batches: Iterable[Any], schema: Any, name: str, request: Request, *, textual: bool = False
) -> Iterator[Piece]:
    """The edges in Arrow record batches. ``textual`` strings are cells of a file without types."""
    ends = _columns(schema, name, request)
    columns = ([batch.column(i) for i in ends] for batch in batches)
    yield from _pieces(columns, [schema.names[i] for i in ends], name, request, textual)


@contextmanager
def _failures(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except EmgraphError:
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        cause = " ".join(str(error).split())[:300].rstrip(".")
        raise InputError(f"{name}: the {kind} cannot be read: {cause}.") from None
    finally:
        pa.default_memory_pool().release_unused()


class _Reads(ExitStack):
    """A file for PyArrow, which counts what is read and reserves what the window cannot hold."""

    closed = False

    def __init__(self, file: InputFile, stream: Stream, request: Request) -> None:
        super().__init__()
        self._file, self._stream, self._machine = file, stream, request.machine
        self._held = self._machine.window * 3 // 4

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.file.seek(offset, whence)

    def tell(self) -> int:
        return self._file.file.tell()

    def close(self) -> None:
        self.closed = True

    def read(self, size: int) -> bytes:
        self.hold(size)
        return self._file.read_directly(size)

    def read_in_order(self, size: int) -> bytes:
        self.hold(size)
        return self._stream.read(size)

    def holding(self, columns: list[Any]) -> list[Any]:
        self.hold(sum(column.get_total_buffer_size() for column in columns))
        return columns

    def hold(self, size: int) -> None:
        if size > self._held:
            what = f"the large pages or batches of {self._file.name}"
            self.enter_context(self._machine.budget.reserve((size - self._held) // 8 + 1, what))
            self._held = size


def _columns(schema: Any, where: str, request: Request) -> list[int]:
    """The two ends, and then the columns that a selection needs."""
    ends = choose_columns(schema.names, where, request)
    request.choose("columns", ", ".join(shown(schema.names[i])[1:-1] for i in ends))
    for field in map(schema.field, ends):
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        if not _holds_labels(kind):
            raise InputError(
                f"{where}: column {shown(field.name)} holds {field.type}, not integers or text.\n"
                "Convert it, or choose other columns with --columns."
            )
    if request.selection is None:
        return list(ends)
    request.selection.bind(schema.names, len(schema), ends, where)
    return [*ends, *request.selection.positions]


def _holds_labels(kind: Any) -> bool:
    if pa.types.is_decimal(kind):
        return kind.scale == 0
    text = str(kind).removeprefix("large_").removesuffix("_view") in ("string", "binary", "null")
    return text or pa.types.is_integer(kind) or pa.types.is_floating(kind)


def _pieces(
    batches: Iterable[list[Any]],
    names: list[str],
    where: str,
    request: Request,
    textual: bool = False,
) -> Iterator[Piece]:
    first = 1
    for batch in batches:
        for column in batch:
            column.validate()
        for start in range(0, len(batch[0]), 2 * PIECE_PAIRS):
            part = [column.slice(start, 2 * PIECE_PAIRS) for column in batch]
            rows = range(first + start, first + start + len(part[0]))
            if request.selection is None:
                yield from map(Piece, _pairs(part, names, where, rows))
                continue
            chosen = request.selection.choose(
                part[2:], len(rows), partial(_place, where, rows), lambda _: textual
            )
            ends = [_without_views(end).filter(to_mask(chosen.mask)) for end in part[:2]]
            yield from chosen.pieces(
                _pairs(ends, names, where, rows[0] + np.flatnonzero(chosen.mask))
            )
        first += len(batch[0])


def _place(where: str, rows: Any, at: int) -> str:
    return f"{where}, row {rows[at]}"


def _without_views(column: Any) -> Any:
    """Arrow cannot filter or decode string views."""
    if pa.types.is_dictionary(column.type) and str(column.type.value_type).endswith("_view"):
        return column.cast(pa.dictionary(column.type.index_type, pa.large_string()))
    return column.cast(pa.large_string()) if str(column.type).endswith("_view") else column


def _pairs(ends: list[Any], names: list[str], where: str, rows: Any) -> Iterator[np.ndarray]:
    """The labels of two columns, whose rows have the numbers ``rows``."""
    step = min(map(_rows_at_once, ends))
    for start in range(0, len(ends[0]), step):
        sources, targets = (
            _labels(column.slice(start, step), name, partial(_place, where, rows[start:]))
            for column, name in zip(ends, names, strict=False)
        )
        if isinstance(sources, np.ndarray) and isinstance(targets, np.ndarray):
            yield integer_pairs(sources, targets)
            continue
        both = (c if isinstance(c, tuple) else spans(spelt(c)) for c in (sources, targets))
        yield from map(narrowed, text_pairs(*both))


def _rows_at_once(column: Any) -> int:
    if pa.types.is_integer(column.type):
        return 2 * PIECE_PAIRS
    values = column.dictionary if pa.types.is_dictionary(column.type) else column
    return max(1, min(TEXT_ROWS, PIECE_BYTES * len(values) // max(values.nbytes, 1)))


def _labels(column: Any, name: str, place: Callable[[int], str]) -> np.ndarray | Spans:
    """The integers of a column, or the spans of its text."""

    def refuse(faulty: Any, cause: str) -> InputError:
        return InputError(f"{place(int(np.argmax(faulty)))}: {shown(name)} {cause}.")

    def values(dtype: Any, extra: int = 0) -> np.ndarray:
        return np.frombuffer(column.buffers()[1], dtype)[column.offset :][: len(column) + extra]

    if pa.types.is_dictionary(column.type):
        column = _without_views(column).dictionary_decode()
    if column.null_count:
        raise refuse(column.is_null().to_pylist(), "is null; remove such rows first")
    if pa.types.is_integer(column.type):
        sign = "i" if pa.types.is_signed_integer(column.type) else "u"
        return values(f"{sign}{column.type.byte_width}")
    if pa.types.is_floating(column.type):
        numbers = values(f"f{column.type.byte_width}")
        if (faulty := inexact(numbers)).any():
            raise refuse(faulty, f"is {numbers[faulty][0]}, which is not an exact integer")
        return numbers.astype(np.int64)
    if column.type not in (pa.string(), pa.large_string()):
        column = column.cast(pa.large_string())
    column.validate(full=True)
    offsets = values(np.int32 if column.type == pa.string() else np.int64, 1).astype(np.int64)
    lengths = np.diff(offsets)
    if lengths.min() == 0:
        raise refuse(lengths == 0, "is empty; remove such rows first")
    if lengths.max() > MAX_LABEL_BYTES:
        cause = f"is longer than the limit of {MAX_LABEL_BYTES:,} bytes"
        raise refuse(lengths > MAX_LABEL_BYTES, cause)
    data = np.frombuffer(column.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]
    offsets -= offsets[0]
    return data, offsets[:-1], offsets[1:]
