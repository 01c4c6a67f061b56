# mypy: ignore-errors
"""Apply credits to a table in memory. ``reduction`` says what a credit is."""

import cython
import numpy as np
from cython import longlong, uchar, uint
from cython.cimports.emgraph.long_counts import add_count, count_word, from_digits

OPERATIONS = ("sum", "least", "greatest")
SUM = cython.declare(uchar, 0)
LEAST = cython.declare(uchar, 1)
Words = cython.typedef(cython.pointer[count_word])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def combine(operation: uchar, cell: Words, value: Words, words: longlong) -> cython.void:
    i: longlong
    if operation == SUM:
        add_count(cell, value, words)
        return
    in_cell: count_word = 0
    in_value: count_word = 0
    is_less: cython.bint = False
    for i in range(words):
        in_cell |= cell[i]
        in_value |= value[i]
        is_less = is_less if value[i] == cell[i] else value[i] < cell[i]
    if in_value and (not in_cell or is_less == (operation == LEAST)):
        for i in range(words):
            cell[i] = value[i]


def apply_credits(
    offsets: cython.const[longlong][::1],
    ids: cython.const[uint][::1],
    operations: cython.const[uchar][::1],
    first: longlong,
    table: count_word[:, :, ::1],
):
    """Apply each credit to its key's row of ``table``, which is by key from ``first``, by column
    and by word. Return a mask of the credits that were left out, since a cell might overflow.
    """
    left_out = np.zeros(len(offsets) - 1, np.uint8)
    marks: uchar[::1] = left_out
    columns: longlong = table.shape[1]
    words: longlong = table.shape[2]
    value: count_word[::1] = np.empty(words, np.uint64)
    longest: longlong = columns * ((64 * words - 1) // 31)
    i: longlong
    column: longlong
    with cython.nogil:
        for i in range(marks.shape[0]):
            credit: cython.p_const_uint = cython.address(ids[offsets[i]])
            length: longlong = offsets[i + 1] - offsets[i] - 1
            row: Words = cython.address(table[credit[0] - first, 0, 0])
            marks[i] = length > longest
            for column in range(columns):
                marks[i] |= row[words * (column + 1) - 1] >> 63
            for column in range(0 if marks[i] else columns):
                from_digits(cython.address(value[0]), words, credit + 1, column, length, columns)
                combine(operations[column], row + words * column, cython.address(value[0]), words)
    return left_out.view(bool)


def fold_sorted(
    table: count_word[:, ::1],
    operations: cython.const[uchar][::1],
    words: cython.const[longlong][::1],
) -> int:
    """Combine neighbouring records that have one key, in place. Return how many are left."""
    count: longlong = 0
    i: longlong
    column: longlong
    at: longlong
    with cython.nogil:
        for i in range(table.shape[0]):
            record: Words = cython.address(table[i, 0])
            if count and table[count - 1, 0] == record[0]:
                cells: Words = cython.address(table[count - 1, 0])
                at = 1
                for column in range(words.shape[0]):
                    combine(operations[column], cells + at, record + at, words[column])
                    at += words[column]
            else:
                for at in range(table.shape[1]):
                    table[count, at] = record[at]
                count += 1
    return count
