from emgraph.cliques.state cimport word

cdef int choose_branches(const word *rows, int words, const word *P, int colours, word *branches,
                         word *scratch) noexcept nogil
