# What the two hash tables of labels share.

cdef inline unsigned long long mix(unsigned long long value) noexcept nogil:
    # Scrambles the bits. No two values give the same result.
    value = (value ^ (value >> 32)) * 0x1E3779B97F4A7C15ULL
    value = (value ^ (value >> 29)) * 0x3F58476D1CE4E5B9ULL
    return value ^ (value >> 32)

cdef inline unsigned long long way(unsigned long long hashed, unsigned int ways) noexcept nogil:
    # A route from 1 to ``ways``, by the low bits of a hash. The high bits choose a slot.
    return 1 + (((hashed & 0xFFFFFF) * ways) >> 24)
