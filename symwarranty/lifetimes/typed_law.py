"""The law behind a typed hazard, cumulative hazard, cdf, survival or pdf."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, lru_cache, reduce
from itertools import pairwise

import sympy as sp

from ..calculus.antiderivative import monomial
from ..calculus.assumptions import evident_sign
from ..calculus.inversion import crossing
from ..calculus.limits import limit, limit_by_cases, value_from
from ..calculus.regimes import Regime, landmarks, switch_test, switches
from ..calculus.signs import Signs
from ..symbolic import guarded
from ..symbolic.algebra import (
    bound_variable,
    collected,
    depends,
    derivative,
    integral,
    linear_in,
    terms_in,
    without_care,
)
from ..symbolic.budget import within_budget
from ..symbolic.cases import ALWAYS, UNKNOWN, Cases, all_of, any_of, positive
from ..symbolic.law import Law
from ..symbolic.nodes import AGE as t
from ..symbolic.nodes import BySign, Larger, Smaller
from ..symbolic.special import Careful, GammaCumulative, NormalCumulative, PowerCumulative, Summed
from .combinations import mixture_law
from .density import from_density
from .families import gamma_law, generalized_exponential_law, lognormal_law
from .final_level import UNPROVED, final_cumulative
from .hinged import (
    area_of,
    as_tree,
    end_of,
    fork,
    forked,
    hinges_of,
    is_fork,
    last_leaf,
    on_last,
    on_leaves,
    tie_of,
    with_placed_caps,
    without_ties,
)
from .logarithm import factors_in_age, minus_log


@lru_cache(maxsize=128)
def typed_law(kind: str, formula: sp.Expr, mixed: bool) -> Law:
    """With as much in closed form as the budget allows.

    With `mixed`, a sum of survivals is taken as a mixture. The caller checks that its weights are
    positive.
    """
    law = within_budget(lambda: _worked_out(kind, formula, mixed), None)
    law = law or _numerical(kind, formula, ())
    if law.final_cumulative != UNPROVED:
        return law
    # With a budget of its own, so that a hard limit does not cost the law its other facts.
    return replace(law, final_cumulative=within_budget(lambda: final_cumulative(law), UNPROVED))


def _worked_out(kind: str, formula: sp.Expr, mixed: bool = False) -> Law:
    tree = as_tree(Regime((sp.S.Zero,), (sp.oo,), (with_placed_caps(formula),)))
    total, hazard = sp.S.One, None
    if kind in ("hazard", "pdf"):
        tree = on_last(tree, _stopped_at_pole) if kind == "hazard" else tree
        area = area_of(tree if kind == "pdf" else without_ties(tree), sp.S.Zero)
        if area is None:
            law = _numerical(kind, tree, hinges_of(tree))
            return _with_facts(law, tree) if kind == "hazard" else law
        hazard, tree = tree if kind == "hazard" else None, area
    if kind == "pdf":
        whole = limit(last_leaf(tree), t, sp.oo)
        total = sp.S.One if whole.has(sp.nan, sp.oo, -sp.oo) or whole == 0 else whole
        tree = on_leaves(tree, lambda area: _survival_from(area, total))
    elif kind == "cdf":
        tree = on_leaves(tree, lambda cdf: 1 - cdf)
    if kind in ("pdf", "cdf", "survival"):
        if mixed and (mixture := _as_mixture(tree, total)):
            return mixture
        tree = on_leaves(on_last(tree, _stopped_at_zero), minus_log)
    elif kind == "cumulative_hazard":
        tree = on_last(tree, _stopped_at_pole)
    if hazard is None:
        sloped = tree if kind == "pdf" else without_ties(tree)
        hazard = on_leaves(sloped, lambda leaf: sp.oo if leaf is sp.oo else derivative(leaf, t))
    if not is_fork(hazard) and (known := _catalogued(tree)):
        return replace(known, total=total, valid=total == 1)
    hinges = dict.fromkeys((*hinges_of(tree), *hinges_of(hazard)))
    tree = without_ties(tree) if kind == "pdf" else tree  # they served only to give the hazard's
    law = Law(
        tree if tree.has(Summed) else Careful(tree),
        Careful(hazard),
        hinges=(*hinges, *_unoriented_hinges(tree)),
        landmarks=tuple(landmarks(formula, t)),
        end=end_of(tree),
        inverse=_inverse_up_to_the_end(tree),
        total=total,
        valid=False,
    )
    return _with_facts(law, hazard)


def _inverse_up_to_the_end(cumulative: sp.Expr) -> sp.Expr | None:
    """The age at each level of H, for a life with one formula up to an end that is surely there.

    A search for it would be slow, since doubles cannot tell the last ages apart.
    """
    if not is_fork(cumulative):
        return None
    (end, before, after), level = fork(cumulative), sp.Dummy(positive=True)
    if after is not sp.oo or end.has(sp.oo) or is_fork(before):
        return None
    for log in before.atoms(sp.log):
        base, power = log.args[0].as_base_exp()
        if base.xreplace({t: 0}).is_positive:  # and so it stays while H is finite
            before = before.xreplace({log: power * sp.log(base)})
    found = crossing(before - level, t)
    if found is None and not before.has(sp.log):
        # A power of the time left has a known sign only in those terms.
        left = sp.Dummy(positive=True)
        found = crossing(before.xreplace({t: end - left}) - level, left)
        return found and (end - found[0]).xreplace({level: t})
    return found and found[0].xreplace({level: t})


def _unoriented_hinges(tree: sp.Expr) -> list[sp.Expr]:
    """Where switches such as max((t - a)/(b - a), 0) turn, though their direction is unknown."""
    tests = [switch_test(switch) for switch in switches(tree, t) if not is_fork(switch)]
    tests = [test for nested in tests for test in _branches_of(nested)]
    return [-line[0] / line[1] for test in tests if (line := linear_in(test, t))]


def _branches_of(test: sp.Expr) -> list[sp.Expr]:
    inner = next((s for s in switches(test, t) if isinstance(s, Larger | Smaller)), None)
    if inner is None:
        return [test]
    return [found for arg in inner.args for found in _branches_of(test.xreplace({inner: arg}))]


def _as_mixture(survival: sp.Expr, total: sp.Expr) -> Law | None:
    terms = terms_in(survival, t)
    if len(terms) < 2 or not all(isinstance(term, sp.exp) for term in terms):
        return None
    parts = tuple(_worked_out("cumulative_hazard", minus_log(term)) for term in terms)
    if not all(part.valid for part in parts):
        return None
    weights = tuple(terms.values())
    return replace(mixture_law(parts, weights), total=total * sp.Add(*weights), valid=False)


def _survival_from(area: sp.Expr, total: sp.Expr) -> sp.Expr:
    """(total - area)/total, with the constants cancelled so that the far tail survives."""
    terms = terms_in(total - area, t)
    return sp.Add(*(sp.factor_terms(guarded.cancel(c / total)) * term for term, c in terms.items()))


def _numerical(kind: str, formula: sp.Expr, hinges: tuple[sp.Expr, ...]) -> Law:
    """The law with nothing worked out: quadrature does the integrals."""
    end, hazard = end_of(formula), None
    if kind == "hazard":
        hazard = Careful(formula)
        finite = Careful(on_leaves(formula, lambda leaf: sp.S.Zero if leaf is sp.oo else leaf))
        v = bound_variable("v", formula)
        cumulative = integral(finite.xreplace({t: v}), v, sp.S.Zero, t)
        if end is not sp.oo:
            cumulative = BySign(t - end, cumulative.xreplace({t: Smaller(t, end)}), sp.oo, sp.oo)
    elif kind == "pdf":
        return from_density(formula, hinges)
    else:
        survival = 1 - formula if kind == "cdf" else formula
        cumulative = Careful(formula if kind == "cumulative_hazard" else -sp.log(survival))
    marks = tuple(place for place in landmarks(formula, t) if place not in hinges)
    return Law(
        cumulative,
        hazard,
        final_hazard=sp.nan,
        final_cumulative=UNPROVED,
        hinges=hinges,
        landmarks=marks,
        end=end,
        valid=False,
    )


def _catalogued(cumulative: sp.Expr) -> Law | None:
    """The law of a family, with all its facts, if the formula is that family's."""
    if isinstance(cumulative, GammaCumulative | PowerCumulative):
        size, power = monomial(cumulative.args[0], t) or (sp.S.Zero, 0)
        shape = cumulative.args[1]
        if power == 1 and size.is_positive and shape.is_positive:
            if isinstance(cumulative, GammaCumulative):
                return gamma_law(shape, 1 / size)
            return generalized_exponential_law(size, shape)
    if isinstance(cumulative, NormalCumulative):
        terms = terms_in(sp.expand_log(cumulative.args[0]), t)
        slope, intercept = terms.pop(sp.log(t), sp.S.Zero), terms.pop(sp.S.One, sp.S.Zero)
        if slope.is_positive and not terms:
            return lognormal_law(-intercept / slope, 1 / slope)
    return None


