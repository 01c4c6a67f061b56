# mypy: ignore-errors
"""Passes over text labels: whole numbers that were written as floats, and signs of a mishap."""

import cython
from cython.cimports.libc.stdint import uint64_t
from cython.cimports.libc.string import memchr, memcpy

Bytes = cython.typedef(cython.p_uchar)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def after_digits(at: Bytes) -> Bytes:
    while 48 <= at[0] <= 57:
        at += 1
    return at


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def exact_exponent(at: Bytes, decimals: cython.Py_ssize_t) -> cython.int:
    """The exponent that ends a label with so many decimals, or -1 if digits may have been lost."""
    signed: cython.bint = at[1] == 43
    first: Bytes = at + 1 + signed
    stop: Bytes = after_digits(first)
    if stop[0] != 0xFF or not 1 + signed <= stop - first <= 2:
        return -1
    exponent: cython.int = first[0] - 48
    if stop - first == 2:
        exponent = 10 * exponent + first[1] - 48
    if not signed:  # Java writes all the digits that count, as in 1.25E7, from ten million on.
        return exponent if at[0] == 69 and decimals and exponent >= 7 else -1
    if decimals >= exponent:
        return exponent
    # R writes 1e+05 only where that is shorter. Excel (4.1E+15) and C's %g (six digits) round.
    shorter: cython.bint = 5 + decimals + (decimals > 0) <= exponent
    return exponent if at[0] == 101 and shorter and decimals < 5 else -1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def write_whole(at: Bytes, out: Bytes) -> Bytes:
    """Write the digits of a float that is surely an integer, and return their end, or else NULL."""
    negative: cython.bint = at[0] == 45
    at += negative
    point: Bytes = after_digits(at)
    digits: cython.Py_ssize_t = point - at
    if point[0] == 0xFF or digits == 0 or (at[0] == 48 and digits > 1):
        return cython.NULL
    stop: Bytes = after_digits(point + 1) if point[0] == 46 else point
    decimals: cython.Py_ssize_t = max(stop - point - 1, 0)
    exponent: cython.int = 0
    if stop[0] | 32 == 101 and digits == 1:
        exponent = exact_exponent(stop, decimals)
    elif stop[0] != 0xFF or decimals == 0:
        return cython.NULL
    if exponent < 0 or digits + exponent > 16 or (at[0] == 48 and (exponent or negative)):
        return cython.NULL
    i: cython.Py_ssize_t
    for i in range(exponent, decimals):
        if point[1 + i] != 48:
            return cython.NULL
    out[0] = 45
    out += negative
    value: uint64_t = 0
    for i in range(digits + exponent):
        out[i] = at[i] if i < digits else at[i + 1] if i < digits + decimals else 48
        value = 10 * value + out[i] - 48
    return cython.NULL if value >> 53 else out + digits + exponent


def respell(text: cython.const[cython.uchar][::1], out: cython.uchar[::1]) -> int:
    """Copy terminated labels, with ``102.0`` and ``1e+05`` as integers. Return the size.

    ``out`` needs the size of ``text``, and 12 bytes for each letter e or E in it.
    """
    at: Bytes = cython.cast(Bytes, cython.address(text[0]))
    end: Bytes = at + text.shape[0]
    start: Bytes = cython.address(out[0])
    to: Bytes = start
    with cython.nogil:
        while at < end:
            stop: Bytes = at
            while stop[0] != 0xFF:
                stop += 1
            after: Bytes = write_whole(at, to)
            if after == cython.NULL:
                memcpy(to, at, stop - at)
                after = to + (stop - at)
            after[0] = 0xFF
            at, to = stop + 1, after + 1
    return to - start


def first_case_variant(text: cython.const[cython.uchar][::1], seen: uint64_t[:, ::1]) -> int:
    """Where a label that starts with 0x has come before in other letter case, or else -1.

    ``seen`` is a hash table whose size is a power of two. A slot keeps the least key that has
    fallen into it, so the table is a sample of the addresses, each watched throughout the input.
    A row has the key, a hash of the label in lower case, and a hash of the label as it is.
    """
    start: Bytes = cython.cast(Bytes, cython.address(text[0]))
    at: Bytes = start
    end: Bytes = start + text.shape[0]
    mask: uint64_t = seen.shape[0] - 1
    factor: uint64_t = 0x9E3779B97F4A7C15
    lower: uint64_t = 0x2020202020202020
    found: cython.Py_ssize_t = -1
    word: uint64_t = 0
    with cython.nogil:
        while at < end and found < 0:
            stop: Bytes = cython.cast(Bytes, memchr(at, 0xFF, end - at))
            if stop - at >= 10 and at[0] == 48 and at[1] | 32 == 120:
                memcpy(cython.address(word), stop - 8, 8)
                key: uint64_t = (word | lower) * factor | 1
                slot: cython.pointer[uint64_t] = cython.address(seen[key >> 40 & mask, 0])
                if slot[0] == 0 or key <= slot[0]:
                    folded: uint64_t = key
                    spelt: uint64_t = word
                    i: cython.Py_ssize_t
                    for i in range((stop - at) // 8):
                        memcpy(cython.address(word), at + 8 * i, 8)
                        folded = (folded ^ folded >> 29 ^ (word | lower)) * factor
                        spelt = (spelt ^ spelt >> 29 ^ word) * factor
                    if slot[0] == key and slot[1] == folded and slot[2] != spelt:
                        found = at - start
                    slot[0], slot[1], slot[2] = key, folded, spelt
            at = stop + 1
    return found


def has_signs(text: cython.const[cython.uchar][::1], lists: cython.bint) -> bool:
    """Whether there is an exponent's "e+", or with ``lists`` any comma, semicolon or bar."""
    at: Bytes = cython.cast(Bytes, cython.address(text[0]))
    size: cython.Py_ssize_t = text.shape[0]
    found: cython.uchar = 0
    i: cython.Py_ssize_t
    with cython.nogil:
        # The C library searches with wider vectors than a portable build may use in one loop.
        if lists and (memchr(at, 44, size) or memchr(at, 59, size) or memchr(at, 124, size)):
            found = 1
        elif memchr(at, 43, size):
            for i in range(size - 1):
                found |= ((at[i] | 32) == 101) & (at[i + 1] == 43)
    return found != 0
