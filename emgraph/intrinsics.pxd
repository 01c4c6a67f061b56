# Processor instructions that the kernels share.

cdef extern from *:
    int popcount "__builtin_popcountll"(unsigned long long) noexcept nogil
    int trailing_zeros "__builtin_ctzll"(unsigned long long) noexcept nogil
    int leading_zeros "__builtin_clzll"(unsigned long long) noexcept nogil
    void prefetch "__builtin_prefetch"(const void *) noexcept nogil

cdef extern from *:
    "#define prefetch_far(address) __builtin_prefetch(address, 0, 1)"
    # Into the second cache, which can wait for more lines at once: for scattering over a large table.
    void prefetch_far(const void *) noexcept nogil
