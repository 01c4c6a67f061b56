"""From two Arrow columns to pieces of labels."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.errors import InputError
from emgraph.external.arrow import from_mask, to_mask, to_strings
from emgraph.reading.label_arrays import (
    PIECE_BYTES,
    PIECE_PAIRS,
    TERMINATOR,
    Spans,
    inexact,
    integer_pairs,
    narrowed,
    pair_count,
    spans,
    spelt,
    text_pairs,
)
from emgraph.reading.pieces import MAX_LABEL_BYTES, Piece
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request
from emgraph.reading.values.missing import MISSING_WORDS, SKIP_ADVICE, count_skipped
from emgraph.reading.values.odd_labels import COMMON_GAPS, LabelWatch
from emgraph.reading.values.spellings import id_spaces, in_spaces, learn_spelling, respelt

TEXT_ROWS = 1 << 14
SELECTED_BYTES = 1 << 21
"""The size of the batches that a selection is given."""

_HEX_PAIRS = np.frombuffer(bytes(range(256)).hex().encode(), np.uint16)
_UUID_DIGITS = [at for at in range(36) if at not in (8, 13, 18, 23)]


def is_uuid(kind: Any) -> bool:
    return getattr(kind, "storage_type", kind) == pa.binary(16)


def holds_labels(kind: Any) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_decimal(kind):
        return kind.scale == 0
    text = str(kind).removeprefix("large_").removesuffix("_view") in ("string", "binary", "null")
    return text or pa.types.is_integer(kind) or pa.types.is_floating(kind) or is_uuid(kind)


def plain_column(column: Any) -> Any:
    """UUIDs as their usual text, and no string views, which Arrow cannot filter or decode."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        if is_uuid(kind.value_type):
            return plain_column(column.dictionary).take(column.indices)
        if str(kind.value_type).endswith("_view"):
            return column.cast(pa.dictionary(kind.index_type, pa.large_string()))
    if is_uuid(kind):
        column, count = getattr(column, "storage", column), len(column)
        raw = np.frombuffer(column.buffers()[1] or b"", np.uint8)[16 * column.offset :][
            : 16 * count
        ]
        text = np.full((count, 36), ord("-"), np.uint8)
        text[:, _UUID_DIGITS] = _HEX_PAIRS[raw].view(np.uint8).reshape(count, 32)
        return to_strings(36 * np.arange(count + 1), text.ravel(), from_mask(column.is_valid()))
    return column.cast(pa.large_string()) if str(kind) == "string_view" else column


