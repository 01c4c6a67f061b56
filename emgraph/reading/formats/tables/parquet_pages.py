"""What must be known of a Parquet file before it is decoded: its pages' size, and INT96's unit."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from emgraph.external.arrow import to_numpy
from emgraph.reading.request import Request
from emgraph.writing import thrift

SMALL_CHUNK_BYTES = 1 << 21
COLUMN_BYTES = 2500
"""What each column's schema and name take, as measured."""
_FOOTER_GROWTH = 10
_READER_BYTES = 1 << 14


def footer_bytes(file: Any) -> int:
    """What a file's footer takes once it is parsed. A damaged one is left for PyArrow to report."""
    size = file.seek(0, 2)
    file.seek(max(0, size - 8))
    ending = file.read(8)
    length = int.from_bytes(ending[:4], "little")
    return _FOOTER_GROWTH * length if ending.endswith(b"PAR1") and length < size else 0


def decoding_bytes(file: Any, metadata: Any, names: list[str]) -> list[int]:
    """An estimate for each named column, from the first pages of its large chunks.

    Most writers keep pages near a megabyte, but DuckDB's grow with the row group.
    """
    largest = dict.fromkeys(names, 0)
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            name = chunk.path_in_schema
            if name not in largest:
                continue
            if chunk.total_uncompressed_size < SMALL_CHUNK_BYTES:  # It may all be one page.
                size = (
                    1 + chunk.has_dictionary_page
                ) * chunk.total_uncompressed_size + chunk.total_compressed_size
                largest[name] = max(largest[name], size)
                continue
            plain, packed = _page_sizes(file, chunk.data_page_offset)
            size = plain + packed
            if chunk.has_dictionary_page:
                # A dictionary is also copied, and one of text gets a pointer for each entry.
                plain, packed = _page_sizes(file, chunk.dictionary_page_offset)
                size += packed + plain * (4 if chunk.physical_type == "BYTE_ARRAY" else 2)
            largest[name] = max(largest[name], size)
    return [largest[name] + _READER_BYTES for name in names]


def int96_unit(reopen: Callable[..., Any], source: Any, request: Request) -> str | None:
    """A unit that holds the INT96 timestamps of Spark, Hive and Impala, if the file has any.

    In nanoseconds, Arrow's default, a date such as 9999-12-31 wraps round without an error. So they
    are read in microseconds, unless their first values have finer digits and all are in range.
    """
    parquet = reopen(source, buffer_size=1 << 18)
    leaves = map(parquet.schema.column, range(parquet.metadata.num_columns))
    names = [
        leaf.name for leaf in leaves if leaf.physical_type == "INT96" and leaf.path == leaf.name
    ]
    if not names:
        return None
    coarse = reopen(source, buffer_size=1 << 18, coerce_int96_timestamp_unit="us")

    def ticks(file: Any, name: str, rows: int) -> Iterator[Any]:
        for batch in file.iter_batches(rows, columns=[name], use_threads=False):
            yield to_numpy(batch.column(0).drop_null().view("int64"))

    def is_fine(name: str) -> bool:
        both = zip(ticks(parquet, name, 1000), ticks(coarse, name, 1000), strict=True)
        return any(((ns // 1000 == us) & (ns % 1000 > 0)).any() for ns, us in islice(both, 1))

    if not any(map(is_fine, names)):
        return "us"
    if all(
        (abs(us) < 2**63 // 1000).all() for name in names for us in ticks(coarse, name, 1 << 16)
    ):
        return "ns"
    request.warn(
        f"{request.reading.name} has INT96 times outside the years 1678 to 2261, so its times "
        "were rounded down to the microsecond."
    )
    return "us"


def _page_sizes(file: Any, offset: int) -> tuple[int, int]:
    """A page's size, and its stored size: the second and third fields of its header."""
    file.seek(offset)
    sizes = {}
    with suppress(ValueError, RuntimeError):  # Damage is left for PyArrow to report.
        for number, (kind, value) in islice(thrift.fields(iter(file.read(18))), 3):
            sizes[number] = value // 2 if kind == thrift.I32 else 0
    return sizes.get(2, 0), sizes.get(3, 0)
