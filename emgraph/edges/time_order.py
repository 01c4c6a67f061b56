"""Sorting rows by time."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack

import numpy as np

from emgraph.external import Machine, Run
from emgraph.external.budget import allocate
from emgraph.external.sorting import merge_runs
from emgraph.external.streams import sliced, started

_WORKSPACE = 3
"""Items beside each record of a load: its key, and its place before and after a pass."""
_LARGEST_LOAD = 1 << 23


def sort_rows(
    machine: Machine, chunks: Iterable[np.ndarray], count: int, width: int, key_width: int
) -> Run:
    """``count`` records in the order of their first ``key_width`` items.

    Records with equal keys must arrive in ascending order of their other items, as rows do by their
    numbers. Only the keys are then sorted, which is several times as fast as the general sort.
    """
    chunks, each = started(chunks), width + _WORKSPACE
    most = each * max(1, min(count, _LARGEST_LOAD))
    # A load may leave room for its own run, and so for a table that never touches the disk.
    fits = machine.budget.affords(most, beside=count * width + 2 * machine.chunk)
    items = machine.budget.share(each, most, beside=machine.stripe + machine.chunk)
    with ExitStack() as cleanup:
        runs = []
        with machine.budget.reserve(items, "sorting rows by time"):
            for load in _loads(chunks, allocate((items // each, width), np.uint64)):
                places = sliced(_stable_order(load[:, :key_width]), max(1, machine.chunk // width))
                ordered = (load.take(some, axis=0) for some in places)
                run = machine.store(ordered, width=width, on_disk=not fits)
                runs.append(cleanup.enter_context(run))
            del load, places, ordered
        table = merge_runs(machine, runs, cleanup)
        cleanup.pop_all()
    return table


def _loads(chunks: Iterable[np.ndarray], load: np.ndarray) -> Iterator[np.ndarray]:
    """``load``, filled again and again. It comes at least once."""
    filled = 0
    for chunk in chunks:
        while len(chunk):
            if filled == len(load):
                yield load
                filled = 0
            part, chunk = np.split(chunk, [len(load) - filled])
            load[filled : filled + len(part)] = part
            filled += len(part)
    yield load[:filled]


def _stable_order(keys: np.ndarray) -> np.ndarray:
    """A radix sort, each of whose digits is as wide as a word allows beside a record's place."""
    count = len(keys)
    order, packed = None, allocate(count, np.uint64)
    place_bits = count.bit_length()
    for column in keys.T[::-1] if count else ():
        least = column.min()
        for shift in range(0, int(column.max() - least).bit_length(), 64 - place_bits):
            for start in range(0, count, 1 << 14):
                rows = slice(start, min(count, start + (1 << 14)))
                digits = (column[rows if order is None else order[rows]] - least) >> np.uint64(
                    shift
                )
                places = np.arange(rows.start, rows.stop, dtype=np.uint64)
                packed[rows] = digits << np.uint64(place_bits) | places
            packed.sort()
            packed &= np.uint64((1 << place_bits) - 1)
            moved = allocate(count, np.int64)
            if order is None:
                moved[:] = packed
            else:
                order.take(packed.view(np.int64), out=moved, mode="clip")
            order = moved
    return np.arange(count) if order is None else order
