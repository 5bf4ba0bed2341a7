"""The steps by which a tape computes an integral."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Array
from .quadrature import integrate
from .tape import Tape


def unshift(age: Any, start: Any, slope: Any) -> Any:
    """The u at which the age start + slope u is reached."""
    return (age - start) / slope


def rung(share: Any, lower: Any, upper: Any) -> Any:
    """A knot some way into the range, for an integrand that has no lifetime to supply any."""
    if np.size(upper) > 1 and np.size(lower) == 1:
        upper = np.max(upper, where=np.isfinite(upper), initial=0.0)
    return lower + share * np.where(upper == np.inf, 1e3 * np.abs(lower), upper - lower)


def exponential_area(start: Any, rate: Any, lower: Any, upper: Any) -> Any:
    return start * np.where(rate == 0, upper - lower, np.expm1(rate * (upper - lower)) / rate)


def by_quadrature(inner: Tape, tolerance: float, lower: Any, upper: Any, *rest: Any) -> Array:
    def integrand(u: Array, parameters: list[Any]) -> Any:
        return inner(dict(zip(inner.inputs, parameters, strict=True)), u)[0]

    count = len(inner.inputs)
    return integrate(integrand, lower, upper, rest[:count], rest[count:], tolerance)


def memory(quadrature: Callable[..., Array]) -> list[Any]:
    """Made afresh at each binding: the rule, the last upper limit and the integral up to it."""
    return [quadrature, None, None]


def continued(memory: list[Any], lower: Any, upper: Any, *rest: Any) -> Array:
    """An integral whose upper limit has moved a little, from its last value."""
    quadrature, reached, known = memory
    result = None
    if reached is not None and np.shape(reached) == np.shape(upper):
        result = known + quadrature(reached, upper, *rest)
    if result is None or not (np.abs(result) >= 1e-3 * np.abs(known)).all():
        result = quadrature(lower, upper, *rest)
    memory[1:] = upper, result
    return result
