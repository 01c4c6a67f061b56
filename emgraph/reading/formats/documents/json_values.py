"""The values of a JSON text, one after another or as the items of an array."""

import codecs
import json
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from emgraph.reading.bytes.streams import STEP
from emgraph.reading.bytes.text import MAX_LINE_BYTES, Text
from emgraph.reading.formats.documents.python_rows import SpeltRows
from emgraph.reading.size_limits import Allowance

FLOAT_DIGITS = 15
"""A float holds any decimal of so many digits exactly enough to print it again."""

_BLANKS = re.compile(r"[ \t\r\n]*")
_PLAIN = r"""(?:-?[1-9]\d{0,17}+|0|"[^"\\\[\],\x00-\x1f]*+")"""
_FRACTION = r"-?(?:0|[1-9]\d{0,14}+)\.\d{1,17}+(?:(?<=[1-9])|(?<=\.0))"
_SPACE = r"[ \t\r\n]*+"
_PLAIN_LISTS = re.compile(
    rf"(?a)(?:{_SPACE}\[{_SPACE}{_PLAIN},{_SPACE}{_PLAIN}"
    rf"(?:,{_SPACE}(?:{_FRACTION}|{_PLAIN}))*+{_SPACE}\],)++"
)
"""Lists whose values are spelt as in a text table, and whose strings hide no bracket or comma."""
_AS_LINES = bytes.maketrans(b",]", b"\t\n")


class LongDecimal(float):
    """A number with more digits than a float holds. It prints as it was written."""

    text: str

    def __str__(self) -> str:
        return self.text


def _decimal(text: str) -> float:
    if len(text) <= FLOAT_DIGITS or Decimal(repr(float(text))) == Decimal(text):
        return float(text)
    number = LongDecimal(text)
    number.text = text
    return number


DECODER = json.JSONDecoder(parse_float=_decimal)


def memory_for(source: str) -> int:
    """About what Python's objects for some JSON take, together with two copies of its text."""
    sizes = {",": 64, "{": 200, "[": 80}
    return 4 * len(source) + sum(size * source.count(sign) for sign, size in sizes.items())


def _as_lines(lists: str) -> SpeltRows:
    data = lists.encode().translate(None, b"\t\r\n").replace(b", ", b",").replace(b"],", b"]")
    data = data.replace(b".0,", b",").replace(b".0]", b"]")
    return SpeltRows(data.translate(_AS_LINES, b"[").decode())


class JsonValues:
    """Only the value at hand is held. With an ``allowance`` it may exceed the limit of a line."""

    def __init__(self, text: Text, allowance: Allowance | None) -> None:
        self._text, self.allowance = text, allowance
        self._utf8 = codecs.getincrementaldecoder("utf-8")()
        self._source, self._at, self._line, self._ended = "", 0, text.line, False
        self.in_bulk = False
        """Whether ``items`` may give a run of plain lists as ``SpeltRows``."""

    def _error(self, at: int, cause: str, advice: str = "") -> Exception:
        return self._text.error(self._line + self._source.count("\n", 0, at), cause, advice)

    def _read(self, size: int) -> None:
        data = self._text.stream.read(size)
        self._line += self._source.count("\n", 0, self._at)
        self._source, self._at, self._ended = self._source[self._at :], 0, len(data) < size
        try:
            self._source += self._utf8.decode(data, self._ended)
        except UnicodeDecodeError as error:
            self._line += error.object.count(b"\n", 0, error.start)
            advice = "Name the file's encoding with --encoding."
            raise self._error(len(self._source), "the text is not valid UTF-8", advice) from None

    def next_sign(self) -> str:
        """The next character that is no blank, or "" at the end."""
        while True:
            self._at = _BLANKS.match(self._source, self._at).end()  # type: ignore[union-attr]
            if self._at < len(self._source) or self._ended:
                return self._source[self._at : self._at + 1]
            self._read(STEP)

    def value(self, share: float = 0) -> Any:
        """The next object or array. A large one is taken to be that ``share`` of the file."""
        if (sign := self.next_sign()) not in ("{", "["):
            cause = f"expected an object or a list, found {sign!r}"
            raise self._error(
                self._at, cause if sign else "the JSON ends early, so it is truncated"
            )
        while True:
            try:
                value, self._at = DECODER.raw_decode(self._source, self._at)
                return value
            except json.JSONDecodeError as error:
                cut = error.pos > len(self._source) - 16 or error.msg.startswith("Unterminated")
                if self._ended or not cut:
                    advice = "The file may be truncated." * cut
                    raise self._error(
                        error.pos, f"the JSON is not valid: {error.msg}", advice
                    ) from None
            except (ValueError, RecursionError):
                raise self._error(
                    self._at, "a number is too long, or the nesting too deep"
                ) from None
            self._read_more(share)

    def _read_more(self, share: float) -> None:
        held = len(self._source) - self._at
        if held < MAX_LINE_BYTES // 4 or (self.allowance is None and held <= MAX_LINE_BYTES):
            return self._read(max(STEP, held))
        if self.allowance is None:
            raise self._error(self._at, f"a row is longer than {MAX_LINE_BYTES:,} bytes")
        size = max(2 * held, int(share * self._text.file.size) + 1)
        self.allowance.need(memory_for(self._source[self._at :]) * size / held)
        self._read(size - held)
        self.allowance.need(memory_for(self._source))

    def sequence(self) -> Iterator[Any]:
        while self.next_sign():
            yield self.value()

    def items(self) -> Iterator[Any]:
        """The items of the array that comes next, and that must be all there is."""
        self.next_sign()
        self._at += 1
        more = self.next_sign() != "]"
        while more:
            if self.in_bulk and (run := _PLAIN_LISTS.match(self._source, self._at)):
                self._at = run.end()
                yield _as_lines(run[0])
                continue
            yield self.value()
            if (sign := self.next_sign()) not in (",", "]"):
                cause = f"expected a comma, found {sign!r}"
                raise self._error(
                    self._at, cause if sign else "the JSON ends early: it is truncated"
                )
            more = sign == ","
            self._at += more
        self._at += 1
        if self.next_sign():
            raise self._error(self._at, "more follows the end of the JSON array")
