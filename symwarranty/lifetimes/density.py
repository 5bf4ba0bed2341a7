"""The law of a typed density that has no primitive."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import sympy as sp

from ..calculus.limits import limit
from ..calculus.regimes import landmarks
from ..symbolic.algebra import bound_variable, derivative, integral, split_product
from ..symbolic.law import Law
from ..symbolic.nodes import AGE as t
from ..symbolic.nodes import BySign, Larger, Smaller
from ..symbolic.special import MixtureCumulative, Stable
from .hinged import last_leaf
from .logarithm import minus_log


def from_density(pdf: sp.Expr, hinges: tuple[sp.Expr, ...]) -> Law:
    """F up to the density's bulk; beyond it R/f, which neither cancels nor underflows."""
    v = bound_variable("v", pdf)
    early = -sp.log(1 - integral(pdf.xreplace({t: v}), v, sp.S.Zero, t))
    hazard = pdf * sp.exp(early)
    end = hinges[-1] if hinges and last_leaf(pdf) == 0 else sp.oo
    final, plain_pace = sp.nan, None
    if hinges or pdf.has(BySign, Larger, Smaller):
        # Past the median, 1 - F would cancel.
        late = -sp.log(integral(pdf.xreplace({t: v}), v, t, end))
        cumulative = Stable(early, BySign(late - sp.log(2), early, late, late))
        hazard = Stable(hazard, pdf * sp.exp(cumulative.args[1]))
        if end is not sp.oo:
            cumulative, hazard = (BySign(t - end, e, sp.oo, sp.oo) for e in (cumulative, hazard))
    else:
        decays = [minus_log(term) for term in _positive_terms(pdf)]
        decay = decays[0]
        if decays[1:]:  # in logarithms, so that the sum outlives its terms' underflow
            pairs = [part for term in decays for part in (sp.S.One, term)]
            decay = MixtureCumulative(*pairs) - sp.log(len(decays))
        plain_pace = derivative(minus_log(pdf), t)
        final = limit(plain_pace, t, sp.oo)  # by l'Hopital's rule
        past_bulk = reduce(Smaller, [t * derivative(term, t) - 1 for term in decays])
        ratio = _mills_ratio(decay, past_bulk, v)
        cumulative = Stable(early, BySign(past_bulk, early, early, decay - sp.log(ratio)))
        hazard = Stable(hazard, BySign(past_bulk, hazard, hazard, 1 / ratio))
    total = sp.Integral(pdf.xreplace({t: v}), (v, 0, end))
    marks = tuple(landmarks(pdf, t))
    return Law(
        cumulative,
        hazard,
        final_hazard=final,
        density_decay=plain_pace,
        hinges=hinges,
        landmarks=marks,
        end=end,
        total=total,
        valid=False,
    )


def _positive_terms(pdf: sp.Expr) -> Sequence[sp.Expr]:
    terms = sp.Add.make_args(pdf)
    shapes_positive = all(split_product(term, t)[1].is_positive for term in terms)
    subtracts = any(term.could_extract_minus_sign() for term in terms)
    return terms if shapes_positive and not subtracts else [pdf]


def _mills_ratio(decay: sp.Expr, past_bulk: sp.Expr, v: sp.Symbol) -> sp.Expr:
    """R/f for f = e^-decay, in steps of the length over which f falls by e.

    Very far out, where the difference of two decays is mostly rounding, its expansion serves.
    """
    pace = derivative(decay, t)
    bend = derivative(pace, t) / pace**2
    remote = Smaller(t * pace - 1e4, 1e-10 - bend**2)
    # Both branches are computed, so the integral is given no range where it is not wanted.
    reach = BySign(Smaller(past_bulk, -remote), 0, 0, sp.oo)
    near = sp.Integral(sp.exp(decay - decay.xreplace({t: t + v / pace})), (v, 0, reach))
    return BySign(remote, near, 1 - bend, 1 - bend) / pace
