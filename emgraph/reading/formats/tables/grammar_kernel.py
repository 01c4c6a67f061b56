# mypy: ignore-errors
"""Two labels from each row of a text table, as integers or as text.

Rows of plain integers or bare words take short paths that read many bytes at a time. Any other row
is split field by field, with quotes, padding and comments. A buffer must have ``SLACK`` spare bytes
after its ``size``: a line end is put there, so that no loop has to test for the end of the buffer.
"""

import cython
import numpy as np
from cython.cimports.emgraph.reading.digits import (
    NEEDS_SIGNED,
    NEEDS_UNSIGNED,
    copy_bare,
    read_integer,
    read_short_pair,
)
from cython.cimports.libc.stdint import int64_t, uint64_t
from cython.cimports.libc.string import memcmp, memcpy, memmove, memset

SLACK = 64

Bytes = cython.typedef(cython.p_uchar)

# Why a scan stopped.
DONE = cython.declare(cython.int, 0)
NOT_INTEGER = cython.declare(cython.int, 1)
OPEN_QUOTE = cython.declare(cython.int, 2)
STRAY_QUOTE = cython.declare(cython.int, 3)
MISSING = cython.declare(cython.int, 4)
EMPTY = cython.declare(cython.int, 5)
RAGGED = cython.declare(cython.int, 6)
LONG_LABEL = cython.declare(cython.int, 7)
OUT_OF_RANGE = cython.declare(cython.int, 8)
WRONG_TAG = cython.declare(cython.int, 9)
SHIFTED = cython.declare(cython.int, 10)
FAULTS = (
    *("", "not integer", "open quote", "stray quote", "missing", "empty", "ragged"),
    *("long label", "out of range", "wrong tag", "shifted"),
)

# Lines that were read one way and might have been meant another, in the order of Scan.odd_count.
ODDITIES = ("ragged", "marked row", "marked comment", "header", "missing word", "missing end")
ODDITIES += ("odd word",)
UNEVEN_ROW = cython.declare(cython.int, 0)
MARKED_ROW = cython.declare(cython.int, 1)
MARKED_COMMENT = cython.declare(cython.int, 2)
SECOND_HEADER = cython.declare(cython.int, 3)
MISSING_WORD = cython.declare(cython.int, 4)
MISSING_END = cython.declare(cython.int, 5)
ODD_WORD = cython.declare(cython.int, 6)

