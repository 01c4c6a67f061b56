"""Parquet files of any size, written in bounded memory.

PyArrow's writer holds the description of every row group until the file is closed, so its memory
grows with the output. Here PyArrow encodes each row group as a small file of its own. The pages
go to the output at once, and the description, with its offsets moved, waits in a temporary file.
"""

import tempfile
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from emgraph.errors import storage_errors
from emgraph.writing import thrift
from emgraph.writing.sink import Sink

_MAGIC = b"PAR1"
_SPOOL_BYTES = 1 << 18
_MOST_BATCHES = 256
_SPOOL = "a temporary file for the Parquet footer"

# A dictionary's hash table is many times the size of its page.
_OPTIONS = {"dictionary_pagesize_limit": 1 << 16, "data_page_size": 1 << 17, "store_schema": False}

# Field numbers from parquet.thrift.
_FILE_ROWS, _FILE_GROUPS = 3, 4
_GROUP_COLUMNS, _GROUP_OFFSET, _GROUP_ORDINAL = 1, 5, 7
_COLUMN_OFFSET, _COLUMN_DETAILS = 2, 3
_PAGE_OFFSETS = (9, 10, 11)


class ParquetWriter:
    """Gathers batches into row groups of at most ``group_bytes``, before encoding."""

    def __init__(self, sink: Sink, schema: pa.Schema, group_bytes: int, **options: Any) -> None:
        self._sink, self._schema, self._group_bytes = sink, schema, group_bytes
        self._options = _OPTIONS | options
        self._pending: list[pa.RecordBatch] = []
        self._pending_bytes = self._rows = self._groups = 0
        self._descriptions = tempfile.SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115
        sink.write(_MAGIC)

    def add(self, batch: pa.RecordBatch) -> None:
        size = batch.get_total_buffer_size()
        if self._pending_bytes + size > self._group_bytes:
            self._write_group()
        self._pending.append(batch)
        self._pending_bytes += size
        if len(self._pending) > _MOST_BATCHES:
            self._pending = [pa.concat_batches(self._pending)]

    def finish(self) -> None:
        """Write the last row group and the footer."""
        self._write_group()
        footer = self._encode([])[1]
        footer[_FILE_ROWS] = thrift.I64, 2 * self._rows
        before = {number: field for number, field in footer.items() if number < _FILE_GROUPS}
        after = {number: field for number, field in footer.items() if number > _FILE_GROUPS}
        start = self._sink.position
        self._sink.write(
            thrift.encode_fields(before)
            + thrift.field_header(_FILE_GROUPS, thrift.LIST, _FILE_ROWS)
            + thrift.list_header(thrift.STRUCT, self._groups)
        )
        with storage_errors(_SPOOL):
            self._descriptions.seek(0)
            while block := self._descriptions.read(_SPOOL_BYTES):
                self._sink.write(block)
        self._sink.write(thrift.encode_fields(after, _FILE_GROUPS) + b"\0")
        self._sink.write((self._sink.position - start).to_bytes(4, "little") + _MAGIC)

    def close(self) -> None:
        self._descriptions.close()

    def _write_group(self) -> None:
        batches, self._pending, self._pending_bytes = self._pending, [], 0
        rows = sum(batch.num_rows for batch in batches)
        if not rows:
            return
        pages, footer = self._encode(batches)
        for group in footer[_FILE_GROUPS][1][1]:
            _move(group, self._sink.position - len(_MAGIC))
            with storage_errors(_SPOOL):
                self._descriptions.write(thrift.encode(group))
            self._groups += 1
        self._sink.write(pages)
        self._rows += rows

    def _encode(self, batches: list[pa.RecordBatch]) -> tuple[memoryview, thrift.Struct]:
        """The pages and the footer of a file that holds just these batches."""
        pool = pa.system_memory_pool()
        file = pa.BufferOutputStream(pool)
        with pq.ParquetWriter(file, self._schema, memory_pool=pool, **self._options) as writer:
            if batches:
                table = pa.Table.from_batches(batches, self._schema)
                writer.write_table(table, row_group_size=table.num_rows)
        data = memoryview(file.getvalue()).cast("B")
        footer_start = len(data) - 8 - int.from_bytes(data[-8:-4], "little")
        return data[len(_MAGIC) : footer_start], thrift.decode(iter(data[footer_start:]))


def _move(group: thrift.Struct, distance: int) -> None:
    """Change a row group's description to say that its pages lie ``distance`` bytes later."""
    group.pop(_GROUP_ORDINAL, None)
    offsets = [(group, _GROUP_OFFSET)]
    for column in group[_GROUP_COLUMNS][1][1]:
        offsets.append((column, _COLUMN_OFFSET))
        offsets += [(column[_COLUMN_DETAILS][1], number) for number in _PAGE_OFFSETS]
    for struct, number in offsets:
        if number in struct and struct[number][1]:
            struct[number] = thrift.I64, struct[number][1] + 2 * distance
