"""Sine and cosine as polynomials, which vectorise where calls to the C library do not."""

import math

import numpy as np

from .jit import inline

# Taylor coefficients of sin(pi u) / u and cos(pi u) in powers of u**2.
_SIN = tuple((-1) ** k * math.pi ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(11))
_COS = tuple((-1) ** k * math.pi ** (2 * k) / math.factorial(2 * k) for k in range(11))


@inline
def sincos_pi(z: float, terms: int = 11) -> tuple[float, float]:
    """sin(pi z) and cos(pi z): to rounding error with 11 terms, to 1e-8 with 7."""
    nearest = np.rint(z)
    u = z - nearest
    sign = 1.0 - 2.0 * abs(nearest - 2.0 * np.rint(0.5 * nearest))
    square = u * u
    sine, cosine = _SIN[terms - 1], _COS[terms - 1]
    for k in range(terms - 2, -1, -1):
        sine = sine * square + _SIN[k]
        cosine = cosine * square + _COS[k]
    return sign * u * sine, sign * cosine


@inline
def sin(angle: float) -> float:
    return sincos_pi(angle * (1 / math.pi))[0]


@inline
def cos(angle: float) -> float:
    return sincos_pi(angle * (1 / math.pi))[1]
