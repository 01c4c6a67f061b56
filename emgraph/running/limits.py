"""A limit on the results of any search."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from emgraph.rows import Rows
from emgraph.running.root_search import Finished, Found, Tally


def limited(found: Found, limit: int, stop: int, *, listing: bool, empty: Tally) -> Found:
    """Pass on the first ``limit`` rows of ``found``, and then close it.

    ``found`` lists the results of the roots up to ``stop``. Its tallies are replaced by counts of
    the rows that passed. Unless ``listing`` is set, only those tallies are yielded. ``empty`` is
    the search's tally of no results.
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
