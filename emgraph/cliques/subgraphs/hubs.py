"""Calls of BronKerboschPivot whose H(P,X) is kept in runs: hubs, and the tail of the order.

While a call is too large for memory it takes the step of Goodrich and Pszona's Lemma 7: a scan
finds the pivot, and a scan for each branch filters the rows and repacks them into fewer columns.
The vertices that are adjacent to all the rest of P join R together, as they do in memory.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from random import Random

import numpy as np

from emgraph.cliques.query import CliqueQuery
from emgraph.cliques.subgraphs import rows_kernel
from emgraph.cliques.subgraphs.batch import Batch, Room, Span, root_bytes, thread_items
from emgraph.cliques.subgraphs.lists import Lists
from emgraph.edges.operators import list_start, windows
from emgraph.edges.packing import ends, packed
from emgraph.external import Run
from emgraph.external.budget import allocate
from emgraph.external.streams import numbered
from emgraph.running.root_search import Cut, Decisions


@dataclass(eq=False, repr=False)
class Call:
    """R, and rows of uint64 words over columns: the vertices of P, then R's common attributes."""

    clique: tuple[int, ...]
    labels: Run  # column -> rank
    vertices: int
    inner: Run  # the whole row of each column
    outer: Run  # the rows of X
    path: Decisions = ()  # the piece of its root that it is

    def delete(self) -> None:
        for run in (self.labels, self.inner, self.outer):
            run.delete()


def span_of(columns: int, vertices: int, x: int, lists: Lists, room: Room) -> Span:
    """The size of one call as a batch, which is a hub if it does not fit."""
    nbytes = root_bytes(columns, x, room.crediting)
    need = thread_items(columns, x, min(vertices, lists.delta + 1), room.crediting)
    span = Span(1, columns, nbytes, need, False)
    return span._replace(hub=span.items > room.capacity)


def gather(lists: Lists, stream: Run, room: Room, labels: Run, root: int | None) -> Call:
    """The call with R = {root} and the columns ``labels``. With no root, X is all that precedes."""
    machine, words = lists.machine, _words(len(labels))
    size = min(room.window, max(lists.longest + 1, machine.chunk))
    with ExitStack() as on_error:
        with (
            machine.budget.reserve(size + labels.items, "the neighbours of a hub"),
            machine.writer() as cell_writer,
            machine.writer(width=words) as x_writer,
        ):
            columns = labels.read()
            vertices = int(np.searchsorted(columns, lists.vertex_count))
            # Without rows of X, no list before that of the first column matters.
            start = 0 if lists.maximal or not len(columns) else list_start(stream, int(columns[0]))
            for window in windows(stream, size, start):
                sources, targets = map(np.ascontiguousarray, ends(window))
                in_p = _among(sources, columns)
                # A list belongs to X if it has the root, or a vertex of the tail.
                hits = targets == root if root is not None else _among(targets, columns[:vertices])
                in_x = _among(sources, sources[hits & ~in_p & lists.maximal])
                cells = np.flatnonzero(in_p | in_x)
                cells = cells[_among(targets[cells], columns)]
                sources, places = sources[cells], np.searchsorted(columns, targets[cells])
                in_p, in_x = in_p[cells], in_x[cells]
                cell_writer.write(packed(np.searchsorted(columns, sources[in_p]), places[in_p]))
                for rows in _rows_of(sources[in_x], places[in_x], words, machine.chunk):
                    x_writer.write(rows)
                machine.advance(0)
            edges = on_error.enter_context(cell_writer.finish())
            outer = on_error.enter_context(x_writer.finish())
        inner = machine.store(_mirrored(edges, len(labels)), width=words)
        on_error.pop_all()
    edges.delete()
    return Call(() if root is None else (root,), labels, vertices, inner, outer)


def piece_of(call: Call, path: Decisions, query: CliqueQuery) -> Call:
    """A new call for that piece of a root's whole call."""
    decided = np.array(path, np.int64)
    with call.labels.machine.budget.reserve(call.labels.items, "the neighbours of a hub"):
        columns = np.searchsorted(call.labels.read(), np.maximum(decided, ~decided))
    return _child(call, np.sort(columns[decided >= 0]), columns[decided < 0], query, path)


