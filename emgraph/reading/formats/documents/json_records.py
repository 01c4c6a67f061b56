"""JSON objects as the rows of a table. A nested key gets a name such as "from.id".

A value may have another type in each row, so all are handed on as text, and typed like a file's.
"""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.errors import InputError
from emgraph.external.arrow import to_numpy, to_strings
from emgraph.reading.bytes.text import MAX_LINE_BYTES, Text
from emgraph.reading.formats.documents.json_values import DECODER
from emgraph.reading.formats.documents.python_rows import encoded, spelling
from emgraph.reading.formats.tables.arrow import read_batches
from emgraph.reading.pieces import Piece
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request

KEY_ROWS = 1000
"""The keys of so many rows are the columns."""
_BLOCK_BYTES = 1 << 18
_MOST_COLUMNS = 1000
_PLAIN_FLOATS = 1e10
"""Arrow spells larger floats with an exponent."""
_LONG_DECIMAL = re.compile(rb":\s*-?(?=[\d.]{17})(\d+\.\d+(?:[eE][-+]?\d+)?)")
_ARROW_TYPES = {
    frozenset([int]): pa.int64(),
    frozenset([float]): pa.float64(),
    frozenset([int, float]): pa.float64(),
    frozenset([bool]): pa.bool_(),
    frozenset([str]): pa.string(),
    frozenset(): pa.string(),
}


class _Records:
    def __init__(self, first: list[Any], name: str) -> None:
        self._name, self.rows = name, 0
        self._nested = any(dict in map(type, row.values()) for row in first if type(row) is dict)
        self._kinds: dict[str, set[type]] = {}
        for row in self._flat(first):
            for key, value in row.items():
                self._kinds.setdefault(key, set()).add(
                    float if isinstance(value, float) else type(value)
                )
        if len(self._kinds) > _MOST_COLUMNS:
            raise InputError(f"{name}: the objects have more than {_MOST_COLUMNS:,} keys in all.")
        encoded("".join(self._kinds), name)
        types = [pa.list_(pa.string()) if list in k else pa.string() for k in self._kinds.values()]
        self.schema = pa.schema(zip(self._kinds, types, strict=True))

    def _flat(self, rows: list[Any]) -> list[dict[str, Any]]:
        for number, row in enumerate(rows, self.rows + 1):
            if type(row) is not dict:
                found = shown(spelling(row))
                raise InputError(f"{self._name}, row {number}: expected an object, found {found}.")
        return list(map(_flattened, rows)) if self._nested else rows

    def batch(self, rows: list[Any]) -> Any:
        flat, columns = self._flat(rows), []
        for field in self.schema:
            values = [row.get(field.name) for row in flat]
            if field.type == pa.string():
                columns.append(self._strings(values))
                continue
            lists = [v if type(v) is list else [] if v is None else [v] for v in values]
            offsets = pa.py_buffer(np.cumsum([0, *map(len, lists)], dtype=np.int32))
            items = [self._strings(list(chain.from_iterable(lists)))]
            columns.append(
                pa.Array.from_buffers(field.type, len(flat), [None, offsets], children=items)
            )
        self.rows += len(rows)
        return pa.RecordBatch.from_arrays(columns, schema=self.schema)

    def _strings(self, values: list[Any]) -> Any:
        words = [v if type(v) is str else str(v) if type(v) is int else spelling(v) for v in values]
        whole = "".join(words)
        data = encoded(whole, self._name)
        sizes = np.fromiter(map(len, words if whole.isascii() else map(str.encode, words)), int)
        offsets = np.concatenate([[0], np.cumsum(sizes)])
        return to_strings(offsets, np.frombuffer(data, np.uint8), sizes > 0)

    def batch_by_arrow(self, lines: bytes, exact: bool) -> Any:
        """Many times faster, but None unless the rows are flat and typed as the first were.

        Where values must be ``exact``, it is also None if a float would round some number.
        """
        import pyarrow.json

        types = [_ARROW_TYPES.get(frozenset(k - {type(None)})) for k in self._kinds.values()]
        if self._nested or None in types:
            return None
        long = _LONG_DECIMAL.findall(lines) if exact and pa.float64() in types else ()
        if any(b"%r" % float(number) != number for number in long):
            return None
        schema = pa.schema(zip(self._kinds, types, strict=True))
        reading = pyarrow.json.ReadOptions(use_threads=False, block_size=len(lines) + 1)
        parsing = pyarrow.json.ParseOptions(schema, unexpected_field_behavior="ignore")
        with suppress(pa.ArrowException):
            table = pyarrow.json.read_json(io.BytesIO(lines), reading, parsing)
            table.validate(full=True)
            columns = [column.combine_chunks() for column in table.columns]
            floats = (to_numpy(c.drop_null()) for c in columns if c.type == pa.float64())
            if all((np.abs(values) < _PLAIN_FLOATS).all() for values in floats):
                self.rows += len(table)
                spelt = [column.cast(pa.string()) for column in columns]
                return pa.RecordBatch.from_arrays(spelt, schema=self.schema)
        return None


def _flattened(row: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in row.items():
        nested = type(value) is dict and prefix.count(".") < 8
        flat |= _flattened(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def read_records(rows: Iterable[Any], name: str, request: Request) -> Iterator[Piece]:
    groups = _groups(iter(rows))
    first = list(chain.from_iterable(islice(groups, 4)))
    records = _Records(first, name)
    if first:
        batches = map(records.batch, chain([first], groups))
        yield from read_batches(batches, records.schema, name, request, textual=True)


def _groups(rows: Iterator[Any]) -> Iterator[list[Any]]:
    """Lists of rows that hold a modest amount of text, judging by the first of each."""
    for row in rows:
        yield [row, *islice(rows, _BLOCK_BYTES // (len(spelling(row)) + 40))]


def read_record_lines(text: Text) -> Iterator[Piece]:
    """JSON Lines."""
    blocks, held, first = _line_blocks(text), [], list[Any]()
    for block in islice(blocks, 4):
        held.append(block)
        first += _parsed(text, *block, KEY_ROWS - len(first))
        if len(first) == KEY_ROWS:
            break
    records = _Records(first, text.name)
    del first

    def batches() -> Iterator[Any]:
        for line, data in chain(held, blocks):
            batch = records.batch_by_arrow(data, exact=text.request.selection is not None)
            yield records.batch(_parsed(text, line, data)) if batch is None else batch

    yield from read_batches(batches(), records.schema, text.name, text.request, textual=True)


def _line_blocks(text: Text) -> Iterator[tuple[int, bytes]]:
    for data in text.line_blocks(_BLOCK_BYTES, MAX_LINE_BYTES):
        yield text.line, data


def _parsed(text: Text, first: int, data: bytes, most: int | None = None) -> list[Any]:
    rows = []
    lines = (pair for pair in enumerate(data.splitlines(), first) if pair[1].strip())
    for number, line in islice(lines, most):
        try:
            rows.append(DECODER.decode(line.decode()))
        except (ValueError, RecursionError) as error:
            cause = f"the JSON is not valid: {getattr(error, 'msg', None) or error} ({shown(line)})"
            raise text.error(number, cause) from None
    return rows
