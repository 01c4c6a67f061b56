"""Multi-pass merge sort. A memory load of plain keys is radix-sorted, and one of rows by DuckDB."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from itertools import cycle

import numpy as np

from emgraph.external import sort_kernel
from emgraph.external.budget import allocate
from emgraph.external.machine import Machine
from emgraph.external.runs import Run, RunWriter, adopt, as_bytes, check_records
from emgraph.external.streams import distinct, sliced, started

WORKSPACE = 2
"""Items that sorting holds for each item of a load: the load itself, and its sorted copy."""

WIDE_WORKSPACE = 7
"""The same for records of several items, which DuckDB takes by column and encodes as keys."""

_SMALL_LOAD = 2048
_RADIX_SLICE = 1 << 19


def sort(
    machine: Machine,
    chunks: Iterable[np.ndarray],
    *,
    width: int | None = None,
    unique: bool = False,
) -> Run:
    """The uint64 records of ``chunks`` in ascending order, rows compared column by column.

    With ``unique``, each record comes once. The sort takes its share of the memory when its first
    chunk arrives. Records that fit in one load are sorted without I/O.
    """
    with ExitStack() as cleanup:
        runs = _form_runs(machine, started(chunks), width, unique, cleanup)
        merged = merge_runs(machine, runs, cleanup, unique)
        cleanup.pop_all()
    return merged


def sorted_stream(
    machine: Machine, chunks: Iterable[np.ndarray], *, beside: int = 0
) -> Generator[np.ndarray, None, None]:
    """Sort uint64 keys, and hand the last merge straight to the consumer instead of to a run.

    ``beside`` is what the consumer will reserve later. A chunk lasts until the next is taken.
    """
    with ExitStack() as cleanup:
        runs = _form_runs(machine, started(chunks), None, False, cleanup)
        runs = _reduced(machine, runs, _fan_in(machine, beside), cleanup, unique=False)
        if len(runs) == 1:
            yield from cleanup.enter_context(runs[0]).scan()
        else:
            machine.ledger.record_merge_pass()
            yield from _merged(machine, runs, beside)


def merge_runs(machine: Machine, runs: list[Run], cleanup: ExitStack, unique: bool = False) -> Run:
    """Merge sorted runs into one, in as many passes as it takes. Each new run joins ``cleanup``."""
    runs = _reduced(machine, runs, _fan_in(machine), cleanup, unique)
    if len(runs) > 1:
        machine.ledger.record_merge_pass()
    return cleanup.enter_context(_merge(machine, runs, unique))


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
    machine: Machine,
    chunks: Iterator[np.ndarray],
    width: int | None,
    unique: bool,
    cleanup: ExitStack,
) -> list[Run]:
    plain = (width or 1) == 1
    workspace = WORKSPACE if plain else WIDE_WORKSPACE
    items = machine.budget.share(workspace, beside=machine.stripe + machine.chunk) // workspace
    capacity = max(1, (items - items % machine.stripe or items) // (width or 1))
    load = allocate(capacity if width is None else (capacity, width), np.uint64)
    ordered = allocate(load.shape if plain else 0, np.uint64)
    runs: list[Run] = []
    writing: list[RunWriter] = []
    filled = 0

    def finish_run() -> None:
        while writing:
            runs.append(cleanup.enter_context(writing.pop().finish()))

    def spill(records: np.ndarray) -> None:
        """The disks take a run of plain keys straight from ``ordered``, while the load refills."""
        finish_run()
        grant.resize(max(grant.items, workspace * records.size))
        writing.append(writer := after.enter_context(machine.writer(width=width, on_disk=True)))
        if plain:
            _sort_keys(machine, records.reshape(-1), ordered.reshape(-1)[: len(records)])
            if not unique:
                return writer._append_bytes(as_bytes(ordered[: len(records)]), lent=True)
            parts = sliced(ordered[: len(records)], machine.chunk)
        else:
            parts = machine._load_sorter.sort(records)
        for part in distinct(parts) if unique else parts:
            writer.write(part)

    with machine.budget.reserve(0, "sorting") as grant, ExitStack() as after:
        after.callback(machine._load_sorter.release)
        for chunk in chunks:
            check_records(chunk, load.dtype, width)
            while len(chunk):
                if filled == capacity:
                    spill(load[:filled])
                    filled = 0
                part, chunk = chunk[: capacity - filled], chunk[capacity - filled :]
                grant.resize(max(grant.items, (filled + len(part)) * (width or 1)))
                load[filled : filled + len(part)] = part
                filled += len(part)
        if writing:
            spill(load[:filled])
            finish_run()
            return runs
        grant.resize(workspace * load[:filled].size)
        lone = _sort_in_memory(machine, load[:filled], unique)
        del load
        if len(lone) < filled:  # A view would keep the repeats in memory, charged to nobody.
            lone = _gather([lone], allocate(lone.shape, np.uint64))
    return [adopt(machine, lone)]


def _sort_in_memory(machine: Machine, load: np.ndarray, unique: bool) -> np.ndarray:
    """Sort a lone load into a new array. A few rows are not worth starting DuckDB for."""
    ordered = allocate(load.shape, np.uint64)
    if load.size == len(load):
        _sort_keys(machine, load.reshape(-1), ordered.reshape(-1))
    elif len(load) <= _SMALL_LOAD:
        ordered[:] = load[np.lexsort(load.T[::-1])]
    else:
        _gather(machine._load_sorter.sort(load), ordered)
    if unique:
        return _gather(distinct(sliced(ordered, machine.chunk)), ordered)
    return ordered


def _gather(chunks: Iterable[np.ndarray], out: np.ndarray) -> np.ndarray:
    filled = 0
    for chunk in chunks:
        out[filled : filled + len(chunk)] = chunk
        filled += len(chunk)
    return out[:filled]


def _sort_keys(machine: Machine, keys: np.ndarray, out: np.ndarray) -> None:
    """Deal ``keys`` into buckets by their leading bits, then sort each bucket in the cache."""
    if len(keys) <= _SMALL_LOAD:
        out[:] = np.sort(keys)
        return
    slices = list(sliced(keys, max(_RADIX_SLICE, min(len(keys) // 16, 4 * _RADIX_SLICE))))
    varying = 0
    for bits in machine.parallel(lambda part: sort_kernel.varying_bits(part, keys[0]), slices):
        varying |= bits
    shift = max(0, varying.bit_length() - sort_kernel.BUCKET_BITS)
    counts = np.array(machine.parallel(lambda part: sort_kernel.count(part, shift), slices))
    starts = (np.cumsum(counts.T) - counts.T.reshape(-1)).reshape(counts.T.shape).T.copy()
    bounds = np.append(starts[0], len(keys))
    machine.parallel(
        lambda index: sort_kernel.deal(slices[index], shift, starts[index], out), range(len(slices))
    )
    step = _RADIX_SLICE // 4
    cuts = sorted(set(np.searchsorted(bounds, np.arange(0, len(keys) + step, step)).tolist()))
    machine.parallel(
        lambda index: sort_kernel.sort_buckets(
            out, keys, bounds[cuts[index] : cuts[index + 1] + 1]
        ),
        range(len(cuts) - 1),
    )


def _merge(machine: Machine, runs: list[Run], unique: bool) -> Run:
    """Merge sorted runs into one, and delete them."""
    if len(runs) == 1:
        return runs[0]
    merged = _merged(machine, runs)
    return machine.store(distinct(merged) if unique else merged, width=runs[0].width, on_disk=True)


def scans_side_by_side(
    runs: Sequence[Run], outputs: int, held: ExitStack, beside: int = 0
) -> tuple[list[Iterator[np.ndarray]], int]:
    """Scans that use up ``runs`` and end with ``held``, and the items in each of their chunks.

    They share the free memory with so many ``outputs`` of that size, which the caller reserves.
    Where there is room, each reads ahead into a second buffer.
    """
    machine = runs[0].machine
    stripe, free = machine.stripe, machine.budget.spare(beside=beside)
    doubled = free >= (2 * len(runs) + outputs) * stripe
    items = min(machine.chunk, free // ((1 + doubled) * len(runs) + outputs))
    items = max(stripe, items - items % stripe)
    scans = (run._scan(0, None, items, consume=True, doubled=doubled) for run in runs)
    return [held.enter_context(closing(scan)) for scan in scans], items


def _merged(machine: Machine, runs: list[Run], beside: int = 0) -> Iterator[np.ndarray]:
    """Given room for two output buffers, one is filled on another thread while one is consumed."""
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