def fitting_calls(
    call: Call, root: int, lists: Lists, room: Room, query: CliqueQuery, floor: Callable[[], int]
) -> Generator[Batch | None, None, None]:
    """Yield the descendants of ``call`` that fit, as batches, and None for each node above them."""
    stack: list[tuple[Call, np.ndarray, int]] = []  # a call, its branches, and how many are taken
    try:
        while True:
            span = span_of(len(call.labels), call.vertices, len(call.outer), lists, room)
            if not span.hub or not call.vertices + len(call.outer):
                with as_batch(call, span, lists, room) as batch:
                    batch.origin = Cut(root, call.path)
                    yield batch
            else:
                yield None
                size = len(call.clique)
                wanted = size + call.vertices >= floor() and size <= query.sizes[1]
                if wanted and len(universal := _universal(call, query)):
                    spent, call = call, _child(call, universal, universal[:0], query, call.path)
                    spent.delete()
                    continue
                branches = _branches(call, query) if wanted else _mask([], len(call.labels))
                if branches is None:  # no vertex holds an attribute of R, so R is maximal
                    attributes = _mask(range(call.vertices, len(call.labels)), len(call.labels))
                    spent, call = (
                        call,
                        _narrowed(call, call.clique, attributes, (), query, call.path),
                    )
                    spent.delete()
                    continue
                if branches.any():
                    stack.append((call, branches, 0))
                else:
                    call.delete()
            if not stack:
                return
            parent, branches, taken = stack[-1]
            order = _members(branches)
            *left_out, v = _ranks(parent, order[: taken + 1])
            path = (*parent.path, *(~u for u in left_out), v)
            call = _child(parent, order[taken : taken + 1], order[:taken], query, path)
            stack[-1] = (parent, branches, taken + 1)
            if taken + 1 == len(order):
                stack.pop()[0].delete()
    finally:
        for held in (call, *(frame[0] for frame in stack)):
            held.delete()


def random_calls(
    call: Call, lists: Lists, room: Room, query: CliqueQuery, random: Random
) -> Generator[tuple[Batch, float], None, None]:
    """The call that fits at the end of a random path, if any, and how many it stands for."""
    weight = 1.0
    try:
        while (span := span_of(len(call.labels), call.vertices, len(call.outer), lists, room)).hub:
            taken = _universal(call, query)
            done = taken[:0]
            if not len(taken):
                branches = _branches(call, query)
                if branches is None or not branches.any():
                    return
                order = _members(branches)
                choice = random.randrange(len(order))
                taken, done = order[choice : choice + 1], order[:choice]
                weight *= len(order)
            spent, call = call, _child(call, taken, done, query, ())
            spent.delete()
        with as_batch(call, span, lists, room) as batch:
            yield batch, min(weight, 1e30)
    finally:
        call.delete()


def _universal(call: Call, query: CliqueQuery) -> np.ndarray:
    """The columns adjacent to all the others, attributes included. Every clique below has them."""
    found = [np.empty(0, np.int64)]
    if query.pivot == "tomita":
        for at, rows in numbered(call.inner.scan(0, call.vertices)):
            degrees = np.bitwise_count(rows).sum(axis=1, dtype=np.int64)
            found.append(at + np.flatnonzero(degrees == len(call.labels) - 1))
    return np.concatenate(found)


def _branches(call: Call, query: CliqueQuery) -> np.ndarray | None:
    """P less the neighbours of the pivot, as a mask. None if nothing can be a pivot."""
    P = _mask(range(call.vertices), len(call.labels))
    most, branches = -1, None
    for attribute, holders in _holders(call, P, query):
        for run in (call.inner, call.outer):
            for rows in run.scan():
                rows = rows if attribute is None else rows[_has(rows, attribute)]
                if not len(rows):
                    continue
                if query.threshold is None:
                    return P
                degrees = np.bitwise_count(rows & holders).sum(axis=1, dtype=np.int64)
                best = int(np.argmax(np.minimum(degrees, call.vertices - query.threshold)))
                if degrees[best] > most:
                    most, branches = int(degrees[best]), P & ~(rows[best] & holders)
                if call.vertices - most <= query.threshold:
                    return branches
    return branches


def _holders(
    call: Call, P: np.ndarray, query: CliqueQuery
) -> Iterator[tuple[int | None, np.ndarray]]:
    """Each attribute of R, with the vertices of P that hold it."""
    if query.attributes is None:
        yield None, P
    for column in range(call.vertices, len(call.labels)):
        yield column, call.inner.read(column, column + 1)[0]


def _child(
    call: Call, taken: np.ndarray, done: np.ndarray, query: CliqueQuery, path: Decisions
) -> Call:
    """The call that adds the ascending columns ``taken`` to R, and moves those ``done`` to X."""
    adjacent = _mask(range(len(call.labels)), len(call.labels))
    for rows in _chosen(call.inner, taken):
        adjacent &= np.bitwise_and.reduce(rows, axis=0)
    moved, added = _mask(done, len(call.labels)), _mask(taken, len(call.labels))

    def x_rows() -> Iterator[np.ndarray]:
        yield from _chosen(call.inner, _members(adjacent & moved))
        yield from (rows[(rows & added == added).all(axis=1)] for rows in call.outer.scan())

    clique = (*call.clique, *_ranks(call, taken))
    return _narrowed(call, clique, adjacent & ~moved, x_rows(), query, path)


def _ranks(call: Call, columns: np.ndarray) -> list[int]:
    return [rank for some in _chosen(call.labels, columns) for rank in some.tolist()]


