"""The parts of one table: later ones follow the first, and their folders may hold columns."""

import os
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any
from urllib.parse import unquote

import numpy as np

from emgraph.errors import InputError
from emgraph.external.arrow import to_strings
from emgraph.reading.columns.names import (
    direction,
    named_ends,
    names_measure,
    names_no_vertex,
)
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request, TableLayout

FEW_ROWS = 12
"""A part with fewer rows shows too little of its columns to speak for the others."""

_VERTEX_FILE = re.compile(
    r"(?i)(?<![a-z])(nodes?|vertices|vertex|labels|features|feat|attributes|attrs)(?![a-z])"
)
_LAYOUT_KEY = re.compile(r"dt|ds|part(ition)?|bucket|shard|batch|chunk|split|run|week", re.I)


def partition_keys(path: str, names: Sequence[str] = ()) -> dict[str, str]:
    """The columns that Hive's folders ``key=value`` stand for, other than ``names``."""
    if "=" not in path:
        return {}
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
    if ends := named_with_keys(names, keys, request):
        return ends
    own = [at for at, name in enumerate(names) if len(names) == 1 or not names_no_vertex(name)]
    if len(own) != 1 or (key := likely_key(keys, request)) is None:
        return None
    warn_of_key(key, "was taken for the source", request)
    return len(names) + keys.index(key), own[0]


def named_with_keys(
    names: Sequence[str], keys: Sequence[str], request: Request
) -> tuple[int, int] | None:
    """Known names, or a key and a column whose names differ in a role, as "payer" and "payee"."""
    every = [*names, *keys]
    if ends := named_ends(every, request.attributes):
        return ends
    for key in range(len(names), len(every)):
        for at in range(key):
            if (way := direction(every[key], every[at])) and not names_measure(every[key]):
                return (key, at) if way > 0 else (at, key)
    return None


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


def note_layout(layout: TableLayout, request: Request) -> None:
    """Keep the first part's layout, or that of a like part with more rows to show."""
    first = request.first_part
    if first is None or (first.rows < layout.rows and first[:2] == layout[:2]):
        request.first_part = layout


def second_opinion(
    ends: tuple[int, int],
    layout: TableLayout,
    choose: Callable[[], tuple[int, int]],
    request: Request,
) -> tuple[int, int]:
    """The ``ends`` of the parts so far, unless those were tiny and this one shows otherwise."""
    first = request.first_part
    if first is None or first[:2] != layout[:2] or request.columns or layout.width < 3:
        return ends
    if first.rows >= FEW_ROWS or layout.rows < max(FEW_ROWS, 2 * first.rows) * bool(first.rows):
        return ends
    if not layout.rows or (own := choose()) == ends:
        return ends
    if not first.rows:
        request.reading.choices.pop("columns", None)
        return own
    raise InputError(
        f"{layout.part} has its vertices in other columns than the few rows of {first.part} "
        f"showed.\nName them: most likely --columns {own[0] + 1},{own[1] + 1}"
    )


def are_siblings(one: str, other: str) -> bool:
    """Whether two files are named as the pieces of one are, and not as "links" and "people"."""
    stems = [re.sub(r"[-_.]?\d+", "", os.path.basename(part)) for part in (one, other)]
    alike = len(stems[0]) == len(stems[1]) and sum(map(str.__ne__, *stems)) <= 2
    return alike or len(os.path.commonprefix(stems)) >= 4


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
    # Among words, the first part may have had a header that was not recognised.
    is_hidden = bool(names) and not theirs and request.spelling == "text" and first.rows > 0
    if (len(files) == 1 or request.attributes) and (
        not is_hidden or are_siblings(where, first.part)
    ):
        if not names and (width == first.width or (not theirs and first.ends == (0, 1))):
            return first.ends
        ends = named_ends(names, request.attributes) if names else None
        fits = named_ends(theirs, request.attributes) if theirs else first.width in (2, width)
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
        + " If each has a header, use --header."
        * (bool(names) != bool(theirs))
    )


def _described(names: Sequence[str] | None, width: int) -> str:
    if not names:
        return f"{width} columns and no header"
    return "the columns " + ", ".join(map(shown, names[:12])) + ", ..." * (len(names) > 12)
