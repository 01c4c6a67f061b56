"""A slab is a run of rows in memory, in time order, with the index that the walk reads."""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from emgraph.external.budget import allocate
from emgraph.rings import slab_kernel
from emgraph.rings.pruning_kernel import TAG_BITS
from emgraph.rings.rules import RingRules

_FAR = 100
"""More hops than any ring has."""
_INDEX_BYTES_A_ROW = 16 + 16 + 12 + 4 + 6
"""For ``rows``, ``outs``, ``ins``, ``shares``, and a candidate's mask and position."""
_INDEX_BYTES_A_VERTEX = 4 + 8 + 2
"""For ``ids``, ``starts`` and ``seed_hops``."""


class SlabSize(NamedTuple):
    """``bundle`` is the most rows that have one source and one target."""

    rows: int
    vertices: int
    bundle: int

    def words(self, longest: int) -> int:
        """The words in a count of the rings along one path.

        Its bundles are distinct, and the product of their sizes is greatest if they are equal.
        """
        lengths = range(2, max(2, min(longest, self.vertices)) + 1)
        most = max(min(self.bundle, self.rows // length + 1) ** length for length in lengths)
        return max(1, -(-most.bit_length() // 64))

    def scratch(self, longest: int, product: str) -> dict[str, tuple[tuple[int, ...], type]]:
        """The shapes and types of the arrays that one walker writes."""
        rows, vertices, words = self.rows, self.vertices, self.words(longest)
        steps = min(rows, longest * self.bundle) + 1
        arrays: dict[str, tuple[tuple[int, ...], type]] = {
            "marks": ((vertices, 2), np.int32),
            "bounds": ((min(rows // 3, longest * vertices) + 64, 6), np.int32),
            "on_path": ((vertices,), np.uint8),
            "steps": ((steps,), np.int32),
            "ways": ((steps, words), np.uint64),
        }
        if product == "membership":
            arrays["counts"] = (vertices, words + 1), np.uint64
            arrays["counted"] = (vertices + 1,), np.int32
        if product == "rows":
            arrays["onward"] = (steps, words + 1), np.uint64
            arrays["fewest"] = (steps,), np.uint8
            arrays["rings"] = arrays["closes"] = (rows, words + 1), np.uint64
            arrays["shortest"] = (rows,), np.uint8
            arrays["links"] = arrays["touched"] = (rows,), np.int32
        if product == "estimate":
            arrays["order"] = (rows, 4), np.int32  # This is room for drawing the roots.
        return arrays


class Footprint(NamedTuple):
    """The bytes that a search for ``product`` takes."""

    rules: RingRules
    product: str

    def worst(self, rows: int) -> SlabSize:
        return SlabSize(rows, min(2 * rows, self.rules.vertex_count), rows)

    def records(self, rows: int) -> int:
        return rows * (8 * self.rules.shape.width + 4)

    def slab(self, size: SlabSize) -> int:
        optional = 4 * self.rules.ties + 4 * (self.rules.ratio is not None)
        return size.rows * (_INDEX_BYTES_A_ROW + optional) + size.vertices * _INDEX_BYTES_A_VERTEX

    def walker(self, size: SlabSize) -> int:
        arrays = size.scratch(self.rules.longest, self.product).values()
        return sum(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in arrays)

    def total(self, rows: int, walkers: int) -> int:
        """Room for any such rows: with all the walkers if bundles are small, and else with one."""
        size = self.worst(rows)
        walking = max(self.walker(size), walkers * self.walker(size._replace(bundle=64)))
        return self.records(rows) + self.slab(size) + walking

    def rows_within(self, nbytes: int, walkers: int) -> int:
        counts = range(1, nbytes // _INDEX_BYTES_A_ROW + 1)
        return bisect_right(counts, nbytes, key=lambda rows: self.total(rows, walkers))


class Slab:
    """The arrays are those of ``slab_kernel``. Building one does no I/O, so any thread may.

    The records are the table's from ``first_position`` on. If that is None they are the candidates
    of a large window, whose tags have their positions and the hops that they may be.
    """

    def __init__(
        self,
        records: np.ndarray,
        ends: np.ndarray,
        first_position: int | None,
        shortest: int,
        rules: RingRules,
        zeros: Callable[[Any, Any], np.ndarray] = allocate,
    ) -> None:
        shape, size = rules.shape, len(records)
        self.ends, self.shortest, self._zeros, self._longest = ends, shortest, zeros, rules.longest
        self.amounts, self.first_position = records[:, shape.amount], first_position or 0
        self.masks = self.positions = self.seed_hops = self.magnitudes = None
        if first_position is None:
            self.masks = records[:, shape.number].astype(np.uint16)
            self.positions = (records[:, shape.number] >> np.uint64(TAG_BITS)).astype(np.uint32)
        most = min(2 * size, rules.vertex_count)
        self.rows, ids = zeros((size, 4), np.int32), zeros(most, np.uint32)
        count = slab_kernel.number_vertices(
            records, shape.edge, zeros(2 * most, np.int32), ids, self.rows
        )
        self.ids, self.starts = ids[:count], zeros((count + 2, 2), np.int32)
        self.outs, self.ins = zeros((size, 4), np.int32), zeros((size, 3), np.int32)
        tie_ends = zeros(size * rules.ties, np.int32)
        slab_kernel.order_ties(records, rules.order_words, self.rows, tie_ends)
        self.tie_ends = tie_ends if rules.ties else None
        lists = self.rows, self.starts, self.outs, self.ins
        bundle = slab_kernel.build_lists(*lists, zeros((count, 2), np.int32))
        self.size = SlabSize(size, count, bundle)
        self.words = self.size.words(rules.longest)
        self.shares = zeros(size, np.int32)
        slab_kernel.group_roots(*lists, ends, rules.ties, rules.ratio is not None, self.shares)
        if rules.ratio is not None:
            self.magnitudes = zeros(size, np.int32)
            slab_kernel.add_magnitudes(
                self.amounts, self.rows, self.outs, self.ins, self.magnitudes
            )
        if rules.seeds is not None:
            hops = np.where(rules.are_seeds(self.ids), np.uint8(0), np.uint8(_FAR))
            self.seed_hops = np.column_stack([hops, hops])
            if not hops.all():
                slab_kernel.spread_distances(self.rows, self.seed_hops, rules.longest - 1)

    def scratch(self, product: str) -> dict[str, np.ndarray]:
        arrays = self.size.scratch(self._longest, product)
        return {name: self._zeros(*array) for name, array in arrays.items()}
