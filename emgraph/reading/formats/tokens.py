"""The words of a text, in blocks, for formats whose lines may be longer than memory."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from emgraph.errors import InputError
from emgraph.external.strings import strings_to_arrow
from emgraph.reading.bytes.text import MAX_LINE_BYTES, Text, as_utf8, count_lines, first_invalid
from emgraph.reading.label_arrays import gathered, interleaved, narrowed
from emgraph.reading.pieces import END_OF_LABEL, MAX_LABEL_BYTES
from emgraph.reading.quoting import shown
from emgraph.reading.tokens_kernel import SLACK, WORD, Tokenizer, gather

BLOCK_BYTES = 1 << 16
_SIGNED = re.compile(rb"([-+]?\d{1,99})(\.0)?")


class Tokens(NamedTuple):
    """Spans of ``data``. A block holds whole lines, or a part of one that is longer than a block.

    ``values`` are the natural numbers that the tokens spell, and negative for other words.
    ``ranks`` number the lines from 0 without the comments, and ``columns`` the tokens of a line.
    """

    data: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    values: np.ndarray
    lines: np.ndarray
    ranks: np.ndarray
    columns: np.ndarray

    @property
    def size(self) -> int:
        return len(self.starts)

    def word(self, at: int) -> bytes:
        return self.data[self.starts[at] : self.stops[at]].tobytes()

    def select(self, chosen: np.ndarray | slice) -> "Tokens":
        return Tokens(self.data, *(field[chosen] for field in self[1:]))

    def spellings(self, places: np.ndarray) -> Any:
        """The tokens at ``places`` as Arrow strings, and null where a place is negative."""
        starts = np.where(places < 0, 0, self.starts[places])
        stops = np.where(places < 0, 0, self.stops[places])
        text = np.empty(int((stops - starts + 1).sum()), np.uint8)
        gather(self.data, starts, stops, text)
        return strings_to_arrow(text, empty_is_null=True)

    def heads(self) -> np.ndarray:
        """For each token, the position of the first on its line; -1 if an earlier block had it."""
        return np.maximum(np.arange(self.size) - self.columns, -1)

    def ends_line(self) -> np.ndarray:
        """Which tokens are the last on their lines, or in the block."""
        return np.append(self.columns[1:] == 0, True)[: self.size]


class TokenReader:
    """Iterate over the rest of a text. A block is valid until the next is asked for."""

    def __init__(self, text: Text, **syntax: Any) -> None:
        self.text = text
        self.tokenizer = Tokenizer(text.line, **syntax)
        self._invalid_line: int | None = None

    def __iter__(self) -> Iterator[Tokens]:
        table = np.empty((6, BLOCK_BYTES), np.int64)
        unused, final = b"", False
        while unused or not final:
            if not final:
                fresh, final = self._next_bytes(unused)
                unused += fresh
            data = np.frombuffer(bytearray(unused + bytes(SLACK)), np.uint8)
            count, used = self.tokenizer.split(data, len(unused), final, table)
            while count:
                yield Tokens(data, *table[:, :count])
                if count < BLOCK_BYTES:
                    break
                data, unused = data[used:], unused[used:]
                count, used = self.tokenizer.split(data, len(unused), final, table)
            unused = unused[used:]
            if unused and final:
                raise self.text.error(self.tokenizer.line, "a quote is never closed")
            if len(unused) > MAX_LINE_BYTES:
                cause = (
                    f"a word or quoted text is longer than the limit of {MAX_LINE_BYTES:,} bytes"
                )
                raise self.text.error(self.tokenizer.line, cause)

    def _next_bytes(self, unused: bytes) -> tuple[bytes, bool]:
        """More text as valid UTF-8, up to a line end if possible, and whether it is the last."""
        data = self.text.stream.peek(BLOCK_BYTES)
        final = len(data) < BLOCK_BYTES
        cut = len(data) if final else max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        if not cut and not final:
            cut = next((at for at in range(-1, -5, -1) if data[at] & 0xC0 != 0x80), -1) + len(data)
        data = self.text.stream.read(cut)
        if 0 in data:
            line = self.tokenizer.line + count_lines(unused + data[: data.index(0)])
            raise self.text.error(line, "found a zero byte, so the file is damaged or is not text")
        if not data.isascii() and (offset := first_invalid(data)) is not None:
            line = self.tokenizer.line + count_lines(unused + data[:offset])
            self._invalid_line, data = self._invalid_line or line, as_utf8(data)
        return data, final

    def error(self, tokens: Tokens, faulty: np.ndarray, cause: str, advice: str = "") -> InputError:
        """About the first faulty token, which ``cause`` may quote as ``{}``."""
        at = int(np.argmax(faulty))
        return self.text.error(int(tokens.lines[at]), cause.format(shown(tokens.word(at))), advice)

    def vertices(self, tokens: Tokens, count: int, first: int = 1) -> np.ndarray:
        """The values of tokens that must be numbers from ``first`` to ``count``."""
        if tokens.values.min(initial=0) < 0:
            tokens = as_integers(tokens, tokens.values < 0)
        if (faulty := (tokens.values < first) | (tokens.values > count)).any():
            cause = f"expected a vertex from {first} to {count}, found {{}}"
            raise self.error(tokens, faulty, cause)
        return tokens.values

    def check_labels(self, tokens: Tokens) -> None:
        lengths = tokens.stops - tokens.starts
        if not lengths.all():
            raise self.error(tokens, lengths == 0, "a label is empty")
        if (faulty := lengths > MAX_LABEL_BYTES).any():
            cause = f"the label {{}} is longer than the limit of {MAX_LABEL_BYTES:,} bytes"
            raise self.error(tokens, faulty, cause)

    def pairs(
        self, tokens: Tokens, sources: np.ndarray, targets: np.ndarray
    ) -> Iterator[np.ndarray]:
        """The labels of the tokens at these positions, as integers if possible."""
        chosen = interleaved(sources, targets)
        values = tokens.values[chosen]
        if len(values) and values.min() >= 0:
            yield values
        else:
            yield from map(narrowed, self.text_pairs(tokens.select(chosen)))

    def text_pairs(self, tokens: Tokens) -> Iterator[np.ndarray]:
        self.check_labels(tokens)
        for labels in gathered(tokens.data, tokens.starts, tokens.stops):
            if self._invalid_line and (labels[labels != END_OF_LABEL] > 127).any():
                self.text.note_invalid(self._invalid_line)
            yield labels


def as_integers(tokens: Tokens, chosen: np.ndarray) -> Tokens:
    """The tokens, with the chosen ones such as ``+1``, ``02`` and ``3.0`` spelt as usual."""
    first = tokens.data[tokens.starts]
    padded = (
        (first == 48) | (first == 43) | ((first == 45) & (tokens.data[tokens.starts + 1] == 48))
    )
    padded |= (tokens.data[tokens.stops - 2] == 46) & (tokens.data[tokens.stops - 1] == 48)
    places = np.flatnonzero(chosen & padded & (tokens.values < 0))
    if not len(places):
        return tokens
    data, starts, values = tokens.data.copy(), tokens.starts.copy(), tokens.values.copy()
    for at in places.tolist():
        if number := _SIGNED.fullmatch(tokens.word(at)):
            plain = b"%d" % (value := int(number[1]))
            starts[at] = tokens.stops[at] - len(plain)
            data[starts[at] : tokens.stops[at]] = memoryview(plain)
            values[at] = value if 0 <= value < 2**63 else WORD
    return tokens._replace(data=data, starts=starts, values=values)


def concatenated(first: Tokens, second: Tokens) -> Tokens:
    """Put a few tokens that were kept from an earlier block in front of a later block."""
    shift = len(first.data)
    second = second._replace(starts=second.starts + shift, stops=second.stops + shift)
    return Tokens(*(np.concatenate(both) for both in zip(first, second, strict=True)))


def kept(tokens: Tokens, chosen: list[int]) -> Tokens:
    """A copy of a few tokens that holds no other bytes."""
    few = tokens.select(np.array(chosen, np.int64))
    words = [few.word(at) for at in range(few.size)]
    stops = np.cumsum([len(word) for word in words], dtype=np.int64)
    starts = stops - (few.stops - few.starts)
    return few._replace(data=np.frombuffer(b"".join(words), np.uint8), starts=starts, stops=stops)
