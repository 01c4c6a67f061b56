from emgraph.cliques.state cimport Subgraph, word

cdef int peel(const Subgraph *graph, word *P, int wanted, int *order, word *scratch) noexcept nogil
cdef void induce(const Subgraph *graph, const word *P, int size, Subgraph *induced,
                 int *scratch) noexcept nogil
