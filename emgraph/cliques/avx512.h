/* Inner loops of narrow_kernel.py and rows_kernel.py, a vector at a time. They are chosen at run
   time, and each gives the result of the portable loop beside its call. */
#ifndef EMGRAPH_CLIQUES_AVX512_H
#define EMGRAPH_CLIQUES_AVX512_H
#include "bits.h"

#if defined(__x86_64__) && (defined(__clang__) || __GNUC__ >= 9)
#include <immintrin.h>
#define AVX512 \
    __attribute__((unused, target("avx512f,avx512bw,avx512vpopcntdq,avx512bitalg,avx512vbmi2,bmi2")))

/* Every extension in the target above: a virtual machine may offer any subset of them. */
static inline int has_avx512(void) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
           __builtin_cpu_supports("avx512vpopcntdq") && __builtin_cpu_supports("avx512bitalg") &&
           __builtin_cpu_supports("avx512vbmi2") && __builtin_cpu_supports("bmi2");
}

/* Up to eight of the `left` rows, zero where one lacks a vertex of `added`. */
AVX512 static inline __m512i adjacent_rows(const word *rows, long long left, word added) {
    __m512i wanted = _mm512_set1_epi64(added);
    __m512i eight = _mm512_maskz_loadu_epi64(_bzhi_u32(255, left < 8 ? left : 8), rows);
    return _mm512_maskz_mov_epi64(_mm512_cmpeq_epi64_mask(eight & wanted, wanted), eight);
}

/* Copy to X the adjacent rows that meet P, and return their number. Writes seven words past them.
   `best` becomes the greatest (neighbours in P << 16 | place in X). */
AVX512 static long long filter_rows(const word *rows, long long n, word P, word added, word *X,
                                    long long *best) {
    __m512i lanes = _mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0), most = _mm512_setzero_si512();
    long long x = 0;
    for (long long i = 0; i < n; i += 8) {
        __m512i eight = adjacent_rows(rows + i, n - i, added) & _mm512_set1_epi64(P);
        __mmask8 kept = _mm512_test_epi64_mask(eight, eight);
        eight = _mm512_maskz_compress_epi64(kept, eight);
        _mm512_storeu_si512(X + x, eight);
        __m512i places = lanes + _mm512_set1_epi64(x);
        most = _mm512_max_epi64(most, _mm512_slli_epi64(_mm512_popcnt_epi64(eight), 16) | places);
        x += __builtin_popcount(kept);
    }
    *best = _mm512_reduce_max_epi64(most);
    return x;
}

/* Return the vertices of P that are adjacent to all the others.
   `best` becomes the greatest (neighbours in P << 16 | vertex). */
AVX512 static word rank_vertices(const word *adjacent, word P, long long *best) {
    __m512i lanes = _mm512_set_epi64(7, 6, 5, 4, 3, 2, 1, 0), most = _mm512_setzero_si512();
    __m512i others = _mm512_set1_epi64(__builtin_popcountll(P) - 1);
    word universal = 0;
    for (int i = 0; i < 64; i += 8) {
        __mmask8 members = P >> i;
        __m512i rows = _mm512_loadu_si512(adjacent + i) & _mm512_set1_epi64(P);
        __m512i degrees = _mm512_popcnt_epi64(rows);
        universal |= (word)_mm512_mask_cmpeq_epi64_mask(members, degrees, others) << i;
        __m512i keys = _mm512_slli_epi64(degrees, 16) | (lanes + _mm512_set1_epi64(i));
        most = _mm512_mask_max_epi64(most, members, most, keys);
    }
    *best = _mm512_reduce_max_epi64(most);
    return universal;
}

