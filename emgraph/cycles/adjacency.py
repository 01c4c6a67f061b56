"""Adjacency lists in memory: those of the whole graph, or their entries in one slab of vertices."""

import numpy as np

from emgraph.components.tarjan_kernel import Tarjan
from emgraph.cycles import adjacency_kernel as kernel
from emgraph.external import Run
from emgraph.external.budget import allocate
from emgraph.external.streams import numbered, sliced

MOST_ENTRIES = int(np.iinfo(np.uint32).max)
_WORD = 32
_PATHS_PER_ENTRY = 128
_LISTS_AT_ONCE = 1 << 16
_STEPS_PER_CALL = 5_000_000
_WORDS_AT_ONCE = 1 << 12


def index_bytes(vertex_count: int) -> int:
    return 8 * (vertex_count // _WORD + 1)


def list_bytes(entries: int, owners: int, two_sided: bool) -> int:
    """For so many entries in the lists of at most so many vertices, without the index."""
    return 4 * entries + 4 * ((min(owners, entries) << two_sided) + 1)


class Adjacency:
    """Descending lists of the neighbours that are among ``slab``, from three scans of sorted edges.

    The vertices that have a list take *rows*, in order. A word of ``index`` has a bit for each of
    32 vertices, and the number of rows before them. A row has one list, or if ``shift`` is 1 a list
    out and a list in; ``starts`` says where each begins in ``entries``. Unless ``both_ways``, a
    edge is only in the list of its tail, which if undirected is its earlier end.

    Without a slab the lists are whole, and their entries are rows. Only the edges in ``span`` are
    read, if there is one. The caller reserves the memory.
    """

    def __init__(
        self,
        edges: Run,
        vertex_count: int,
        directed: bool,
        both_ways: bool = True,
        slab: range | None = None,
        span: tuple[int, int] | None = None,
    ) -> None:
        among = range(vertex_count) if slab is None else slab

        start, stop = span or (0, len(edges))

        def take(step: int, chunk: np.ndarray) -> bool:
            return kernel.scan(self, chunk, directed, both_ways, among.start, among.stop, step)

        def take_all(step: int) -> None:
            for chunk in edges.scan(start, stop):
                take(step, chunk)

        self.shift = int(directed and both_ways)
        self.index = allocate(index_bytes(vertex_count) // 8, np.uint64)
        self.starts = self.entries = np.empty(0, np.uint32)
        first = start
        for at, chunk in numbered(edges.scan(start, stop)):
            if not take(kernel.MARK, chunk) and first + at == start:
                start += len(chunk)  # The other two scans skip the edges that precede every entry.
        self.row_count = 0
        for words in sliced(self.index.view(np.uint32).reshape(-1, 2), _WORDS_AT_ONCE):
            counts = np.bitwise_count(words[:, 0])
            words[:, 1] = self.row_count + np.cumsum(counts) - counts
            self.row_count += int(counts.sum())
        self.starts = allocate((self.row_count << self.shift) + 1, np.uint32)
        take_all(kernel.COUNT)
        np.cumsum(self.starts, out=self.starts, dtype=np.uint32)
        self.entries = allocate(int(self.starts[-1]), np.uint32)
        take_all(kernel.PLACE_ROWS if slab is None else kernel.PLACE)

    def vertices(self) -> np.ndarray:
        """The vertex of each row."""
        vertices = allocate(self.row_count, np.uint32)
        for at, words in numbered(
            sliced(self.index.view(np.uint32).reshape(-1, 2), _WORDS_AT_ONCE)
        ):
            bits = np.unpackbits(words[:, 0].copy().view(np.uint8), bitorder="little")
            found, row = np.flatnonzero(bits), int(words[0, 1])
            vertices[row : row + len(found)] = found + at * _WORD
        return vertices

    def ids(self, order: Run) -> np.ndarray:
        """The id of each row, in one scan of ``order``, which has the last vertex's id first."""
        ids = allocate(self.row_count + 1, np.uint32)
        for rank, chunk in numbered(order.scan()):
            kernel.name_rows(self, len(order) - 1 - rank, chunk, ids)
        return ids[:-1]

    def has_few_paths(self, length: int) -> bool:
        """Whether to take every path of so many arcs costs about as much as ``drop_unfit_parts``.

        By Hölder's inequality they are at most Σ d^length over the lists' sizes d, or
        Σ d(d − 1)^(length − 1) if undirected.
        """
        paths = 0.0
        for first in range(0, len(self.starts) - 1, _LISTS_AT_ONCE):
            sizes = np.diff(self.starts[first : first + _LISTS_AT_ONCE + 1])
            counts = np.bincount(np.minimum(sizes, _PATHS_PER_ENTRY + 1, dtype=np.intp))
            if len(counts) > _PATHS_PER_ENTRY + 1:
                return False
            degrees = np.arange(len(counts), dtype=float)
            paths += (counts * degrees * (degrees - 1 + self.shift) ** (length - 1)).sum()
        return paths <= _PATHS_PER_ENTRY * len(self.entries)

    def neighbours(self, row: int) -> np.ndarray:
        """The list out of a row."""
        slot = row << self.shift
        return self.entries[self.starts[slot] : self.starts[slot + 1]]

    def drop_unfit_parts(self, c: int) -> None:
        """Drop from whole lists the blocks, or strong components, that cannot hold a c-cycle.

        They have fewer than c vertices, or the lengths of their closed walks have a common divisor
        that c lacks. This takes at most 20 bytes for each row.
        """
        depths = allocate(self.row_count, np.uint32)
        search = Tarjan(self.starts, self.entries, self.shift, not self.shift, depths)
        while not search.advance(_STEPS_PER_CALL):
            pass
        found = search.parts
        del search
        parts = kernel.Parts(self, found, depths, allocate((2, self.row_count), np.uint32))
        parts.measure()
        parts.prune(c)
