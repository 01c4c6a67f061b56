from emgraph.rings.exact cimport ring_word
from emgraph.rings.path cimport Path

# Every count here has one word more than the path's. All arrays start zeroed.
cdef struct Credits:
    # For each step of the path: its ways `onward` to home, and the length of the shortest ring
    # among them, or 0. They are valid only for a hop that is `live`, which means on some ring.
    ring_word *onward
    unsigned char *fewest
    bint live[18]
    # For each row of the slab: the `rings` that have it, those that it `closes`, the length of the
    # `shortest`, and one more than its parent in a union-find forest, or 0 for a tree's root.
    ring_word *rings
    ring_word *closes
    unsigned char *shortest
    int *links
    # The rows that have been credited.
    int *touched
    int touched_count

cdef void credit_closing(Credits *credits, Path *path, int hop) noexcept nogil
cdef void credit_hop(Credits *credits, Path *path, int hop) noexcept nogil
cdef void credit_tied(Credits *credits, Path *path, int length) noexcept nogil


cdef inline int case_of(Credits *credits, int row) noexcept nogil:
    # The root of the row's tree. The way there is halved.
    cdef int parent
    while credits.links[row]:
        parent = credits.links[row] - 1
        if credits.links[parent]:
            credits.links[row] = credits.links[parent]
        row = credits.links[row] - 1
    return row