def _with_facts(law: Law, hazard: sp.Expr) -> Law:
    @cache
    def monotone(direction: int, strict: bool) -> Cases:
        return within_budget(
            lambda: _monotone(hazard, sp.S.Zero, sp.oo, direction, strict), UNKNOWN
        )

    initial = limit(hazard, t, sp.S.Zero)
    final = within_budget(lambda: limit_by_cases(hazard, t, sp.oo), sp.nan)
    evident = (
        not law.hinges
        and hazard.is_positive
        and limit(without_care(law.cumulative), t, sp.oo) is sp.oo
        and Signs(t, sp.S.Zero, sp.oo, {}).smooth(hazard) == ALWAYS
        and limit(without_care(law.cumulative), t, sp.S.Zero) == 0
    )
    return replace(
        law,
        monotone=monotone,
        initial_hazard=None if initial is sp.nan else initial,
        final_hazard=final,
        final_cumulative=sp.oo if evident else UNPROVED,
        valid=bool(evident) and law.total == 1,
    )


def _monotone(
    hazard: sp.Expr, start: sp.Expr, stop: sp.Expr, direction: int, strict: bool
) -> Cases:
    if is_fork(hazard):
        hinge, before, after = fork(hazard)
        if after is sp.oo:
            if direction > 0:
                return _monotone(before, start, hinge, direction, strict)
            # A falling hazard has no end: its pole must lie before the start.
            absent = positive(-hinge.args[0], False) if isinstance(hinge, BySign) else UNKNOWN
            return all_of(absent, _monotone(before, start, stop, direction, strict))
        values = [value_from(side, t, hinge) for side in (before, tie_of(hazard), after)]
        jumps = [direction * (second - first) for first, second in pairwise(values)]
        return all_of(
            *(UNKNOWN if jump.has(sp.oo, -sp.oo) else positive(jump, False) for jump in jumps),
            _monotone(before, start, hinge, direction, strict),
            _monotone(after, hinge, stop, direction, strict),
        )
    signs, slope = Signs(t, start, stop, {}), derivative(hazard, t)
    cases = signs.when(collected(slope, t), direction, strict)
    if cases != ALWAYS and slope.is_Add and sp.count_ops(slope) < 80:
        # Factoring treats exp(t/1000) as a polynomial of huge degree, so it sees only algebra.
        joined = guarded.together(slope) if slope.has(sp.Function) else guarded.factor(slope)
        cases = any_of(cases, signs.when(joined, direction, strict))
    return all_of(signs.smooth(hazard), cases)


