"""A query of rings in the terms of one table: ticks of its times, ids, and words of its records."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from emgraph.edges.table import EdgeTable, RecordShape
from emgraph.edges.time_and_amount import DAY
from emgraph.external.budget import allocate
from emgraph.rings import slab_kernel
from emgraph.rings.query import INPUT_ORDER, RingQuery

_ANY_CHANGE = 1 << 29
"""An amount's magnitude is its binary logarithm in 1024ths. No two differ by this much."""


@dataclass(frozen=True)
class RingRules:
    """``window`` is in ticks, which are the units of the integers that hold the times.

    Two rows are tied if the first ``order_words`` of their records are equal, and ``ties`` says
    whether they may then follow each other. ``ratio`` has the numerator and denominator of each
    bound, and ``log_ratio`` their logarithms if both are finite. ``seeds`` are the ascending ids of
    the vertices of which a ring must pass one.
    """

    shape: RecordShape
    vertex_count: int
    shortest: int
    longest: int
    window: int
    order_words: int
    ties: bool
    ratio: np.ndarray | None
    log_ratio: tuple[float, float] | None
    seeds: np.ndarray | None

    @staticmethod
    def of(
        query: RingQuery, table: EdgeTable, vertex_count: int, seeds: np.ndarray | None
    ) -> "RingRules":
        time, ratio, logs = table.payload.time, None, None
        assert time is not None
        window = 2 ** (64 * time.words) - 1
        if query.window is not None:
            in_days = str(time.type).startswith("date") and not query.window.in_seconds
            window = min(window, math.floor(query.window.size * DAY**in_days * 10**time.scale))
        if query.ratio is not None:
            low, high = query.ratio
            upper = (1, 0) if high is None else high.as_integer_ratio()
            ratio = np.array([*low.as_integer_ratio(), *upper], np.int64)
            logs = (math.log(low), math.log(high)) if low and high else None
        by_row = query.tie_break == INPUT_ORDER  # The row's number is the next word of its record.
        return RingRules(
            shape=table.shape,
            vertex_count=vertex_count,
            shortest=query.lengths[0],
            longest=query.lengths[-1],
            window=window,
            order_words=table.shape.number + by_row,
            ties=query.allow_ties and not by_row,
            ratio=ratio,
            log_ratio=logs,
            seeds=seeds,
        )

    @property
    def needs_later_times(self) -> bool:
        """Whether no row may follow another of the same time."""
        return not self.ties and self.order_words == self.shape.time.stop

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
        slab_kernel.window_ends(records, self.shape.key_words, words.astype(np.uint64), ends)
        return ends

    def are_seeds(self, ids: np.ndarray) -> np.ndarray:
        assert self.seeds is not None
        return self.seeds.take(np.searchsorted(self.seeds, ids), mode="clip") == ids
