from emgraph.cliques.state cimport Search, word

cdef class SharedState:
    cdef word[::1] cells
    cdef int workers

cdef class Worker:
    cdef Search s
    cdef SharedState shared
    cdef int number
    cdef readonly long long root    # the place in the batch of the last root taken, or -1
    cdef object deliver, buffers, arrays
    # The batch.
    cdef unsigned int first
    cdef long long roots
    cdef const unsigned int *offsets
    cdef const unsigned int *labels
    cdef const unsigned int *row_starts
    cdef const unsigned int *x_counts
    cdef const unsigned char *rows

    cdef run(self, batch, long long stop)
    cdef void take_roots(self, long long stop) noexcept nogil
    cdef void join_others(self) noexcept nogil
    cdef void visit(self, long long root) noexcept nogil
    cdef bint load(self, long long root) noexcept nogil

cdef bint claim_subtree(Search *s) noexcept nogil
cdef void fill_matrix(Search *s, long long x_count) noexcept nogil
cdef void list_clique(Search *s, int size) noexcept nogil
cdef void set_range(word *bits, long long start, long long stop) noexcept nogil
