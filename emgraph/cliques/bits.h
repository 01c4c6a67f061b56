/* Instructions that the clique kernels need and that Cython cannot spell. */
#ifndef EMGRAPH_CLIQUES_BITS_H
#define EMGRAPH_CLIQUES_BITS_H
#include <string.h>

#if defined(__BYTE_ORDER__) && __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "bit rows are written as bytes and read as little-endian words"
#endif

typedef unsigned long long word;

/* Families of non-empty subsets of eight vertices, in four words: bit t stands for the subset t. */
typedef struct __attribute__((aligned(64))) {
    word inside[256][4]; /* the subsets of each set */
    word holding[8][4];  /* the subsets that hold each vertex */
    word of_size[4][8];  /* word by word, the subsets of 1 to 8 vertices */
} Tables;

/* Word `index` of a row that may start at any byte. */
static inline word word_of(const unsigned char *row, long long index) {
    word value;
    memcpy(&value, row + 8 * index, 8);
    return value;
}

/* PEXT is microcoded, and slower than a loop, on AMD before Zen 3. */
static inline int has_fast_pext(void) {
#if defined(__x86_64__)
    return __builtin_cpu_supports("bmi2") && !__builtin_cpu_is("amdfam15h") &&
           !__builtin_cpu_is("amdfam17h");
#else
    return 0;
#endif
}

/* The bits of `value` that `mask` selects, packed at the low end. Only if has_fast_pext(). */
static inline word pext(word value, word mask) {
    word packed = 0;
#if defined(__x86_64__)
    __asm__ volatile("pextq %2, %1, %0" : "=r"(packed) : "r"(value), "r"(mask));
#endif
    return packed;
}

/* Two words, which SSE2 and NEON both hold in one register. */
typedef word Pair __attribute__((vector_size(16)));

/* PEXT of each of `n` values, in place. Without the instruction, step i moves the bits whose
   distance has bit i set (Hacker's Delight, 7-4), and may overwrite one more value. */
static inline void extract_all(word *values, long long n, word mask, int has_pext) {
    if (has_pext) {
        for (long long i = 0; i < n; i++) values[i] = pext(values[i], mask);
        return;
    }
    word moving[6], bits = mask, gaps = ~mask << 1;
    for (int step = 0; step < 6; step++) {
        word odd = gaps;
        for (int shift = 1; shift < 64; shift *= 2) odd ^= odd << shift;
        moving[step] = odd & bits;
        bits = (bits ^ moving[step]) | moving[step] >> (1 << step);
        gaps &= ~odd;
    }
    for (long long i = 0; i < n; i += 2) {
        Pair two = (Pair){values[i], values[i + 1]} & mask;
        for (int step = 0; step < 6; step++) {
            Pair moved = two & moving[step];
            two = (two ^ moved) | moved >> (1 << step);
        }
        memcpy(values + i, &two, 16);
    }
}

/* The same for a mask of one to eight bits and no PEXT. It needs almost no preparation. */
static inline void extract_few(word *values, long long n, word mask) {
    word shifts[8], bits[8];
    for (int k = 0; k < 8; k++, mask &= mask - 1) {
        shifts[k] = (__builtin_ctzll(mask | 1ULL << 63) - k) & 63;
        bits[k] = (word)(mask != 0) << k;
    }
    for (long long i = 0; i < n; i += 2) {
        Pair two = {values[i], values[i + 1]}, packed = {0, 0};
        for (int k = 0; k < 8; k++) packed |= two >> shifts[k] & bits[k];
        memcpy(values + i, &packed, 16);
    }
}

static inline long long count(const word *bits, long long words) {
    long long total = 0;
    for (long long i = 0; i < words; i++) total += __builtin_popcountll(bits[i]);
    return total;
}

/* Mirror 64 rows of 64 bits in their diagonal, by swapping ever smaller blocks. */
static inline void transpose(word *rows) {
    word low = 0xFFFFFFFF;
    for (int side = 32; side; side >>= 1, low ^= low << side)
        for (int corner = 0; corner < 64; corner += 2 * side)
            for (int i = corner; i < corner + side; i++) {
                word swapped = (rows[i] >> side ^ rows[i + side]) & low;
                rows[i] ^= swapped << side;
                rows[i + side] ^= swapped;
            }
}

/* For how many of their first `size` places two ascending lists agree, given that they do in the
   first. The vertices of `spaced` lie two apart. */
static inline long long common_run(const unsigned *spaced, const unsigned *dense, long long size) {
    long long at = 1;
    /* Lists that climb by 64 in 64 places hold every number between. */
    while (at + 64 <= size && dense[at + 63] == dense[at - 1] + 64 &&
           spaced[2 * (at + 63)] == dense[at + 63])
        at += 64;
    for (; at + 16 < size; at += 16) {
        unsigned differences = 0;
        _Pragma("GCC unroll 1")
        for (int i = 0; i < 16; i++) differences |= spaced[2 * (at + i)] ^ dense[at + i];
        if (differences) break;
    }
    while (at < size && spaced[2 * at] == dense[at]) at++;
    return at;
}

/* Set `size` bits of a row, and touch no byte that has none of them. */
static inline void set_bits(unsigned char *row, long long start, long long size) {
    long long first = start >> 3, last = (start + size - 1) >> 3;
    unsigned char head = 0xFF << (start & 7), tail = 0xFF >> (-(start + size) & 7);
    if (first == last) {
        row[first] |= head & tail;
    } else {
        row[first] |= head;
        memset(row + first + 1, 0xFF, last - first - 1);
        row[last] |= tail;
    }
}

static inline word atomic_get(word *cell) { return __atomic_load_n(cell, __ATOMIC_SEQ_CST); }

static inline void atomic_set(word *cell, word value) {
    __atomic_store_n(cell, value, __ATOMIC_SEQ_CST);
}

static inline void atomic_add(word *cell, word value) {
    __atomic_fetch_add(cell, value, __ATOMIC_RELAXED);
}

/* Put `value` in the cell if it still holds `expected`, and say whether it did. */
static inline int atomic_replace(word *cell, word expected, word value) {
    return atomic_get(cell) == expected &&
           __atomic_compare_exchange_n(cell, &expected, value, 0, __ATOMIC_SEQ_CST,
                                       __ATOMIC_SEQ_CST);
}

static inline void atomic_raise(word *cell, word value) {
    word seen;
    while ((seen = atomic_get(cell)) < value && !atomic_replace(cell, seen, value)) {}
}

#endif
