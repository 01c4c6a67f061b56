"""A Parquet file, an Arrow file or a stream of record batches, a batch at a time."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sized
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import chain
from typing import Any

import pyarrow as pa

from emgraph.errors import EmgraphError, InputError
from emgraph.external.budget import items_of
from emgraph.external.model import ITEM_BYTES
from emgraph.reading.bytes.compression import ReadOnlyFile
from emgraph.reading.bytes.streams import InputFile, Stream
from emgraph.reading.columns.profiles import PROFILE_ROWS
from emgraph.reading.formats.matrices.shapes import SAMPLE_SIDE
from emgraph.reading.formats.objects.matrix_frames import is_frame, may_hold_cells, read_matrix_file
from emgraph.reading.formats.tables.arrow_columns import ArrowTable
from emgraph.reading.formats.tables.parquet_lanes import decoded_columns
from emgraph.reading.formats.tables.parquet_pages import (
    COLUMN_BYTES,
    decoding_bytes,
    footer_bytes,
    int96_unit,
)
from emgraph.reading.formats.tables.parquet_passes import joined_passes, passes_of
from emgraph.reading.label_arrays import PIECE_BYTES, PIECE_PAIRS
from emgraph.reading.pieces import Piece
from emgraph.reading.request import Request

_FEW_COLUMNS = 4


def read_parquet(file: InputFile, stream: Stream, request: Request) -> Iterator[Piece]:
    """Decode page by page, so that the size of a row group does not matter."""
    import pyarrow.parquet as pq

    if stream is not file or not file.file.seekable():
        raise InputError(
            f"{file.name}: Parquet cannot be read from a pipe or a compressed file.\n"
            "Save it as a plain file first."
        )
    with _failures(file.name, "Parquet file"), _Reads(file, stream, request) as reads:
        reads.set_aside(footer_bytes(reads), "the description of the columns")
        source = pa.PythonFile(reads, mode="r")
        parquet = pq.ParquetFile(source)
        metadata, stored = parquet.metadata, parquet.schema_arrow.names
        reads.set_aside(COLUMN_BYTES * len(stored), "the many columns")
        reopen = partial(
            pq.ParquetFile, metadata=metadata, pre_buffer=False, page_checksum_verification=True
        )
        if request.selection is not None and (unit := int96_unit(reopen, source, request)):
            reopen = partial(reopen, coerce_int96_timestamp_unit=unit)
        schema = reopen(source).schema_arrow

        def columns(
            positions: list[int], most: int = PROFILE_ROWS, ahead: bool = False
        ) -> Generator[list[Any], None, None]:
            names = [stored[at] for at in positions]
            if any(stored.count(name) > 1 for name in names):
                raise InputError(f"{file.name}: several columns have the same name.")
            sizes, machine = decoding_bytes(reads, metadata, names), request.machine

            def decode(some: range) -> Generator[list[Any], None, None]:
                reads.hold(sum(sizes[some.start : some.stop]))
                opener = partial(
                    reopen, buffer_size=max(1 << 12, min(1 << 18, (1 << 21) // len(some)))
                )
                return decoded_columns(
                    file, machine, opener, reads, names[some.start : some.stop], most, ahead
                )

            room = machine.window // 2 + machine.budget.spare() * ITEM_BYTES // 4
            if ahead and len(names) > _FEW_COLUMNS and sum(sizes) > room:
                return joined_passes(machine, passes_of(sizes, machine.window // 2), decode)
            return decode(range(len(names)))

        def first_values(at: int) -> Iterator[Any]:
            if stored.count(stored[at]) == 1:
                yield from (batch[0] for batch in columns([at]))

        if matrix := _as_matrix(schema, columns, metadata.num_rows, file.name, request):
            yield from matrix
            return
        table = ArrowTable(schema, first_values, metadata.num_rows, file.name, request)
        with closing(columns(table.needed, 2 * PIECE_PAIRS, ahead=True)) as batches:
            yield from table.pieces(batches)


def _as_matrix(schema: Any, *rest: Any) -> Iterator[Piece] | None:
    if len(schema) < 3:
        return None
    return read_matrix_file(schema, *rest)


def read_arrow_file(file: InputFile, stream: Stream, request: Request) -> Iterator[Piece]:
    """Either of Arrow's layouts. A file is a stream in a frame, so a pipe may carry it too."""
    if framed := stream.peek(6) == b"ARROW1":
        stream.read(8)
        while stream.peek(8) == bytes(8):
            stream.read(8)
    with _failures(file.name, "Arrow file"), _Reads(file, stream, request) as reads:

        def columns(positions: list[int]) -> Iterator[list[Any]]:
            options = pa.ipc.IpcReadOptions(included_fields=positions, use_threads=False)
            reader = pa.ipc.open_file(pa.PythonFile(reads, mode="r"), options=options)
            for at in range(reader.num_record_batches):
                yield reads.holding(reader.get_batch(at).columns)

        if framed and stream is file and file.file.seekable():
            schema = pa.ipc.open_file(pa.PythonFile(reads, mode="r")).schema
            if matrix := _as_matrix(schema, columns, None, file.name, request):
                yield from matrix
                return
            table = ArrowTable(
                schema, lambda at: (batch[0] for batch in columns([at])), None, file.name, request
            )
            yield from table.pieces(columns(table.needed))
        else:
            options = pa.ipc.IpcReadOptions(use_threads=False)
            source = pa.PythonFile(ReadOnlyFile(reads.read_in_order), mode="r")
            reader = pa.ipc.open_stream(source, options=options)

            def counted() -> Iterator[Any]:
                for batch in reader:
                    reads.hold(batch.get_total_buffer_size())
                    yield batch

            yield from _read_once(counted(), reader.schema, file.name, request)


