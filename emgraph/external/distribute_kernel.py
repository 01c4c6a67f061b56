# mypy: disable-error-code="valid-type, attr-defined, index, name-defined, operator"
"""The inner loops of distribution sort: splitting records, answering keys, and gathering back.

A record's route is the number of its part. Records are passed as bytes, ``size`` to a record. A
``size`` of 0 means strings, each ended by the byte 0xFF.
"""

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import prefetch, prefetch_far
from cython.cimports.libc.string import memchr, memcpy, memset

u8 = cython.typedef(cython.uchar)
u32 = cython.typedef(cython.uint)
i64 = cython.typedef(cython.longlong)
Bytes = cython.typedef(cython.pointer[cython.const[u8]])

AHEAD = cython.declare(cython.const[i64], 64)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _copy(target: cython.pointer[u8], source: Bytes, size: i64) -> cython.void:
    """``memcpy``, as a single move for the common sizes."""
    if size == 4:
        memcpy(target, source, 4)
    elif size == 8:
        memcpy(target, source, 8)
    else:
        memcpy(target, source, size)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _string_size(start: Bytes, room: i64) -> i64:
    """The size of a string with its terminator, or 0 if that lies beyond ``room`` bytes."""
    end: Bytes = cython.cast(Bytes, memchr(start, 0xFF, room))
    return end - start + 1 if end else 0


def route(keys: cython.const[u32][::1], splitters: cython.const[u32][::1]) -> np.ndarray:
    """For each key, the position of the last splitter that does not exceed it."""
    result = np.empty(keys.shape[0], np.uint8)
    routes: u8[::1] = result
    i: i64
    with cython.nogil:
        for i in range(keys.shape[0]):
            low: i64 = 0
            size: i64 = splitters.shape[0]
            while size > 1:
                low += (size >> 1) * (splitters[low + (size >> 1)] <= keys[i])
                size -= size >> 1
            routes[i] = low
    return result


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def _count_routes(
    routes: cython.const[u8][::1], size: i64, totals: cython.pointer[i64]
) -> cython.void:
    """Count in four sets of counters in turn, so that repeats of one route do not stall the CPU."""
    counts = cython.declare(i64[1024])
    i: i64
    memset(counts, 0, cython.sizeof(counts))
    for i in range(routes.shape[0]):
        counts[routes[i] + 256 * (i & 3)] += size
    for i in range(1024):
        totals[i & 255] += counts[i]


def group(records: cython.const[u8][::1], size: i64, routes: cython.const[u8][::1]) -> tuple:
    """The records in order of route, and the byte at which each of the 256 routes begins."""
    result = np.empty(records.shape[0], np.uint8)
    out: u8[::1] = result
    places = cython.declare(i64[257])
    total: i64 = records.shape[0]
    at: i64 = 0
    i: i64
    for i in range(257):
        places[i] = 0
    with cython.nogil:
        if size:
            _count_routes(routes, size, places + 1)
        else:
            for i in range(routes.shape[0]):
                step: i64 = _string_size(cython.address(records[at]), total - at)
                places[routes[i] + 1] += step
                at += step
        for i in range(256):
            places[i + 1] += places[i]
    bounds = list(places)
    with cython.nogil:
        at = 0
        for i in range(routes.shape[0]):
            step = size or _string_size(cython.address(records[at]), total - at)
            _copy(cython.address(out[places[routes[i]]]), cython.address(records[at]), step)
            places[routes[i]] += step
            at += step
    return result, bounds


def count(keys: cython.const[u32][::1], first: u32, counts: u32[::1]) -> None:
    i: i64
    with cython.nogil:
        for i in range(keys.shape[0]):
            if i + AHEAD < keys.shape[0]:
                prefetch_far(cython.address(counts[keys[i + AHEAD] - first]))
            counts[keys[i] - first] += 1


def take(
    keys: cython.const[u32][::1], first: u32, table: cython.const[u8][::1], size: i64, out: u8[::1]
) -> None:
    i: i64
    with cython.nogil:
        for i in range(keys.shape[0]):
            if i + AHEAD < keys.shape[0]:
                prefetch_far(cython.address(table[(keys[i + AHEAD] - first) * size]))
            _copy(
                cython.address(out[i * size]), cython.address(table[(keys[i] - first) * size]), size
            )


def take_strings(
    keys: cython.const[u32][::1],
    first: u32,
    data: cython.const[u8][::1],
    offsets: cython.const[i64][::1],
    out: u8[::1],
) -> tuple:
    """Copy the strings of as many keys as fit. Return the keys done and the bytes written."""
    done: i64 = 0
    filled: i64 = 0
    with cython.nogil:
        while done < keys.shape[0]:
            if done + AHEAD < keys.shape[0]:
                prefetch(cython.address(offsets[keys[done + AHEAD] - first]))
                prefetch(cython.address(data[offsets[keys[done + AHEAD // 2] - first]]))
            start: i64 = offsets[keys[done] - first]
            size: i64 = offsets[keys[done] - first + 1] - start
            if filled + size > out.shape[0]:
                break
            memcpy(cython.address(out[filled]), cython.address(data[start]), size)
            filled += size
            done += 1
    return done, filled


@cython.final
@cython.cclass
class Gatherer:
    """Takes records from up to 256 inputs, which are fed to it one buffer at a time."""

    size: i64
    buffers: dict
    cursors: Bytes[256]
    left: i64[256]

    def __init__(self, size: int) -> None:
        self.size, self.buffers = size, {}

    def feed(self, index: int, records: object) -> None:
        self.buffers[index] = records
        address: cython.size_t = records.ctypes.data
        self.cursors[index], self.left[index] = cython.cast(Bytes, address), records.nbytes

    def gather(self, routes: cython.const[u8][::1], out: u8[::1]) -> tuple:
        """Return the routes followed, the bytes written, and the input that ran dry or else -1.

        A string may be cut short by the end of either buffer; the next call carries on with it.
        """
        done: i64 = 0
        filled: i64 = 0
        empty: i64 = -1
        size: i64 = self.size
        if size == 4:
            return self._gather_ids(routes, out)
        with cython.nogil:
            while done < routes.shape[0] and filled + max(1, size) <= out.shape[0]:
                part: u8 = routes[done]
                if not self.left[part]:
                    empty = part
                    break
                room: i64 = min(self.left[part], out.shape[0] - filled)
                step: i64 = size or _string_size(self.cursors[part], room)
                done += step > 0
                step = step or room
                _copy(cython.address(out[filled]), self.cursors[part], step)
                self.cursors[part] += step
                self.left[part] -= step
                filled += step
        return done, filled, empty

    @cython.cfunc
    def _gather_ids(self, routes: cython.const[u8][::1], out: u8[::1]) -> tuple:
        """The same for records of 4 bytes, which are nearly all that is ever gathered."""
        done: i64 = 0
        empty: i64 = -1
        count: i64 = min(routes.shape[0], out.shape[0] // 4)
        target: cython.pointer[u8] = cython.address(out[0])
        cursors = cython.declare(Bytes[256])
        ends = cython.declare(Bytes[256])
        part: i64
        with cython.nogil:
            for part in range(256):
                cursors[part], ends[part] = self.cursors[part], self.cursors[part] + self.left[part]
            while done < count:
                part = routes[done]
                source: Bytes = cursors[part]
                if source == ends[part]:
                    empty = part
                    break
                cursors[part] = source + 4
                memcpy(target + 4 * done, source, 4)
                done += 1
            for part in range(256):
                self.cursors[part], self.left[part] = cursors[part], ends[part] - cursors[part]
        return done, 4 * done, empty