Field = cython.struct(
    start=Bytes, stop=Bytes, quoted=cython.bint, breaks=cython.int, fault=cython.int
)
Row = cython.struct(
    first=Field,
    second=Field,
    count=cython.int,
    filled=cython.int,
    breaks=cython.int,
    fault=cython.int,
    wordy=cython.bint,
    mark=cython.uchar,
    skipped=cython.bint,
    bare=cython.bint,  # read by ``bare_fields``, so both labels are there
    padded=cython.bint,  # the line starts or ends with a blank
    captured=cython.pointer[Field],  # where the fields of the wanted columns go
    slots=cython.p_int,  # for each column, its place among those, or -1
    slot_count=cython.int,
)
Scan = cython.struct(
    at=Bytes,
    out=Bytes,
    lines=int64_t,
    rows=int64_t,
    needs=cython.int,
    odd_count=int64_t[7],
    odd_line=int64_t[7],
)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def ends_line(byte: cython.uchar) -> cython.bint:
    return byte == 10 or byte == 13


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def next_line(at: Bytes) -> Bytes:
    while not ends_line(at[0]):
        at += 1
    return at + 2 if at[0] == 13 and at[1] == 10 else at + 1


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_blank(byte: cython.uchar, separator: cython.uchar) -> cython.bint:
    """Space, tab, form feed, or the end-of-file mark of DOS."""
    return byte == 32 or (byte == 9 and separator != 9) or byte == 12 or byte == 26


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def skip_padding(at: Bytes, separator: cython.uchar) -> Bytes:
    while True:
        if is_blank(at[0], separator):
            at += 1
        elif at[0] == 0xC2 and at[1] == 0xA0:  # no-break space
            at += 2
        else:
            return at


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def quoted_field(
    at: Bytes, end: Bytes, separator: cython.uchar, field: cython.pointer[Field]
) -> Bytes:
    """Read a field that opens with a quote. NULL means that the quote is part of the text."""
    stop: Bytes = at + 1
    breaks: cython.int = 0
    while stop[0] != 34 or stop[1] == 34:
        if ends_line(stop[0]):
            if separator == 0:
                return cython.NULL
            if stop >= end:
                field.fault = OPEN_QUOTE
                return end
            breaks += stop[0] == 10 or stop[1] != 10
        stop += 2 if stop[0] == 34 else 1
    after: Bytes = skip_padding(stop + 1, separator)
    if not (ends_line(after[0]) or (after[0] == separator if separator else after > stop + 1)):
        if separator <= 9 and breaks == 0:
            return cython.NULL
        field.fault = STRAY_QUOTE
    field.start, field.stop, field.quoted, field.breaks = at + 1, stop, True, breaks
    return after


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def next_field(
    at: Bytes, end: Bytes, separator: cython.uchar, field: cython.pointer[Field]
) -> Bytes:
    """Read a field. Stop at its separator, at the line end, or after the blanks that follow it."""
    at = skip_padding(at, separator)
    field.start, field.stop, field.quoted, field.breaks, field.fault = at, at, False, 0, DONE
    stop: Bytes
    if at[0] == 34:
        stop = quoted_field(at, end, separator, field)
        if stop != cython.NULL:
            return stop
    if separator == 0:
        while at[0] > 32 or not (is_blank(at[0], 0) or ends_line(at[0])):
            at += 1
    else:
        while at[0] != separator and not ends_line(at[0]):
            at += 1
    stop = at
    while stop > field.start:
        if is_blank((stop - 1)[0], separator):
            stop -= 1
        elif stop - 1 > field.start and memcmp(stop - 2, b"\xc2\xa0", 2) == 0:
            stop -= 2
        else:
            break
    field.stop = stop
    return skip_padding(at, 0) if separator == 0 else at


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def copy_field(field: cython.pointer[Field], out: Bytes) -> Bytes:
    at: Bytes = field.start
    if not field.quoted:
        memcpy(out, at, field.stop - at)
        return out + (field.stop - at)
    while at < field.stop:
        out[0] = at[0]
        out += 1
        at += 2 if at[0] == 34 else 1
    return out


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def note(scan: cython.pointer[Scan], oddity: cython.int) -> cython.void:
    if scan.odd_count[oddity] == 0:
        scan.odd_line[oddity] = scan.lines
    scan.odd_count[oddity] += 1


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def is_integer(field: Field) -> cython.bint:
    value: uint64_t = 0
    needs: cython.int = 0
    return read_integer(field.start, cython.address(value), cython.address(needs)) == field.stop


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_bare(at: Bytes, size: cython.Py_ssize_t, longest: cython.Py_ssize_t) -> cython.bint:
    """False for a label that might have a quote, a comment, a byte-order mark or padding."""
    if not 0 < size <= longest or at[0] <= 35 or at[0] == 0xC2 or at[0] == 0xEF:
        return False
    return at[size - 1] != 32 and at[size - 1] != 0xA0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_missing_word(at: Bytes, size: cython.Py_ssize_t) -> cython.bint:
    """Whether a label is one of ``MISSING_WORDS`` in missing.py."""
    if size > 4:
        return False
    if size == 4:
        return memcmp(at, b"NULL", 4) == 0 or memcmp(at, b"None", 4) == 0 or is_excel_gap(at)
    if size == 2:
        return memcmp(at, b"NA", 2) == 0 or memcmp(at, b"\\N", 2) == 0
    return size == 3 and memcmp(at, b"NaN", 3) == 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_watched(at: Bytes, size: cython.Py_ssize_t) -> cython.bint:
    """Whether a label is one of ``COMMON_GAPS`` in odd_labels.py, or ends as "Total" does."""
    if size > 4:
        return memcmp(at + size - 4, b"otal", 4) == 0 or memcmp(at + size - 4, b"OTAL", 4) == 0
    if size == 4:
        return memcmp(at, b"null", 4) == 0
    if size != 3:
        return False
    return memcmp(at, b"nan", 3) == 0 or memcmp(at, b"N/A", 3) == 0 or memcmp(at, b"n/a", 3) == 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_odd_word(at: Bytes, size: cython.Py_ssize_t) -> cython.bint:
    return is_watched(at, size) or is_missing_word(at, size)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_excel_gap(at: Bytes) -> cython.bint:
    return memcmp(at, b"#N/A", 4) == 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def says_missing(field: cython.pointer[Field]) -> cython.bint:
    return is_missing_word(field.start, field.stop - field.start) and not field.quoted


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def after_extras(
    at: Bytes, separator: cython.uchar, count: cython.int, ragged: cython.bint
) -> Bytes:
    """The next line, if ``count`` simple fields (any, if ``ragged``) end this one, or NULL."""
    while at[0] == separator if separator else (at[0] == 32 or at[0] == 9):
        at += 1
        count -= separator != 0 or at[0] > 32
        while at[0] > 35 and at[0] < 123 and at[0] != separator:
            at += 1
    if (count and not ragged) or not ends_line(at[0]):
        return cython.NULL
    return at + 2 if at[0] == 13 and at[1] == 10 else at + 1


