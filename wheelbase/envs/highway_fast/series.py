"""Functions as polynomials, which serve eight cars at a time."""

import math

from wheelbase.compiled.kernel import kernel

# Tuples, as their length is part of their type, and so the loop over them is compiled away.
_ARCSINE = tuple(math.comb(2 * n, n) / (4**n * (2 * n + 1)) for n in range(12))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(6))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(6))
_ARTANH = (*(1 / (2 * n + 1) for n in range(7)), 0.0)
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in range(8))


@kernel
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Of an even number of terms. In pairs, so that fewer products wait for each other."""
    value, square = coefficients[-2] + x * coefficients[-1], x * x
    for power in range(len(coefficients) - 4, -1, -2):
        value = coefficients[power] + x * coefficients[power + 1] + square * value
    return value


@kernel
def arcsine(x: float) -> float:
    """To 3e-6, for angles up to 45 degrees."""
    return x * _polynomial(_ARCSINE, x * x)


@kernel
def cosine_and_sine(angle: float) -> tuple[float, float]:
    """To 1e-9, for angles up to 45 degrees."""
    return _polynomial(_COSINE, angle * angle), angle * _polynomial(_SINE, angle * angle)


@kernel
def power_near_4(base: float, exponent: float) -> float:
    """To 2e-5, for a base from 0 to 1.5 and an exponent from 3.5 to 4.5."""
    ratio = (base - 1.0) / (base + 1.0)
    logarithm = 2.0 * ratio * _polynomial(_ARTANH, ratio * ratio)
    rest = _polynomial(_EXPONENTIAL, (exponent - 4.0) * logarithm)
    return (base * base) * (base * base) * rest
