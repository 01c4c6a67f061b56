from emgraph.cliques.state cimport Search, word

cdef void report(Search *s, int size) noexcept nogil
cdef void search_word(Search *s, word P, long long x_count, int size) noexcept nogil
