"""A limit on the results of any search."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from emgraph.rows import Rows
from emgraph.running.root_search import Finished, Found, Tally


def limited(found: Found, limit: int, stop: int, *, listing: bool, empty: Tally) -> Found:
    """Pass on the first ``limit`` rows of a listing of the roots up to ``stop``, and then close it.

    ``found`` must list even if ``listing`` is false; then only the tallies are passed on. They
    count the rows that passed, by length. ``empty`` is the search's tally of nothing.
    """
    passed = empty
    with closing(found):
        for item in found if limit > 0 else ():
            if isinstance(item, Finished):
                yield item._replace(tally=replace(item.tally, histogram=passed.histogram))
                passed = empty
                continue
            rows: Rows = item.cut(0, min(item.size, limit))
            limit -= rows.size
            counts = np.bincount(np.diff(rows.offsets)).tolist()
            passed += replace(empty, histogram={size: n for size, n in enumerate(counts) if n})
            if listing and rows.size:
                yield rows
            if limit == 0:
                break
    if limit <= 0:
        yield Finished(stop, passed)
