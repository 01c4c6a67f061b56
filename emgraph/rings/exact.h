/* Exact arithmetic on integers of several words, lowest word first. */

typedef unsigned long long ring_word;

/* The sign of b·denominator − a·numerator. a and b are signed; the factors are below 2^62. */
static inline int compare_scaled(const ring_word *b, long long denominator, const ring_word *a,
                                 long long numerator, long long words) {
    __int128 carry = 0;
    ring_word lower = 0;
    for (long long i = 0; i + 1 < words; i++) {
        carry += (__int128)b[i] * denominator - (__int128)a[i] * numerator;
        lower |= (ring_word)carry;
        carry >>= 64;
    }
    carry += (__int128)(long long)b[words - 1] * denominator;
    carry -= (__int128)(long long)a[words - 1] * numerator;
    return carry < 0 ? -1 : carry > 0 || lower;
}

/* Whether b lies between ratio[0]/ratio[1] and ratio[2]/ratio[3] times a. */
static inline int within_ratio(const ring_word *a, const ring_word *b, long long words,
                               const long long *ratio) {
    int sign = (long long)a[words - 1] < 0 ? -1 : 1;
    return (sign * compare_scaled(b, ratio[1], a, ratio[0], words) >= 0) &
           (sign * compare_scaled(b, ratio[3], a, ratio[2], words) <= 0);
}

/* total += count, where total has one word more than count. */
static inline void add_to_wider(ring_word *total, const ring_word *count, long long words) {
    unsigned __int128 carry = 0;
    for (long long i = 0; i < words; i++) {
        carry += (unsigned __int128)total[i] + count[i];
        total[i] = (ring_word)carry;
        carry >>= 64;
    }
    if (carry) total[words] += 1;
}

/* total += a·b, where total and b have one word more than a. The result must fit. */
static inline void add_product(ring_word *total, const ring_word *a, const ring_word *b,
                               long long words) {
    for (long long i = 0; i < words; i++) {
        unsigned __int128 carry = 0;
        for (long long j = 0; i + j <= words; j++) {
            carry += (unsigned __int128)a[i] * b[j] + total[i + j];
            total[i + j] = (ring_word)carry;
            carry >>= 64;
        }
    }
}

/* count *= factor. The result must fit. */
static inline void multiply_count(ring_word *count, ring_word factor, long long words) {
    unsigned __int128 carry = 0;
    for (long long i = 0; i < words; i++) {
        carry += (unsigned __int128)count[i] * factor;
        count[i] = (ring_word)carry;
        carry >>= 64;
    }
}

/* The absolute value of a signed integer, rounded. */
static inline double absolute_size(const ring_word *a, long long words) {
    ring_word sign = -(a[words - 1] >> 63);
    double size = 0;
    while (words--) size = size * 18446744073709551616.0 + (a[words] ^ sign);
    return size + (sign & 1);
}
