"""Multi-pass merge sort. ``_form_runs`` sorts each memory load, by DuckDB or by a radix sort."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import cycle
from typing import NamedTuple

import numpy as np

from emgraph.external import radix, sort_kernel
from emgraph.external.budget import allocate
from emgraph.external.machine import Machine
from emgraph.external.runs import Run, RunWriter, adopt, as_bytes, check_records
from emgraph.external.streams import distinct, sliced, started

_DUCKDB_COPIES = 7
"""How many copies of a load exist while DuckDB sorts it, by column and then encoded as keys."""

_FEW_ROWS = 2048
"""Under the sorter "auto", a sort of so few rows is not worth starting DuckDB for."""


def sort(
    machine: Machine,
    chunks: Iterable[np.ndarray],
    *,
    width: int | None = None,
    unique: bool = False,
) -> Run:
    """Return a run on ``machine`` of the records in ``chunks``, in ascending order.

    The chunks are uint64 arrays: one-dimensional, or with ``width`` columns, which are compared
    from the first. Any other array raises UsageError. With ``unique``, each record comes once. The
    sort takes its share of the memory when its first chunk arrives, and needs no I/O if all the
    records fit in that.

    >>> with Machine("M=1024,B=16") as machine:
    ...     print(sort(machine, [np.array([3, 1, 3, 2], np.uint64)], unique=True).read())
    [1 2 3]
    """
    return _sort(machine, chunks, _Records(width, unique))


def sort_by_prefix(machine: Machine, rows: Iterable[np.ndarray], width: int, key_width: int) -> Run:
    """``sort``, for rows that already ascend wherever their first ``key_width`` items tie.

    A radix sort then needs to look at those items alone, which is several times as fast.
    """
    return _sort(machine, rows, _Records(width, key_width=key_width))


class _Records(NamedTuple):
    """The shape of the records to sort, and whether repeats are dropped."""

    width: int | None = None
    unique: bool = False
    key_width: int | None = None

    @property
    def items(self) -> int:
        return self.width or 1

    def sorter(self, machine: Machine) -> str:
        if machine.sorter != "auto":
            return machine.sorter
        return "radix" if self.items == 1 or self.key_width else "duckdb"

    def workspace(self, sorter: str) -> int:
        """The items that a sorter holds for each record, the load and its sorted copy included."""
        if sorter == "duckdb":
            return _DUCKDB_COPIES * self.items
        return 2 if self.items == 1 else 2 * self.items + 3


def _sort(machine: Machine, chunks: Iterable[np.ndarray], records: _Records) -> Run:
    with ExitStack() as cleanup:
        runs = _form_runs(machine, started(chunks), records, cleanup)
        runs = _reduced(machine, runs, _fan_in(machine), cleanup, records.unique)
        if len(runs) > 1:
            machine.ledger.record_merge_pass()
        merged = _merge(machine, runs, records.unique)
        cleanup.pop_all()
    return merged


def sorted_stream(
    machine: Machine, chunks: Iterable[np.ndarray], *, beside: int = 0
) -> Generator[np.ndarray, None, None]:
    """Sort uint64 keys, and hand the last merge straight to the consumer instead of to a run.

    ``beside`` is what the consumer will reserve later. A chunk lasts until the next is taken.
    """
    with ExitStack() as cleanup:
        runs = _form_runs(machine, started(chunks), _Records(), cleanup)
        runs = _reduced(machine, runs, _fan_in(machine, beside), cleanup, unique=False)
        if len(runs) == 1:
            yield from cleanup.enter_context(runs[0]).scan()
        else:
            machine.ledger.record_merge_pass()
            yield from _merged(machine, runs, beside)


def _fan_in(machine: Machine, beside: int = 0) -> int:
    stripe = machine.stripe
    return machine.budget.share(2 * stripe, beside=2 * stripe + beside) // stripe


def _reduced(
    machine: Machine, runs: list[Run], most: int, cleanup: ExitStack, unique: bool
) -> list[Run]:
    """Merge until ``most`` runs are left. The first pass takes only as many as it must."""
    while len(runs) > most:
        machine.ledger.record_merge_pass()
        fan_in, left = _fan_in(machine), most
        while left * fan_in < len(runs):
            left *= fan_in
        waiting, runs = runs, []
        while (excess := len(waiting) + len(runs) - left) > 0:
            count = min(fan_in, excess + 1)
            runs.append(cleanup.enter_context(_merge(machine, waiting[-count:], unique)))
            del waiting[-count:]
        runs += waiting
    return runs


def _form_runs(
    machine: Machine, chunks: Iterator[np.ndarray], records: _Records, cleanup: ExitStack
) -> list[Run]:
    """Cut the records into memory loads, and sort each into a run. Every merge sort begins here."""
    width, sorter = records.width, records.sorter(machine)
    workspace = records.workspace(sorter)
    room = machine.budget.share(workspace, beside=machine.stripe + machine.chunk)
    items = room * records.items // workspace
    capacity = max(1, (items - items % machine.stripe or items) // records.items)
    load = allocate(capacity if width is None else (capacity, width), np.uint64)
    ordered = allocate(load.shape, np.uint64)
    runs: list[Run] = []
    writing: list[RunWriter] = []
    filled = 0

    def finish_run() -> None:
        while writing:
            runs.append(cleanup.enter_context(writing.pop().finish()))

    def sorted_load(sorter: str, out: np.ndarray) -> np.ndarray:
        grant.resize(max(grant.items, workspace * filled))
        _sort_load(machine, sorter, load[:filled], out, records.key_width)
        return _gather(distinct(sliced(out, machine.chunk)), out) if records.unique else out

    def spill() -> None:
        """Sort the load and write it as a run, which goes on while the next load fills."""
        finish_run()
        writing.append(writer := after.enter_context(machine.writer(width=width, on_disk=True)))
        writer._append_bytes(as_bytes(sorted_load(sorter, ordered[:filled])), lent=True)

    with machine.budget.reserve(0, "sorting") as grant, ExitStack() as after:
        after.callback(machine._duck_sorter.release)
        for chunk in chunks:
            check_records(chunk, load.dtype, width)
            while len(chunk):
                if filled == capacity:
                    spill()
                    filled = 0
                part, chunk = chunk[: capacity - filled], chunk[capacity - filled :]
                grant.resize(max(grant.items, (filled + len(part)) * records.items))
                load[filled : filled + len(part)] = part
                filled += len(part)
        if writing:
            spill()
            finish_run()
            return runs
        few = machine.sorter == "auto" and filled <= _FEW_ROWS
        lone = sorted_load("radix" if few else sorter, allocate(load[:filled].shape, np.uint64))
        load = load[:0].copy()
        if len(lone) < filled:  # A view would keep the repeats in memory, charged to nobody.
            lone = _gather([lone], allocate(lone.shape, np.uint64))
    return [adopt(machine, lone)]


def _sort_load(
    machine: Machine, sorter: str, load: np.ndarray, out: np.ndarray, key_width: int | None
) -> None:
    """Sort ``load`` into ``out``. What is left in ``load`` is undefined."""
    machine.ledger.sorted_items[sorter] += load.size
    if not len(load):
        return
    if sorter == "duckdb":
        _gather(machine._duck_sorter.sort(load), out)
    elif load.size == len(load):
        radix.sort_keys(machine, load.reshape(-1), out.reshape(-1))
    else:
        radix.sort_rows(machine, load, out, key_width or load.shape[1])


def _gather(chunks: Iterable[np.ndarray], out: np.ndarray) -> np.ndarray:
    filled = 0
    for chunk in chunks:
        out[filled : filled + len(chunk)] = chunk
        filled += len(chunk)
    return out[:filled]


def _merge(machine: Machine, runs: list[Run], unique: bool) -> Run:
    """Merge sorted runs into one, and delete them."""
    if len(runs) == 1:
        return runs[0]
    merged = _merged(machine, runs)
    return machine.store(distinct(merged) if unique else merged, width=runs[0].width, on_disk=True)


def scans_side_by_side(
    runs: Sequence[Run], outputs: int, held: ExitStack, beside: int = 0
) -> tuple[list[Iterator[np.ndarray]], int]:
    """Start a scan of each of ``runs``. Return the scans, and the items in each of their chunks.

    The scans delete their runs, and are closed with ``held``. They share the free memory with
    ``outputs`` more chunks, which the caller reserves. Where there is room, each reads ahead into a
    second buffer.
    """
    machine = runs[0].machine
    stripe, free = machine.stripe, machine.budget.spare(beside=beside)
    doubled = free >= (2 * len(runs) + outputs) * stripe
    items = min(machine.chunk, free // ((1 + doubled) * len(runs) + outputs))
    items = max(stripe, items - items % stripe)
    scans = (run._scan(0, None, items, consume=True, doubled=doubled) for run in runs)
    return [held.enter_context(closing(scan)) for scan in scans], items


def _merged(machine: Machine, runs: list[Run], beside: int = 0) -> Iterator[np.ndarray]:
    """Yield the merged records. If two buffers fit, another thread fills one while one is used."""
    width, stripe = runs[0].width, machine.stripe
    outputs = 1 + machine.budget.affords((len(runs) + 2) * stripe, beside=beside)
    with ExitStack() as held:
        scans, items = scans_side_by_side(runs, outputs, held, beside)
        held.enter_context(machine.budget.reserve(outputs * items, "merging"))
        tree = sort_kernel.Tournament(len(runs), width or 1)
        for index, scan in enumerate(scans):
            tree.feed(index, next(scan, None))
        size = max(1, items // (width or 1)) * (width or 1)
        buffers = cycle([np.empty(size, np.uint64) for _ in range(outputs)])

        def begin() -> tuple[np.ndarray, Callable[[], tuple[int, int]]] | None:
            out = next(buffers)
            nbytes = out.nbytes if outputs > 1 else 0
            return None if tree.finished() else (out, machine.begin(tree.play, out, nbytes))

        playing = begin()
        while playing:
            out, (filled, empty) = playing[0], playing[1]()
            if empty >= 0:
                tree.feed(empty, next(scans[empty], None))
            playing = begin()
            yield out[:filled] if width is None else out[:filled].reshape(-1, width)