@cython.cfunc
def oddities_of(scan: cython.pointer[Scan]) -> list:
    found = []
    for i, name in enumerate(ODDITIES):
        if scan.odd_count[i]:
            found.append((name, scan.odd_count[i], scan.odd_line[i]))
    return found


def drop_rows(
    data: cython.uchar[::1],
    size: cython.Py_ssize_t,
    extents: cython.const[cython.int][:, ::1],
    keep: cython.const[cython.uchar][::1],
) -> int:
    """Shrink each row that is not kept to its line ends, and return the size that is left."""
    start: Bytes = cython.address(data[0])
    out: Bytes = start
    done: cython.Py_ssize_t = 0
    row: cython.Py_ssize_t
    with cython.nogil:
        for row in range(extents.shape[0]):
            if keep[row]:
                continue
            memmove(out, start + done, extents[row, 0] - done)
            out += extents[row, 0] - done
            done = extents[row, 1]
            if out > start and (out - 1)[0] == 13:  # or CR and LF would make one line end
                out[0] = 32
                out += 1
            memset(out, 10, extents[row, 3])
            out += extents[row, 3]
        memmove(out, start + done, size - done)
    return out - start + size - done


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def count_line_ends(at: Bytes, size: cython.Py_ssize_t) -> cython.Py_ssize_t:
    """Counting runs of 128 bytes in a byte lets the compiler use its narrowest vectors."""
    total: cython.Py_ssize_t = 0
    run: cython.Py_ssize_t
    i: cython.Py_ssize_t
    for run in range(0, size, 128):
        found: cython.uchar = 0
        for i in range(run, min(run + 128, size)):
            found += (at[i] == 10) | (at[i] == 13)
        total += found
    return total


@cython.cfunc
def gathered_columns(
    data: cython.uchar[::1], spans: cython.int[:, :, ::1], count: cython.int, out: cython.uchar[::1]
) -> list:
    """For each column, the offsets of its values and their bytes, which all share ``out``.

    A span is a field's start and its length, which is negative if the field was quoted.
    """
    offsets = np.zeros((count, spans.shape[0] + 1), np.int32)
    offset: cython.int[:, ::1] = offsets
    field = cython.declare(Field)
    to: Bytes = cython.address(out[0])
    slot: cython.int
    row: cython.Py_ssize_t
    with cython.nogil:
        for slot in range(count):
            first: Bytes = to
            for row in range(spans.shape[0]):
                length: cython.int = spans[row, slot, 1]
                field.start = cython.address(data[spans[row, slot, 0]])
                if 0 <= length <= 32:  # Both buffers have slack, and a fixed size needs no call.
                    memcpy(to, field.start, 32)
                    to += length
                else:
                    field.stop, field.quoted = field.start + max(length, -length), length < 0
                    to = copy_field(cython.address(field), to)
                offset[slot, row + 1] = to - first
    stops = np.cumsum(offsets[:, spans.shape[0]]).tolist()
    text = np.asarray(out)
    return [(ends, text[stop - ends[spans.shape[0]] : stop]) for ends, stop in zip(offsets, stops)]  # noqa: B905