/* maximal_subsets, and then count_subsets unless `counts` is NULL. */
AVX512 static void settle_rows(const Tables *tables, const word *adjacent, word P,
                               const word *rows, long long n, word added, word *cliques,
                               word *counts) {
    const __m256i *inside = (const __m256i *)tables->inside;
    const __m256i *holding = (const __m256i *)tables->holding;
    __m512i bytes = _mm512_set_epi64(
        0x3f3e3d3c3b3a3938, 0x3736353433323130, 0x2f2e2d2c2b2a2928, 0x2726252423222120,
        0x1f1e1d1c1b1a1918, 0x1716151413121110, 0x0f0e0d0c0b0a0908, 0x0706050403020100);
    __m128i members = _mm512_castsi512_si128(_mm512_maskz_compress_epi8(P, bytes));
    __m512i places = _mm512_broadcastq_epi64(members);
    word all = _bzhi_u32(255, __builtin_popcountll(P)), used = all * 0x0101010101010101;
    __m256i spoilt = _mm256_setzero_si256();
    for (long long i = 0; i < n; i += 8) {
        __m512i eight = adjacent_rows(rows + i, n - i, added);
        word packed = _mm512_bitshuffle_epi64_mask(eight, places) & used;
        for (int k = 0; k < 8; k++) spoilt |= inside[packed >> 8 * k & 255];
    }
    /* Past the last member this meets the row of a non-member, which is masked to nothing. */
    for (int k = 0; k < 8; k++) {
        word row = _pext_u64(adjacent[(word)members[0] >> 8 * k & 255], P) & -(all >> k & 1);
        spoilt |= inside[row | 1 << k] ^ holding[k];
    }
    __m256i family = inside[all] & ~spoilt;
    _mm256_storeu_si256((__m256i *)cliques, family);
    if (counts) {
        __m512i found = _mm512_loadu_si512(counts);
        for (int k = 0; k < 4; k++) {
            __m512i sizes = _mm512_load_si512(tables->of_size[k]);
            found += _mm512_popcnt_epi64(_mm512_set1_epi64(family[k]) & sizes);
        }
        _mm512_storeu_si512(counts, found);
    }
}

/* Filler.select of rows_kernel.py, for a step of 1 or 2. Writes fifteen places past the hits. */
AVX512 static long long select_places(const unsigned int *values, long long step, long long start,
                                      long long stop, unsigned int low, unsigned int span,
                                      unsigned int *hits) {
    __m512i lanes = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    __m512i places = _mm512_add_epi32(_mm512_srli_epi32(lanes, step - 1), _mm512_set1_epi32(start));
    __m512i stride = _mm512_set1_epi32(16 / step);
    unsigned int pattern = step == 1 ? 0xFFFF : 0x5555;
    long long count = 0;
    for (long long i = start * step, end = stop * step; i < end; i += 16) {
        __mmask16 present = _bzhi_u32(pattern, end - i < 16 ? end - i : 16);
        __m512i some = _mm512_maskz_loadu_epi32(present, values + i);
        some = _mm512_sub_epi32(some, _mm512_set1_epi32(low));
        __mmask16 inside = _mm512_mask_cmplt_epu32_mask(present, some, _mm512_set1_epi32(span));
        _mm512_storeu_si512(hits + count, _mm512_maskz_compress_epi32(inside, places));
        count += __builtin_popcount(inside);
        places = _mm512_add_epi32(places, stride);
    }
    return count;
}

/* Whether any of a few vertices is the target of one of some edges. */
AVX512 static int meets_targets(const unsigned int *few, long long count, const word *edges,
                                long long size) {
    __m512i lows = _mm512_set_epi32(30, 28, 26, 24, 22, 20, 18, 16, 14, 12, 10, 8, 6, 4, 2, 0);
    __m512i differences = _mm512_set1_epi32(-1);
    for (long long i = 0; i < size; i += 16) {
        unsigned int present = _bzhi_u32(0xFFFF, size - i < 16 ? size - i : 16);
        __m512i first = _mm512_maskz_loadu_epi64(present, edges + i);
        __m512i second = _mm512_maskz_loadu_epi64(present >> 8, edges + i + 8);
        __m512i targets = _mm512_permutex2var_epi32(first, lows, second);
        for (long long k = 0; k < count; k++) {
            __m512i differ = targets ^ _mm512_set1_epi32(few[k]);
            differences = _mm512_mask_min_epu32(differences, present, differences, differ);
        }
    }
    return _mm512_testn_epi32_mask(differences, differences) != 0;
}

#else
static inline int has_avx512(void) { return 0; }
#define select_places(...) 0
#define meets_targets(...) 0
#define filter_rows(...) 0
#define rank_vertices(...) 0
#define settle_rows(...) ((void)0)
#endif
#endif
