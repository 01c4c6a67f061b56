"""Which two columns of a table hold the edges, judging by their names."""

import re
from collections.abc import Sequence

from emgraph.errors import InputError
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request

_ENDS = (
    *(("source", "target"), ("src", "dst"), ("from", "to"), ("src", "dest"), ("src", "tgt")),
    *(("src", "trg"), ("source", "destination"), ("source", "dest"), ("origin", "destination")),
    *(("origin", "dest"), ("sender", "receiver"), ("sender", "recipient"), ("parent", "child")),
    *(("follower", "followee"), ("follower", "followed"), ("citing", "cited"), ("tail", "head")),
    *(("caller", "callee"), ("ego", "alter"), ("subject", "object"), ("start", "end")),
)
_ATTRIBUTE_ENDS = [
    (vertex, attribute)
    for vertex in ("vertex", "node", "id", "label", "name", "user")
    for attribute in ("attribute", "attributes", "attr", "tag", "keyword", "feature", "value")
]
_FILLER = re.compile(
    r"(node|vertex|id(?!x)|idx|name|label|user|account|address|addr|ip|airport|station|gene|protein"
    r"|page|article|code|key)s?"
)
_NUMBERED = re.compile(r"(node|vertex|id|protein|gene|user|author|interactor|person|name)")
_NOT_VERTEX = re.compile(
    r"(edge)?(weights?|w|value|score|rating|sign|count|cost|length|distance|capacity|type|kind"
    r"|label|relation|interaction|time|timestamp|ts|date|year|key|id|index|row|unnamed\d+"
    r"|indexlevel\d+|)"
)
_INDEX = re.compile(r"|unnamed0|index|indexlevel0")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def is_index_name(name: str) -> bool:
    return bool(_INDEX.fullmatch(_plain(name)))


def names_no_vertex(name: str) -> bool:
    """Whether the name is that of a weight, a time, an index or the like."""
    return bool(_NOT_VERTEX.fullmatch(_plain(name)))


def named_ends(names: Sequence[str], attributes: bool = False) -> tuple[int, int] | None:
    """The positions of two names such as "source" and "target", or "node1" and "node2"."""
    plain = [_plain(name) for name in names]
    bare = [_FILLER.sub("", name) for name in plain]
    for source, target in (*_ATTRIBUTE_ENDS, *_ENDS) if attributes else _ENDS:
        # "start" and "end" are as likely to be times, so they count only in front.
        if source == "start" and source not in bare[:1]:
            continue
        if source in plain and target in plain:
            return plain.index(source), plain.index(target)
        if source in bare and target in bare:
            # "source_id" goes with "target_id", not with "target_name".
            for name in (name for name, core in zip(plain, bare, strict=True) if core == source):
                if (partner := name.replace(source, target)) in plain:
                    return plain.index(name), plain.index(partner)
            if bare.count(source) == bare.count(target) == 1:
                return bare.index(source), bare.index(target)
    for position, name in enumerate(plain):
        for one, other in "12", "ab":
            stem = name.removesuffix(one)
            if stem != name and _NUMBERED.search(stem) and stem + other in plain:
                return position, plain.index(stem + other)
    return None


def given_columns(
    names: Sequence[str] | None, width: int, where: str, request: Request
) -> tuple[int, int]:
    """The positions of the columns that the user asked for."""
    assert request.columns is not None
    first, second = (_position(column, names, width, where) for column in request.columns)
    if first == second:
        raise InputError(f"{where}: --columns names the same column twice.")
    return first, second


def _position(column: str | int, names: Sequence[str] | None, width: int, where: str) -> int:
    if isinstance(column, str):
        for fold in str, str.casefold:
            folded = [fold(name) for name in names or ()]
            # Columns named 0, 1, ... by pandas must not change what a position means.
            if fold(column) in folded and not (column.isdecimal() and 0 < int(column) <= width):
                if folded.count(fold(column)) > 1:
                    raise InputError(
                        f"{where}: several columns are named {shown(column)}.\nGive positions."
                    )
                return folded.index(fold(column))
    if str(column).isdecimal() and 0 < int(column) <= width:
        return int(column) - 1
    known = f"named {', '.join(map(shown, names[:20]))}" if names else "and no header"
    raise InputError(
        f"{where}: there is no column {shown(str(column))}.\n"
        f"The table has {width} columns, {known}. Positions count from 1."
    )


def choose_columns(names: Sequence[str], where: str, request: Request) -> tuple[int, int]:
    """The source and target columns of a table that has a header."""
    if len(names) < 2:
        raise InputError(f"{where}: expected two columns of vertices, found {len(names)}.")
    if request.columns is not None:
        return given_columns(names, len(names), where, request)
    if ends := named_ends(names, request.attributes):
        return ends
    likely = [i for i, name in enumerate(names) if not names_no_vertex(name)]
    sure = len(likely) == 2
    if len(likely) < 2 or request.attributes:
        likely = [i for i, name in enumerate(names) if i or not is_index_name(name)]
        sure = len(likely) <= 2
    first, second = likely[:2] if len(likely) > 1 else (0, 1)
    if not sure or any(_plain(name) == "id" for name in names[:first]):
        request.warn(
            f"{where}: of {len(names)} columns, {shown(names[first])} and {shown(names[second])} "
            "were read. Choose others with --columns."
        )
    return first, second
