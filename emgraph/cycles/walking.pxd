# What the cycle kernels share: adjacency lists, and the way out for rows, counts and steps.

from emgraph.intrinsics cimport popcount

cdef extern from *:
    ctypedef unsigned long long wide "unsigned __int128"

cdef extern from *:
    """
    #define fetch_list(list, size) do { \\
        const unsigned int *at_ = (list), *on_ = at_ + (32 & -((size) > 32)); \\
        __builtin_prefetch(at_, 0, 1); \\
        __builtin_prefetch(at_ + 16, 0, 1); \\
        __builtin_prefetch(at_ + 31, 0, 1); \\
        __builtin_prefetch(on_ + 16, 0, 1); \\
        __builtin_prefetch(on_ + 31, 0, 1); \\
    } while (0)
    """
    # Fetch a list's first 32 entries, and the next 32 if it has more, without a branch.
    # A macro, since GCC drops the calls of a function that only prefetches.
    void fetch_list(const unsigned int *list, long long size) noexcept nogil

cdef enum:
    OUT = 0
    IN = 1
    STEPS_PER_REPORT = 2000000

# An Adjacency (see adjacency.py). The lists of a vertex are in the slots (row << shift) + side.
cdef struct Lists:
    unsigned long long *index
    unsigned int *starts
    unsigned int *entries
    int shift

# `report` is a Python function of (rows filled, steps, cycles), each since its last call.
# It returns where the next rows go, or ends the search by raising.
# `cycles` leaves out the rows, which `flush` adds.
# 128 bits hold the 6-cycles of any graph with 2^32 entries.
cdef struct Output:
    unsigned int *rows
    long long capacity
    long long filled
    long long steps
    wide cycles
    void *report


cdef inline void *data_of(object array) except? NULL:
    return NULL if array is None else <void *> <size_t> array.ctypes.data


cdef inline Lists lists_of(object adjacency):
    cdef Lists lists
    lists.index = <unsigned long long *> data_of(adjacency.index)
    lists.starts = <unsigned int *> data_of(adjacency.starts)
    lists.entries = <unsigned int *> data_of(adjacency.entries)
    lists.shift = adjacency.shift
    return lists


cdef inline Output output_to(object report, object rows):
    cdef Output output
    output.rows = <unsigned int *> data_of(rows)
    output.capacity = 0 if rows is None else len(rows)
    output.filled = output.steps = output.cycles = 0
    output.report = <void *> report
    return output


cdef inline unsigned int bit(const unsigned int *words, unsigned int place) noexcept nogil:
    return words[place >> 5] >> (place & 31) & 1


cdef inline bint has_row(const unsigned long long *index, unsigned int vertex) noexcept nogil:
    return index[vertex >> 5] >> (vertex & 31) & 1


cdef inline long long row_of(const unsigned long long *index, unsigned int vertex) noexcept nogil:
    """How many earlier vertices have a list, or -1 if this one has none."""
    cdef unsigned long long word = index[vertex >> 5], own = 1ULL << (vertex & 31)
    return <long long> (word >> 32) + popcount(word & (own - 1)) if word & own else -1


cdef inline long long first_below(Lists *lists, long long slot, long long bound) noexcept nogil:
    """Where the entries below `bound` begin in a list, which descends."""
    cdef long long low = lists.starts[slot], high = lists.starts[slot + 1], middle
    if low == high or lists.entries[low] < bound:
        return low
    while low < high:
        middle = (low + high) >> 1
        if lists.entries[middle] < bound:
            high = middle
        else:
            low = middle + 1
    return low


cdef inline int flush(Output *output) except -1 nogil:
    cdef wide cycles = output.cycles + output.filled
    cdef unsigned long long high = cycles >> 64, low = cycles
    with gil:
        output.rows = <unsigned int *> <size_t> (<object> output.report)(
            output.filled, output.steps, <object> high << 64 | <object> low
        )
    output.filled = output.steps = output.cycles = 0
    return 0


cdef inline int spend(Output *output, long long steps) except -1 nogil:
    output.steps += steps
    return flush(output) if output.steps >= STEPS_PER_REPORT else 0


cdef inline int end_row(Output *output) except -1 nogil:
    output.filled += 1
    return flush(output) if output.filled == output.capacity else 0
