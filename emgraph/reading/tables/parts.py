"""The parts of one table: later ones follow the first, and their folders may hold columns."""

import os
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from emgraph.errors import InputError
from emgraph.external.arrow import to_strings
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request
from emgraph.reading.tables.column_names import named_ends, names_measure, names_no_vertex

_VERTEX_FILE = re.compile(r"(?<![a-z])(nodes?|vertices|vertex)(?![a-z])", re.IGNORECASE)
_LAYOUT_KEY = re.compile(r"dt|ds|part(ition)?|bucket|shard|batch|chunk|split|run|week", re.I)


def partition_keys(path: str, names: Sequence[str] = ()) -> dict[str, str]:
    """The columns that Hive's folders ``key=value`` stand for, other than ``names``."""
    if "=" not in path:
        return {}
    from urllib.parse import unquote

    keys, taken = {}, {name.casefold() for name in names}
    for folder in os.path.dirname(path).split(os.sep):
        key, is_key, value = map(unquote, folder.partition("="))
        if key and is_key and key.casefold() not in taken and (key + value).isprintable():
            keys[key] = "" if value == "__HIVE_DEFAULT_PARTITION__" else value
    return keys


def key_column(value: str, count: int) -> Any:
    """A key's value as an Arrow column. An empty one is null."""
    data = np.frombuffer(value.encode() * count, np.uint8)
    return to_strings(len(value.encode()) * np.arange(count + 1), data, np.full(count, bool(value)))


def keyed_ends(
    names: Sequence[str], keys: Sequence[str], where: str, request: Request
) -> tuple[int, int] | None:
    """The ends among ``names`` and then ``keys``, if one of them is a partition key."""
    if not keys or request.columns is not None or named_ends(names, request.attributes):
        return None
    if ends := named_ends([*names, *keys], request.attributes):
        return ends
    own = [at for at, name in enumerate(names) if len(names) == 1 or not names_no_vertex(name)]
    if len(own) != 1 or (key := likely_key(keys, request)) is None:
        return None
    warn_of_key(key, "was taken for the source", request)
    return len(names) + keys.index(key), own[0]


def likely_key(keys: Iterable[str], request: Request) -> str | None:
    """A key that may be an end, unlike the day or the number of a bucket."""
    likely = (
        key
        for key in keys
        if not (names_measure(key) or names_no_vertex(key) or _LAYOUT_KEY.fullmatch(key))
    )
    return next(likely, None) if "parts" in request.reading.choices else None


def warn_of_key(key: str, fate: str, request: Request) -> None:
    request.warn(
        f"{request.reading.name}: the partition key {shown(key)} {fate}. If that is wrong, use "
        "--columns."
    )


def ends_as_before(
    names: Sequence[str] | None, width: int, where: str, request: Request
) -> tuple[int, int] | None:
    """The columns of a later part that match the first part's ends, or None to choose afresh."""
    first = request.first_part
    if first is None:
        return None
    theirs = [name.casefold() for name in first.names or ()]
    own = [name.casefold() for name in names or ()]
    wanted = [theirs[end] for end in first.ends if end < len(theirs)]
    if own and own == theirs:
        return first.ends
    if len(wanted) == 2 and all(own.count(name) == 1 for name in wanted) and len(set(wanted)) == 2:
        return own.index(wanted[0]), own.index(wanted[1])
    if request.columns is not None:
        return first.ends if not names and width == first.width else None
    files = {bool(_VERTEX_FILE.search(os.path.basename(part))) for part in (where, first.part)}
    if len(files) == 1:
        if not names and (width == first.width or (not theirs and first.ends == (0, 1))):
            return first.ends
        ends = named_ends(names, request.attributes) if names else None
        fits = named_ends(first.names, request.attributes) if theirs else first.width in (2, width)
        if ends and fits:
            if first.names:
                request.warn(f"{where} has another header than {first.part}, but was read with it.")
            return ends
        if names and not theirs and width == first.width == 2:
            return first.ends
    raise InputError(
        f"{where} has {_described(names, width)}, but {first.part} has "
        f"{_described(first.names, first.width)}.\nThe parts of a table must have the same "
        "columns. Name the file with the edges, or select the parts with a glob."
    )


def _described(names: Sequence[str] | None, width: int) -> str:
    if not names:
        return f"{width} columns and no header"
    return "the columns " + ", ".join(map(shown, names[:12])) + ", ..." * (len(names) > 12)
