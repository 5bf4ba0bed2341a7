"""Each kind of fault that random problems, or a reading of the rules, have brought out."""

import itertools
import math
import re

import numpy as np
import pytest
import sympy as sp
from scipy import integrate

import symwarranty as sw
from symwarranty.calculus.limits import limit
from symwarranty.numerics.minimum.claims import SignOf
from symwarranty.render.printing import plain
from symwarranty.symbolic.algebra import to_sympy
from symwarranty.symbolic.parser import named, read_formula

LIFE, BOUNDED = sw.Weibull(scale=4, shape=2), sw.Uniform(low=0, high=4)
X = sp.Symbol("x", positive=True)


def custom(cost, length=None, life=LIFE, **more):
    return sw.Custom(life, decision="T", cost=cost, length=length, **more)


def answer(model):
    found = model.solve()
    return pytest.approx((found.optimum, found.cost), rel=1e-9, abs=1e-12)


def in_x(text):
    return read_formula(text, "f", costs=True).xreplace({named("x"): X})


def test_the_density_of_a_partly_immune_life_has_less_area_than_one():
    life = sw.Weibull(scale=4, shape=2, susceptible=0.5)
    model = custom("integral(f(u), u, T, inf)", life=life)
    assert model.evaluate(4) == pytest.approx(0.5 / math.e)


@pytest.mark.parametrize("nothing", ["R(w)", "integral(R(u), u, w, w + 1)"])
def test_survival_past_the_end_of_a_life_is_not_positive(nothing):
    assert answer(custom(f"T*{nothing} + exp(-T)", life=BOUNDED, w=5)) == (math.inf, 0)


def test_a_cost_that_is_level_after_a_life_has_ended_is_not_strictly_unimodal():
    model = sw.AgeReplacement(BOUNDED, preventive_cost=1, failure_cost=5)
    assert model.evaluate(5) == pytest.approx(model.evaluate(6))
    assert "C is unimodal" in str(model.derive().theorem).replace("\n", " ")


def test_an_integral_far_below_zero_keeps_what_is_near_zero():
    model = custom("integral(1/(1 + u^2), u, -T, 0)")
    assert model.evaluate(np.array([1, 1e18])) == pytest.approx([math.pi / 4, math.pi / 2], 1e-10)


@pytest.mark.parametrize(
    ("text", "point", "value"),
    [
        ("integral(1/(1 + abs(u)), u, -x, 0)", sp.oo, sp.oo),
        ("floor(x)/x", sp.oo, 1),
        ("x - floor(x)", sp.oo, sp.nan),
        ("ceil(x) + floor(2 - x)", 0, 2),
        ("sum(exp(-j*x), j, 0, 3)", sp.oo, 1),
    ],
)
def test_limits(text, point, value):
    assert limit(in_x(text), X, sp.S(point)) == value


def test_a_length_that_starts_at_zero_only_for_these_values():
    model = custom("a - sqrt(T) + T^2", "T + w - v", a=1, w=2, v=2)
    (start,) = {model.subject().number(c.start.indicator) for c in model.subject().theorem.claims}
    assert start == -1 and "nan" not in str(model.derive())


def test_a_function_that_only_sympy_knows_is_shown_with_its_numbers():
    assert not re.search(r"\bnan\b", str(custom("T - 9*gammainc(k, T)", k=2).derive()))


def test_a_kink_under_an_integral_sign_holds_the_optimum():
    model = custom("a + integral(if(H(u) < p, 1, 90)*h(u), u, 0, T)", "T", a=3, p=0.25)
    assert (model.solve().optimum, model.solve().status) == (pytest.approx(2), "breakpoint")


def test_a_parameter_that_moves_a_jump_of_the_hazard():
    life = sw.Exponential(rate=1, threshold=2)
    model = custom("(T - 5)^2 + integral(u*h(u + w), u, 0, T)", life=life, w=0.5)
    assert sw.sensitivity(model).effects["w"].cost_derivative == pytest.approx(1.5)


def test_rounding_refutes_no_claim():
    model = custom("c*exp(-T/4) + 3*H(T) + 3*(a - b)*H(T)", "T", sw.Gamma(scale=1, shape=2))
    assert model.with_values(a=1, b=2, c=1e-30).solve().guarantee == "proved"


def test_survivals_at_many_ages_are_not_one_share():
    model = custom("T + 9*integral(R(T*u), u, 0, 3)")
    found = model.solve()
    area = integrate.quad(lambda u: math.exp(-((found.optimum * u / 4) ** 2)), 0, 3)[0]
    assert found.cost == pytest.approx(found.optimum + 9 * area)
    whole = custom("3 + sum(0.5^j*R(j*T), j, 0, inf) + T^2/50", "T", integer=["T"])
    assert whole.solve().optimum == 14


def test_an_end_that_is_neared_very_slowly():
    life = sw.Weibull(scale=1, shape=0.2)
    model = custom("H(4 - T) + integral(F(T + u), u, 0, 1)/9", life=life, domain=[0, 4])
    area = integrate.quad(lambda u: -math.expm1(-(u**0.2)), 4, 5)[0]
    assert answer(model) == (4, area / 9)


def test_a_slope_that_overflows_hides_no_limit():
    model = custom("30 + 3*exp(T/s)/(1 + exp(T/4))", "T", s=4, domain=[2, "inf"])
    assert answer(model) == (math.inf, 0)


def test_a_cost_that_is_mostly_undefined_does_not_seem_to_vanish():
    cost = "min(floor(T), 1) + sum(binomial(3, j)*F(T)^j*R(T)^(3 - j), j, k, 3)"
    assert answer(custom(cost, life=BOUNDED, k=1, domain=[0.5, 30])) == (0.5, 1 - (7 / 8) ** 3)


