"""How much memory decoding a Parquet file takes, which depends on its pages, not its row groups."""

from contextlib import suppress
from itertools import islice
from typing import Any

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


def _page_sizes(file: Any, offset: int) -> tuple[int, int]:
    """A page's size, and its stored size: the second and third fields of its header."""
    file.seek(offset)
    sizes = {}
    with suppress(ValueError, RuntimeError):  # Damage is left for PyArrow to report.
        for number, (kind, value) in islice(thrift.fields(iter(file.read(18))), 3):
            sizes[number] = value // 2 if kind == thrift.I32 else 0
    return sizes.get(2, 0), sizes.get(3, 0)
