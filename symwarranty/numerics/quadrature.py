"""Adaptive Gauss quadrature for many integrals at once, on panels that are even in log u.

Integrals that differ only in one limit share their panels, through a running sum.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial

from .arrays import Array, chunks

Integrand = Callable[[Array, list[Any]], Any]

_POINTS = 20
_nodes, _weights = legendre.leggauss(_POINTS)
_NODES, _WEIGHTS = (_nodes[:, None] + 1) / 2, _weights / 2
# The integral, then the two highest Legendre coefficients, whose size estimates the error.
_RULES = np.vstack([_WEIGHTS, (legendre.legvander(_nodes, _POINTS - 1)[:, -2:].T * _weights)])
_END_POWER = 4
# From 0, u/b follows half a smooth step: it starts like v^4, which tames a power of u.
_HEAD = 2 * polynomial.polyval(_NODES / 2, [0, 0, 0, 0, 35, -84, 70, -20])
_HEAD_SLOPE = 140 * (_NODES / 2 * (1 - _NODES / 2)) ** 3
_WIDEST = 16.0  # in log u; a wider panel could hide a feature between its nodes
_NEAREST, _FARTHEST = 1e-120, 1e120
_NARROWEST = 4e-13
_TOLERABLE = 1e-6  # at a singularity inside the range, doubles can get no closer
_BLOCK = 512  # panels at a time, so that the arrays stay in cache


def integrate(
    integrand: Integrand,
    lower: Any,
    upper: Any,
    parameters: Sequence[Any],
    knots: Sequence[Any],
    tolerance: float = 1e-12,
) -> Array:
    """The integral of integrand(u, parameters); inf if it diverges, NaN if it cannot be had.

    `knots` are places where the integrand changes character. All arguments broadcast.
    """
    own = np.broadcast_shapes(*map(np.shape, (*parameters, *knots)))
    shape = np.broadcast_shapes(own, np.shape(lower), np.shape(upper))
    size, rows = int(np.prod(shape)), int(np.prod(own))
    if size == 0:
        return np.empty(shape)
    lower, upper = (np.broadcast_to(end, shape).reshape(-1, rows) for end in (lower, upper))
    trailing = tuple(n for n in own if n > 1) == shape[len(shape) - sum(n > 1 for n in own) :]
    anchored = [bool((end == end[0]).all()) for end in (lower, upper)]
    if not (trailing and any(anchored)):
        own, anchored = shape, [True, True]
        lower, upper = lower.reshape(1, size), upper.reshape(1, size)

    def by_row(value: Any) -> Any:
        return np.broadcast_to(value, own).ravel()

    parameters = [
        by_row(value) if np.size(value) > 1 else np.ravel(value)[0] for value in parameters
    ]
    anchor, others, sign = (lower, upper, 1) if anchored[0] else (upper, lower, -1)
    running = _running(integrand, anchor[0], others, parameters, [*map(by_row, knots)], tolerance)
    return sign * running.reshape(shape)


def _running(
    integrand: Integrand,
    anchor: Array,
    ends: Array,
    parameters: list[Any],
    knots: list[Array],
    tolerance: float,
) -> Array:
    """Integrals from each row's anchor to each of its ends."""
    undefined = np.isnan(ends) | np.isnan(anchor)
    anchor = np.where(np.isnan(anchor), 0.0, anchor)
    ends = np.where(undefined, anchor, ends)
    least, most = np.minimum(anchor, ends.min(axis=0)), np.maximum(anchor, ends.max(axis=0))
    inner = [np.fmin(np.fmax(knot, least), most) for knot in knots]
    edges = np.vstack([ends, anchor, *inner])
    order = np.argsort(edges, axis=0)
    edges = np.take_along_axis(edges, order, axis=0)
    origin = np.minimum(least, 0.0)
    rightward = edges[:-1] >= anchor

    def outward(pieces: Array) -> tuple[Array, Array]:
        right = np.cumsum(np.where(rightward, pieces, 0.0), axis=0)
        return right, np.cumsum(np.where(rightward, 0.0, pieces)[::-1], axis=0)[::-1]

    def sample(u: Array, pieces: Array) -> Any:
        row = pieces % anchor.size
        shifted = u + origin[row] if origin.any() else u
        return integrand(shifted, [value[row] if value.ndim else value for value in parameters])

    def sizes(pieces: Array) -> Array:
        right, left = outward(np.abs(pieces).reshape(rightward.shape))
        return (right + left).ravel()

    pieces = _adapt(
        sample, (edges[:-1] - origin).ravel(), (edges[1:] - origin).ravel(), sizes, tolerance
    )
    right, left = outward(pieces.reshape(rightward.shape))
    at_edges = np.zeros(edges.shape)
    at_edges[1:] += right
    at_edges[:-1] -= left
    result = np.empty(edges.shape)
    np.put_along_axis(result, order, at_edges, axis=0)
    return np.where(undefined, np.nan, result[: len(ends)])