def split_row(line: bytes, separator: cython.uchar) -> list | None:
    """The fields of the first row in ``line``, or None if its quotes do not pair."""
    padded = bytearray(line + b"\n" * SLACK)
    copy = bytearray(len(line) + 1)
    at: Bytes = padded
    out: Bytes = copy
    end: Bytes = at + len(line)
    field = cython.declare(Field)
    fields = []
    while True:
        at = next_field(at, end, separator, cython.address(field))
        if field.fault:
            return None
        fields.append(out[: copy_field(cython.address(field), out) - out])
        if ends_line(at[0]):
            return fields
        at += separator != 0


@cython.final
@cython.cclass
class Grammar:
    """What the rows of one table look like. Threads may share it.

    ``separator`` is a byte, or 0 for any run of blanks. ``first`` and ``second`` are the columns of
    the labels, and ``width`` is the usual number of fields. ``ragged`` allows any other number
    without remark. A line that starts with a byte of ``comments`` is skipped, unless it has the
    shape of a row and ``marked_rows`` is set. ``tag`` is a letter that must be the first field.
    ``bounds`` are the least and greatest labels allowed. The first byte of ``mark_column`` is kept
    for each row. Repeats of the line ``header`` are skipped. With ``skip_missing``, so are the rows
    in which a label is empty or a word such as NULL.
    """

    separator: cython.uchar
    first: cython.int
    second: cython.int
    last: cython.int
    width: cython.int
    ragged: cython.bint
    comments: cython.uchar[256]
    marked_rows: cython.bint
    tag: cython.uchar
    bounded: cython.bint
    lowest: uint64_t
    highest: uint64_t
    mark_column: cython.int
    header: bytes
    header_start: Bytes
    header_size: cython.Py_ssize_t
    longest: cython.Py_ssize_t
    plain: cython.bint
    skip_missing: cython.bint

    def __init__(
        self,
        *,
        separator,
        first,
        second,
        width,
        longest,
        ragged=False,
        comments=b"#%",
        marked_rows=False,
        tag=0,
        bounds=None,
        mark_column=-1,
        header=b"",
        skip_missing=False,
    ):
        self.separator, self.first, self.second, self.width = separator, first, second, width
        self.last, self.longest, self.ragged = max(first, second), longest, ragged
        for byte in range(256):
            self.comments[byte] = byte in comments
        self.marked_rows, self.tag, self.mark_column = marked_rows, tag, mark_column
        self.bounded = bounds is not None
        self.lowest, self.highest = bounds or (0, 2**64 - 1)
        self.header, self.skip_missing = header, skip_missing
        self.header_start, self.header_size = self.header, len(header)
        self.plain = (first, second) == ((1, 2) if tag else (0, 1)) and mark_column < 0

    def scan(
        self,
        data: cython.uchar[::1],
        size: cython.Py_ssize_t,
        out: cython.uchar[::1],
        marks: cython.uchar[::1],
        as_text: cython.bint,
    ):
        """Put the labels of ``data[:size]`` in ``out``, up to the first line that has a fault.

        Return the fault, the bytes and lines before it, the rows, the bytes written, whether the
        integers are unsigned, and a (name, count, first line) for each oddity that occurred.
        """
        if data.shape[0] < size + SLACK or out.shape[0] < 4 * size + SLACK:
            raise ValueError("a buffer is too small")
        if self.mark_column >= 0 and marks.shape[0] <= size // 4:
            raise ValueError("a buffer is too small")
        scan = cython.declare(Scan)
        memset(cython.address(scan), 0, cython.sizeof(Scan))
        start: Bytes = cython.address(data[0])
        end: Bytes = start + size
        scan.at, scan.out = start, cython.address(out[0])
        fault: cython.int = DONE
        with cython.nogil:
            end[0] = 10
            while scan.at < end and not fault:
                while scan.at[0] == 10 and scan.at < end:
                    scan.at += 1
                    scan.lines += 1
                if self.plain and as_text:
                    self.bare_rows(cython.address(scan), end)
                elif self.plain:
                    self.integer_rows(cython.address(scan), end)
                if scan.at < end:
                    fault = self.any_row(
                        cython.address(scan), end, cython.address(marks[0]), as_text
                    )
        if not fault and scan.needs == NEEDS_SIGNED | NEEDS_UNSIGNED:
            fault = NOT_INTEGER
        return (
            FAULTS[fault],
            min(scan.at - start, size),
            scan.lines,
            scan.rows,
            scan.out - cython.address(out[0]),
            scan.needs == NEEDS_UNSIGNED,
            oddities_of(cython.address(scan)),
        )

    def fields(
        self,
        data: cython.uchar[::1],
        size: cython.Py_ssize_t,
        columns: list,
        out: cython.uchar[::1] = None,
        marks: cython.uchar[::1] = None,
        as_text: cython.bint = False,
    ):
        """The text of some ``columns`` in each row of ``data[:size]``, up to the first fault.

        The rows are those that ``scan`` takes labels from, or skips for a missing end. Return the
        fault, the bytes and lines before it, the oddities, each row's extent as (start, stop, lines
        before it, its lines, whether it is skipped), and for each column the offsets of its values
        and their bytes. An absent field is empty.

        Given ``out`` and ``marks``, do the work of ``scan`` too, and return its result after that.
        """
        takes: cython.bint = out is not None
        if data.shape[0] < size + SLACK or (takes and out.shape[0] < 4 * size + SLACK):
            raise ValueError("a buffer is too small")
        if takes and self.mark_column >= 0 and marks.shape[0] <= size // 4:
            raise ValueError("a buffer is too small")
        count: cython.int = len(columns)
        places = np.full(max(columns, default=0) + 1, -1, np.int32)
        places[columns] = np.arange(count)
        start: Bytes = cython.address(data[0])
        most: cython.Py_ssize_t = 1
        with cython.nogil:
            most += count_line_ends(start, size)
        extents = np.empty((most, 5), np.int32)
        spans = np.empty((most, max(count, 1), 2), np.int32)
        slots: cython.int[::1] = places
        extent: cython.int[:, ::1] = extents
        span: cython.int[:, :, ::1] = spans
        spare: cython.uchar[::1] = np.empty(size + SLACK, np.uint8)
        held: cython.uchar[::1] = bytearray((count + 1) * cython.sizeof(Field))
        scan = cython.declare(Scan)
        memset(cython.address(scan), 0, cython.sizeof(Scan))
        row = cython.declare(Row)
        row.captured = cython.cast(cython.pointer[Field], cython.address(held[0]))
        row.slots, row.slot_count = cython.address(slots[0]), slots.shape[0]
        end: Bytes = start + size
        labels: Bytes = cython.address(out[0]) if takes else cython.NULL
        scan.at, scan.out = start, labels
        fault: cython.int = DONE
        rows: cython.Py_ssize_t = 0
        slot: cython.int
        with cython.nogil:
            end[0] = 10
            while scan.at < end:
                after: Bytes = self.bare_fields(
                    scan.at, end, cython.address(row), cython.address(spare[0])
                )
                if after == cython.NULL:
                    memset(row.captured, 0, count * cython.sizeof(Field))
                    after = self.next_row(cython.address(scan), end, cython.address(row))
                if not row.skipped:
                    fault = row.fault
                    extent[rows, 4] = self.is_dropped(cython.address(row))
                    if not (fault or extent[rows, 4]):
                        fault = self.alignment(cython.address(scan), cython.address(row), takes)
                    if takes and not (fault or extent[rows, 4]):
                        fault = self.take(cython.address(scan), cython.address(row), as_text)
                        if self.mark_column >= 0:
                            marks[scan.rows] = row.mark
                        scan.rows += not fault
                    if fault:
                        break
                    for slot in range(count):
                        field: cython.pointer[Field] = row.captured + slot
                        length: cython.int = field.stop - field.start
                        span[rows, slot, 0] = field.start - start if length else 0
                        span[rows, slot, 1] = -length if field.quoted else length
                    extent[rows, 0], extent[rows, 1] = scan.at - start, min(after - start, size)
                    extent[rows, 2], extent[rows, 3] = scan.lines, 1 + row.breaks
                    rows += 1
                scan.at = after
                scan.lines += 1 + row.breaks
        if not fault and scan.needs == NEEDS_SIGNED | NEEDS_UNSIGNED:
            fault = NOT_INTEGER
        stop = FAULTS[fault], min(scan.at - start, size), scan.lines
        oddities = oddities_of(cython.address(scan))
        values = gathered_columns(data, spans[:rows], count, spare)
        scanned = *stop, scan.rows, scan.out - labels, scan.needs == NEEDS_UNSIGNED, oddities
        return (*stop, oddities, extents[:rows], values), scanned

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def bare_fields(self, at: Bytes, end: Bytes, row: cython.pointer[Row], spare: Bytes) -> Bytes:
        """``next_row`` for the usual number of fields with neither quotes nor padding, or NULL."""
        one: cython.uchar = self.separator or 32
        least: cython.uchar = 32 if self.separator else 33
        column: cython.int
        field = cython.declare(Field)
        field.quoted = field.breaks = field.fault = 0
        if self.tag or self.comments[at[0]] or self.is_header(at, end):
            return cython.NULL
        if self.width < max(row.slot_count, self.last + 1):
            return cython.NULL
        for column in range(self.width):
            if column:
                if at[0] != one:
                    return cython.NULL
                at += 1
            size: cython.Py_ssize_t = copy_bare(at, spare, one, least)
            if not is_bare(at, size, self.longest) or at[0] == 123:
                return cython.NULL
            if self.skip_missing and is_missing_word(at, size):
                return cython.NULL
            field.start, field.stop = at, at + size
            if column < row.slot_count and row.slots[column] >= 0:
                row.captured[row.slots[column]] = field
            if column == self.first:
                row.first = field
            elif column == self.second:
                row.second = field
            elif column == self.mark_column:
                row.mark = at[0]
            at += size
        row.count = row.filled = self.width
        row.skipped, row.fault, row.breaks, row.bare = False, DONE, 0, True
        return next_line(at) if ends_line(at[0]) else cython.NULL

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_dropped(self, row: cython.pointer[Row]) -> cython.bint:
        """Whether ``skip_missing`` applies to a row. One that is cut or too long stays a fault."""
        if not self.skip_missing or row.bare or row.fault:
            return False
        if row.count <= self.last:  # Between blanks, an empty label leaves only its blank behind.
            return self.separator == 0 and self.width == 2 and row.padded
        if row.filled > self.width and not self.ragged:
            return False
        if row.first.start == row.first.stop or row.second.start == row.second.stop:
            return True
        return says_missing(cython.address(row.first)) or says_missing(cython.address(row.second))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def alignment(
        self, scan: cython.pointer[Scan], row: cython.pointer[Row], noted: cython.bint
    ) -> cython.int:
        """Refuse a row whose fields may have moved. Note a short one, unless it is ``noted``."""
        if self.ragged or row.filled <= self.width <= row.count:
            return DONE
        if row.filled > self.width or (self.separator == 0 and row.count > self.last + 1):
            return SHIFTED
        if not noted:
            note(scan, UNEVEN_ROW)
        return DONE

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def integer_rows(self, scan: cython.pointer[Scan], end: Bytes) -> cython.void:
        """Read rows for as long as they are two integers, then unquoted fields up to the width."""
        one: cython.uchar = self.separator or 32
        other: cython.uchar = self.separator or 9
        tag: cython.uchar = self.tag
        extra: cython.int = self.width - self.last - 1
        ragged: cython.bint = self.ragged
        lowest: uint64_t = self.lowest
        span: uint64_t = self.highest - lowest
        line: Bytes = scan.at
        out: cython.pointer[uint64_t] = cython.cast(cython.pointer[uint64_t], scan.out)
        rows: int64_t = 0
        needs: cython.int = 0
        separator: cython.uchar = self.separator
        is_short: cython.bint = True  # until a row is not
        at: Bytes
        after: Bytes
        if self.highest < lowest:
            return
        while line < end:
            at = line
            if tag:
                if at[0] != tag or at[1] != one:
                    break
                at += 2
            if is_short and (after := read_short_pair(at, one, other, out)) != cython.NULL:
                at = after
            else:
                is_short = False
                at = read_integer(at, out, cython.address(needs))
                if at == cython.NULL or (at[0] != one and at[0] != other):
                    break
                at = read_integer(at + 1, out + 1, cython.address(needs))
            if at == cython.NULL or out[0] - lowest > span or out[1] - lowest > span:
                break
            at = after_extras(at, separator, extra, ragged)
            if at == cython.NULL:
                break
            line = at
            out += 2
            rows += 1
        scan.at, scan.out = line, cython.cast(Bytes, out)
        scan.rows += rows
        scan.lines += rows
        scan.needs |= needs

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def bare_rows(self, scan: cython.pointer[Scan], end: Bytes) -> cython.void:
        """The same for text labels that have neither quotes nor padding."""
        one: cython.uchar = self.separator or 32
        other: cython.uchar = self.separator or 9
        least: cython.uchar = 32 if self.separator else 33
        # These are copied, or the compiler would load them again after each byte that is written.
        separator: cython.uchar = self.separator
        longest: cython.Py_ssize_t = self.longest
        extra: cython.int = self.width - 2
        ragged: cython.bint = self.ragged
        line: Bytes = scan.at
        out: Bytes = scan.out
        rows: int64_t = 0
        first: cython.Py_ssize_t
        second: cython.Py_ssize_t
        at: Bytes
        while line < end and not (self.comments[line[0]] or self.is_header(line, end)):
            first = copy_bare(line, out, one, least)
            at = line + first
            if not is_bare(line, first, longest) or (at[0] != one and at[0] != other):
                break
            second = copy_bare(at + 1, out + first + 1, one, least)
            if not is_bare(at + 1, second, longest):
                break
            if is_odd_word(line, first) or is_odd_word(at + 1, second):
                break
            at = after_extras(at + 1 + second, separator, extra, ragged)
            if at == cython.NULL:
                break
            out[first] = out[first + 1 + second] = 0xFF
            out += first + second + 2
            line = at
            rows += 1
        scan.at, scan.out = line, out
        scan.rows += rows
        scan.lines += rows

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def is_header(self, at: Bytes, end: Bytes) -> cython.bint:
        return (
            0 < self.header_size <= end - at
            and at[0] == self.header_start[0]
            and ends_line(at[self.header_size])
            and memcmp(at, self.header_start, self.header_size) == 0
        )

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def split(
        self, at: Bytes, end: Bytes, separator: cython.uchar, row: cython.pointer[Row]
    ) -> Bytes:
        """Find a row's labels and count its fields. Return the start of the next line."""
        field = cython.declare(Field)
        row.count = row.filled = row.breaks = row.fault = row.mark = 0
        row.wordy = row.bare = False
        row.padded = is_blank(at[0], separator)
        while True:
            if separator == 0 and row.count:
                if at[0] == 35 and (
                    at[1] <= 32 or (row.count > self.last and row.count >= self.width)
                ):
                    break  # a closing comment
                if at[0] == 123 and row.count == self.last + 1:
                    row.count = row.filled = max(self.width, row.count)
                    break  # the attributes that NetworkX writes in braces
            at = next_field(at, end, separator, cython.address(field))
            if field.fault:
                row.fault = field.fault
                break
            row.breaks += field.breaks
            if row.count < row.slot_count and row.slots[row.count] >= 0:
                row.captured[row.slots[row.count]] = field
            if row.count == self.first:
                row.first = field
            elif row.count == self.second:
                row.second = field
            elif field.stop > field.start:
                row.wordy |= not 43 <= field.start[0] <= 57
                if row.count == self.mark_column:
                    row.mark = field.start[0]
            row.count += 1
            if field.stop > field.start:
                row.filled = row.count
            if ends_line(at[0]):
                row.padded |= at > field.stop + field.quoted
                break
            at += separator != 0
        return next_line(at)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def next_row(self, scan: cython.pointer[Scan], end: Bytes, row: cython.pointer[Row]) -> Bytes:
        """Split the line at ``scan.at``, and say whether it is skipped. Return the next line."""
        at: Bytes = scan.at
        if at[0] == 0xEF and at[1] == 0xBB and at[2] == 0xBF:  # left by joining files
            at += 3
        lead: Bytes = skip_padding(at, self.separator)
        after: Bytes = self.split(at, end, self.separator, row)
        if (
            row.count == 1 and self.separator == 9 and self.last == 1
        ):  # spaces, among rows with tabs
            spaced: Row = row[0]
            spaced.slot_count = 0
            self.split(lead, end, 0, cython.address(spaced))
            if spaced.count > 1 and is_integer(spaced.first) and is_integer(spaced.second):
                self.split(lead, end, 0, row)
        skip: cython.bint = row.filled == 0 and not row.fault
        if self.is_header(at, end):
            note(scan, SECOND_HEADER)
            skip = True
        elif self.comments[lead[0]] and not is_excel_gap(lead):
            shaped: cython.bint = (
                not (self.bounded or row.fault)
                and row.count == self.width
                and row.filled > self.last
                and (lead[1] > 32 or lead[1] == self.separator)
            )
            if shaped:
                note(scan, MARKED_ROW if self.marked_rows else MARKED_COMMENT)
            if not (shaped and self.marked_rows):
                skip, after, row.breaks = True, next_line(lead), 0
        row.skipped = skip
        if self.tag and not (lead[0] == self.tag and lead[1] <= 32):
            row.fault = WRONG_TAG
        return after

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def any_row(
        self, scan: cython.pointer[Scan], end: Bytes, marks: Bytes, as_text: cython.bint
    ) -> cython.int:
        """Read or skip one line of any kind. On a fault, stay at its start."""
        row = cython.declare(Row)
        row.slot_count = 0
        after: Bytes = self.next_row(scan, end, cython.address(row))
        if not row.skipped and self.is_dropped(cython.address(row)):
            note(scan, MISSING_END)
        elif not row.skipped:
            fault: cython.int = row.fault or self.take(scan, cython.address(row), as_text)
            if fault:
                return fault
            if self.mark_column >= 0:
                marks[scan.rows] = row.mark
            scan.rows += 1
        scan.at = after
        scan.lines += 1 + row.breaks
        return DONE

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def take(
        self, scan: cython.pointer[Scan], row: cython.pointer[Row], as_text: cython.bint
    ) -> cython.int:
        """Check a row, and write its labels."""
        if row.count <= self.last:
            return MISSING
        if row.first.start == row.first.stop or row.second.start == row.second.stop:
            return EMPTY
        pair = cython.declare(uint64_t[2])
        needs: cython.int = 0
        uneven: cython.bint = not self.ragged and (
            row.count < self.width or row.filled > self.width
        )
        integers: cython.bint = (
            (uneven or not as_text)
            and read_integer(row.first.start, pair, cython.address(needs)) == row.first.stop
            and read_integer(row.second.start, pair + 1, cython.address(needs)) == row.second.stop
        )
        if uneven:
            # Unquoted separators inside a label, or a missing field, would shift the columns.
            if self.last > 1 and (row.filled > self.width or self.separator == 0):
                return RAGGED
            if row.wordy and not integers and (row.filled > self.width or self.separator == 0):
                return RAGGED
            note(scan, UNEVEN_ROW)
        if as_text:
            if (
                max(row.first.stop - row.first.start, row.second.stop - row.second.start)
                > self.longest
            ):
                return LONG_LABEL
            if says_missing(cython.address(row.first)) or says_missing(cython.address(row.second)):
                note(scan, MISSING_WORD)
            if is_watched(row.first.start, row.first.stop - row.first.start) or is_watched(
                row.second.start, row.second.stop - row.second.start
            ):
                note(scan, ODD_WORD)
            scan.out = copy_field(cython.address(row.first), scan.out)
            scan.out[0] = 0xFF
            scan.out += 1
            scan.out = copy_field(cython.address(row.second), scan.out)
            scan.out[0] = 0xFF
            scan.out += 1
            return DONE
        if not integers:
            return NOT_INTEGER
        if min(pair[0], pair[1]) < self.lowest or max(pair[0], pair[1]) > self.highest:
            return OUT_OF_RANGE
        memcpy(scan.out, pair, 16)
        scan.out += 16
        scan.needs |= needs
        return DONE
