from emgraph.cliques.state cimport Search, word

cdef int local_search(Search *s, const word *P, long long moves, word *scratch) noexcept nogil
