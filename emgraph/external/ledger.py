"""The ledger: every block that moves, and the time and memory of each phase."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from itertools import zip_longest
from time import perf_counter
from typing import Any, Literal

from emgraph.external.model import ITEM_BYTES, Model

Direction = Literal["read", "write"]


@dataclass(frozen=True)
class IOCounts:
    """A snapshot of I/O counts. Subtract an earlier snapshot for the cost of the work between them.

    A parallel I/O moves at most one block on each disk. ``blocks_per_disk`` counts both reads and
    writes.

    >>> (IOCounts(blocks_read=7) - IOCounts(blocks_read=2)).as_dict()["blocks_read"]
    5
    """

    blocks_read: int = 0
    blocks_written: int = 0
    parallel_ios: int = 0
    bytes_read: int = 0
    bytes_written: int = 0
    blocks_per_disk: tuple[int, ...] = ()

    def _combined(self, other: "IOCounts", sign: int) -> "IOCounts":
        disks = zip_longest(self.blocks_per_disk, other.blocks_per_disk, fillvalue=0)
        return IOCounts(
            self.blocks_read + sign * other.blocks_read,
            self.blocks_written + sign * other.blocks_written,
            self.parallel_ios + sign * other.parallel_ios,
            self.bytes_read + sign * other.bytes_read,
            self.bytes_written + sign * other.bytes_written,
            tuple(mine + sign * theirs for mine, theirs in disks),
        )

    def __add__(self, other: "IOCounts") -> "IOCounts":
        return self._combined(other, 1)

    def __sub__(self, other: "IOCounts") -> "IOCounts":
        return self._combined(other, -1)

    def as_dict(self) -> dict[str, Any]:
        """The counts as JSON values, as the report has them under "io"."""
        return asdict(self) | {"blocks_per_disk": list(self.blocks_per_disk)}


@dataclass(eq=False)
class PhaseRecord:
    """What happened while a phase was the innermost one."""

    name: str
    io: IOCounts
    seconds: float = 0.0
    peak_items: int = 0
    merge_passes: int = 0

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "seconds": self.seconds,
            "io": self.io.as_dict(),
            "peak_items": self.peak_items,
            "merge_passes": self.merge_passes,
        }


class Ledger:
    """A machine's I/O counts, as a ``total`` and for each of its ``phases``.

    The phases are in the order that they began. I/O outside every phase counts only in the total.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._counts = [0] * 5
        self._disks = [0] * model.D
        self._records: dict[str, PhaseRecord] = {}
        self._open: list[list[PhaseRecord]] = []
        self._settled = (self.total, perf_counter())
        self._held = 0
        self._sole_phase: str | None = None
        self.peak_items = 0
        self.merge_passes = 0
        self.sorted_items = {"duckdb": 0, "radix": 0}
        """The items that each sorter has formed into the runs of merge sorts."""
        self.scratch_bytes = [0, 0]
        """The part of the bytes read, and of those written, that was this machine's scratch."""

    @property
    def total(self) -> IOCounts:
        """A snapshot of all I/O so far."""
        read, written, parallel, bytes_read, bytes_written = self._counts
        return IOCounts(read, written, parallel, bytes_read, bytes_written, tuple(self._disks))

    @property
    def phases(self) -> dict[str, PhaseRecord]:
        """By name, each phase's ``io``, ``seconds``, ``peak_items`` and ``merge_passes`` so far."""
        self._settle()
        return {name: replace(record) for name, record in self._records.items()}

    def meter(self, direction: Direction) -> "Meter":
        """A counter for a file that is read or written from start to end, outside any run."""
        return Meter(self, direction)

    def record(
        self, direction: Direction, first: int, blocks: int, nbytes: int, steps: int | None = None
    ) -> None:
        """Count ``blocks`` consecutive blocks, beginning on disk ``first`` mod D.

        They take ⌈blocks/D⌉ parallel I/Os. A caller whose blocks continue an earlier parallel I/O
        gives the true number as ``steps``.
        """
        disks = self._model.D
        rounds, rest = divmod(blocks, disks)
        for turn in range(disks if rounds else rest):
            self._disks[(first + turn) % disks] += rounds + (turn < rest)
        column = direction == "write"
        self._counts[column] += blocks
        self._counts[2] += rounds + (rest > 0) if steps is None else steps
        self._counts[3 + column] += nbytes

    def record_scratch(self, direction: Direction, first: int, blocks: int, nbytes: int) -> None:
        self.record(direction, first, blocks, nbytes)
        self.scratch_bytes[direction == "write"] += nbytes

    def record_merge_pass(self) -> None:
        self.merge_passes += 1
        if self._open:
            self._open[-1][0].merge_passes += 1

    def record_held(self, items: int) -> None:
        self._held = items
        self.peak_items = max(self.peak_items, items)
        if self._open:
            record = self._open[-1][0]
            record.peak_items = max(record.peak_items, items)

    def absorb(self, name: str, io: IOCounts, peak_items: int, merge_passes: int) -> None:
        """Add what another machine counted for the phase ``name``."""
        with self.phase(name):
            counts = (io.blocks_read, io.blocks_written, io.parallel_ios)
            for column, count in enumerate((*counts, io.bytes_read, io.bytes_written)):
                self._counts[column] += count
            for disk, blocks in enumerate(io.blocks_per_disk):
                self._disks[disk % self._model.D] += blocks
            record = self._open[-1][0]
            record.peak_items = max(record.peak_items, peak_items)
            record.merge_passes += merge_passes
            self.merge_passes += merge_passes

    @contextmanager
    def _all_as(self, name: str) -> Iterator[None]:
        """A phase that is also charged what its inner phases take."""
        self._sole_phase = name
        try:
            with self.phase(name):
                yield
        finally:
            self._sole_phase = None

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        name = self._sole_phase or name
        self._settle()
        if name not in self._records:
            self._records[name] = PhaseRecord(name, IOCounts(blocks_per_disk=(0,) * self._model.D))
        entry = [self._records[name]]
        self._open.append(entry)
        self.record_held(self._held)
        try:
            yield
        finally:
            self._settle()
            # Lazy results may be closed in any order, so this need not be the innermost phase.
            self._open = [other for other in self._open if other is not entry]

    def _settle(self) -> None:
        """Charge all that happened since the last call to the innermost phase."""
        (before, since), self._settled = self._settled, (self.total, perf_counter())
        if self._open:
            record = self._open[-1][0]
            record.io += self._settled[0] - before
            record.seconds += self._settled[1] - since


class Meter:
    """Counts a sequential file as blocks of 8B bytes, striped like a run."""

    def __init__(self, ledger: Ledger, direction: Direction) -> None:
        self._ledger = ledger
        self._direction: Direction = direction
        self._bytes = 0
        self._blocks = 0

    def add(self, nbytes: int) -> None:
        model = self._ledger._model
        self._bytes += int(nbytes)
        before, self._blocks = self._blocks, -(-self._bytes // (model.B * ITEM_BYTES))
        steps = -(-self._blocks // model.D) - -(-before // model.D)
        self._ledger.record(self._direction, before, self._blocks - before, int(nbytes), steps)
