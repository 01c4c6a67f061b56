# What the clique kernels share: one thread's state, and the instructions in the two headers.

cdef extern from "cliques/bits.h" nogil:
    ctypedef unsigned long long word
    ctypedef struct Tables:
        word inside[256][4]
        word holding[8][4]
        word of_size[4][8]
    word word_of(const unsigned char *row, long long index) noexcept
    bint has_fast_pext() noexcept
    word pext(word value, word mask) noexcept
    void extract_all(word *values, long long n, word mask, bint has_pext) noexcept
    void extract_few(word *values, long long n, word mask) noexcept
    long long count(const word *bits, long long words) noexcept
    void transpose(word *rows) noexcept
    long long common_run(const unsigned int *spaced, const unsigned int *dense,
                         long long size) noexcept
    void set_bits(unsigned char *row, long long start, long long size) noexcept
    word atomic_get(word *cell) noexcept
    void atomic_set(word *cell, word value) noexcept
    void atomic_add(word *cell, word value) noexcept
    bint atomic_replace(word *cell, word expected, word value) noexcept
    void atomic_raise(word *cell, word value) noexcept

cdef extern from "cliques/avx512.h" nogil:
    bint has_avx512() noexcept
    long long filter_rows(const word *rows, long long n, word P, word added, word *X,
                          long long *best) noexcept
    long long select_places(const unsigned int *values, long long step, long long start,
                            long long stop, unsigned int low, unsigned int span,
                            unsigned int *hits) noexcept
    bint meets_targets(const unsigned int *few, long long count, const word *edges,
                       long long size) noexcept
    word rank_vertices(const word *adjacent, word P, long long *best) noexcept
    void settle_rows(const Tables *tables, const word *adjacent, word P, const word *rows,
                     long long n, word added, word *cliques, word *counts) noexcept

cdef extern from *:
    # In place of the offset of a root's rows, as in batch.py. It is too large for an enum.
    const unsigned int BARREN "0xFFFFFFFFu"

cdef enum:
    # What is done with a clique, besides counting it.
    COUNT = 0     # nothing
    LIST = 1      # copy it to the output buffer
    CREDIT = 2    # credit it to each of its members
    SAMPLE = 3    # nothing, and only random paths of the tree are searched

cdef enum:
    # Cells of the shared state, an array that all threads share.
    STOP = 0
    FLOOR = 1     # the least size still wanted
    NEXT_ROOT = 8
    RECORD = 9    # the size of the largest clique so far << 32 | how many have that size
    SLOTS = 16    # then eight cells, a cache line, for each thread

cdef enum:
    NARROW_X = 448    # the most rows of X that the one-word search takes
    HEAVY = 28        # a P of more vertices is worth sharing between threads
    SUBTREES = 128    # about so many are cut from a shared root

cdef enum:
    # Work is measured in steps: a step is about the time to look at one word of a row.
    NODE_STEPS = 40
    LISTED_STEPS = 12    # for each vertex of a clique that is written as text

# The candidates of a node in the search for maximum cliques, in a numbering of their own.
cdef struct Subgraph:
    word *rows      # closed neighbourhoods
    int words       # in a row
    int *columns    # for each vertex, its column in the root; NULL if that is its own number

cdef struct Search:
    int mode
    int floor                   # the least size wanted, in the search for maximal cliques
    int ceiling                 # the greatest
    int threshold               # Johnston's, or -1 for no pivot
    bint shortcuts
    bint pext
    bint avx512
    word *shared
    word nodes
    word steps                  # the work besides NODE_STEPS for each node
    word *histogram
    word sizes[48]              # a histogram for one small P, from the size of its R on

    # The root in hand. Its first `columns` neighbours are P, followed by its attributes.
    const unsigned int *prefix  # the vertices of R that have no column
    int prefix_size
    bint rooted                 # whether `root` is the last of them
    unsigned int root
    const unsigned int *labels  # column -> rank
    int columns
    int vertex_columns
    bint attributed
    unsigned int first_attribute
    int *clique                 # R, as columns; places below prefix_size are unused
    word *common                # the attributes that R shares
    const int *path             # the piece of the root: columns v to take, and ~v to leave out
    int path_length
    int size                    # of R, once the path is followed

    # The wide search.
    const unsigned char *rows
    long long stride            # bytes in one of those rows
    word *matrix                # for each column, its neighbours in P and X
    long long p_words
    long long x_words

    # Sharing a root between threads.
    word *slot                  # NULL if this thread has the root to itself
    word subtree                # root << 32 | the number of the next subtree
    bint owner
    int first_floor             # FLOOR when the owner took the root

    # SAMPLE: how much to spend on a root, and what it is estimated to hold.
    word random
    int least_paths
    double sampled_share        # of the root's work
    double most_steps
    double work
    double cliques
    double members
    int split                   # the first column that the search branches on, or -1

    # The one-word search.
    word adjacent[64]
    int names[64]               # bit -> column
    word *x_stack
    long long best              # a result of avx512.h

    # CREDIT: (cliques, largest size) for each column, and then for the prefix.
    word *credits

    # LIST: the output buffer, and the worker whose flush() empties it.
    void *worker
    long long listed
    long long list_limit
    long long id_limit
    long long *offsets
    unsigned int *ids
    long long *tag_offsets
    unsigned int *tags
