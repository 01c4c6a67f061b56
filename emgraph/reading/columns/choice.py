"""Which two columns of a table hold the edges.

Known names settle it, unless the contents contradict them. Otherwise the contents are judged.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

from emgraph.errors import InputError
from emgraph.reading.columns.names import (
    is_index_name,
    named_ends,
    names_measure,
    names_no_vertex,
    neo4j_ends,
    twin_order,
)
from emgraph.reading.columns.naming import column_names, position_of
from emgraph.reading.columns.pairings import Pairing, all_pairings
from emgraph.reading.columns.profiles import TableSample
from emgraph.reading.columns.verdicts import judge
from emgraph.reading.formats.tables.parts import likely_key, warn_of_key
from emgraph.reading.quoting import shown
from emgraph.reading.request import Request

Ends = tuple[int, int]

_MOST_SHOWN = 30
_UNCLEAR = "it is not clear which two columns hold the vertices"


def given_columns(names: Sequence[str] | None, width: int, where: str, request: Request) -> Ends:
    """The positions of the columns that the user asked for."""
    assert request.columns is not None
    known = column_names(names, width)
    # Two headings may differ only in their case, and each is then known as it is written.
    exact = dict(zip(reversed(names or ()), reversed(known[: len(names or ())]), strict=True))
    first, second = (
        position_of(c if str(c).isdecimal() else exact.get(str(c), c), known, where, "--columns")
        for c in request.columns
    )
    if first == second:
        raise InputError(f"{where}: --columns names the same column twice.")
    return first, second


def choose_columns(
    table: TableSample, where: str, request: Request, keys: Iterable[str] = ()
) -> Ends:
    """The positions of the source and the target, which are none of the partition ``keys``."""
    names, width = table.names, table.width
    if request.columns is not None:
        return given_columns(names, width, where, request)
    if width < 2:
        raise InputError(f"{where}: expected two columns of vertices, found {width}.")
    named = named_ends(names, request.attributes) if names else None
    if named and (request.attributes or width == 2):
        return named
    if named and _names_hold(table, named):
        return _checked_names(table, Pairing(table, *named), where, request) or named
    usual, sure = (named, True) if named else _first_likely(table, request.attributes)
    if request.attributes:
        ends, doubt = usual, not sure
    elif width == 2:
        ends, doubt = _only_pair(table, where, request), False
    else:
        verdict = judge(table, Pairing(table, *usual), discredited=bool(named))
        if verdict.refused:
            raise _refusal(table, where, _UNCLEAR, verdict.pair)
        assert verdict.pair is not None
        ends = verdict.pair.ends
        doubt = verdict.certainty == "guess" or (verdict.certainty == "default" and not sure)
    if (key := likely_key(keys, request)) and not Pairing(table, *ends).is_convincing:
        warn_of_key(key, "was not taken for an end", request)
    if names is None and width > 2 and table[0].is_index and _may_be_index(table, ends):
        fate, instead = ("taken for an index", "1,2") if ends[0] else ("read as vertices", "2,3")
        advice = f"If that is wrong, use --columns {instead}."
        request.warn(f"{where}: the first column counts the rows, and was {fate}. {advice}")
    elif doubt or (not sure and ends == (0, 1) and table[0].is_index and not request.attributes):
        read = " and ".join(map(table.called, ends))
        request.warn(
            f"{where}: of {width} columns, {read} were read. Choose others with --columns."
        )
    return ends


def _may_be_index(table: TableSample, ends: Ends) -> bool:
    return ends == (1, 2) or (ends == (0, 1) and table.rows > 4 and table[2].kind == "integer")


def _first_likely(table: TableSample, attributes: bool) -> tuple[Ends, bool]:
    """The first two columns that may be vertices, and whether the names leave no others."""
    names = table.names
    if names is None:
        if table.width > 2 and table[0].is_index and table[1].kind == table[2].kind == "text":
            return (1, 2), False
        filled = (at for at in range(min(table.width, 50)) if table[at].has_cells)
        used = list(islice(filled, 2))
        return (used[0], used[1]) if len(used) > 1 and table.rows > 1 else (0, 1), True
    likely = [i for i, name in enumerate(names) if not names_no_vertex(name)]
    sure = len(likely) == 2
    if len(likely) < 2 or attributes:
        likely = [i for i, name in enumerate(names) if i or not is_index_name(name)]
        sure = len(likely) <= 2
    first, second = likely[:2] if len(likely) > 1 else (0, 1)
    return (first, second), sure and not any(name.casefold() == "id" for name in names[:first])


def _names_hold(table: TableSample, ends: Ends) -> bool:
    """Whether two known names head vertices, and not dates, amounts, or the groups of vertices."""
    assert table.names is not None
    one, other = (table[end] for end in ends)
    if neo4j_ends(table.names):
        return True
    if one.kind == other.kind == "time" or (one.is_period_to(other) and table.rows > 2):
        return not any(not set(ends) & set(pair.ends) for pair in all_pairings(table, alike=False))
    own = Pairing(table, *ends)
    constant = table.rows > 2 and len(one.distinct) == len(other.distinct) == 1
    family = twin_order(one.name, other.name) and re.match(r"(?i)#?(fid|fam)", one.name)
    if not (constant or family or "fraction" in (one.kind, other.kind) or own.is_mismatched):
        return True
    rivals = [p for p in all_pairings(table) if p.is_convincing and not set(ends) & set(p.ends)]
    if own.overlaps or family:
        return not any(pair.named and pair.size > own.size for pair in rivals)
    return not any(pair.overlaps for pair in rivals)


def _checked_names(table: TableSample, own: Pairing, where: str, request: Request) -> Ends | None:
    """A fuller pair for the same vertices, if the known names head columns with gaps."""
    source, target = own.one, own.other
    if neo4j_ends(table.names or ()):
        return None
    is_category = source.is_handful and not (target.is_handful or own.shared)
    if is_category and source.at > target.at:  # as in "drug,target,source"
        for column in table.columns[: target.at]:
            if column.holds_labels and not (column.is_serial or names_measure(column.name)):
                raise _refusal(table, where, _UNCLEAR, Pairing(table, column.at, target.at))
    if request.skip_missing or not any(c.has_missing_words for c in (source, target)):
        return None
    for pair in all_pairings(table):
        is_full = len(pair.rows) == table.rows and not set(pair.ends) & set(own.ends)
        if is_full and pair.overlaps and pair.is_alias_of(own):
            ends = pair.ends if (source.at < target.at) == (pair.ends[0] < pair.ends[1]) else None
            if ends is not None:
                request.warn(
                    f"{where}: {table.called(source.at)} and {table.called(target.at)} have gaps, "
                    f"so {' and '.join(map(table.called, ends))} were read. Choose with --columns."
                )
            return ends
    return None


def _only_pair(table: TableSample, where: str, request: Request) -> Ends:
    """There is nothing to choose, but the table may be no list of edges at all."""
    pair = Pairing(table, 0, 1)
    if table.is_typed:  # A type that cannot be a label is refused when it is read.
        return pair.ends
    for column, other in (table[0], table[1]), (table[1], table[0]):
        if column.kind in ("fraction", "time") and column.kind != other.kind and not pair.shared:
            holds = "fractions" if column.kind == "fraction" else "dates or times"
            cause = f"{table.called(column.at)} holds {holds}, such as {shown(column.example)}"
            if column.kind == "fraction" and names_measure(column.name):
                raise _refusal(table, where, f"{cause}, and no vertices", None)
            request.warn(f"{where}: {cause}. If they are vertices, say so with --columns 1,2.")
    return pair.ends


def _refusal(table: TableSample, where: str, cause: str, likely: Pairing | None) -> InputError:
    lines = [f"{where}: {cause}."]
    for at in range(min(table.width, _MOST_SHOWN)):
        column = table[at]
        values = ", ".join(shown(value[:24]) for value in list(column.distinct)[:3])
        name = f"{shown(column.name)}: " if column.name else ""
        lines.append(f"  {at + 1:>2}  {name}{values or column.kind}")
    lines += [f"  and {table.width - _MOST_SHOWN:,} more"] * (table.width > _MOST_SHOWN)
    if likely is None:
        return InputError("\n".join([*lines, "Choose the source and the target with --columns."]))
    pair = ",".join(str(end + 1) for end in likely.ends)
    return InputError("\n".join([*lines, f"Name them: most likely --columns {pair}"]))
