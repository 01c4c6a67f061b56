# The arrays that slab_kernel builds, as the search reads them. A row is known by its position in
# time order. Rows with the same source and target are parallel, and together form a bundle.

# `after` is the first position that may follow the row, and `twin` is the next row of its bundle.
cdef struct Row:
    int source, target, after, twin

# An entry in a vertex's list of rows out. `before` is the previous row of the bundle. The walk
# enters a bundle by its first usable row, so an entry that has a twin has ANY_MAGNITUDE.
cdef struct Out:
    int row, target, before, magnitude

# An entry in a vertex's list of rows in.
cdef struct In:
    int row, source, magnitude

# Where a vertex's two lists begin.
cdef struct Starts:
    int outs, ins

# An amount's magnitude is its binary logarithm in 1024ths. It rules out most rows that break the
# ratio, without a look at their amounts.
cdef enum:
    ZERO_MAGNITUDE = -268435456
    ANY_MAGNITUDE = 2147483647

# Inclusive bounds on magnitudes, or on their change over one hop.
cdef struct Band:
    long long low, high


cdef inline Band band_after(Band band, Band change, int hops) noexcept nogil:
    # The magnitudes from 1 to `hops` hops later. No finite ratio changes the amount 0.
    cdef long long up = max(change.high, change.high * hops)
    if band.low > ZERO_MAGNITUDE:
        band.low += min(change.low, change.low * hops)
    if band.high > ZERO_MAGNITUDE or up > 0:
        band.high += up
    return band


cdef inline bint in_band(Band band, int magnitude) noexcept nogil:
    return <unsigned long long>(magnitude - band.low) <= <unsigned long long>(band.high - band.low)


ctypedef fused Entry:
    Out
    In


cdef inline int first_from(const Entry *entries, int start, int stop, int row) noexcept nogil:
    # The first of these entries whose position is at least `row`.
    cdef int middle
    while start < stop:
        middle = start + (stop - start) // 2
        if entries[middle].row < row:
            start = middle + 1
        else:
            stop = middle
    return start
