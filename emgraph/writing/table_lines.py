"""Arrow batches of any columns as cells for the row formatter."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emgraph.external.arrow import from_mask, string_scalar, to_arrow, to_mask, to_numpy, to_strings
from emgraph.rows import LabelArray
from emgraph.writing.counts import DIGITS
from emgraph.writing.csv_cells import FORMULA, NEEDS_QUOTES, PLAIN_NUMBER
from emgraph.writing.lines import JSON_ESCAPES, Cells, LineWriter, table_style
from emgraph.writing.sink import Sink

_SLICE_BYTES = 1 << 20
_BYTES_FOR_A_CELL = 20
_NOTABLE_IN_CSV = np.isin(np.arange(256), list('",;\t\r\n =+-@＝'.encode()))
_TEXTS = (pa.string(), pa.large_string(), pa.string_view())
_LISTS_OF_LABELS = (pa.list_(pa.string()), pa.list_(pa.int64()), pa.list_(pa.uint64()))


class TableLineWriter:
    """``kind`` is "text", "csv", "json" or "jsonl". Only CSV has a header."""

    def __init__(self, sink: Sink, kind: str, schema: pa.Schema) -> None:
        self._kind, self._schema = kind, schema
        self._lines = LineWriter(sink, table_style(kind, schema.names))
        self.finish, self.close = self._lines.finish, self._lines.close

    def add(self, batch: pa.RecordBatch) -> None:
        for some in slices_of(batch):
            columns = zip(some.columns, self._schema, strict=True)
            self._lines.add([cells_of(column, field, self._kind) for column, field in columns])


def slices_of(batch: pa.RecordBatch) -> Iterator[pa.RecordBatch]:
    """Parts that are small enough to be turned into text at once."""
    rows = batch.num_rows
    nbytes = batch.nbytes + rows * batch.num_columns * _BYTES_FOR_A_CELL
    step = max(1, _SLICE_BYTES * rows // (nbytes + 1))
    return (batch.slice(start, step) for start in range(0, rows, step))


def cells_of(column: Any, field: pa.Field, kind: str) -> Cells:
    types, is_json = pa.types, kind in ("json", "jsonl")
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    given = column.type
    if types.is_integer(given) and not column.null_count:
        wide = column if given == pa.uint64() else column.cast(pa.int64())
        return Cells.in_turn(LabelArray(to_numpy(wide)))
    if types.is_floating(given) and is_json:
        finite = pc.is_finite(column.cast(pa.float64()))
        column = pc.if_else(finite, column, pa.nulls(len(column), given))
    bare = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null)
    if field.metadata == DIGITS or any(test(given) for test in bare):
        return text_cells(column.cast(pa.string()), spelt=True)
    if types.is_timestamp(given) or types.is_date(given) or types.is_time(given):
        text = column.cast(pa.string())
        text = text if kind in ("text", "csv") else pc.replace_substring(text, " ", "T")
        return text_cells(text, spelt=not is_json)
    if given in _TEXTS:
        text = column.cast(pa.string())
    else:
        text = _json_lists(column) if given in _LISTS_OF_LABELS else _spelt_by_python(column)
    if kind == "csv":
        return text_cells(_csv_cells(text), spelt=True)
    return text_cells(text, spelt=is_json and types.is_nested(given))


def text_cells(text: Any, spelt: bool) -> Cells:
    offsets = _offsets_of(text)
    labels = LabelArray(bytes_of(text), offsets - offsets[0])
    valid = from_mask(text.is_valid()) if text.null_count else None
    return Cells.in_turn(labels, valid, spelt=spelt, terminated=False)


def _json_lists(column: Any) -> Any:
    """Each list of labels as a JSON array."""
    members = column.flatten().cast(pa.string())
    if column.type.value_type == pa.string():
        present = np.bincount(bytes_of(members), minlength=128)
        for character in sorted(JSON_ESCAPES, reverse=True):  # The backslash must come first.
            if present[ord(character)]:
                members = pc.replace_substring(members, character, JSON_ESCAPES[character])
        members = _between(b'"', members, b'"')
    offsets = to_numpy(column.offsets)
    members = pc.coalesce(members, string_scalar(b"null"))
    lists = pa.ListArray.from_arrays(to_arrow(offsets - offsets[0]), members, mask=column.is_null())
    return _between(b"[", pc.binary_join(lists, string_scalar(b", ")), b"]")


def _spelt_by_python(column: Any) -> Any:
    """Types that Arrow cannot spell: lists and structs as JSON, and bytes in hexadecimal."""

    def plain(value: Any) -> str:
        return value.hex() if isinstance(value, bytes) else str(value)

    nested = pa.types.is_nested(column.type)
    spelt = [
        (json.dumps(value, default=plain, ensure_ascii=False) if nested else plain(value)).encode()
        for value in column.to_pylist()
    ]
    offsets, data = np.cumsum([0, *map(len, spelt)]), np.frombuffer(b"".join(spelt), np.uint8)
    return to_strings(offsets, data, from_mask(column.is_valid()))


def _offsets_of(strings: Any) -> np.ndarray:
    return np.frombuffer(strings.buffers()[1], np.int32, len(strings) + 1, 4 * strings.offset)


def bytes_of(strings: Any) -> np.ndarray:
    offsets = _offsets_of(strings)
    return np.frombuffer(strings.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def _between(before: bytes, text: Any, after: bytes) -> Any:
    first, last, joint = map(string_scalar, (before, after, b""))
    return pc.binary_join_element_wise(first, text, last, joint)


def _csv_cells(text: Any) -> Any:
    """``csv_cell`` of every string."""
    if not _NOTABLE_IN_CSV[bytes_of(text)].any() and np.diff(_offsets_of(text)).all():
        return text
    formulas = from_mask(pc.match_substring_regex(text, FORMULA))
    if formulas.any():
        formulas = formulas & ~from_mask(pc.match_substring_regex(text, f"^{PLAIN_NUMBER}$"))
        text = pc.if_else(to_mask(formulas), _between(b"'", text, b""), text)
    quoted = from_mask(pc.match_substring_regex(text, NEEDS_QUOTES))
    if quoted.any():
        doubled = pc.replace_substring(text, '"', '""')
        text = pc.if_else(to_mask(quoted), _between(b'"', doubled, b'"'), text)
    return text
