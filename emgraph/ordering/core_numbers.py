"""Core numbers as the rows of a result."""

from collections.abc import Iterator

import numpy as np

from emgraph.ordering.peeling import Peeling
from emgraph.rows import LabelledRows
from emgraph.store.labelling import vertex_rows
from emgraph.store.labels import LabelTable


def core_rows(peeling: Peeling, labels: LabelTable) -> Iterator[LabelledRows]:
    """The vertices in the order of peeling, each with its core number."""
    with labels.run.machine.phase("write"):
        peeled = labels.take(peeling.order.scan(), len(peeling.order))
    cores, ends, first = np.array(peeling.cores, np.int64), np.array(peeling.ends, np.int64), 0
    with peeled.run:
        for chunk in vertex_rows(peeled):
            counts = np.diff(np.clip(ends, first, first + chunk.rows.size), prepend=first).astype(
                np.intp
            )
            yield chunk._replace(numbers=(np.repeat(cores, counts),))
            first += chunk.rows.size