def _adapt(
    sample: Callable[[Array, Array], Any],
    a: Array,
    b: Array,
    sizes: Callable[[Array], Array],
    tolerance: float,
) -> Array:
    """The integral over each piece [a, b], splitting panels until their errors are negligible."""
    totals = np.zeros(a.size)
    piece = np.flatnonzero(b > a)
    a, b = a[piece], b[piece]
    whole_line = (a == 0) & (b == np.inf)
    a, b = np.r_[np.where(whole_line, 1.0, a), a[whole_line]], np.r_[b, a[whole_line] + 1]
    piece = np.r_[piece, piece[whole_line]]
    most_panels = 50 * piece.size + 50_000
    depth = 0
    while piece.size:
        value, error = np.empty(piece.size), np.empty(piece.size)
        for block in chunks(piece.size, _BLOCK):
            value[block], error[block] = _panels(sample, a[block], b[block], piece[block])
        scale = sizes(totals + np.bincount(piece, value, totals.size))[piece]
        refine = (error > tolerance * scale + 1e-305) & np.isfinite(value)
        stuck = refine & ((b - a <= _NARROWEST * a) | (piece.size > most_panels))
        value[stuck & (error > _TOLERABLE * scale)] = np.nan
        remote = refine & (((a == 0) & (b <= _NEAREST)) | ((b == np.inf) & (a >= _FARTHEST)))
        if remote.any():
            value[remote] = _power_law_rest(sample, a[remote], b[remote], piece[remote])
        refine &= ~(stuck | remote)
        totals += np.bincount(piece[~refine], value[~refine], totals.size)
        a, b, piece = a[refine], b[refine], piece[refine]
        leap = 6.0 ** min(2**depth, 64)
        middle = np.where(a == 0, np.maximum(b / leap, _NEAREST), np.sqrt(a) * np.sqrt(b))
        middle = np.where(b == np.inf, np.minimum(a * leap, _FARTHEST), middle)
        a, b, piece = np.r_[a, middle], np.r_[middle, b], np.r_[piece, piece]
        depth += 1
    return totals


def _panels(
    sample: Callable[[Array, Array], Any], a: Array, b: Array, piece: Array
) -> tuple[Array, Array]:
    """Each panel's integral and estimated error."""
    head, tail = a == 0, b == np.inf
    ends = head | tail
    width = np.where(ends, 0.0, np.log1p((b - a) / a))
    u = a * np.exp(_NODES * np.minimum(width, 700))
    stretch = u * width
    if ends.any():
        u[:, head], stretch[:, head] = b[head] * _HEAD, b[head] * _HEAD_SLOPE
        u[:, tail] = a[tail] / _NODES**_END_POWER
        stretch[:, tail] = u[:, tail] * (_END_POWER / _NODES)
    weighted = sample(u, piece) * stretch
    value, *highest = np.einsum("rn,np->rp", _RULES, weighted)
    variation = np.einsum("n,np->p", _WEIGHTS, np.abs(weighted - value))
    # Gauss's rule is exact to twice the degree of these coefficients; 1.5 is QUADPACK's caution.
    unresolved = 20 * (np.abs(highest[0]) + np.abs(highest[1])) / (variation + 1e-320)
    error = variation * np.minimum(unresolved, 1.0) ** 1.5
    too_wide = width > _WIDEST
    return np.where(too_wide & ~np.isfinite(value), 0.0, value), np.where(too_wide, np.inf, error)


def _power_law_rest(
    sample: Callable[[Array, Array], Any], a: Array, b: Array, piece: Array
) -> Array:
    """The part beyond the reach of doubles, taking the integrand to be a power of u there."""
    u = np.where(a == 0, b, a) * np.where(a == 0, [[1.0], [1e10]], [[1.0], [1e-10]])
    edge, inner = sample(u, piece) * u
    decay = np.log(inner / edge) / np.log(1e10)
    return np.where(decay > 1e-9, edge / decay, edge * np.inf)
