"""Multi-pass merge sort: DuckDB sorts each memory load, and the engine merges the runs."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing

import numpy as np

from emgraph.external import sort_kernel
from emgraph.external.budget import allocate
from emgraph.external.machine import Machine
from emgraph.external.runs import Run, adopt, check_records
from emgraph.external.streams import distinct, sliced, started

WORKSPACE = 5
"""Items that sorting holds for each item of a load: the load itself, and DuckDB's copies."""

WIDE_WORKSPACE = 7
"""The same for records of several items, which DuckDB takes by column and encodes as keys."""

_SMALL_LOAD = 2048
_RADIX_SLICE = 1 << 21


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


def merge_runs(machine: Machine, runs: list[Run], cleanup: ExitStack, unique: bool = False) -> Run:
    """Merge sorted runs into one, in as many passes as it takes. Each new run joins ``cleanup``."""
    stripe = machine.stripe
    while len(runs) > 1:
        machine.ledger.record_merge_pass()
        fan_in = machine.budget.share(2 * stripe, beside=2 * stripe) // stripe
        runs = [
            cleanup.enter_context(_merge(machine, runs[first : first + fan_in], unique))
            for first in range(0, len(runs), fan_in)
        ]
    return runs[0]


def _form_runs(
    machine: Machine,
    chunks: Iterator[np.ndarray],
    width: int | None,
    unique: bool,
    cleanup: ExitStack,
) -> list[Run]:
    workspace = WORKSPACE if (width or 1) == 1 else WIDE_WORKSPACE
    items = machine.budget.share(workspace, beside=machine.stripe + machine.chunk) // workspace
    capacity = max(1, (items - items % machine.stripe or items) // (width or 1))
    load = allocate(capacity if width is None else (capacity, width), np.uint64)
    runs: list[Run] = []
    filled = 0

    def spill(records: np.ndarray) -> None:
        grant.resize(workspace * records.size)
        ordered = machine._load_sorter.sort(records)
        run = machine.store(distinct(ordered) if unique else ordered, width=width, on_disk=True)
        runs.append(cleanup.enter_context(run))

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
        if runs:
            spill(load[:filled])
            return runs
        grant.resize((2 if width is None else workspace) * load[:filled].size)
        ordered = _sort_in_memory(machine, load[:filled], unique)
        del load
        if len(ordered) < filled:  # A view would keep the repeats in memory, charged to nobody.
            ordered = _gather([ordered], allocate(ordered.shape, np.uint64))
    return [adopt(machine, ordered)]


def _sort_in_memory(machine: Machine, load: np.ndarray, unique: bool) -> np.ndarray:
    """Sort a lone load into a new array. Plain keys are not worth starting DuckDB for."""
    ordered = allocate(load.shape, np.uint64)
    if len(load) <= _SMALL_LOAD:
        ordered[:] = np.sort(load) if load.ndim == 1 else load[np.lexsort(load.T[::-1])]
    elif load.size == len(load):
        _radix_sort(machine, load.reshape(-1), ordered.reshape(-1))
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


def _radix_sort(machine: Machine, keys: np.ndarray, out: np.ndarray) -> None:
    """Deal ``keys`` into buckets by their leading bits, then sort each bucket in the cache."""
    slices = list(sliced(keys, _RADIX_SLICE))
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
    step = _RADIX_SLICE // 16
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


def buffer_items(machine: Machine, buffers: int) -> int:
    """The size, in whole stripes, of each of so many ``buffers`` that share the free memory."""
    items = machine.budget.share(machine.stripe, machine.chunk, one_in=buffers)
    return items - items % machine.stripe


def _merged(machine: Machine, runs: list[Run]) -> Iterator[np.ndarray]:
    width = runs[0].width
    items = buffer_items(machine, len(runs) + 1)
    with ExitStack() as held:
        held.enter_context(machine.budget.reserve(items, "merging"))
        scans = [held.enter_context(closing(run._scan(0, None, items, True))) for run in runs]
        tree = sort_kernel.Tournament(len(runs), width or 1)
        for index, scan in enumerate(scans):
            tree.feed(index, next(scan, None))
        out = np.empty(max(1, items // (width or 1)) * (width or 1), np.uint64)
        while not tree.finished():
            filled, empty = tree.play(out)
            yield out[:filled] if width is None else out[:filled].reshape(-1, width)
            if empty >= 0:
                tree.feed(empty, next(scans[empty], None))
