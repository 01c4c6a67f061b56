from emgraph.rings.slab_index cimport Band, In, Starts

cdef enum:
    COMPLETE = 99

# For each vertex: `bound` is the index of its newest Bound, and `closing` is one more than the
# position of its first row to home. Both are 0 if there is none.
cdef struct Mark:
    int bound, closing

# `latest` is the last row out of `vertex` that gets home in 1 hop, if `level` is 1, or else in 2
# to `level` hops. `older` is the same vertex's Bound for fewer hops. The entries of the vertex's
# list of rows in from `start` to `stop` are early enough for this Bound, but not for an older one.
cdef struct Bound:
    int vertex, level, latest, older, start, stop

cdef struct Homeward:
    # The slab and the query.
    In *ins
    Starts *starts
    int *tie_ends  # NULL unless ties are allowed
    int longest
    Band change
    # The roots go from `home` to `second`. Other rows lie from `floor` to `deadline`.
    int home, second, floor, deadline
    Band roots
    # Levels up to `known` are done. The next starts from `frontier`, and has `price` rows to read.
    Mark *marks
    Bound *bounds
    int bound_count, bound_room, frontier, known
    long long price

cdef bint begin(Homeward *back, int start, int stop) noexcept nogil
cdef void deepen(Homeward *back) noexcept nogil
cdef void clear(Homeward *back) noexcept nogil


cdef inline int limit_of(const Homeward *back, int vertex, int left) noexcept nogil:
    # The position from which no row of `vertex` gets home in 2 to `left` hops.
    if left > back.known:
        return back.deadline
    cdef Bound *bound = back.bounds + back.marks[vertex].bound
    while bound.level > left:
        bound = back.bounds + bound.older
    return bound.latest + 1 if bound.level > 1 else 0
