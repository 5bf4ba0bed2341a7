"""The steps by which a tape computes an integral."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from ...calculus.regimes import switch_test, switches
from ...symbolic.algebra import depends, linear_in, symbols_in
from ...symbolic.nodes import BySign, LifetimeFunction, Renewal, RenewalReward
from ..methods.quadrature import integrate
from ..programs.arrays import Array
from ..programs.tape import Tape

_MOST_CROSSINGS, _MOST_IN_ALL = 2000, 200_000  # quadrature must find any more by itself
_SHARES = np.r_[np.geomspace(1e-12, 1e-2, 60), np.linspace(0.015, 1, 100)]


def outermost(expressions: Sequence[sp.Expr]) -> list[sp.Integral]:
    """The integrals that lie in no other integral."""
    found: dict[sp.Integral, None] = {}
    for expr in expressions:
        walk = sp.preorder_traversal(expr)
        for node in walk:
            if isinstance(node, sp.Integral):
                found[node] = None
                walk.skip()
    return list(found)


def alike(a: sp.Integral, b: sp.Integral) -> bool:
    """Whether they share a range and their inputs, so that neither would slow the other."""

    def traits(integrand: sp.Expr) -> tuple[Any, ...]:
        units = {node.unit for node in integrand.atoms(LifetimeFunction)}
        return symbols_in(integrand), units, tolerance(integrand), integrand.has(sp.Integral)

    return a.limits == b.limits and traits(a.function) == traits(b.function)


def tolerance(integrand: sp.Expr) -> float:
    return 1e-10 if integrand.has(Renewal, RenewalReward) else 1e-12


def unshift(age: Array, start: Array, slope: Array) -> Array:
    """The u at which the age start + slope u is reached."""
    return (age - start) / slope


def rung(share: Array, lower: Array, upper: Array) -> Array:
    """A knot some way into the range, for an integrand that has no lifetime to supply any."""
    if np.size(upper) > 1 and np.size(lower) == 1:
        upper = np.max(upper, where=np.isfinite(upper), initial=0.0)
    return lower + share * np.where(upper == np.inf, 1e3 * np.abs(lower), upper - lower)


def exponential_area(start: Array, rate: Array, lower: Array, upper: Array) -> Array:
    return start * np.where(rate == 0, upper - lower, np.expm1(rate * (upper - lower)) / rate)


def curved_tests(integrand: sp.Expr, u: sp.Symbol) -> list[sp.Expr]:
    """The tests of the switches whose place must be looked for."""
    tests = [switch_test(switch) for switch in switches(integrand, u)]
    return [test for test in tests if not linear_in(test, u)]


def side_of(test: sp.Expr) -> sp.Expr:
    """1 where the test is positive, and else 0."""
    return BySign(test, 0, 0, 1)


def roundings(expr: sp.Expr, u: sp.Symbol) -> list[sp.Expr]:
    """Each floor and ceil that moves with u, and with no variable that is bound further in."""
    calls = sorted(expr.atoms(sp.floor, sp.ceiling), key=sp.default_sort_key)
    return [call for call in calls if depends(call, u) and symbols_in(call) <= symbols_in(expr)]


def steps(rounding: Tape, lower: Array, upper: Array, *rest: Array) -> Array:
    """Where a floor or a ceil jumps. Integrals that differ only in their ends share these."""
    own = np.broadcast_shapes(*map(np.shape, rest))
    ends = np.array(np.broadcast_arrays(lower, upper, *rest)[:2])
    ends = ends.reshape(-1, *ends.shape[ends.ndim - len(own) :])
    shared = (0, *(i + 1 for i, n in enumerate(own) if n == 1))
    lower, upper = (fold.reduce(ends, shared).reshape(own) for fold in (np.fmin, np.fmax))
    # Past the last knot, little of the integral is left.
    last = _last_knot(rest[len(rounding.inputs) :], own)
    upper = np.where(upper < np.inf, upper, np.maximum(lower, 0) + 2 * last)
    return crossings(rounding, lower, upper, *rest)


def _last_knot(knots: Sequence[Array], shape: tuple[int, ...]) -> Array:
    finite = (np.broadcast_to(np.where(k < np.inf, k, np.nan), shape) for k in knots)
    return np.fmax.reduce([np.ones(shape), *finite])


def crossings(level: Tape, lower: Array, upper: Array, *rest: Array) -> Array:
    """The places in the range where a whole number changes, along the first axis; else NaN.

    After the tape's inputs come knots, which set the scale of the search.
    """
    count = len(level.inputs)
    function = level.bind(dict(zip(level.inputs, rest[:count], strict=True)))
    lower, upper, *rest_spread = np.broadcast_arrays(lower, upper, *rest)
    lower, upper, knots = np.minimum(lower, upper), np.maximum(lower, upper), rest_spread[count:]
    usual = _last_knot(knots, lower.shape)
    width = np.where(upper < np.inf, upper - lower, 1e4 * usual)
    sets = [lower + np.multiply.outer(_SHARES, w) for w in (width, np.minimum(width, usual))]
    sets += [np.fmin(np.fmax(knot, sets[0][0]), lower + width)[None] for knot in knots]
    grid = np.sort(np.concatenate(sets), axis=0)
    levels = np.broadcast_to(function(grid)[0], grid.shape)
    most = max(4, min(_MOST_CROSSINGS, _MOST_IN_ALL // max(lower.size, 1)))
    changes = np.nan_to_num(np.abs(np.diff(levels, axis=0)), posinf=0)
    changes = np.where(changes > most, 0, changes)  # as where they crowd towards a pole
    turns = np.cumsum(changes, axis=0)
    n = np.arange(min(turns.max(initial=0), most)).reshape(-1, *(1,) * lower.ndim)
    if not n.size:
        return np.empty((0, *lower.shape))
    cell = np.array([np.argmax(turns > k, axis=0) for k in n.flat])
    low, high, start, earlier = (
        np.take_along_axis(a, cell + k, axis=0)
        for a, k in ((grid, 0), (grid, 1), (levels, 0), (turns - changes, 0))
    )
    for _ in range(54):
        before = np.abs(function(middle := (low + high) / 2)[0] - start) <= n - earlier
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return np.where(turns[-1] > n, high, np.nan)


def by_quadrature(
    inner: Tape,
    tolerance: float,
    bounded: bool,
    stacks: int,
    lower: Array,
    upper: Array,
    *rest: Array,
) -> Array:
    """After the inputs come the knots. Each of the first `stacks` holds several."""

    def integrand(u: Array, parameters: list[Array]) -> list[Array]:
        samples = inner(dict(zip(inner.inputs, parameters, strict=True)), u)
        return samples if bounded else [f + 0 * f for f in samples]

    parameters, knots = rest[: len(inner.inputs)], rest[len(inner.inputs) :]
    knots = (*(knot for stack in knots[:stacks] for knot in stack), *knots[stacks:])
    return integrate(integrand, len(inner.outputs), lower, upper, parameters, knots, tolerance)


def memory(quadrature: Callable[..., Array]) -> list[Any]:
    """Made afresh at each binding: the rule, the last upper limit and the integral up to it."""
    return [quadrature, None, None]


def continued(memory: list[Any], lower: Any, upper: Any, *rest: Any) -> Array:
    """An integral whose upper limit has moved a little, from its last value."""
    quadrature, reached, known = memory
    result = None
    if reached is not None and np.shape(reached) == np.shape(upper):
        result = known + quadrature(np.broadcast_to(reached, known.shape[1:]), upper, *rest)
    if result is None or not (np.abs(result) >= 1e-3 * np.abs(known)).all():
        result = quadrature(lower, upper, *rest)
    memory[1:] = upper, result
    return result
