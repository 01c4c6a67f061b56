# The path that a walk has taken so far, with the number of ways to arrive by each of its rows.

from emgraph.rings.exact cimport (
    add_to_wider, compare_scaled, multiply_count, ring_word, within_ratio
)
from emgraph.rings.slab_index cimport Row

# A step is one usable row of a hop. Hop h has the steps from `begins[h]` to `begins[h + 1]`, in time
# order. `steps` has the position of each, and `ways` a count of `words` words, which is never 0.
cdef struct Path:
    Row *rows
    int *steps
    ring_word *ways
    long long words
    int begins[18]
    # A row's amount starts at `amounts + row * width`. `ratio` is NULL if amounts do not count.
    ring_word *amounts
    long long width, amount_words
    long long *ratio


cdef inline void set_count(ring_word *count, ring_word value, long long words) noexcept nogil:
    cdef long long word
    count[0] = value
    for word in range(1, words):
        count[word] = 0


cdef inline void add_ways(const Path *path, ring_word *total, long long step) noexcept nogil:
    if path.words == 1:
        total[0] += path.ways[step]
    else:
        add_to_wider(total, path.ways + step * path.words, path.words)


cdef inline bint amount_fits(const Path *path, int before, int row) noexcept nogil:
    # Whether the amount of `row` may follow that of `before`.
    return path.ratio == NULL or within_ratio(
        path.amounts + before * path.width, path.amounts + row * path.width, path.amount_words,
        path.ratio
    )


cdef inline bint is_smaller(const Path *path, int row, int other) noexcept nogil:
    return compare_scaled(
        path.amounts + row * path.width, 1, path.amounts + other * path.width, 1, path.amount_words
    ) < 0


cdef inline bint choices_above(
    const Path *path, int length, int root, int skipped, int *cursors, ring_word *product
) noexcept nogil:
    # For a closed path of tied rows, which may follow each other in any order: the ways to choose a
    # row above `root` for each later hop but `skipped`. Returns whether there is any. `cursors`
    # start as a copy of `begins`, and the roots must come in ascending order.
    cdef int hop
    set_count(product, 1, path.words)
    for hop in range(1, length):
        while cursors[hop] < path.begins[hop + 1] and path.steps[cursors[hop]] < root:
            cursors[hop] += 1
        if cursors[hop] == path.begins[hop + 1]:
            return False
        if hop != skipped:
            multiply_count(product, path.begins[hop + 1] - cursors[hop], path.words)
    return True


cdef inline void tied_ways(const Path *path, int length, ring_word *rings) noexcept nogil:
    # Add the rings of a closed path of tied rows. Each belongs to its lowest row.
    cdef int cursors[18]
    cdef ring_word product[10]
    cdef int step
    for step in range(length):
        cursors[step] = path.begins[step]
    for step in range(path.begins[1]):
        if choices_above(path, length, path.steps[step], 0, cursors, product):
            add_to_wider(rings, product, path.words)
