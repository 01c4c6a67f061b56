# mypy: ignore-errors
"""Words of a text whose lines may have any length, and conversions between kinds of label."""

import cython
from cython.cimports.emgraph.reading.digits import (
    NEEDS_SIGNED,
    NEEDS_UNSIGNED,
    read_integer,
    read_natural,
)
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.string import memcpy

SLACK = 64
WORD, ZERO = -1, -2
"""The values of tokens that are not plain natural numbers: any word, and one such as ``0.00``."""

Bytes = cython.typedef(cython.p_uchar)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def value_of(start: Bytes, stop: Bytes) -> int64_t:
    value: uint64_t = 0
    if read_natural(start, cython.address(value)) == stop and not value >> 63:
        return value
    if start == stop:
        return -1
    while start < stop and (start[0] == 48 or start[0] == 46 or start[0] == 45):
        start += 1
    return -2 if start == stop or start[0] | 32 == 101 and start[1] < 58 else -1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_escaped(quote: Bytes) -> cython.bint:
    """Whether a quote follows a backslash, and a later one on its line can close the text."""
    later: Bytes = quote + 1
    if (quote - 1)[0] != 92:
        return False
    while later[0] not in (10, 13, 34):
        later += 1
    return later[0] == 34


@cython.final
@cython.cclass
class Tokenizer:
    """Splits a text, block after block, and remembers its place in the current line.

    The bytes of ``separators`` end a token, and with ``quotes`` a token may be quoted. A line that
    starts with a byte of ``comments`` is skipped and gets no rank; further on, the byte starts a
    comment only if it stands alone. With ``brackets``, each bracket is a token, quotes may span
    lines, and a comment may start wherever a token may. Without, a backslash may escape a quote.
    """

    gaps: cython.uchar[256]
    stops: cython.uchar[256]
    comments: cython.uchar[256]
    quotes: cython.bint
    brackets: cython.bint
    in_comment: cython.bint
    line = cython.declare(int64_t, visibility="readonly")
    rank = cython.declare(int64_t, visibility="readonly")
    column = cython.declare(int64_t, visibility="readonly")

    def __init__(self, line, *, comments=b"", separators=b" \t", quotes=False, brackets=False):
        self.line, self.quotes, self.brackets = line, quotes, brackets
        ends = separators + b"\r\n\f\x1a" + (b"[]" if brackets else b"")
        for byte in range(256):
            self.gaps[byte] = byte in b" \t\f\x1a" + separators
            self.stops[byte] = byte in ends
            self.comments[byte] = byte in comments

    def split(
        self,
        data: cython.uchar[::1],
        size: cython.Py_ssize_t,
        final: cython.bint,
        table: int64_t[:, ::1],
    ):
        """Fill the rows of ``table`` with starts, stops, values, lines, ranks and columns.

        Return the number of tokens and of bytes used. A token that the block may have cut short is
        left for the next call, as are those that the table has no room for.
        """
        if data.shape[0] < size + SLACK or table.shape[0] != 6:
            raise ValueError("a buffer is too small")
        base: Bytes = cython.address(data[0])
        end: Bytes = base + size
        at: Bytes = base
        start: Bytes
        stop: Bytes
        after: Bytes
        breaks: int64_t
        count: cython.Py_ssize_t = 0
        with cython.nogil:
            end[0] = 10
            while at < end and count < table.shape[1]:
                if at[0] == 10 or at[0] == 13:
                    if at[0] == 13 and at + 1 == end and not final:
                        break
                    at += 2 if at[0] == 13 and at[1] == 10 else 1
                    self.line += 1
                    self.rank += self.column > 0 or not self.in_comment
                    self.column, self.in_comment = 0, False
                    continue
                if self.comments[at[0]] and (self.column == 0 or self.brackets or at[1] == 32):
                    self.in_comment = True
                if self.in_comment or self.gaps[at[0]]:
                    at += 1
                    continue
                start, stop, breaks = at, at + 1, 0
                if self.quotes and at[0] == 34:
                    while stop < end and (
                        stop[0] != 34 or (not self.brackets and is_escaped(stop))
                    ):
                        if stop[0] == 10 or (stop[0] == 13 and stop[1] != 10):
                            if not self.brackets:
                                break
                            breaks += 1
                        stop += 1
                if self.quotes and at[0] == 34 and stop[0] == 34:
                    start, after = at + 1, stop + 1
                elif stop == end and (not final or (self.brackets and at[0] == 34)):
                    break
                elif self.stops[at[0]]:
                    after = stop
                else:
                    stop = at
                    while not self.stops[stop[0]]:
                        stop += 1
                    if stop == end and not final:
                        break
                    after = stop
                    while (stop - 1)[0] == 32:
                        stop -= 1
                table[0, count], table[1, count] = start - base, stop - base
                table[2, count] = value_of(start, stop)
                table[3, count], table[4, count] = self.line, self.rank
                table[5, count] = self.column
                count += 1
                self.column += 1
                self.line += breaks
                at = after
        return count, min(at - base, size)


