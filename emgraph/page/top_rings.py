"""The rings that carried most, picked from the table of hops as it streams past."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.page.display import cells_of
from emgraph.page.findings import RingPicture
from emgraph.page.row_values import floats_of, same_cell, time_cells

MOST_RANKED = 200_000
"""The rings that are drawn are chosen among so many."""
_TRIED_IN_A_BATCH = 100
_KEPT_COLUMNS = 4


def top_rings(batches: Iterable[pa.RecordBatch], most: int) -> list[int]:
    """The numbers of the best rings: by their least amount, or else by length.

    No two of them have the same vertices.
    """
    best: dict[frozenset[Any], tuple[tuple[float, int], int]] = {}
    for hops in _whole_rings(batches):
        starts = np.flatnonzero(floats_of(hops["hop"]) == 1)
        lengths = np.diff(starts, append=len(hops))
        least = np.nan_to_num(np.minimum.reduceat(floats_of(hops["amount"]), starts), nan=-1e308)
        for at in np.lexsort((-lengths, -least))[:_TRIED_IN_A_BATCH].tolist():
            rank = float(least[at]), int(lengths[at])
            if len(best) == most and rank <= min(each for each, _ in best.values()):
                break
            vertices = frozenset(hops["source"].slice(starts[at], lengths[at]).to_pylist())
            if vertices not in best or best[vertices][0] < rank:
                best[vertices] = rank, hops["ring"][starts[at]].as_py()
                ranked = sorted(best.items(), key=lambda item: item[1][0], reverse=True)
                best = dict(ranked[:most])
    return [number for _, number in best.values()]


def ring_pictures(
    batches: Iterable[pa.RecordBatch], same: Sequence[str], time_unit: str | None
) -> list[RingPicture]:
    """A picture of each ring in a short table of hops."""
    hops = pa.concat_batches(list(batches))
    _, starts, lengths = np.unique(floats_of(hops["ring"]), return_index=True, return_counts=True)
    return [_picture(ring, same, time_unit) for ring in map(hops.slice, starts, lengths)]


def _whole_rings(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The same hops, with no ring cut by the end of a batch."""
    unfinished: list[pa.RecordBatch] = []
    for batch in batches:
        hops = pa.concat_batches([*unfinished, batch])
        last = len(hops) - hops["hop"][-1].as_py()
        if last:
            yield hops.slice(0, last)
        unfinished = [hops.slice(last)]
    yield from unfinished


def _picture(ring: pa.RecordBatch, same: Sequence[str], time_unit: str | None) -> RingPicture:
    names = ring.schema.names[2 : ring.schema.get_field_index("row") + 1 + _KEPT_COLUMNS]
    hops = {name: cells_of(ring[name]) for name in names}
    hops["time"] = time_cells(ring["time"], time_unit)
    if not any(hops["amount"]):
        del hops["amount"]
    return RingPicture(ring["source"].to_pylist(), hops, same_cell(ring, same))
