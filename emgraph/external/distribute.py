"""Looking up many keys in a table on disk without random I/O, by distribution sort.

The keys are split into parts, one for each slice of the table that fits in memory. A key's *route*
is the number of its part. Each part is answered in memory, and the answers are gathered back into
the keys' order by following the routes. If there are more than M/(DB) slices, the parts are split
again. This costs O(sort) I/Os, although no two keys are ever compared.
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing

import numpy as np
from numpy.typing import DTypeLike

from emgraph.external import distribute_kernel as kernel
from emgraph.external.budget import allocate, items_of
from emgraph.external.machine import Machine
from emgraph.external.model import ITEM_BYTES, MINIMUM_STRIPES
from emgraph.external.runs import Run, adopt, as_bytes
from emgraph.external.sorting import scans_side_by_side
from emgraph.external.streams import sliced, started
from emgraph.external.strings import TERMINATOR, Strings, offsets_of

MOST_PARTS = 255


def ways_for(machine: Machine, parts: int = MOST_PARTS, *, beside: int = 0, one_in: int = 1) -> int:
    """How many parts one pass can write at once, up to the ``parts`` that are wanted."""
    stripe, most = machine.stripe, max(2, min(parts, MOST_PARTS))
    return machine.budget.share(2 * stripe, most * stripe, beside=beside, one_in=one_in) // stripe


class Partitioner:
    """One pass of a distribution sort: records go into runs by route, and keep their order.

    Records of uint8 are strings.
    """

    def __init__(
        self, machine: Machine, parts: int, dtype: "DTypeLike", width: int | None = None
    ) -> None:
        self._dtype, self._width = np.dtype(dtype), width
        with ExitStack() as opened:
            self._writers = [
                opened.enter_context(machine.writer(dtype, width)) for _ in range(parts)
            ]
            self.close = opened.pop_all().close

    def add(self, records: np.ndarray, routes: np.ndarray) -> None:
        """Append each record to the part that its route names, or drop it if there is none."""
        self.add_grouped(*self.grouped(records, routes))

    def grouped(self, records: np.ndarray, routes: np.ndarray) -> tuple[np.ndarray, list[int]]:
        """Group the records by route. This is the step of ``add`` that any thread may do."""
        size = 0 if self._dtype == np.uint8 else self._dtype.itemsize * (self._width or 1)
        return kernel.group(as_bytes(records), size, routes)

    def add_grouped(self, grouped: np.ndarray, bounds: list[int]) -> None:
        for writer, start, stop in zip(self._writers, bounds, bounds[1:], strict=False):
            if stop > start:
                writer._append_bytes(grouped[start:stop])

    def finish(self) -> list[Run]:
        return [writer.finish() for writer in self._writers]


def by_range(
    machine: Machine,
    records: Iterable[np.ndarray],
    key_of: Callable[[np.ndarray], np.ndarray],
    firsts: np.ndarray,
    dtype: type = np.uint64,
    width: int | None = None,
) -> Generator[Iterable[np.ndarray], None, None]:
    """For each range of uint32 keys that starts at one of ``firsts``, its records."""
    if len(firsts) == 1:
        yield records
        return
    records = started(records)
    ways = ways_for(machine, len(firsts), beside=machine.chunk)
    cuts = [len(firsts) * way // ways for way in range(ways + 1)]
    splitters = firsts[cuts[:-1]].astype(np.uint32)
    with ExitStack() as held:
        with closing(Partitioner(machine, ways, dtype, width)) as partitioner:
            for chunk in records:
                keys = np.ascontiguousarray(key_of(chunk))
                partitioner.add(chunk, kernel.route(keys, splitters))
                machine.advance(0)
            parts = [held.enter_context(part) for part in partitioner.finish()]
        for part, low, high in zip(parts, cuts, cuts[1:], strict=False):
            with closing(part.scan(consume=True)) as own:
                yield from by_range(machine, own, key_of, firsts[low:high], dtype, width)


def gather(machine: Machine, routes: Run, parts: Sequence[Run], strings: bool = False) -> Run:
    """Undo a partition: for each route, take the next record of that part. Deletes the parts."""
    size = 0 if strings else parts[0].record_bytes
    with ExitStack() as held:
        writer = held.enter_context(machine.writer(parts[0].dtype, parts[0].width))
        (*scans, route_scan), items = scans_side_by_side([*parts, routes], 1, held)
        held.enter_context(machine.budget.reserve(items, "gathering parts"))
        for part in parts:
            held.enter_context(part)
        gatherer = kernel.Gatherer(size)
        out = np.empty(max(items * ITEM_BYTES, size), np.uint8)
        for chunk in route_scan:
            while len(chunk):
                done, filled, empty = gatherer.gather(chunk, out)
                writer.write(parts[0]._records(out[:filled]))
                chunk = chunk[done:]
                if empty >= 0:
                    gatherer.feed(empty, next(scans[empty]))
        return writer.finish()


def _room(machine: Machine) -> int:
    """Items for a slice of a table, beside one scan and one writer."""
    return machine.budget.share(1, beside=machine.chunk + machine.stripe)


def _partition_keys(
    machine: Machine, keys: Iterable[np.ndarray], firsts: np.ndarray, keep_routes: bool
) -> tuple[list[tuple[int, int, Run]], Run]:
    """Partition keys among the slices that start at ``firsts``, as many ways as memory allows.

    Returns each part with the range of slices that it is for, and the routes.
    """
    keys = started(keys)
    ways = ways_for(machine, len(firsts), beside=3 * machine.stripe)
    cuts = [len(firsts) * way // ways for way in range(ways + 1)]
    splitters = firsts[cuts[:-1]].astype(np.uint32)
    with (
        machine.writer(np.uint8) as routes,
        closing(Partitioner(machine, ways, np.uint32)) as partitioner,
    ):
        for chunk in keys:
            chosen = kernel.route(np.ascontiguousarray(chunk), splitters)
            partitioner.add(chunk, chosen)
            if keep_routes:
                routes.write(chosen)
        return list(zip(cuts, cuts[1:], partitioner.finish(), strict=False)), routes.finish()


def tally(machine: Machine, keys: Iterable[np.ndarray], n: int) -> Run:
    """How often each of 0 … n − 1 occurs among the uint32 ``keys``, as a run of uint32."""
    keys = started(keys)
    if items_of(4 * n) <= _room(machine):
        with machine.budget.reserve(items_of(4 * n), "counting"):
            counts = _count(machine, keys, 0, n)
        return adopt(machine, counts)

    def count_slices(keys: Iterable[np.ndarray], firsts: np.ndarray) -> None:
        if len(firsts) > 1:
            parts, routes = _partition_keys(machine, keys, firsts, keep_routes=False)
            routes.delete()
            for low, high, part in parts:
                count_slices(part.scan(consume=True), firsts[low:high])
            return
        size = min(span, n - int(firsts[0]))
        with machine.budget.reserve(items_of(4 * size), "counting"):
            writer.write(_count(machine, keys, int(firsts[0]), size))

    span = 2 * _room(machine)
    with machine.writer(np.uint32) as writer:
        count_slices(keys, np.arange(0, n, span))
        return writer.finish()


def _count(machine: Machine, keys: Iterable[np.ndarray], first: int, size: int) -> np.ndarray:
    counts = allocate(size, np.uint32)
    for _ in machine.overlapped(
        lambda chunk: kernel.count(chunk, first, counts), map(np.copy, keys)
    ):
        pass
    return counts


def lookup(machine: Machine, keys: Iterable[np.ndarray], table: Run | Strings) -> Run:
    """``table[key]`` for each of the uint32 ``keys``, in their order.

    From a table of strings, the result is the run of their bytes.
    """
    keys = started(keys)
    source = table.data if isinstance(table, Strings) else table
    strings = source is not table

    def answer(keys: Iterable[np.ndarray], low: int, high: int) -> Run:
        if high - low > 1:
            parts, routes = _partition_keys(machine, keys, firsts[low:high], keep_routes=True)
            answers = [answer(run.scan(consume=True), low + a, low + b) for a, b, run in parts]
            return gather(machine, routes, answers, strings)
        first, count = int(firsts[low]), int(firsts[high] - firsts[low])
        start, stop = int(places[low]), int(places[high])
        items = items_of((stop - start) * source.record_bytes) + (count + 1 if strings else 0)
        with machine.budget.reserve(items, "a slice of a table"):
            values = source.read(start, stop)
            if strings:
                found = _take_strings(machine, keys, first, count, values)
            else:
                found = _take(machine, keys, first, values)
            return machine.store(found, source.dtype, source.width)

    firsts, places = _slices(table, _room(machine))
    return answer(keys, 0, len(firsts) - 1)


def looked_up(
    machine: Machine, keys: Iterable[np.ndarray], table: Run
) -> Generator[np.ndarray, None, None]:
    """``lookup`` as a stream, which needs no run if the table leaves a third of the memory free."""
    keys = started(keys)
    spare = max(machine.budget.spare() // 3, MINIMUM_STRIPES * machine.stripe)
    if machine.budget.affords(table.items, beside=spare):
        with machine.budget.reserve(table.items, "a table"):
            yield from _take(machine, keys, 0, table.read())
    else:
        with lookup(machine, keys, table) as found:
            yield from found.scan()


def _slices(table: Run | Strings, room: int) -> tuple[np.ndarray, np.ndarray]:
    """Cut a table into slices of ``room`` items: their first keys, and their places in the run."""
    if isinstance(table, Run):
        span = max(1, room * ITEM_BYTES // table.record_bytes)
        firsts = np.append(np.arange(0, max(1, len(table)), span), len(table))
        return firsts, firsts
    cuts = [(0, 0)]
    if table.items > room:
        last, position, limit = (0, 0), 0, (room - 2) * ITEM_BYTES
        for chunk in table.data.scan():
            ends = np.append(last[1], np.flatnonzero(chunk == TERMINATOR) + position + 1)
            keys = np.arange(last[0], last[0] + len(ends))
            weights = ends + ITEM_BYTES * keys
            while weights[-1] > (bound := cuts[-1][1] + ITEM_BYTES * cuts[-1][0] + limit):
                at = int(np.searchsorted(weights, bound, "right")) - 1
                at = max(at, cuts[-1][0] + 1 - last[0])
                cuts.append((int(keys[at]), int(ends[at])))
            last, position = (int(keys[-1]), int(ends[-1])), position + len(chunk)
    if len(cuts) == 1 or cuts[-1][0] < len(table):
        cuts.append((len(table), len(table.data)))
    return np.array([key for key, _ in cuts]), np.array([place for _, place in cuts])


def _take(
    machine: Machine, keys: Iterable[np.ndarray], first: int, values: np.ndarray
) -> Iterator[np.ndarray]:
    size = values.itemsize * (values.shape[1] if values.ndim == 2 else 1)
    most = max(1, machine.chunk * ITEM_BYTES // size)

    def answer(part: np.ndarray) -> np.ndarray:
        found = np.empty((len(part), *values.shape[1:]), values.dtype)
        kernel.take(part, first, as_bytes(values), size, as_bytes(found))
        return found

    return machine.overlapped(
        answer, (part.copy() for chunk in keys for part in sliced(chunk, most))
    )


def _take_strings(
    machine: Machine, keys: Iterable[np.ndarray], first: int, count: int, data: np.ndarray
) -> Iterator[np.ndarray]:
    offsets = offsets_of(data, allocate(count + 1, np.int64))
    out = np.empty(machine.chunk * ITEM_BYTES, np.uint8)
    for chunk in keys:
        while len(chunk):
            done, filled = kernel.take_strings(
                np.ascontiguousarray(chunk), first, data, offsets, out
            )
            if done:
                yield out[:filled]
            else:
                yield data[offsets[chunk[0] - first] : offsets[chunk[0] - first + 1]]
            chunk = chunk[max(1, done) :]
