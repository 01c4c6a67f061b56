from emgraph.cliques.state cimport Search, word

cdef bint open_root(Search *s, long long x_count, word *workspace) noexcept nogil
cdef void descend(Search *s, word *P, int size, double fan) noexcept nogil
cdef bint choose_branches(Search *s, word *P, long long p, long long wanted, bint plain) noexcept nogil
cdef void restrict(Search *s, word *P, long long v, word *child) noexcept nogil
cdef void exclude(Search *s, word *P, long long v) noexcept nogil
cdef int add_all(Search *s, word *P, word *child, int size) noexcept nogil
