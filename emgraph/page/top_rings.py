"""The rings that carried most, picked from the table of hops as it streams past."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from emgraph.page.display import cells_of
from emgraph.page.findings import RingPicture

MOST_RANKED = 1_000_000
_TRIED_IN_A_BATCH = 100
_KEPT_COLUMNS = 4


def top_rings(batches: Iterable[pa.RecordBatch], most: int) -> list[RingPicture]:
    """By their least amount, or by length if there are no amounts. Each on different vertices."""
    best: dict[frozenset[Any], tuple[tuple[float, int], RingPicture]] = {}
    for hops in _whole_rings(batches):
        starts = np.flatnonzero(_numbers(hops["hop"]) == 1)
        lengths = np.diff(starts, append=len(hops))
        least = np.nan_to_num(np.minimum.reduceat(_numbers(hops["amount"]), starts), nan=-1e308)
        for at in np.lexsort((-lengths, -least))[:_TRIED_IN_A_BATCH].tolist():
            rank = float(least[at]), int(lengths[at])
            if len(best) == most and rank <= min(each for each, _ in best.values()):
                break
            ring = hops.slice(starts[at], lengths[at])
            vertices = frozenset(ring["source"].to_pylist())
            if vertices not in best or best[vertices][0] < rank:
                best[vertices] = rank, _picture(ring)
                ranked = sorted(best.items(), key=lambda item: item[1][0], reverse=True)
                best = dict(ranked[:most])
    return [picture for _, picture in best.values()]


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


def _numbers(column: pa.Array) -> np.ndarray:
    """As floats, with NaN for null. ``to_numpy`` would import pandas."""
    floats = column.cast(pa.float64(), safe=False)
    values = np.frombuffer(floats.buffers()[1], np.float64, len(floats), 8 * floats.offset)
    if not floats.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(floats.buffers()[0], np.uint8), bitorder="little")
    return np.where(valid[floats.offset :][: len(floats)], values, np.nan)


def _picture(ring: pa.RecordBatch) -> RingPicture:
    names = ring.schema.names[2 : ring.schema.get_field_index("row") + 1 + _KEPT_COLUMNS]
    hops = {name: cells_of(ring[name]) for name in names}
    if not any(hops["amount"]):
        del hops["amount"]
    return RingPicture(ring["source"].to_pylist(), hops)
