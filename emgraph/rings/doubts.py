"""Warnings that a query may hide rings, or join rows that have nothing to do with each other."""

from collections.abc import Sequence

import numpy as np

from emgraph.edges.packing import packed, sources, targets
from emgraph.edges.table import EdgeTable
from emgraph.reading.quoting import shown
from emgraph.rings.query import RingQuery

_PIECES = 8
_PIECE_ROWS = (256, 4096)
_ODD_SHARE = 0.05
"""If times are fine, warn once this share of the rows that another follows are tied with it."""
_COARSE_FROM = 8
"""Times are coarse if each is shared by this many rows on average."""


def doubts_of_units(query: RingQuery, mixed_units: Sequence[str]) -> list[str]:
    """``mixed_units`` are the columns of currencies or tokens that have several values."""
    chosen = {name.lower() for name in query.same}
    if query.ratio is None or not mixed_units or chosen & {name.lower() for name in mixed_units}:
        return []
    return [
        f"--amount-ratio compares amounts as bare numbers, but the column {shown(mixed_units[0])} "
        f"has several values. Keep each ring to one with --same {shown(mixed_units[0])}, or "
        "convert the amounts to one unit with --define."
    ]


def doubts_of_ties(table: EdgeTable, query: RingQuery) -> list[str]:
    """Look in some pieces of the table for rows that start where another of their time ends."""
    if query.allow_ties or query.tie_break is not None or not len(table):
        return []
    machine, shape, time = table.records.machine, table.shape, table.payload.time
    assert time is not None
    size = int(np.clip(machine.chunk // shape.width, *_PIECE_ROWS))
    starts = range(0, len(table), max(size, -(-len(table) // _PIECES)))
    with machine.phase("search"):
        counts = [_ties_in(table.records.read(start, start + size), table) for start in starts]
    rows, times, followed, tied = np.sum(counts, axis=0).tolist()
    coarse = str(time.type).startswith("date") or rows >= _COARSE_FROM * times
    if not tied or not (coarse or tied >= _ODD_SHARE * followed):
        return []
    return [
        f"some rows start where another ends and have the same time in the column "
        f"{shown(time.name)}. They cannot follow each other, so rings may be hidden. Order them "
        "with --tie-break COLUMN or --tie-break row, or accept any order with --allow-ties."
    ]


def _ties_in(records: np.ndarray, table: EdgeTable) -> tuple[int, int, int, int]:
    """Count the rows, their distinct times, the rows whose target is the source of a row that is
    no earlier, and those among them for which it is the source of a row at the same time.
    """
    shape, size = table.shape, len(records)
    changes = (records[1:, : shape.number] != records[:-1, : shape.number]).any(axis=1)
    moments, edges = np.append(0, np.cumsum(changes)), records[:, shape.edge]
    proper = sources(edges) != targets(edges)
    edges, moments = edges[proper], moments[proper]
    leaving, arriving = np.sort(packed(sources(edges), moments)), packed(targets(edges), moments)
    places = np.searchsorted(leaving, arriving)
    arriving, next_out = arriving[places < len(leaving)], leaving[places[places < len(leaving)]]
    followed = np.count_nonzero(sources(next_out) == sources(arriving))
    return size, 1 + int(changes.sum()), int(followed), int(np.count_nonzero(next_out == arriving))
