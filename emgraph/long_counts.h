/* Counts of `size` words, the lowest first. Sums and differences wrap round, so a difference may
   be taken before the sum that it belongs to. */
#ifndef EMGRAPH_LONG_COUNTS_H
#define EMGRAPH_LONG_COUNTS_H

typedef unsigned long long count_word;
typedef unsigned __int128 count_pair;

static inline void add_word(count_word *count, count_word value, long long size) {
    for (long long i = 0; __builtin_add_overflow(count[i], value, &count[i]) && ++i < size;)
        value = 1;
}

static inline void add_count(count_word *count, const count_word *other, long long size) {
    count_pair sum = 0;
    for (long long i = 0; i < size; i++) count[i] = sum = (sum >> 64) + count[i] + other[i];
}

static inline void subtract_count(count_word *count, const count_word *other, long long size) {
    count_pair sum = (count_pair)1 << 64;
    for (long long i = 0; i < size; i++) count[i] = sum = (sum >> 64) + count[i] + ~other[i];
}

/* The ways to take k vertices from p single ones and q pairs, at most one of each pair: the
   coefficient f(k) of (1 + x)^p (1 + 2x)^q. The derivative of that gives the recurrence
       (n + 1) f(n + 1) = (p + 2q - 3n) f(n) + 2(p + q - n + 1) f(n - 1).
   Every f(n) up to f(k) must fit `size` words. `count` and `before` have room for one more. */
static inline void set_choices(count_word *count, count_word *before, long long p, long long q,
                               long long k, long long size) {
    long long used = 1;
    for (long long i = 0; i <= size; i++) count[i] = i == 0, before[i] = 0;
    for (long long n = 0; n < k; n++) {
        __int128 sum = 0;
        for (long long i = 0; i <= used; i++) {
            sum = (sum >> 64) + (__int128)count[i] * (p + 2 * q - 3 * n) +
                  (__int128)before[i] * (2 * (p + q - n + 1));
            before[i] = count[i];
            count[i] = sum;
        }
        count_pair rest = 0;
        for (long long i = used; i >= 0; i--) {
            rest = rest << 64 | count[i];
            count[i] = rest / (count_word)(n + 1);
            rest -= (count_pair)count[i] * (count_word)(n + 1);
        }
        used += used < size && count[used];
    }
}

static inline double to_double(const count_word *count, long long size) {
    double value = 0;
    while (size--) value = value * 0x1p64 + count[size];
    return value;
}

/* Write the count in digits of 31 bits, the lowest first, and return how many: none for 0. */
static inline long long to_digits(const count_word *count, long long size, unsigned *digits) {
    while (size && !count[size - 1]) size--;
    long long bits = size ? 64 * size - __builtin_clzll(count[size - 1]) : 0, length = 0;
    for (long long bit = 0; bit < bits; bit += 31) {
        count_pair two = count[bit >> 6];
        if ((bit >> 6) + 1 < size) two |= (count_pair)count[(bit >> 6) + 1] << 64;
        digits[length++] = two >> (bit & 63) & 0x7FFFFFFF;
    }
    return length;
}

/* The reverse of `to_digits`, for the digits from `start` to `stop` that lie `step` apart. */
static inline void from_digits(count_word *count, long long size, const unsigned *digits,
                               long long start, long long stop, long long step) {
    for (long long i = 0; i < size; i++) count[i] = 0;
    for (long long i = start, bit = 0; i < stop && bit < 64 * size; i += step, bit += 31) {
        count_pair two = (count_pair)digits[i] << (bit & 63);
        count[bit >> 6] |= two;
        if ((bit >> 6) + 1 < size) count[(bit >> 6) + 1] |= two >> 64;
    }
}

#endif
