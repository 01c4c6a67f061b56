from emgraph.cliques.state cimport Search, word

cdef void sample(Search *s, word *root) noexcept nogil
cdef void add_sizes(Search *s, int size, double weight) noexcept nogil