def gather(
    data: cython.const[cython.uchar][::1],
    starts: cython.const[int64_t][::1],
    stops: cython.const[int64_t][::1],
    out: cython.uchar[::1],
):
    """Copy the spans of ``data`` to ``out``, each followed by 0xFF."""
    size: int64_t = 0
    length: int64_t
    i: cython.Py_ssize_t
    with cython.nogil:
        for i in range(starts.shape[0]):
            length = stops[i] - starts[i]
            if starts[i] < 0 or length < 0 or stops[i] > data.shape[0]:
                raise ValueError("a span lies outside its buffer")
            if size + length >= out.shape[0]:
                raise ValueError("a buffer is too small")
            memcpy(cython.address(out[size]), cython.address(data[starts[i]]), length)
            out[size + length] = 0xFF
            size += length + 1


def read_integers(text: cython.uchar[::1], out: uint64_t[::1]):
    """Fill ``out`` from terminated labels, which ``SLACK`` zeros follow.

    Return "int64" or "uint64", or None if neither type holds them all.
    """
    at: Bytes = cython.address(text[0])
    needs: cython.int = 0
    i: cython.Py_ssize_t
    with cython.nogil:
        for i in range(out.shape[0]):
            at = read_integer(at, cython.address(out[i]), cython.address(needs))
            if at == cython.NULL or at[0] != 0xFF:
                needs = NEEDS_SIGNED | NEEDS_UNSIGNED
                break
            at += 1
    if needs == NEEDS_SIGNED | NEEDS_UNSIGNED:
        return None
    return "uint64" if needs == NEEDS_UNSIGNED else "int64"


def spell_integers(
    values: cython.const[uint64_t][::1],
    signed: cython.bint,
    prefixes: bytes,
    out: cython.uchar[::1],
):
    """Write terminated decimals, after the bytes of ``prefixes`` in turn. Return the size."""
    if out.shape[0] < 22 * values.shape[0]:
        raise ValueError("a buffer is too small")
    letters: Bytes = prefixes
    turn: cython.Py_ssize_t = len(prefixes)
    digits = cython.declare(cython.uchar[20])
    size: cython.Py_ssize_t = 0
    i: cython.Py_ssize_t
    first: cython.int
    value: uint64_t
    with cython.nogil:
        for i in range(values.shape[0]):
            value = values[i]
            if turn:
                out[size] = letters[i % turn]
                size += 1
            if signed and value >> 63:
                out[size], value = 45, ~value + 1
                size += 1
            first = 20
            while first == 20 or value:
                first -= 1
                digits[first] = 48 + value % 10
                value //= 10
            memcpy(cython.address(out[size]), digits + first, 20 - first)
            size += 21 - first
            out[size - 1] = 0xFF
    return size
