# mypy: disable-error-code="name-defined, valid-type, attr-defined, index, operator, assignment"
"""The row formatter, which spells every row that leaves as text, CSV, JSON or XML.

A line is a sequence of *fields*, each a mark and then a list of labels. A ``Speller`` fills a fixed
buffer and can stop between any two labels, so a row may be far longer than the buffer. Integers are
spelt eight digits at a time inside one machine word. Where a few labels recur, as in a dense graph,
each is spelt once and then copied.
"""

import cython
import numpy as np
from cython.cimports.emgraph.intrinsics import prefetch, trailing_zeros
from cython.cimports.libc.stdint import int64_t, uint8_t, uint32_t, uint64_t
from cython.cimports.libc.string import memcmp, memcpy

Byte = cython.typedef(cython.pointer[uint8_t])
Bytes = cython.typedef(cython.pointer[cython.const[uint8_t]])

Place = cython.struct(row=int64_t, field=int64_t, begun=cython.bint, keeps_separator=cython.bint)
"""Where a speller stands. A field is ``begun`` once its mark is written."""

ESCAPE_SLOT = cython.declare(cython.int, 8)
"""The size of an entry in a table of escapes, which has up to seven bytes and their number."""
SLOT = cython.declare(cython.int, 32)
"""The most bytes for a label that is spelt in advance: its text, a separator, and their length."""
AHEAD = cython.declare(cython.int, 64)
"""In a large table, prefetch the label that will be spelt so many labels from now."""
MARGIN = cython.declare(cython.int, 1024)
"""Room kept at the end of a buffer, since labels and marks are copied in whole words."""


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def eight_digits(value: uint64_t) -> uint64_t:
    """The digits of a value below 10^8, one in each byte, the first in the lowest."""
    high: uint64_t = value // 10000
    fours: uint64_t = high | (value - high * 10000) << 32
    high = (fours * 10486 >> 20) & cython.cast(uint64_t, 0x0000007F0000007F)
    twos: uint64_t = high | (fours - high * 100) << 16
    high = (twos * 103 >> 10) & cython.cast(uint64_t, 0x000F000F000F000F)
    return high | (twos - high * 10) << 8


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def put_digits(out: Byte, value: uint64_t, padded: cython.bint) -> Byte:
    digits: uint64_t = eight_digits(value)
    zeros: cython.int = (
        0 if padded else trailing_zeros(digits | cython.cast(uint64_t, 1) << 56) >> 3
    )
    digits = (digits | cython.cast(uint64_t, 0x3030303030303030)) >> (8 * zeros)
    memcpy(out, cython.address(digits), 8)
    return out + 8 - zeros


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def put_integer(out: Byte, value: uint64_t, signed: cython.bint) -> Byte:
    group: uint64_t = 100_000_000
    if value < group:
        return put_digits(out, value, False)
    if signed and value >> 63:
        out[0] = 45  # "-"
        out += 1
        value = ~value + 1
        if value < group:
            return put_digits(out, value, False)
    high: uint64_t = value // group
    if high < group:
        out = put_digits(out, high, False)
    else:
        out = put_digits(put_digits(out, high // group, False), high % group, True)
    return put_digits(out, value % group, True)


def gather_text(
    text: cython.const[uint8_t][::1],
    bounds: cython.const[int64_t][::1],
    ids: cython.const[uint32_t][::1],
    buffer: uint8_t[::1],
) -> None:
    """Copy the labels ``ids`` end to end, without their terminators."""
    i: cython.Py_ssize_t
    used: int64_t = 0
    with cython.nogil:
        for i in range(ids.shape[0]):
            first: int64_t = bounds[ids[i]]
            size: int64_t = bounds[ids[i] + 1] - first - 1
            memcpy(cython.address(buffer[used]), cython.address(text[first]), size)
            used += size


@cython.final
@cython.cclass
class Mark:
    """A piece of punctuation."""

    padded: bytes
    text: Bytes
    size: cython.Py_ssize_t

    def __init__(self, text: bytes) -> None:
        self.padded, self.size = text + bytes(16), len(text)
        self.text = cython.cast(Bytes, cython.cast(cython.p_char, self.padded))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def put(self, out: Byte) -> Byte:
        memcpy(out, self.text, 16)
        if self.size > 16:
            memcpy(out, self.text, self.size)
        return out + self.size

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def spells(self, text: Bytes, size: int64_t) -> cython.bint:
        return size > 0 and size == self.size and memcmp(text, self.text, size) == 0


@cython.final
@cython.cclass
class Slots:
    """A table's labels, each spelt in advance into a slot of one width.

    They are spelt once each label has been written twice on average, if they fit in ``room`` bytes.
    """

    room: int64_t
    asked: int64_t
    tried: cython.bint
    width: int64_t  # 0 unless they are spelt
    table: uint8_t[::1]

    def __init__(self, room: int) -> None:
        self.room = room


@cython.final
@cython.cclass
class Field:
    """One column of some rows, and how far it has been spelt.

    Row i has the labels ``ids[offsets[i]:offsets[i + 1]]``. ``integers`` holds the labels' bits; if
    it is empty they are ``text`` cut at ``bounds``. The marks ``before`` and ``after`` stand around
    a row's labels. If it has none, ``null`` takes their place, or an ``optional`` field is left
    out. A label equal to a reserved word gets a backslash.
    """

    offsets: cython.const[int64_t][::1]
    ids: cython.const[uint32_t][::1]
    integers: cython.const[uint64_t][::1]
    text: cython.const[uint8_t][::1]
    bounds: cython.const[int64_t][::1]
    escapes: cython.const[uint8_t][::1]
    slots: Slots
    terminated: cython.bint
    spelt: cython.bint
    signed: cython.bint
    quoted: cython.bint
    separator: uint8_t
    optional: cython.bint
    before: Mark
    after: Mark
    null: Mark
    reserved: Mark
    also_reserved: Mark
    position: int64_t

    def __init__(
        self, arrays: tuple, cells: object, marks: tuple, style: object, slots: Slots
    ) -> None:
        self.offsets, self.ids, self.integers, self.text, self.bounds = arrays
        self.signed = cells.labels.values.dtype.kind == "i"
        self.terminated, self.spelt = cells.terminated, cells.spelt
        self.before, self.after, self.null = marks
        self.quoted, self.optional = style.quoted, bool(style.endings)
        self.escapes, self.separator = style.escapes, ord(style.separator)
        self.reserved, self.also_reserved = Mark(style.reserved[0]), Mark(style.reserved[1])
        count: int64_t = max(self.integers.shape[0], self.bounds.shape[0] - 1)
        self.slots = slots
        slots.asked += self.ids.shape[0]
        if not slots.tried and 0 < count <= slots.asked // 2:
            slots.tried = True
            for width in (8, 16, SLOT):
                if not slots.width and width * count <= slots.room:
                    slots.table = bytearray(width * count + SLOT * ESCAPE_SLOT)  # for an overrun
                    slots.width = width * self.prepare(count, width)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def prepare(self, count: int64_t, width: int64_t) -> cython.bint:
        """Spell every label into its slot, and say whether all of them fit."""
        label: int64_t
        out: Byte
        for label in range(count):
            slot: Byte = cython.address(self.slots.table[width * label])
            if self.integers.shape[0]:
                out = put_integer(slot, self.integers[label], self.signed)
            else:
                size: int64_t = self.bounds[label + 1] - self.bounds[label] - self.terminated
                if size >= SLOT:
                    return False
                out = self.put_text(slot, cython.address(self.text[self.bounds[label]]), size)
            if out - slot > width - 2:
                return False
            out[0] = self.separator
            slot[width - 1] = out - slot + 1
        return True

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def spell_row(self, out: Byte, limit: Byte, place: cython.pointer[Place]) -> Byte:
        """Write what fits of this field of a row. If that is all, move on to the next field."""
        first: int64_t = self.offsets[place.row]
        stop: int64_t = self.offsets[place.row + 1]
        if first == stop and self.optional:
            place.field += 1
            return out
        if not place.begun:
            if limit - out < self.before.size:
                return out
            out, place.begun = self.before.put(out), True
        if first == stop:
            out = self.null.put(out)
        elif self.position < stop:
            out = self.spell(out, limit, stop)
            if self.position < stop:
                return out
            out -= not place.keeps_separator
        if self.optional:
            out = self.after.put(out)
        place.field, place.begun = place.field + 1, False
        return out

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def spell(self, out: Byte, limit: Byte, stop: int64_t) -> Byte:
        """Write labels, each followed by the separator, until ``stop`` or a full buffer."""
        position: int64_t = self.position
        ids: cython.pointer[cython.const[uint32_t]] = cython.address(self.ids[0])
        integers: cython.pointer[cython.const[uint64_t]] = cython.address(self.integers[0])
        separator: uint8_t = self.separator
        signed: cython.bint = self.signed
        width: int64_t = self.slots.width
        if width:
            slots: Bytes = cython.address(self.slots.table[0])
            while position < stop and out < limit:
                slot: Bytes = slots + width * ids[position]
                memcpy(out, slot, 32)
                out += slot[width - 1]
                position += 1
        elif self.integers.shape[0]:
            last: int64_t = self.ids.shape[0] - 1
            while position < stop and out < limit:
                prefetch(integers + ids[min(position + AHEAD, last)])
                out = put_integer(out, integers[ids[position]], signed)
                out[0] = separator
                out += 1
                position += 1
        else:
            while position < stop:
                first: int64_t = self.bounds[ids[position]]
                size: int64_t = self.bounds[ids[position] + 1] - first - self.terminated
                if limit - out <= (size if self.spelt else ESCAPE_SLOT * size):
                    break
                out = self.put_text(out, cython.address(self.text[first]), size)
                out[0] = separator
                out += 1
                position += 1
        self.position = position
        return out

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def spell_lines(self, out: Byte, limit: Byte, next_row: cython.pointer[int64_t]) -> Byte:
        """Copy whole rows from the slots, each ending in a line break, while they surely fit."""
        offsets: cython.pointer[cython.const[int64_t]] = cython.address(self.offsets[0])
        ids: cython.pointer[cython.const[uint32_t]] = cython.address(self.ids[0])
        slots: Bytes = cython.address(self.slots.table[0])
        width: int64_t = self.slots.width
        rows: int64_t = self.offsets.shape[0] - 1
        last: int64_t = self.ids.shape[0] - 1
        large: cython.bint = self.slots.table.shape[0] > 1 << 20
        if width == 8 and not large:
            out = self.spell_even_lines(out, limit, next_row, 3)
            out = self.spell_even_lines(out, limit, next_row, 4)
            out = self.spell_even_lines(out, limit, next_row, 5)
            out = self.spell_even_lines(out, limit, next_row, 6)
        row: int64_t = next_row[0]
        position: int64_t = offsets[row]
        while row < rows and 0 < 32 * (offsets[row + 1] - position) <= limit - out:
            row += 1
            stop: int64_t = offsets[row]
            while position < stop:
                if large:
                    prefetch(slots + width * ids[min(position + AHEAD, last)])
                slot: Bytes = slots + width * ids[position]
                size: uint8_t = slot[width - 1]
                if width == 8:
                    memcpy(out, slot, 8)
                else:
                    memcpy(out, slot, 32)
                out += size
                position += 1
            out[-1] = 10
        next_row[0] = row
        return out

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def spell_even_lines(
        self, out: Byte, limit: Byte, next_row: cython.pointer[int64_t], length: int64_t
    ) -> Byte:
        """The same from slots of 8 bytes, while the rows have a ``length`` that is a constant.

        The compiler then unrolls the loop over a row.
        """
        offsets: cython.pointer[cython.const[int64_t]] = cython.address(self.offsets[0])
        slots: Bytes = cython.address(self.slots.table[0])
        row: int64_t = next_row[0]
        stop: int64_t = min(self.offsets.shape[0] - 1, row + (limit - out) // (8 * length))
        ids: cython.pointer[cython.const[uint32_t]] = cython.address(self.ids[0]) + offsets[row]
        word: uint64_t = 0
        i: int64_t
        while row < stop and offsets[row + 1] - offsets[row] == length:
            for i in range(length):
                memcpy(cython.address(word), slots + 8 * cython.cast(int64_t, ids[i]), 8)
                memcpy(out, cython.address(word), 8)
                out += word >> 56
            out[-1] = 10
            ids += length
            row += 1
        next_row[0] = row
        return out

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def put_text(self, out: Byte, text: Bytes, size: int64_t) -> Byte:
        escapes: Bytes = cython.address(self.escapes[0])
        i: int64_t
        if self.spelt:
            memcpy(out, text, size)
            return out + size
        if self.reserved.spells(text, size) or self.also_reserved.spells(text, size):
            out[0] = 92  # a backslash
            out += 1
        out[0] = 34  # a double quote, overwritten unless it is wanted
        out += self.quoted
        for i in range(size):
            escape: Bytes = escapes + 8 * text[i]
            memcpy(out, escape, 8)
            out += escape[7]
        out[0] = 34
        return out + self.quoted

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def shared_prefix(self, row: int64_t) -> int64_t:
        """How many leading labels this row has in common with the one before."""
        before: int64_t = self.offsets[row - 1]
        start: int64_t = self.offsets[row]
        most: int64_t = min(start - before, self.offsets[row + 1] - start)
        shared: int64_t = 0
        while shared < most and self.same(self.ids[before + shared], self.ids[start + shared]):
            shared += 1
        return shared

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def same(self, a: uint32_t, b: uint32_t) -> cython.bint:
        if a == b:
            return True
        if self.integers.shape[0]:
            return self.integers[a] == self.integers[b]
        size: int64_t = self.bounds[a + 1] - self.bounds[a]
        text: Bytes = cython.address(self.text[0])
        return (
            size == self.bounds[b + 1] - self.bounds[b]
            and memcmp(text + self.bounds[a], text + self.bounds[b], size) == 0
        )


@cython.final
@cython.cclass
class Speller:
    """Writes each row as its fields and then ``closing``.

    With a ``back`` mark it writes a tree. A row then begins with one ``back`` for each label of the
    row before that it does not share, and leaves out those that it does. Every label keeps its
    separator, and a last line climbs back to the root.
    """

    fields: list
    addresses: cython.const[cython.size_t][::1]  # of the fields, for use without the GIL
    first: Field
    closing: Mark
    back: Mark
    plain: cython.bint
    place: Place
    depth: int64_t

    def __init__(self, fields: list, closing: bytes, back: bytes) -> None:
        self.fields, self.first = fields, fields[0]
        self.addresses = np.array([id(field) for field in fields], np.uintp)
        self.closing, self.back = Mark(closing), Mark(back)
        self.place.keeps_separator = bool(back)
        marked = len(fields) > 1 or self.first.before.size or closing != b"\n"
        self.plain = self.first.slots.width and not marked

    @property
    def finished(self) -> bool:
        return self.place.row == self.first.offsets.shape[0] - 1 and self.depth == 0

    def fill(self, buffer: uint8_t[::1]) -> int:
        """Write what fits, and return the bytes used: none if one label needs a larger buffer."""
        if buffer.shape[0] < 2 * MARGIN:
            raise ValueError("the buffer is too small")
        start: Byte = cython.address(buffer[0])
        out: Byte
        with cython.nogil:
            out = self.spell(start, start + buffer.shape[0] - MARGIN)
        return out - start

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def spell(self, out: Byte, limit: Byte) -> Byte:
        rows: int64_t = self.first.offsets.shape[0] - 1
        place: cython.pointer[Place] = cython.address(self.place)
        while place.row < rows and out < limit:
            if self.plain and not place.begun:
                out = self.first.spell_lines(out, limit, cython.address(place.row))
                if place.row == rows:
                    break
                self.first.position = self.first.offsets[place.row]
            elif self.back.size and not (place.field or place.begun):
                shared: int64_t = self.first.shared_prefix(place.row) if place.row else 0
                out = self.climb(out, limit, shared)
                if out >= limit:
                    return out
                self.first.position = self.first.offsets[place.row] + shared
                self.depth = self.first.offsets[place.row + 1] - self.first.offsets[place.row]
            while place.field < self.addresses.shape[0]:
                field: int64_t = place.field
                address: cython.p_void = cython.cast(cython.p_void, self.addresses[field])
                out = cython.cast(Field, address).spell_row(out, limit, place)
                if place.field == field:
                    return out
            out = self.closing.put(out)
            place.row, place.field = place.row + 1, 0
        if place.row == rows and self.depth:
            out = self.climb(out, limit, 0)
            if self.depth == 0:
                out[0] = 10
                out += 1
        return out

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def climb(self, out: Byte, limit: Byte, depth: int64_t) -> Byte:
        while self.depth > depth and out < limit:
            out = self.back.put(out)
            self.depth -= 1
        return out