def _read_once(batches: Iterator[Any], schema: Any, name: str, request: Request) -> Iterator[Piece]:
    """A stream's first batches are held while they show whether it is a matrix."""
    held, height, size, whole = deque[Any](), 0, 0, False

    def columns(positions: list[int]) -> Iterator[list[Any]]:
        return ([batch.column(at) for at in positions] for batch in chain(held, batches))

    if len(schema) > 2 and may_hold_cells(schema, request):
        while height <= SAMPLE_SIDE or (height <= 2 * len(schema) and size < 4 * PIECE_BYTES):
            if whole := (batch := next(batches, None)) is None:
                break
            held.append(batch)
            height, size = height + len(held[-1]), size + held[-1].get_total_buffer_size()
        if matrix := _as_matrix(schema, columns, height, name, request, whole):
            return matrix
    again = (held.popleft() for _ in range(len(held)))
    table, rest = _of_batches(chain(again, batches), schema, None, name, request)
    return table.pieces(rest)


def read_arrow_stream(source: Any, request: Request) -> Iterator[Piece]:
    name = request.reading.name
    if type(source).__name__ == "Series" and hasattr(source, "index"):  # as groupby gives
        source = source.to_frame("value" if source.name is None else source.name)
    with _failures(name, "table"), _reader_of(source, name) as reader:
        if not is_frame(source):
            yield from _read_once(iter(reader), reader.schema, name, request)
            return
        # Only pandas' metadata needs the length, and asking DuckDB for it would run the query.
        from_pandas = b"pandas" in (reader.schema.metadata or {})
        rows = len(source) if from_pandas and isinstance(source, Sized) else None
        table, batches = _of_batches(reader, reader.schema, rows, name, request)
        yield from table.pieces(batches)


def _reader_of(source: Any, name: str) -> Any:
    """pandas converts all its columns, and fails on any that mixes types or holds huge integers."""
    try:
        return pa.RecordBatchReader.from_stream(source)
    except (OverflowError, ValueError, TypeError) as error:
        if not type(source).__module__.startswith("pandas") or not hasattr(source, "columns"):
            raise
        if not source.columns.is_unique:
            raise InputError(f"{name}: several columns have the same name.") from error
    mixed = [column for column, kind in source.dtypes.items() if str(kind) == "object"]
    return pa.RecordBatchReader.from_stream(source.astype(dict.fromkeys(mixed, "string")))


def read_batches(
    batches: Iterable[Any], schema: Any, name: str, request: Request, *, textual: bool = False
) -> Iterator[Piece]:
    """The edges in Arrow record batches. ``textual`` strings are cells of a file without types."""
    table, columns = _of_batches(batches, schema, None, name, request, textual)
    yield from table.pieces(columns)


def _of_batches(
    batches: Iterable[Any],
    schema: Any,
    rows: int | None,
    name: str,
    request: Request,
    textual: bool = False,
) -> tuple[ArrowTable, Iterator[list[Any]]]:
    """A stream can be read only once, so the batches that are sampled are held until their turn."""
    rest, held = iter(batches), deque[Any]()

    def first_values(at: int) -> Iterator[Any]:
        count, size = sum(map(len, held)), sum(b.get_total_buffer_size() for b in held)
        while count < PROFILE_ROWS and size < 4 * PIECE_BYTES:
            if (batch := next(rest, None)) is None:
                break
            held.append(batch)
            count, size = count + len(batch), size + batch.get_total_buffer_size()
        return (batch.column(at) for batch in held)

    def columns() -> Iterator[list[Any]]:
        while (batch := held.popleft() if held else next(rest, None)) is not None:
            yield [batch.column(at) for at in table.needed]

    table = ArrowTable(schema, first_values, rows, name, request, textual)
    return table, columns()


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

    def hold(self, size: int, what: str = "the large pages or batches") -> None:
        """See that ``size`` bytes are there, in the window or from the budget."""
        if size > self._held:
            purpose = f"{what} of {self._file.name}"
            self.enter_context(self._machine.budget.reserve(items_of(size - self._held), purpose))
            self._held = size

    def set_aside(self, size: int, what: str) -> None:
        """Hold ``size`` bytes for as long as the file is open, beside whatever is held later."""
        self.hold(size, what)
        self._held -= size

    def check(self, size: int) -> None:
        """Refuse a read that the whole budget could not hold. Any thread may call this."""
        if items_of(size - self._held) > self._machine.budget.items:
            self._machine.budget.refuse(f"the large pages of {self._file.name}", items_of(size))
