from emgraph.cliques.state cimport Search

cdef void search_root(Search *s, long long x_count, unsigned long long *workspace) noexcept nogil
