"""A slab: rows in memory, in time order, with their index and the memory that it all takes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from emgraph.edges.payload import Payload
from emgraph.edges.table import RecordShape
from emgraph.edges.time_and_amount import DAY
from emgraph.external.budget import allocate
from emgraph.rings import slab_kernel
from emgraph.rings.pruning_kernel import TAG_BITS
from emgraph.rings.query import RingQuery

_FAR = 100
"""More hops than any ring has."""
_ANY_CHANGE = 1 << 29
"""More than any two magnitudes differ by."""


@dataclass(frozen=True)
class RingRules:
    """A query in the table's own terms.

    ``window`` is in ticks of the time column. ``ratio`` has the numerator and denominator of each
    bound, and ``log_ratio`` their logarithms if both are finite. ``seeds`` are ascending ids.
    """

    shape: RecordShape
    shortest: int
    longest: int
    window: int
    ties: bool
    ratio: np.ndarray | None
    log_ratio: tuple[float, float] | None
    seeds: np.ndarray | None

    @staticmethod
    def of(query: RingQuery, payload: Payload, seeds: list[int] | None) -> "RingRules":
        time, ratio, logs = payload.time, None, None
        assert time is not None
        window = 2 ** (64 * time.words) - 1
        if query.window is not None:
            unit = DAY if is_in_days(payload) and not query.window.in_seconds else 1
            window = min(window, math.floor(query.window.size * unit * 10**time.scale))
        if query.ratio is not None:
            low, high = query.ratio
            upper = (1, 0) if high is None else high.as_integer_ratio()
            ratio = np.array([*low.as_integer_ratio(), *upper], np.int64)
            logs = (math.log(low), math.log(high)) if low and high else None
        shortest, longest = query.lengths[0], query.lengths[-1]
        ids = None if seeds is None else np.array(seeds, np.uint32)
        shape = RecordShape.of(payload)
        return RingRules(shape, shortest, longest, window, query.allow_ties, ratio, logs, ids)

    @cached_property
    def magnitude_change(self) -> tuple[int, int]:
        """What one hop may add to an amount's magnitude, with a margin for rounding."""
        if self.ratio is None:
            return 0, 0
        low, low_divisor, high, high_divisor = self.ratio.tolist()
        down = math.floor(1024 * math.log2(low / low_divisor)) - 2 if low else -_ANY_CHANGE
        if not high_divisor:
            return down, _ANY_CHANGE
        return down, math.ceil(1024 * math.log2(high / high_divisor)) + 2 if high else 0

    def window_ends(self, records: np.ndarray) -> np.ndarray:
        """For each of these rows, the first one that lies beyond its window."""
        words = np.frombuffer(self.window.to_bytes(8 * self.shape.time_words), ">u8")
        ends = allocate(len(records), np.int32)
        slab_kernel.window_ends(records, words.astype(np.uint64), ends)
        return ends

    def are_seeds(self, ids: np.ndarray) -> np.ndarray:
        assert self.seeds is not None
        return self.seeds.take(np.searchsorted(self.seeds, ids), mode="clip") == ids


def is_in_days(payload: Payload) -> bool:
    return payload.time is not None and str(payload.time.type).startswith("date")


def count_words(longest: int, bundle: int) -> int:
    """The words for the rings along one path, if no hop has more than ``bundle`` rows."""
    return max(1, -(-(bundle**longest).bit_length() // 64))


class Footprint(NamedTuple):
    """Bytes for each row of a slab, if each row brings two new vertices."""

    records: int
    lists: int
    walker: int

    @staticmethod
    def of(rules: RingRules, rows: int, membership: bool) -> "Footprint":
        words = count_words(rules.longest, max(2, rows // rules.longest))
        counts = 2 * (4 + 8 * (words + 1)) if membership else 0
        return Footprint(8 * rules.shape.width + 4, 58 + 2 * 14, 13 + 8 * words + 2 * 9 + counts)

    def bytes_with(self, walkers: int) -> int:
        return self.records + self.lists + walkers * self.walker


class WalkerScratch(NamedTuple):
    merged: np.ndarray
    marks: np.ndarray
    bounds: np.ndarray
    on_path: np.ndarray
    steps: np.ndarray
    ways: np.ndarray
    counts: np.ndarray | None
    counted: np.ndarray | None


class Slab:
    """The arrays are those of ``slab_kernel``. Building one does no I/O, so any thread may.

    The records are the table's from ``first_position`` on. If that is None they are candidates,
    whose tags have their positions and the hops that they may be.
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
        self.ends, self.shortest, self._zeros = ends, shortest, zeros
        self.amounts, self.first_position = records[:, shape.amount], first_position or 0
        self.masks = self.positions = self.seed_hops = self.magnitudes = None
        if first_position is None:
            self.masks = records[:, shape.number].astype(np.uint16)
            self.positions = (records[:, shape.number] >> np.uint64(TAG_BITS)).astype(np.uint32)
        self.rows, ids = zeros((size, 4), np.int32), zeros(2 * size, np.uint32)
        count = slab_kernel.number_vertices(
            records, shape.edge, zeros(4 * size, np.int32), ids, self.rows
        )
        self.ids, self.starts = ids[:count], zeros((count + 2, 2), np.int32)
        self.outs, self.ins = zeros((size, 4), np.int32), zeros((size, 3), np.int32)
        slab_kernel.order_ties(records, shape.time_words, rules.ties, self.rows)
        bundle = slab_kernel.build_lists(
            self.rows, self.starts, self.outs, self.ins, zeros((count, 2), np.int32)
        )
        if rules.ratio is not None:
            self.magnitudes = zeros(size, np.int32)
            slab_kernel.add_magnitudes(
                self.amounts, self.rows, self.outs, self.ins, self.magnitudes
            )
        # The bundles of a path are distinct, and their product is greatest if they are equal.
        by_length = (
            count_words(c, min(bundle, size // c + 1)) for c in range(2, rules.longest + 1)
        )
        self.words = max(by_length)
        if rules.seeds is not None:
            hops = np.where(rules.are_seeds(self.ids), np.uint8(0), np.uint8(_FAR))
            self.seed_hops = np.column_stack([hops, hops])
            if not hops.all():
                slab_kernel.spread_distances(self.rows, self.seed_hops, rules.longest - 1)

    def scratch(self, membership: bool) -> WalkerScratch:
        zeros, size, vertices = self._zeros, len(self.rows), len(self.ids)
        return WalkerScratch(
            merged=zeros(size, np.uint8),
            marks=zeros((vertices, 2), np.int32),
            bounds=zeros((size // 3 + 64, 6), np.int32),
            on_path=zeros(vertices, np.uint8),
            steps=zeros(size + 1, np.int32),
            ways=zeros((size + 1, self.words), np.uint64),
            counts=zeros((vertices, self.words + 1), np.uint64) if membership else None,
            counted=zeros(vertices + 1, np.int32) if membership else None,
        )
