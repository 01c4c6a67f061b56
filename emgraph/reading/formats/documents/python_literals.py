"""Lists, tuples and dicts as Python prints them, turned into JSON as they are read."""

import ast
import json
import re

from emgraph.reading.bytes.streams import STEP, Stream
from emgraph.reading.bytes.text import MAX_LINE_BYTES

_STRING = rb"""'(?:[^'\\\n]|\\.)*+'|"(?:[^"\\\n]|\\.)*+\""""
_TOKEN = re.compile(
    rb"""(?P<scalar>np\.\w+\((?:%b|[-+.\w]+)\))|(?P<string>%b)|(?P<open>(?:np\.\w+\()?['"][^\n]*\Z)
    |(?<=[{,])\s*(?P<key>-?\d+)(?=:)|,\s*(?=[])}])|[()]|True|False|None"""
    % (_STRING, _STRING),
    re.VERBOSE,
)
_SIGNS = {b"(": b"[", b")": b"]", b"True": b"true", b"False": b"false", b"None": b"null"}


def as_json(source: Stream) -> Stream:
    """Anything but a literal passes unchanged, so that the JSON parser names its line."""

    def translated(token: re.Match[bytes]) -> bytes:
        word = token[0]
        if token["open"]:  # The comma that ended the block was inside a string.
            source.unread(word)
            return b""
        if token["key"]:
            return word.replace(token["key"], b'"%b"' % token["key"])
        if token["scalar"]:
            word = word[word.index(b"(") + 1 : -1]
        if word[:1] in b"'\"":
            return _string(word)
        return word[1:] if word[:1] == b"," else _SIGNS.get(word, word)

    def produce(size: int) -> bytes:
        for length in STEP, MAX_LINE_BYTES:
            data = source.peek(length)
            cut = data.rfind(b",") if len(data) == length else 0
            if cut > 0 and (done := _TOKEN.sub(translated, source.read(cut))):
                return done
        return _TOKEN.sub(lambda t: t["open"] or translated(t), source.read(len(data)))

    return Stream(produce)


def _string(literal: bytes) -> bytes:
    if b"\\" not in literal and b'"' not in literal[1:-1]:
        return b'"%b"' % literal[1:-1]
    try:
        return json.dumps(ast.literal_eval(literal.decode())).encode()
    except (SyntaxError, ValueError):
        return literal
