"""Bounds on the solution of a renewal equation on a lattice.

The FFT gives a solution in doubles. Its residual, computed exactly in whole numbers, then bounds
its error, so nothing rests on how the FFT rounds.
"""

from __future__ import annotations

import numpy as np
from flint import arb, fmpz_poly

from ....numerics.methods import series
from ....numerics.programs.arrays import Array
from ...arithmetic.interval import Interval
from .distribution import ROUNDING, above, below

_BITS = 52


def renewed(masses: Array, rewards: Array, side: int) -> Array:
    """A bound on v = rewards + masses * v, from below (side -1) or from above (+1).

    Nothing is negative, so v rises with both, and each may be rounded to that side.
    """
    size, unit = rewards.size, 2.0**_BITS
    masses = np.trim_zeros(
        np.maximum(np.rint(masses[:size] * unit) + side * (masses[:size] > 0), 0), "b"
    )
    if not rewards.any() or not masses.size:
        return rewards
    stay = masses[0] / unit
    if stay > 0.999:
        return rewards if side < 0 else np.full(size, np.inf)
    kernel = np.zeros((1, size))
    kernel[0, : masses.size] = -masses / unit
    kernel[0, 0] += 1
    rough = series.product(rewards[None], series.reciprocals([kernel])[0])[0]
    scale = 2.0 ** (_BITS - np.ceil(np.log2(max(rough.max(), rewards.max()))))
    rough, source = np.rint(rough * scale), np.maximum(np.rint(rewards * scale) + side, 0)
    residual = _exact(masses) * _exact(rough) + _exact(source - rough) * 2**_BITS
    worst = 2.0 ** (fmpz_poly(residual.coeffs()[:size]).height_bits() - _BITS)
    # The masses add up to at most 1 + 1e-9, so few more than size/(1 - stay) terms carry it.
    error = worst * 2 * size / (1 - stay) + 4
    return np.maximum(rough + side * error, 0) / scale


def _exact(whole: Array) -> fmpz_poly:
    return fmpz_poly(whole.astype(np.int64).tolist())


def masses_of(cdf: Array, side: int) -> Array:
    """The steps of a bound on a distribution function, made monotone, and rounded to that side."""
    steady = np.maximum.accumulate(cdf) if side < 0 else np.minimum.accumulate(cdf[::-1])[::-1]
    return np.diff(steady, prepend=0.0) * (1 + side * ROUNDING)


def running_sum(terms: Array, side: int) -> Array:
    """Of terms that are not negative."""
    return np.cumsum(terms) * (1 + side * ROUNDING * terms.size)


def decay(exponent: Interval, count: int, side: int) -> Array:
    """A bound on exp(j exponent), for j = 0, ..., count - 1."""
    if exponent.lo == exponent.hi == 0:
        return np.ones(count)
    factor = exponent.exp()
    ratio = (below(factor.lo) if side < 0 else above(factor.hi)) * (1 + side * ROUNDING)
    powers = np.cumprod(np.append(1.0, np.full(count - 1, ratio)))
    return np.maximum(powers + side * 1e-300, 0)


def between(low: float, high: float) -> Interval:
    return Interval(arb(float(low)), arb(float(high)))
