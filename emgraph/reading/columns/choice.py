"""Which two columns of a table hold the edges.

Known names settle it, unless the values contradict them. Otherwise the pairs are ranked by the
evidence in ``ends.py``. One that stands out is read, and so are the first columns while no other
does better. Any other table is refused, with the best pair as a suggestion.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

from emgraph.errors import InputError
from emgraph.reading.columns.ends import rank_pairs
from emgraph.reading.columns.names import (
    is_index_name,
    named_ends,
    names_measure,
    names_no_vertex,
    names_row,
    neo4j_ends,
)
from emgraph.reading.columns.naming import column_names, position_of
from emgraph.reading.columns.pairings import Pairing, all_pairings
from emgraph.reading.columns.profiles import MOST_COLUMNS, TableSample
from emgraph.reading.columns.two_modes import warn_of_two_modes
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
    if request.columns is not None:
        ends = given_columns(table.names, table.width, where, request)
    elif table.width < 2:
        raise InputError(f"{where}: expected two columns of vertices, found {table.width}.")
    elif (known := named_ends(table.names or (), request.attributes)) and (
        table.width == 2 or request.attributes or not _is_contradicted(table, known)
    ):
        ends = _without_gaps(table, known, where, request)
    elif table.width == 2 or request.attributes:
        ends = _first_columns(table, where, request)
    elif known:
        ends = _despite_known_names(table, known, where, request)
    else:
        ends = _weighed(table, where, request)
    key = likely_key(keys, request)
    is_guess = key and not (request.columns or named_ends(table.names or ()))
    if key and is_guess and not Pairing(table, *ends).is_convincing:
        warn_of_key(key, "was not taken for an end", request)
    warn_of_two_modes(table, ends, where, request)
    return ends


def _despite_known_names(table: TableSample, known: Ends, where: str, request: Request) -> Ends:
    """Known names whose values are in doubt give way only to a pair that stands out."""
    own = Pairing(table, *known)
    # A "source" after its "target" may say who supplied the row, and so is no default.
    is_default = known[0] < known[1]
    first = own if is_default else Pairing(table, *_first_likely(table, request)[0])
    best, rivals = rank_pairs(first, request.two_mode)
    is_displaced = best.is_apart_from(own) and best.is_convincing
    if best.is_same(own) or (is_default and not (is_displaced or _holds_dates(own))):
        if best.is_same(own) and best.may_describe_another():
            _warn_of_guess(table, known, where, request)
        return known
    if rivals or not best.is_convincing:
        raise _refusal(table, where, _UNCLEAR, best)
    if not best.named:
        _warn_of_guess(table, best.ends, where, request)
    return best.ends


def _weighed(table: TableSample, where: str, request: Request) -> Ends:
    """The pair with the best evidence, in a table without known names."""
    likely, is_only_choice = _first_likely(table, request)
    first = Pairing(table, *likely)
    best, rivals = rank_pairs(first, request.two_mode)
    if best.is_first and not _may_be_read(first, rivals):
        raise _refusal(table, where, _UNCLEAR, rivals[0] if rivals else None)
    if not best.is_first:
        is_supported = best.is_convincing or request.two_mode
        if _first_columns_stay(first, best, rivals, is_supported):
            _warn_of_guess(table, first.ends, where, request)
            return first.ends
        if rivals or not is_supported:
            raise _refusal(table, where, _UNCLEAR, best)
    if best.is_first:
        is_plain = best.named or _is_plain(best, is_only_choice)
    else:  # Names such as zip_a and zip_b may only describe first columns that overlap.
        is_plain = best.is_directed or (best.named and not first.overlaps)
    if table.names is None and table[0].is_index and _may_be_index(table, best.ends):
        fate, instead = (
            ("taken for an index", "1,2") if best.ends[0] else ("read as vertices", "2,3")
        )
        advice = f"If that is wrong, use --columns {instead}."
        request.warn(f"{where}: the first column counts the rows, and was {fate}. {advice}")
    elif rivals or not is_plain or best.may_describe_another():
        _warn_of_guess(table, best.ends, where, request)
    return best.ends


def _first_columns_stay(
    first: Pairing, best: Pairing, rivals: Sequence[Pairing], is_supported: bool
) -> bool:
    """Whether ``best`` leads the first columns only narrowly, or perhaps by chance in few rows."""
    table = first.table
    if best.named or not first.holds_labels:
        return False
    if table.rows < 4 or (table.rows < 10 and table.width == 3 and first.shared):
        return True
    return any(map(first.is_same, rivals)) and (table.rows < 10 or not is_supported)


def _may_be_read(first: Pairing, rivals: Sequence[Pairing]) -> bool:
    """Whether the first columns hold labels, or may: arXiv's ids look like fractions.

    A typed table is let through too, since its reader gives the clearest error.
    """
    is_odd = first.kinds == {"fraction"} or first.table.is_typed
    return first.holds_labels or first.kinds == {"empty"} or (is_odd and not rivals)


def _is_plain(first: Pairing, is_only_choice: bool) -> bool:
    """Whether the first columns need no warning. A few rows of integers could be anything."""
    table = first.table
    is_tiny = table.names is None and table.rows < 5
    if is_tiny and first.are_integers and len(set(table[2].numbers)) > 1:
        return first.jaccard == 1
    return is_only_choice or first.overlaps


def _may_be_index(table: TableSample, ends: Ends) -> bool:
    return ends == (1, 2) or (ends == (0, 1) and table.rows > 4 and table[2].kind == "integer")


def _warn_of_guess(table: TableSample, ends: Ends, where: str, request: Request) -> None:
    read = " and ".join(map(table.called, ends))
    request.warn(
        f"{where}: of {table.width} columns, {read} were read. Choose others with --columns."
    )


def _first_likely(table: TableSample, request: Request) -> tuple[Ends, bool]:
    """The first two columns that may be vertices, and whether the names leave no others."""
    names = table.names
    if names is None:
        if table.width > 2 and table[0].is_index and table[1].kind == table[2].kind == "text":
            return (1, 2), False
        filled = (at for at in range(min(table.width, MOST_COLUMNS)) if table[at].has_cells)
        used = list(islice(filled, 2))
        return (used[0], used[1]) if len(used) > 1 and table.rows > 1 else (0, 1), True
    likely = [at for at, name in enumerate(names) if not names_no_vertex(name)]
    if request.two_mode:  # Overlap cannot tell the ends from a row's id or an amount.
        likely = [at for at in likely if not (names_row(names[at]) or names_measure(names[at]))]
    if len(likely) < 2 or request.attributes:
        likely = [at for at, name in enumerate(names) if at or not is_index_name(name)]
    first, second = likely[:2] if len(likely) > 1 else (0, 1)
    follows_id = any(name.casefold() == "id" for name in names[:first])
    return (first, second), len(likely) <= 2 and not follows_id


def _is_contradicted(table: TableSample, known: Ends) -> bool:
    """Whether known names may head dates, amounts, families, or the source of the data."""
    if neo4j_ends(table.names or ()):
        return False
    pair = Pairing(table, *known)
    is_constant = table.rows > 2 and len(pair.one.distinct) == len(pair.other.distinct) == 1
    is_category = pair.one.is_handful and not (pair.shared or pair.is_alike)
    is_family = re.match(r"(?i)#?(fid|fam)", pair.one.name)
    is_measure = "fraction" in pair.kinds or _holds_dates(pair)
    return bool(is_measure or is_constant or is_category or is_family)


def _holds_dates(pair: Pairing) -> bool:
    may_be_dates = pair.one.holds_years or pair.one.holds_unix_times
    return pair.kinds == {"time"} or (may_be_dates and pair.is_period)


def _without_gaps(table: TableSample, known: Ends, where: str, request: Request) -> Ends:
    """The ``known`` ends, unless they have gaps and a full pair names the same vertices."""
    is_settled = request.skip_missing or request.attributes or neo4j_ends(table.names or ())
    if is_settled or table.width < 4:
        return known
    own = Pairing(table, *known)
    for pair in all_pairings(table) if any(c.has_missing_words for c in own.columns) else ():
        is_parallel = (known[0] < known[1]) == (pair.ends[0] < pair.ends[1])
        if is_parallel and len(pair.rows) == table.rows and pair.overlaps and pair.is_alias_of(own):
            gappy, read = (" and ".join(map(table.called, ends)) for ends in (known, pair.ends))
            request.warn(f"{where}: {gappy} have gaps, so {read} were read. Choose with --columns.")
            return pair.ends
    return known


def _first_columns(table: TableSample, where: str, request: Request) -> Ends:
    """There is nothing to weigh, but a table of two columns may be no list of edges at all."""
    if request.attributes:
        ends, is_only_choice = _first_likely(table, request)
        if not is_only_choice:
            _warn_of_guess(table, ends, where, request)
        return ends
    # A type that cannot be a label is refused when it is read.
    for column, other in () if table.is_typed else ((table[0], table[1]), (table[1], table[0])):
        is_unlike = column.kind != other.kind and not Pairing(table, 0, 1).shared
        if column.kind in ("fraction", "time") and is_unlike:
            holds = "fractions" if column.kind == "fraction" else "dates or times"
            cause = f"{table.called(column.at)} holds {holds}, such as {shown(column.example)}"
            if column.kind == "fraction" and names_measure(column.name):
                raise _refusal(table, where, f"{cause}, and no vertices", None)
            request.warn(f"{where}: {cause}. If they are vertices, say so with --columns 1,2.")
    return 0, 1


def _refusal(table: TableSample, where: str, cause: str, likely: Pairing | None) -> InputError:
    lines, names = [f"{where}: {cause}."], column_names(table.names, table.width)
    for at in range(min(table.width, _MOST_SHOWN)):
        column = table[at]
        values = ", ".join(shown(value[:24]) for value in list(column.distinct)[:3])
        name = f"{shown(names[at])}: " if column.name else ""
        lines.append(f"  {at + 1:>2}  {name}{values or column.kind}")
    lines += [f"  and {table.width - _MOST_SHOWN:,} more"] * (table.width > _MOST_SHOWN)
    if likely is None:
        return InputError("\n".join([*lines, "Choose the source and the target with --columns."]))
    pair = ",".join(str(end + 1) for end in likely.ends)
    return InputError("\n".join([*lines, f"Name them: most likely --columns {pair}"]))