def _narrowed(
    call: Call,
    clique: tuple[int, ...],
    keep: np.ndarray,
    X: Iterable[np.ndarray],
    query: CliqueQuery,
    path: Decisions,
) -> Call:
    """Repack the columns in ``keep``, and drop the rows of X that can no longer matter."""
    machine, columns = call.labels.machine, _members(keep)
    vertices, words = int(np.searchsorted(columns, call.vertices)), _words(len(columns))
    attributed = query.attributes is not None
    if attributed and vertices == len(columns):  # R shares nothing: no clique lies below
        columns, vertices, words, X = columns[:0], 0, 1, ()
    needed = _mask(range(vertices if attributed else 0, len(columns)), len(columns))

    def repacked(rows: np.ndarray) -> np.ndarray:
        packed = np.zeros((len(rows), words), np.uint64)
        rows_kernel.keep_columns(rows, keep, packed)
        return packed

    def x_rows() -> Iterator[np.ndarray]:
        for rows in map(repacked, X):
            rows = rows[(rows & needed).any(axis=1)] if len(columns) else rows
            if len(rows) and not vertices:  # one row shows that R is not maximal
                yield rows[:1]
                return
            yield rows

    with ExitStack() as on_error:
        labels = on_error.enter_context(machine.store(_chosen(call.labels, columns), np.uint32))
        rows = map(repacked, _chosen(call.inner, columns))
        inner = on_error.enter_context(machine.store(rows, width=words))
        outer = machine.store(x_rows(), width=words)
        on_error.pop_all()
    return Call(clique, labels, vertices, inner, outer, path)


def as_batch(call: Call, span: Span, lists: Lists, room: Room) -> Batch:
    """Move the call into memory."""
    columns, stride = len(call.labels), (len(call.labels) + 7) >> 3
    with ExitStack() as on_error:
        depth = min(call.vertices, lists.delta + 1)
        batch = on_error.enter_context(Batch(lists.machine, 0, span, depth, room.crediting))
        batch.prefix, batch.rooted = np.array(call.clique, np.uint32), False
        batch.offsets[1], batch.x_counts[0] = columns, len(call.outer)
        for at, labels in numbered(call.labels.scan()):
            batch.labels[at : at + len(labels)] = labels
        end = 0
        for run in (call.inner, call.outer):
            for rows in run.scan():
                start, end = end, end + len(rows) * stride
                batch.rows[start:end] = rows.view(np.uint8)[:, :stride].reshape(-1)
        on_error.pop_all()
    call.delete()
    return batch


def _mirrored(edges: Run, columns: int) -> Iterator[np.ndarray]:
    """The rows of the symmetric matrix whose upper cells are ``edges``, a strip at a time."""
    machine, words = edges.machine, _words(columns)
    height = machine.budget.share(words, max(1, columns) * words, beside=machine.chunk) // words
    for first in range(0, columns, height):
        with machine.budget.reserve(height * words, "the rows of a hub"):
            strip = allocate((min(height, columns - first), words), np.uint64)
            for cells in edges.scan():
                u, v = (end.astype(np.int64) for end in ends(cells))
                for rows, places in ((u - first, v), (v - first, u)):
                    here = (rows >= 0) & (rows < height)
                    _set_bits(strip, rows[here], places[here])
            yield strip


def _rows_of(keys: np.ndarray, places: np.ndarray, words: int, items: int) -> Iterator[np.ndarray]:
    """A row for each distinct key, of ascending ``keys``, about ``items`` at a time."""
    if len(keys):
        numbers = np.cumsum(np.diff(keys, prepend=keys[0]) != 0)
        height = max(1, items // words)
        for first in range(0, int(numbers[-1]) + 1, height):
            cells = slice(*np.searchsorted(numbers, [first, first + height]))
            rows = np.zeros((numbers[cells][-1] - first + 1, words), np.uint64)
            _set_bits(rows, numbers[cells] - first, places[cells])
            yield rows


def _set_bits(rows: np.ndarray, numbers: np.ndarray, places: np.ndarray) -> None:
    """No bit is named twice, so adding sets it."""
    bits = np.uint64(1) << (places & 63).astype(np.uint64)
    np.add.at(rows.reshape(-1), numbers * rows.shape[1] + (places >> 6), bits)


def _chosen(run: Run, numbers: np.ndarray) -> Iterator[np.ndarray]:
    """The records with these ascending ``numbers``."""
    if len(numbers):
        first = int(numbers[0])
        for at, records in numbered(run.scan(first, int(numbers[-1]) + 1)):
            at += first
            low, high = np.searchsorted(numbers, [at, at + len(records)])
            yield records[numbers[low:high] - at]


def _among(values: np.ndarray, ascending: np.ndarray) -> np.ndarray:
    if not len(ascending):
        return np.zeros(len(values), bool)
    return ascending.take(np.searchsorted(ascending, values), mode="clip") == values


def _words(columns: int) -> int:
    return max(1, (columns + 63) >> 6)


def _mask(members: Iterable[int], columns: int) -> np.ndarray:
    flags = np.zeros(64 * _words(columns), bool)
    flags[np.fromiter(members, np.int64)] = True
    return np.packbits(flags, bitorder="little").view(np.uint64)


def _members(mask: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.unpackbits(mask.view(np.uint8), bitorder="little"))


def _has(rows: np.ndarray, column: int) -> np.ndarray:
    return rows[:, column >> 6] & np.uint64(1 << (column & 63)) != 0
