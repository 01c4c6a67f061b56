"""Arrow batches of any columns as lines of text, CSV or JSON, spelt a column at a time."""

import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from emgraph.external.arrow import from_mask, string_scalar, to_mask, to_strings
from emgraph.writing.counts import DIGITS
from emgraph.writing.csv_cells import FORMULA, NEEDS_QUOTES, PLAIN_NUMBER, csv_cell
from emgraph.writing.lines import JSON_ESCAPES, TEXT_ESCAPES, JsonArray
from emgraph.writing.sink import Sink

_SLICE_BYTES = 1 << 19
_NOTABLE_IN_CSV = np.isin(np.arange(256), list('",;\t\r\n =+-@＝'.encode()))
_TEXTS = (pa.string(), pa.large_string(), pa.string_view())


class TableLineWriter:
    """``kind`` is "text", "csv", "json" or "jsonl". Only CSV has a header."""

    def __init__(self, sink: Sink, kind: str, schema: pa.Schema) -> None:
        self._kind, self._schema = kind, schema
        self._array = JsonArray(sink) if kind == "json" else None
        self._sink = self._array or sink
        if kind in ("json", "jsonl"):
            marks = [f",{json.dumps(name)}:" for name in schema.names]
            first, last = (",\n{", "}") if kind == "json" else ("{", "}\n")
            marks = [first + marks[0][1:], *marks[1:], last]
        else:
            marks = ["", *("," if kind == "csv" else "\t") * (len(schema) - 1), "\n"]
        self._marks = [string_scalar(mark.encode()) for mark in marks]
        self._null = "null" if kind in ("json", "jsonl") else ""
        self._mark_bytes = sum(map(len, marks))
        if kind == "csv":
            sink.write((",".join(map(csv_cell, schema.names)) + "\n").encode())

    def add(self, batch: pa.RecordBatch) -> None:
        rows = batch.num_rows
        step = max(1, _SLICE_BYTES * rows // (batch.nbytes + rows * self._mark_bytes + 1))
        for start in range(0, rows, step):
            parts = [self._marks[0]]
            for index, column in enumerate(batch.slice(start, step).columns):
                parts += [_cells(column, self._schema[index], self._kind), self._marks[index + 1]]
            lines = pc.binary_join_element_wise(
                *parts, string_scalar(b""), null_handling="replace", null_replacement=self._null
            )
            self._sink.write(_bytes_of(lines).data)
        self._sink.flush()

    def finish(self) -> None:
        if self._array is not None:
            self._array.finish()

    def close(self) -> None:
        """Lines need no temporary file."""


def _cells(column: Any, field: pa.Field, kind: str) -> Any:
    """The column as the strings that stand between the marks. A null stays a null."""
    types, is_json = pa.types, kind in ("json", "jsonl")
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    given = column.type
    if types.is_floating(given) and is_json:
        finite = pc.is_finite(column.cast(pa.float64()))
        column = pc.if_else(finite, column, pa.nulls(len(column), given))
    bare = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null)
    if field.metadata == DIGITS or any(test(given) for test in bare):
        return column.cast(pa.string())
    if types.is_timestamp(given) or types.is_date(given) or types.is_time(given):
        spelt = column.cast(pa.string())
        return _in_quotes(pc.replace_substring(spelt, " ", "T")) if is_json else spelt
    text = column.cast(pa.string()) if given in _TEXTS else _spelt_by_python(column)
    if is_json:
        return text if types.is_nested(given) else _in_quotes(_escaped(text, JSON_ESCAPES))
    return _csv_cells(text) if kind == "csv" else _escaped(text, TEXT_ESCAPES)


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


def _bytes_of(strings: Any) -> np.ndarray:
    offsets = _offsets_of(strings)
    return np.frombuffer(strings.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]


def _escaped(text: Any, escapes: dict[str, str]) -> Any:
    present = _bytes_of(text).tobytes()
    for plain in sorted(escapes, key=lambda character: character != "\\"):
        if plain.encode() in present:
            text = pc.replace_substring(text, plain, escapes[plain])
    return text


def _in_quotes(text: Any) -> Any:
    quote = string_scalar(b'"')
    return pc.binary_join_element_wise(quote, text, quote, string_scalar(b""))


def _csv_cells(text: Any) -> Any:
    """``csv_cell`` of every string."""
    if not _NOTABLE_IN_CSV[_bytes_of(text)].any() and np.diff(_offsets_of(text)).all():
        return text
    formulas = from_mask(pc.match_substring_regex(text, FORMULA))
    if formulas.any():
        formulas = formulas & ~from_mask(pc.match_substring_regex(text, f"^{PLAIN_NUMBER}$"))
        guarded = pc.binary_join_element_wise(string_scalar(b"'"), text, string_scalar(b""))
        text = pc.if_else(to_mask(formulas), guarded, text)
    quoted = from_mask(pc.match_substring_regex(text, NEEDS_QUOTES))
    if quoted.any():
        text = pc.if_else(to_mask(quoted), _in_quotes(pc.replace_substring(text, '"', '""')), text)
    return text