class ArrowRows:
    """Reads batches of columns: the ends unless they are defined, and what the selection needs.

    ``textual`` says of a position in the table whether its strings come from a file without types.
    """

    def __init__(
        self,
        ends: Sequence[int],
        names: list[str],
        where: str,
        request: Request,
        textual: Callable[[int], bool],
    ) -> None:
        self._where, self._request, self._textual = where, request, textual
        self._spelt = [textual(end) for end in ends]
        self._labels = EndLabels([names[end] for end in ends], request, where) if ends else None

    def pieces(self, batches: Iterable[list[Any]]) -> Iterator[Piece]:
        first = 1
        for batch in batches:
            for column in batch:
                column.validate()
            step = 2 * PIECE_PAIRS // (8 if any(is_uuid(c.type) for c in batch) else 1)
            if self._request.selection is not None:
                step = min(step, max(1, int(SELECTED_BYTES // sum(map(row_bytes, batch)))))
            for start in range(0, len(batch[0]), step):
                part = [column.slice(start, step) for column in batch]
                yield from self._part(part, range(first + start, first + start + len(part[0])))
            first += len(batch[0])

    def _part(self, columns: list[Any], rows: range) -> Iterator[Piece]:
        request, present = self._request, np.ones(len(rows), bool)
        selection, count = request.selection, len(self._spelt)
        if selection is None and not request.skip_missing:
            ends = [plain_column(c) if is_uuid(c.type) else c for c in columns]
            yield from map(Piece, self._pairs(ends, rows, present))
            return
        columns = list(map(plain_column, columns))
        for column, textual in zip(columns, self._spelt * request.skip_missing, strict=False):
            present &= ~is_missing(column, textual)
        if selection is None:
            count_skipped(request, len(rows) - int(present.sum()))
            yield from map(Piece, self._pairs(columns, rows, present))
            return
        arrays, place = (
            columns[len(columns) - len(selection.positions) :],
            partial(self._place, rows),
        )
        chosen = selection.choose(arrays, len(rows), place, self._textual, present=present)
        yield from chosen.pieces(self._pairs(columns[:count], rows, chosen.mask))

    def _place(self, rows: Any, at: int) -> str:
        return f"{self._where}, row {rows[at]}"

    def _pairs(self, ends: list[Any], rows: range, mask: np.ndarray) -> Iterator[np.ndarray]:
        assert self._labels is not None
        numbers = rows if mask.all() else rows[0] + np.flatnonzero(mask)
        ends = [_filtered(column, mask) for column in ends]
        yield from self._labels.pairs(ends, partial(self._place, numbers), self._spelt)


class EndLabels:
    """Makes labels of the two columns ``names``, and warns of odd ones."""

    def __init__(self, names: list[str], request: Request, where: str = "") -> None:
        self._names, self._request, self._where = names, request, where or request.reading.name
        self._spaces, self._watch = id_spaces(names, request), LabelWatch(names, request)
        self._seeks_words = not request.attributes

    def pairs(
        self, ends: list[Any], place: Callable[[int], str], textual: list[bool]
    ) -> Iterator[np.ndarray]:
        """``textual`` says of each end whether its strings come from a file without types."""
        step, request = min(map(_rows_at_once, ends)), self._request
        for start in range(0, len(ends[0]), step):
            here = partial(_shifted, place, start)
            sources, targets = both = [
                _labels(column.slice(start, step), name, here)
                for column, name in zip(ends, self._names, strict=True)
            ]
            if isinstance(sources, np.ndarray) and isinstance(targets, np.ndarray):
                request.spelling = request.spelling or "integers"
                labels = respelt(integer_pairs(sources, targets), request)
                for _, warning in () if request.attributes else self._watch.findings(labels):
                    request.warn(f"{self._where}: {warning}")
                yield in_spaces(labels, self._spaces)
                continue
            texts = [c if isinstance(c, tuple) else spans(spelt(c)) for c in both]
            short = any((stops - starts).min() <= 4 for _, starts, stops in texts)
            words = short and any(_are_words(*column, COMMON_GAPS).any() for column in texts)
            words = words or any(_has_total(*column) for column in texts)
            if short:
                self._note_missing_words(texts, here, textual)
            for text in text_pairs(*texts):
                if request.spelling is None:
                    first = text[: 1 << 14].tobytes().split(TERMINATOR)[:-1] or [b"text"]
                    learn_spelling(request, map(bytes.decode, first))
                labels = respelt(narrowed(text), request)
                findings = self._watch.findings(labels, self._watch.has_signs(labels), words)
                for label, warning in () if request.attributes else findings:
                    spelling = (labels if labels.dtype == np.uint8 else spelt(labels)).tobytes()
                    before = spelling.split(TERMINATOR).index(label) // 2
                    request.warn(f"{place(start + before)}: {warning}")
                yield in_spaces(labels, self._spaces)
                start += pair_count(labels)

    def _note_missing_words(
        self, columns: list[Spans], place: Callable[[int], str], textual: list[bool]
    ) -> None:
        for column, is_textual in zip(columns, textual, strict=True):
            if self._seeks_words and (found := _are_words(*column, MISSING_WORDS)).any():
                self._seeks_words, at = False, int(np.argmax(found))
                word = shown(column[0][column[1][at] : column[2][at]].tobytes())
                typed = "--skip-missing drops nulls, not text: to drop these rows, use --where."
                advice = SKIP_ADVICE if is_textual else typed
                self._request.warn(f"{place(at)}: {word} was read as a vertex. {advice}")


def _shifted(place: Callable[[int], str], start: int, at: int) -> str:
    return place(start + at)


def _filtered(column: Any, mask: np.ndarray) -> Any:
    if str(column.type) == "binary_view":
        column = column.cast(pa.large_binary())
    return column if mask.all() else column.filter(to_mask(mask))


def _are_words(
    data: np.ndarray, starts: np.ndarray, stops: np.ndarray, words: Sequence[str]
) -> np.ndarray:
    """Which labels are among some words of at most four letters."""
    found = np.zeros(len(starts), bool)
    short = np.flatnonzero((stops - starts <= 4) & (stops > starts))
    is_initial = np.zeros(256, bool)
    is_initial[[ord(word[0]) for word in words]] = True
    short = short[is_initial[data[starts[short]]]]
    for word in map(str.encode, words) if len(short) else ():
        at = short[stops[short] - starts[short] == len(word)]
        letters = data[starts[at, None] + np.arange(len(word))]
        found[at] |= (letters == np.frombuffer(word, np.uint8)).all(axis=1)
    return found


def _has_total(data: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> bool:
    """Whether a label ends as "Total" does."""
    stops = stops[stops - starts > 4]
    for back, letter in enumerate(reversed(b"otal"), 1):
        stops = stops[data[stops - back] | 32 == letter]
    return len(stops) > 0


def is_missing(column: Any, textual: bool) -> np.ndarray:
    """Which values are null, NaN or empty, or in a ``textual`` column a word such as NULL."""
    if pa.types.is_dictionary(column.type):
        gaps = to_mask(is_missing(column.dictionary, textual))
        return from_mask(column.is_null()) | from_mask(gaps.take(column.indices))
    missing = from_mask(column.is_null(nan_is_null=True))
    if len(column) and ("string" in str(column.type) or "binary" in str(column.type)):
        data, starts, stops = _spans(column.cast(pa.large_string()))
        missing = missing | (starts == stops)
        return missing | _are_words(data, starts, stops, MISSING_WORDS) if textual else missing
    return missing


def _rows_at_once(column: Any) -> int:
    if pa.types.is_integer(column.type):
        return 2 * PIECE_PAIRS
    return max(1, min(TEXT_ROWS, int(PIECE_BYTES // row_bytes(column))))


def row_bytes(column: Any) -> float:
    """The mean size of a column's values once they are decoded, and at least that of a word."""
    values = column.dictionary if pa.types.is_dictionary(column.type) else column
    return max(8, _bytes_of(values) / max(len(values), 1))


def _bytes_of(values: Any) -> int:
    """Before PyArrow 24, ``nbytes`` fails on views. Each is 16 bytes, and begins with a length."""
    if not (len(values) and str(values.type).endswith("_view")):
        return values.nbytes if len(values) else 0
    lengths = np.frombuffer(values.buffers()[1], np.uint32)[4 * values.offset :: 4][: len(values)]
    return 16 * len(values) + int(lengths.sum())


def _values(column: Any, dtype: Any, extra: int = 0) -> np.ndarray:
    return np.frombuffer(column.buffers()[1], dtype)[column.offset :][: len(column) + extra]


def _spans(column: Any) -> Spans:
    offsets = _values(column, np.int32 if column.type == pa.string() else np.int64, 1)
    data = np.frombuffer(column.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    offsets = offsets.astype(np.int64) - offsets[0]
    return data, offsets[:-1], offsets[1:]


def _labels(column: Any, name: str, place: Callable[[int], str]) -> np.ndarray | Spans:
    """The integers of a column, or the spans of its text."""

    def refuse(faulty: Any, cause: str, advice: str = "") -> InputError:
        return InputError(f"{place(int(np.argmax(faulty)))}: {shown(name)} {cause}.{advice}")

    if pa.types.is_dictionary(column.type):
        column = plain_column(column)
        column = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column
    if column.null_count:
        raise refuse(column.is_null().to_pylist(), "is null", f"\n{SKIP_ADVICE}")
    if pa.types.is_integer(column.type):
        sign = "i" if pa.types.is_signed_integer(column.type) else "u"
        return _values(column, f"{sign}{column.type.byte_width}")
    if pa.types.is_floating(column.type):
        numbers = _values(column, f"f{column.type.byte_width}")
        if (faulty := inexact(numbers)).any():
            advice = f"\n{SKIP_ADVICE}" if np.isnan(number := numbers[faulty][0]) else ""
            raise refuse(faulty, f"is {number}, which is not an exact integer", advice)
        return numbers.astype(np.int64)
    if column.type not in (pa.string(), pa.large_string()):
        column = column.cast(pa.large_string())
    column.validate(full=True)
    data, starts, stops = _spans(column)
    lengths = stops - starts
    if lengths.min() == 0:
        raise refuse(lengths == 0, "is empty", f"\n{SKIP_ADVICE}")
    if lengths.max() > MAX_LABEL_BYTES:
        cause = f"is longer than the limit of {MAX_LABEL_BYTES:,} bytes"
        raise refuse(lengths > MAX_LABEL_BYTES, cause)
    return data, starts, stops