def _first_zero(factors: list[sp.Expr], start: sp.Expr) -> sp.Expr:
    zeros = [found[0] for factor in factors if (found := crossing(factor, t))]
    later = [BySign(zero - start, sp.oo, sp.oo, zero) for zero in zeros]
    return reduce(Smaller, later, sp.oo)


def _stopped_at_zero(survival: sp.Expr, start: sp.Expr) -> sp.Expr:
    """An algebraic survival, such as 1 - t/b, describes a life that ends where it reaches 0."""
    if survival.has(sp.exp, sp.erf, sp.erfc):
        return survival
    if (left := limit(survival, t, sp.oo)).is_finite and not left.is_negative:
        return survival
    factors = factors_in_age(survival)
    end = _first_zero([base for base, power in factors if not power.is_negative], start)
    return survival if end is sp.oo else forked(end, survival, sp.S.Zero)


def _stopped_at_pole(hazard: sp.Expr, start: sp.Expr) -> sp.Expr:
    """A hazard such as 1/(b - t) describes a life that ends at its pole."""
    poles = [p.base for p in hazard.atoms(sp.Pow) if evident_sign(p.exp) == -1 and depends(p, t)]
    poles += [term.args[0] for term in hazard.atoms(sp.log) if term.args[0].is_Add]
    end = _first_zero([base for pole in poles for base, _ in factors_in_age(pole)], start)
    return hazard if end is sp.oo else forked(end, hazard, sp.oo)
