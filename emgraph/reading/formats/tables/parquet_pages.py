"""What must be known of a Parquet file before it is decoded: its pages' size, and INT96's unit."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from emgraph.external.arrow import to_numpy
from emgraph.reading.request import Request
from emgraph.writing import thrift

SMALL_CHUNK_BYTES = 1 << 21


def decoding_bytes(file: Any, metadata: Any, names: list[str]) -> int:
    """An estimate for the named columns, from the first pages of their large chunks.

    Most writers keep pages near a megabyte, but DuckDB's grow with the row group.
    """
    largest = dict.fromkeys(names, 0)
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            name = chunk.path_in_schema
            if name not in largest or chunk.total_uncompressed_size < SMALL_CHUNK_BYTES:
                continue
            plain, packed = _page_sizes(file, chunk.data_page_offset)
            size = plain + packed
            if chunk.has_dictionary_page:
                # A dictionary is also copied, and one of text gets a pointer for each entry.
                plain, packed = _page_sizes(file, chunk.dictionary_page_offset)
                size += packed + plain * (4 if chunk.physical_type == "BYTE_ARRAY" else 2)
            largest[name] = max(largest[name], size)
    return sum(largest.values())


def with_int96_unit(parquet: Any, reopen: Callable[..., Any], request: Request) -> Any:
    """The file, opened with a unit that holds the INT96 timestamps of Spark, Hive and Impala.

    In nanoseconds, Arrow's default, a date such as 9999-12-31 wraps round without an error. So they
    are read in microseconds, unless their first values have finer digits and all are in range.
    """
    leaves = map(parquet.schema.column, range(parquet.metadata.num_columns))
    names = [
        leaf.name for leaf in leaves if leaf.physical_type == "INT96" and leaf.path == leaf.name
    ]
    if not names:
        return parquet
    coarse = reopen(coerce_int96_timestamp_unit="us")

    def ticks(file: Any, name: str, rows: int) -> Iterator[Any]:
        for batch in file.iter_batches(rows, columns=[name], use_threads=False):
            yield to_numpy(batch.column(0).drop_null().view("int64"))

    def is_fine(name: str) -> bool:
        both = zip(ticks(parquet, name, 1000), ticks(coarse, name, 1000), strict=True)
        return any(((ns // 1000 == us) & (ns % 1000 > 0)).any() for ns, us in islice(both, 1))

    if not any(map(is_fine, names)):
        return coarse
    if all(
        (abs(us) < 2**63 // 1000).all() for name in names for us in ticks(coarse, name, 1 << 16)
    ):
        return parquet
    request.warn(
        f"{request.reading.name} has INT96 times outside the years 1678 to 2261, so its times "
        "were rounded down to the microsecond."
    )
    return coarse


def _page_sizes(file: Any, offset: int) -> tuple[int, int]:
    """A page's size, and its stored size: the second and third fields of its header."""
    file.seek(offset)
    sizes = {}
    with suppress(ValueError, RuntimeError):  # Damage is left for PyArrow to report.
        for number, (kind, value) in islice(thrift.fields(iter(file.read(18))), 3):
            sizes[number] = value // 2 if kind == thrift.I32 else 0
    return sizes.get(2, 0), sizes.get(3, 0)