@pytest.mark.parametrize(
    ("cost", "domain", "optimum", "least", "attained"),
    [
        ("ceil(T) - 0.9*T", [0.5, 9], 1, 0.1, True),
        ("floor(T) - 0.9*T", [0.5, 9], 1, -0.9, False),
        ("T^2/9 - floor(T)", [0, 2], 2, 4 / 9 - 2, True),
        ("(T + 1.1)^2 + 3*floor(T) - floor(T)^3", [-1.5, 2], -1, 0.01 - 2, True),
    ],
)
def test_an_optimum_on_a_step_is_on_it(cost, domain, optimum, least, attained):
    found = custom(cost, domain=domain).solve(certify=True)
    assert (found.optimum, found.cost) == (optimum, pytest.approx(least))
    assert found.attained == attained and found.status != "interior"


def test_a_hinged_density_keeps_its_tail():
    life = sw.Lifetime.from_pdf("r*max(t - g, 0)*exp(-r*max(t - g, 0)^2/2)", r=1.43, g=0.476)
    ages = np.array([0.5, 2, 20])
    assert life.cumulative_hazard(ages) == pytest.approx(1.43 * (ages - 0.476) ** 2 / 2, rel=1e-9)


def test_rounding_in_the_whole_area_of_a_density_decides_no_limit():
    life = sw.Lifetime.from_pdf("(r + z*exp(-t))*exp(-r*t - z*(1 - exp(-t)))", r=0.084, z=0.356)
    subject = custom("H(T)", life=life).subject()
    laws = subject.problem.laws
    with np.errstate(all="ignore"):
        assert np.isnan(SignOf(1 - laws[0].total, laws)(subject.witness))


def test_a_cost_that_shrinks_slowly_is_not_called_unbounded():
    model = custom("sum(F(j*T), j, 1, k)*ceil(T/4)", "T^1.98", k=3, domain=[0, 9])
    with pytest.raises(sw.NumericalError, match="no limit that can be found"):
        model.solve()


def test_a_ratio_of_gamma_functions_has_no_dip_made_of_rounding():
    model = custom("2.4 + 2.9*gamma(T + 0.8)/gamma(T) + erfc(T/4)", "T", integer=["T"])
    with pytest.raises(sw.NumericalError, match="still improving"):
        model.solve()


def test_a_cost_that_is_nowhere_finite_has_no_optimum():
    life = sw.LogLogistic(scale=0.5, shape=0.471, susceptible=0.197)
    cost = "3 + 2*gammaincc(k, T) + 100*integral(u*f(u), u, T, inf)"
    with pytest.raises(sw.NumericalError, match="infinite, undefined"):
        custom(cost, "T + F(T)", life, k=1).solve()


def test_a_tie_that_the_least_change_breaks_hides_no_slope():
    model = custom("90 + b/T + min(floor(T), 2)", b=0, domain=[2, 2.5])
    # The least cost has a corner, with the slopes 1/2 and 1/2.5. It is certainly not level.
    assert sw.sensitivity(model).effects["b"].cost_derivative is None


def test_no_failures_among_none_is_certain_when_all_have_failed():
    assert custom("sum(R(T)^(3 - j), j, 2, 3)", life=BOUNDED).evaluate(5) == 1


def test_half_way_between_two_steps_is_no_breakpoint():
    assert custom("floor(T) + 9*(T - 2.5)^2").solve().status == "interior"


def test_floor_never_exceeds_a_large_argument():
    assert custom("T - floor(T)").evaluate(1e13 + 0.75) == 0.75


@pytest.mark.parametrize(
    ("cost", "constraint", "optimum", "least"),
    [("T + if(T <= 2, 5, 0)", "T <= 2", 0, 5), ("-T + if(T < 2, 0, 5)", "T >= 2", 3, 2)],
)
def test_a_limit_from_the_forbidden_side_does_not_count(cost, constraint, optimum, least):
    assert answer(custom(cost, domain=[0, 3], subject_to=[constraint])) == (optimum, least)


def test_a_constraint_that_only_rounding_would_meet_is_refused():
    with pytest.raises(sw.InputError, match="No decision in the range meets"):
        custom("(T - 1)^2", subject_to=["R(T) <= 0"]).solve()


@pytest.mark.parametrize(
    "text",
    [
        "if(a < b, x, y)",
        "2*if(a >= b, x, y)^2 - exp(1)",
        "if(x == 3, 1, a + b)",
        "if(1 < x <= a or b > 2, if(x > y, 1, 2), -x)",
    ],
)
def test_a_printed_choice_is_read_back(text):
    expr = read_formula(text, "f")
    pair = to_sympy(expr), to_sympy(read_formula(plain(expr), "f"))
    for values in itertools.product((1, 3), repeat=4):
        first, second = (e.subs(zip(map(named, "abxy"), values, strict=True)) for e in pair)
        assert first == second


def test_a_notebook_can_state_a_piecewise_cost():
    cost = (X - 2) ** 2 + sp.Piecewise((5, X < 3), (sp.Max(X - 4, 0), True))
    assert "if(x < 3, 5, max(" in sw.export(sw.Custom(decision=X, cost=cost), "notebook")


@pytest.mark.parametrize("integrand", ["u*f(u)", "R(u)", "1/(1 + u)"])
def test_a_tail_that_diverges_does_not_vanish(integrand):
    life, cost = sw.LogLogistic(scale=1, shape=0.5), f"3 + integral({integrand}, u, T, inf)"
    with pytest.raises(sw.NumericalError):
        sw.Custom(life, cost=cost, length="T", decision="T").solve(certify=True)
