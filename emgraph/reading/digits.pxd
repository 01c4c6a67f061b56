from libc.stdint cimport uint64_t

cdef extern from "reading/digits.h":
    enum:
        NEEDS_UNSIGNED
        NEEDS_SIGNED
    unsigned char *read_natural(unsigned char *, uint64_t *) noexcept nogil
    unsigned char *read_integer(unsigned char *, uint64_t *, int *) noexcept nogil
    size_t copy_bare(unsigned char *, unsigned char *, unsigned char, unsigned char) noexcept nogil
    unsigned char *read_short_pair(
        unsigned char *, unsigned char, unsigned char, uint64_t *
    ) noexcept nogil
