/* Decimal integers and bare labels, many bytes at a time. All look up to 32 bytes ahead. */
#include <stdint.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define ALWAYS_INLINE static inline __attribute__((always_inline))

#define EACH_BYTE 0x0101010101010101u

/* Eight bytes, the first one lowest. */
ALWAYS_INLINE uint64_t load_word(const unsigned char *at) {
    uint64_t word;
    memcpy(&word, at, 8);
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
    word = __builtin_bswap64(word);
#endif
    return word;
}

/* Copy up to the first byte that is `separator` or below `least`, and return how many came before
   it. Up to sixteen more are written. */
ALWAYS_INLINE size_t copy_bare(
    const unsigned char *at, unsigned char *out, unsigned char separator, unsigned char least
) {
#ifdef __SSE2__
    for (size_t size = 0;; size += 16) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)(at + size));
        __m128i low = _mm_cmpeq_epi8(_mm_min_epu8(bytes, _mm_set1_epi8(least - 1)), bytes);
        __m128i ends = _mm_or_si128(low, _mm_cmpeq_epi8(bytes, _mm_set1_epi8(separator)));
        unsigned stops = _mm_movemask_epi8(ends);
        _mm_storeu_si128((__m128i *)(out + size), bytes);
        if (stops) return size + __builtin_ctz(stops);
    }
#else
    for (size_t size = 0;; size += 8) {
        uint64_t word = load_word(at + size), other = word ^ separator * EACH_BYTE;
        uint64_t stops = ((word - least * EACH_BYTE) & ~word) | ((other - EACH_BYTE) & ~other);
        memcpy(out + size, at + size, 8);
        if ((stops &= 0x80 * EACH_BYTE)) return size + (__builtin_ctzll(stops) >> 3);
    }
#endif
}

/* Eight bytes, with the digits turned into their values. */
ALWAYS_INLINE uint64_t digit_word(const unsigned char *at) {
    return load_word(at) ^ '0' * EACH_BYTE;
}

/* The lowest bit that is set lies in the first byte that is not a digit. */
ALWAYS_INLINE uint64_t non_digits(uint64_t word) {
    return ((word + 0x7676767676767676u) | word) & 0x8080808080808080u;
}

ALWAYS_INLINE uint64_t eight_digits(uint64_t word) {
    word = (word * 2561 >> 8) & 0x00FF00FF00FF00FFu;
    word = (word * 6553601 >> 16) & 0x0000FFFF0000FFFFu;
    return word * 42949672960001u >> 32;
}

/* The first `count` digits of a word, for a count from 0 to 7. */
ALWAYS_INLINE uint64_t some_digits(uint64_t word, unsigned count) {
    return eight_digits(word << 8 << (56 - 8 * count));
}

/* Read a number below 2^64 that has no leading zero. Return its end, or NULL if there is none. */
ALWAYS_INLINE unsigned char *read_natural(unsigned char *at, uint64_t *value) {
    static const uint64_t scale[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000};
    uint64_t word = digit_word(at), stops = non_digits(word), high;
    unsigned count;
    if (stops) {
        count = __builtin_ctzll(stops) >> 3;
        if (count == 0 || (at[0] == '0' && count > 1)) return NULL;
        *value = some_digits(word, count);
        return at + count;
    }
    if (at[0] == '0') return NULL;
    high = eight_digits(word);
    word = digit_word(at += 8);
    if (!(stops = non_digits(word))) {
        high = high * 100000000 + eight_digits(word);
        word = digit_word(at += 8);
        if (!(stops = non_digits(word))) return NULL;
    }
    count = __builtin_ctzll(stops) >> 3;
    if (__builtin_mul_overflow(high, scale[count], &high)) return NULL;
    if (__builtin_add_overflow(high, some_digits(word, count), value)) return NULL;
    return at + count;
}

enum { NEEDS_UNSIGNED = 1, NEEDS_SIGNED = 2 };

/* The same for an integer from -2^63 to 2^64 - 1. `needs` collects the types that are called for. */
ALWAYS_INLINE unsigned char *read_integer(unsigned char *at, uint64_t *value, int *needs) {
    if (at[0] != '-') {
        if ((at = read_natural(at, value))) *needs |= (int)(*value >> 63);
        return at;
    }
    at = read_natural(at + 1, value);
    if (!at || (*value - 1) >> 63) return NULL;
    *value = -*value;
    *needs |= NEEDS_SIGNED;
    return at;
}

/* Two such numbers of up to eight digits, with `one` or `other` between them, all within 15 bytes.
   Both ends are found by one look, so a line need not wait for the digits of the line before. */
ALWAYS_INLINE unsigned char *read_short_pair(
    unsigned char *at, unsigned char one, unsigned char other, uint64_t *pair
) {
#ifdef __SSE2__
    __m128i values = _mm_sub_epi8(_mm_loadu_si128((const __m128i *)at), _mm_set1_epi8('0'));
    __m128i digits = _mm_cmpeq_epi8(_mm_min_epu8(values, _mm_set1_epi8(9)), values);
    unsigned stops = ~(unsigned)_mm_movemask_epi8(digits);
    unsigned first = __builtin_ctz(stops), end = __builtin_ctz(stops & (stops - 1));
    unsigned second = end - first - 1;
    if (((first - 1) | (second - 1)) > 7 || end > 15) return NULL;
    if (at[first] != one && at[first] != other) return NULL;
    if ((at[0] == '0' && first > 1) || (at[first + 1] == '0' && second > 1)) return NULL;
    values = _mm_set_epi64x(
        digit_word(at + first + 1) << (64 - 8 * second), digit_word(at) << (64 - 8 * first)
    );
    values = _mm_srli_epi16(_mm_mullo_epi16(values, _mm_set1_epi16(2561)), 8);
    values = _mm_madd_epi16(values, _mm_set1_epi32(1 << 16 | 100));
    values = _mm_madd_epi16(_mm_packs_epi32(values, values), _mm_set1_epi32(1 << 16 | 10000));
    _mm_storeu_si128((__m128i *)pair, _mm_unpacklo_epi32(values, _mm_setzero_si128()));
    return at + end;
#else
    return NULL;
#endif
}
