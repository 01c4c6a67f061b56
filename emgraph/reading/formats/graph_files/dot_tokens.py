"""The words, strings and signs of the DOT language."""

import re
from collections.abc import Iterator

from emgraph.errors import InputError
from emgraph.reading.bytes.streams import STEP
from emgraph.reading.bytes.text import MAX_LINE_BYTES, Text
from emgraph.reading.quoting import shown

_TOKEN = re.compile(
    rb"""(?: \s+ | //[^\n]* | \#[^\n]* | /\*.*?\*/ )*+
    (?: ( [A-Za-z_\x80-\xff][\w\x80-\xff]*+ | -?(?:\.\d++|\d++(?:\.\d*+)?+)(?![\w.]) )
      | ( -- | -> | [{}\[\];,=:+] )
      | "( (?:[^"\\]++|\\.)*+ )"
      | <( (?:[^<>]++|<(?:[^<>]++|<[^<>]*+>)*+>)*+ )>
      | ( [\w.]++ | . | \Z ) )""",
    re.VERBOSE | re.DOTALL,
)
_WORD, _SIGN, _QUOTED, _HTML, _OTHER = range(1, 6)
_ESCAPE = re.compile(rb'\\(?:(")|\r?\n)|(\\\\)')
_KEYWORDS = {b"strict", b"graph", b"digraph", b"subgraph", b"node", b"edge"}
ID = b"id"
"""The kind of a name, a number or a string. Any other token is its own kind, in lower case."""


class DotTokens:
    """``kind`` and ``word`` are the token at hand. At the end both are empty."""

    def __init__(self, text: Text) -> None:
        self._text, self._data, self._at = text, b"", 0
        self._rest = self._scan()
        self.kind, self.word = next(self._rest)

    def _scan(self) -> Iterator[tuple[bytes, bytes]]:
        text, used = self._text, 0
        while True:
            text.line += self._data.count(b"\n", 0, used)
            fresh = text.stream.read(STEP)
            data = self._data = self._data[used:] + fresh
            self._at, safe = 0, len(data) - 2 if fresh else len(data)
            for found in _TOKEN.finditer(data):
                group = found.lastindex or _OTHER
                word = found[group]
                if found.end() > safe or (group == _OTHER and fresh and word in b'"</'):
                    used = found.start()  # The next block may complete it.
                    break
                self._at = found.end()
                if group == _WORD:
                    yield (word.lower() if word.lower() in _KEYWORDS else ID), word
                elif group == _QUOTED:
                    yield ID, _ESCAPE.sub(rb"\1\2", word) if b"\\" in word else word
                else:
                    yield (
                        (ID if group == _HTML else word if group == _SIGN else word and b"?"),
                        word,
                    )
            if len(data) - used > MAX_LINE_BYTES:
                raise self.error(f"a string or comment is longer than {MAX_LINE_BYTES:,} bytes")

    @property
    def line(self) -> int:
        return self._text.line + self._data.count(b"\n", 0, self._at)

    def error(self, cause: str, advice: str = "") -> InputError:
        return self._text.error(self.line, cause, advice)

    def skip(self, kind: bytes) -> bool:
        """Move on if the token is of this kind, and say whether it was."""
        if self.kind != kind:
            return False
        self.kind, self.word = next(self._rest)
        return True

    def expect(self, kind: bytes) -> bytes:
        word = self.word
        if not self.skip(kind):
            if not self.kind:
                raise self.error("the file ends inside the graph, so it is truncated")
            wanted = "a name" if kind == ID else shown(kind)
            advice = "Put a name with other signs than letters and digits in quotes."
            raise self.error(
                f"expected {wanted}, found {shown(word)}", advice * (self.kind == b"?")
            )
        return word

    def name(self) -> bytes:
        word = self.expect(ID)
        while self.kind == b"+" and self.skip(b"+"):
            word += self.expect(ID)
            if len(word) > MAX_LINE_BYTES:
                raise self.error(f"a string is longer than {MAX_LINE_BYTES:,} bytes")
        return word
