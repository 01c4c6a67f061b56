from emgraph.rings.slab_index cimport Band, In, Row, Starts

cdef enum:
    COMPLETE = 99

# `bound` is the vertex's newest Bound, and `closing` one more than its first row to home.
cdef struct Mark:
    int bound, closing

# The `latest` row from `vertex` that gets home in 1 hop, or in 2 to `level` hops. The rows into
# the vertex from `start` to `stop` come early enough for it, but for no `older` Bound.
cdef struct Bound:
    int vertex, level, latest, older, start, stop

cdef struct Homeward:
    # The slab and the query.
    Row *rows
    In *ins
    Starts *starts
    int size, longest
    bint ties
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
