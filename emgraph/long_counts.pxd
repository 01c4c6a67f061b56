# Arithmetic on counts of several words.

cdef extern from "long_counts.h" nogil:
    ctypedef unsigned long long count_word
    void add_word(count_word *count, count_word value, long long size) noexcept
    void add_count(count_word *count, const count_word *other, long long size) noexcept
    void subtract_count(count_word *count, const count_word *other, long long size) noexcept
    void set_choices(count_word *count, count_word *before, long long p, long long q, long long k,
                     long long size) noexcept
    double to_double(const count_word *count, long long size) noexcept
    long long to_digits(const count_word *count, long long size, unsigned int *digits) noexcept
    void from_digits(count_word *count, long long size, const unsigned int *digits,
                     long long start, long long stop, long long step) noexcept
