"""The top of the pivot tree of a hub, whose rows are in runs until a node's P fits in memory."""

from collections.abc import Callable, Generator
from contextlib import closing

import numpy as np

from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs import hubs
from emgraph.cliques.subgraphs.batch import Batch, Room
from emgraph.cliques.subgraphs.lists import Lists

NO_PIVOTS = np.empty(0, np.uint32)

Nodes = Generator[Batch | None, None, None]


class DiskNodes:
    """``pivots`` are those above the batch last yielded, whose ``prefix`` is the held vertices."""

    def __init__(self, k: int) -> None:
        self._k, self.pivots = k, NO_PIVOTS

    def fitting_calls(
        self,
        call: hubs.Call,
        root: int,
        lists: Lists,
        room: Room,
        query: CliqueQuery,
        floor: Callable[[], int],
    ) -> Nodes:
        """As ``hubs.fitting_calls``, but by the steps of ``pivoter.leaves``."""

        def leaf(held: tuple[int, ...], pivots: np.ndarray) -> Nodes:
            with Batch(lists.machine, 0, hubs.span_of(0, 0, 0, lists, room), 0, False) as batch:
                batch.prefix, batch.rooted, self.pivots = np.array(held, np.uint32), False, pivots
                yield batch

        def child(parent: hubs.Call, taken: np.ndarray, left_out: np.ndarray) -> hubs.Call:
            """Only maximal cliques have a use for the rows of X."""
            path = (*taken.tolist(), *(~left_out.astype(np.int64)).tolist())
            piece = hubs.piece_of(parent, path, query)
            piece.outer.delete()
            piece.outer = lists.machine.store((), width=piece.inner.width)
            return piece

        def visit(call: hubs.Call, held: tuple[int, ...], pivots: np.ndarray) -> Nodes:
            need = self._k - len(held)
            try:
                while call.vertices + len(pivots) >= need:
                    if need <= 1 or not call.vertices:
                        yield from leaf(held, np.append(pivots, call.labels.read()))
                        return
                    if not hubs.span_of(call.vertices, call.vertices, 0, lists, room).hub:
                        call.clique, self.pivots = held, pivots
                        yield from hubs.fitting_calls(call, root, lists, room, query, floor)
                        return
                    yield None
                    ranks, (taken, others) = call.labels.read(), _pivots_and_others(call)
                    for done, v in enumerate(others.tolist()):
                        columns = np.setdiff1d(_neighbours(call, v), others[:done], True)
                        more = (*held, int(ranks[v]))
                        if len(columns) + len(pivots) < need - 1:
                            continue
                        if need == 2 or not len(columns):
                            yield from leaf(more, np.append(pivots, ranks[columns]))
                        else:
                            below = child(call, ranks[v : v + 1], ranks[others[:done]])
                            yield from visit(below, more, pivots)
                    pivots = np.append(pivots, ranks[taken])
                    spent, call = call, child(call, ranks[taken], ranks[:0])
                    spent.delete()
            finally:
                call.delete()

        with closing(visit(call, (root,), NO_PIVOTS)) as nodes:
            yield from nodes
        self.pivots = NO_PIVOTS


def _pivots_and_others(call: hubs.Call) -> tuple[np.ndarray, np.ndarray]:
    """The columns adjacent to all the rest; or else that with most neighbours, and the others."""
    parts = [np.bitwise_count(rows).sum(axis=1, dtype=np.int64) for rows in call.inner.scan()]
    degrees = np.concatenate(parts)
    if len(universal := np.flatnonzero(degrees == call.vertices - 1)):
        return universal, universal[:0]
    pivot = np.argmax(degrees, keepdims=True)
    closed = np.append(_neighbours(call, int(pivot[0])), pivot)
    return pivot, np.setdiff1d(np.arange(call.vertices), closed, True)


def _neighbours(call: hubs.Call, column: int) -> np.ndarray:
    row = call.inner.read(column, column + 1)[0]
    return np.flatnonzero(np.unpackbits(row.view(np.uint8), bitorder="little"))
