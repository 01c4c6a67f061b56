"""A text part whose folder holds one end of its edges, as ``src=1/part-0.csv`` does."""

import re

from emgraph.errors import InputError
from emgraph.reading.formats.tables.parts import (
    keyed_ends,
    likely_key,
    named_with_keys,
    partition_keys,
    warn_of_key,
)
from emgraph.reading.sniffing.decorations import Plain, rewritten
from emgraph.reading.sniffing.sampling import COMMA, find_separator, sample, usual_width


def with_keyed_ends(plain: Plain) -> Plain:
    """The text with its partition keys as further columns, if one of them is an end."""
    text, request = plain.text, plain.text.request
    if not partition_keys(text.name) or plain.separator is not None:
        return plain
    separator = find_separator(text)
    if separator == 0 and (text.suffix == ".csv" or usual_width(sample(text, 0)) == 1):
        separator = COMMA if usual_width(sample(text, COMMA)) == 1 else 0
    if not (rows := sample(text, separator)):
        return plain
    first, keys = rows[0].fields, partition_keys(text.name, rows[0].fields)
    given = {str(column).casefold() for column in request.columns or ()}
    has_header = request.header is not False and bool(
        request.header
        or given & {name.casefold() for name in first}
        or named_with_keys(first, list(keys), request)
    )
    ends = keyed_ends(first, list(keys), text.name, request) if has_header else None
    if not has_header and usual_width(rows) == 1 and (key := likely_key(keys, request)):
        warn_of_key(key, "was taken for the source", request)
        ends = 1 + list(keys).index(key), 0
    past_end = any(column.isdecimal() and int(column) > len(first) for column in given)
    if not (ends or past_end or given & {key.casefold() for key in keys}):
        return plain

    def more(words: list[str]) -> bytes:
        quoted = ('"' + word.replace('"', '""') + '"' for word in words)
        return "".join(chr(separator or 32) + word for word in quoted).encode()

    values, heading = more(list(keys.values())), [more(list(keys))] * has_header

    def extended(line: re.Match[bytes]) -> bytes:
        if line[0].count(b'"') % 2:
            raise InputError(f"{text.name}: beside a partition key, a field cannot span lines.")
        return line[0] + (heading.pop() if heading else values)

    row = re.compile(rb"(?m)^(?![#%] )[^\n]*\S[^\n]*")
    return Plain(rewritten(text, lambda data: row.sub(extended, data)), separator, has_header, ends)
