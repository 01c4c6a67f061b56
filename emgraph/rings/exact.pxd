cdef extern from "exact.h" nogil:
    ctypedef unsigned long long ring_word
    int compare_scaled(const ring_word *, long long, const ring_word *, long long, long long)
    bint within_ratio(const ring_word *, const ring_word *, long long, const long long *)
    void add_to_wider(ring_word *, const ring_word *, long long)
    void add_product(ring_word *, const ring_word *, const ring_word *, long long)
    void multiply_count(ring_word *, ring_word, long long)
    double absolute_size(const ring_word *, long long)
