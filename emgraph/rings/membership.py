"""How many rings pass each vertex.

A vertex's rings lie in many slabs, and its count may have any size. So each slab reports digits of
28 bits, which are sorted by vertex, one item each, and added up.
"""

from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from emgraph.external import Machine, Run, sort
from emgraph.rings.walk_kernel import DIGIT_BITS
from emgraph.rows import LabelledRows, Rows
from emgraph.store.labelling import vertex_rows
from emgraph.store.labels import LabelTable

_PLACE, _VERTEX = np.uint64(DIGIT_BITS), np.uint64(DIGIT_BITS + 5)


def sorted_digits(machine: Machine, found: Generator[Rows, None, None], listed: bool) -> Run:
    """``found`` has triples of vertex, place and digit, or if ``listed``, the rings themselves."""
    with closing(found), machine.writer() as writer:
        for rows in found:
            ids = rows.ids[: rows.offsets[-1]].astype(np.uint64)
            if listed:
                items = ids << _VERTEX | np.uint64(1)
            else:
                items = ids[0::3] << _VERTEX | ids[1::3] << _PLACE | ids[2::3]
            with machine.ledger.phase("write"):
                writer.write(items)
        with machine.phase("write"):
            return sort(machine, writer.finish().scan(consume=True))


def counts_by_vertex(digits: Run, labels: LabelTable, greatest: int) -> Iterator[LabelledRows]:
    """Every vertex with its count, which is at most ``greatest``."""
    kind, first = np.int64 if greatest < 2**63 else object, 0
    with closing(digits.scan()) as chunks:
        rest = np.empty(0, np.uint64)
        for vertices in vertex_rows(labels):
            counts, stop = np.zeros(vertices.rows.size, kind), first + vertices.rows.size
            while True:
                own, rest = np.split(rest, [np.searchsorted(rest, np.uint64(stop) << _VERTEX)])
                shifts = (own >> _PLACE & np.uint64(31)).astype(kind) * DIGIT_BITS
                values = (own & np.uint64(2**DIGIT_BITS - 1)).astype(kind) << shifts
                np.add.at(counts, (own >> _VERTEX).astype(np.int64) - first, values)
                if len(rest) or not len(rest := next(chunks, rest)):
                    break
            yield vertices._replace(numbers=(counts,))
            first = stop
