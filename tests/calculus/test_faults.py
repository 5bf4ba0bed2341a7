"""Small problems that invite a false statement. Each answer comes from SciPy or by hand."""

import math

import numpy as np
import pytest
import sympy as sp
from scipy import integrate, optimize, special

import symwarranty as sw
from symwarranty.calculus import theorem as proving
from symwarranty.calculus.limits import limit
from symwarranty.numerics.minimum.trial import RefutedWarning
from symwarranty.symbolic.parser import named, read_formula

LIFE = sw.Weibull(scale=4, shape=2)


def H(t):
    return (t / 4) ** 2


def F(t):
    return -math.expm1(-H(max(t, 0)))


def f(t):
    return t / 8 * math.exp(-H(t))


def quad(function, *points):
    pairs = zip(points, points[1:], strict=False)
    return sum(integrate.quad(function, a, b, epsabs=0, epsrel=1e-12)[0] for a, b in pairs)


def least(cost, low, high):
    found = optimize.minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-10})
    return found.x, found.fun


def rate(cost, length="T", life=LIFE, **more):
    return sw.Custom(life, decision="T", cost=cost, length=length, **more)


def statuses(model):
    return [case.status for case in model.derive().theorem.cases]


@pytest.mark.parametrize(("price", "status"), [(20, "never"), (2, "interior")])
def test_a_divergent_integral_is_no_constant(price, status):
    # Q(inf) is the mean life less the price.
    model = rate("c + integral(F(u), u, 0, T)", c=price)
    assert (model.solve().status, model.solve().guarantee) == (status, "proved")
    assert statuses(model) == ["interior", "never"]


@pytest.mark.parametrize("q", [1, 1.2])
def test_a_leading_coefficient_may_be_zero(q):
    hazard = "(2-q)*b/e*(t/e)^(b-1)/(1-(1-q)*(t/e)^b)"
    life = sw.Lifetime.from_hazard(hazard, q=q, b=2, e=4)
    assert life.hazard(math.inf) == (math.inf if q == 1 else 0)
    found = sw.AgeReplacement(life, preventive_cost=100, failure_cost=300).solve(certify=True)
    if q == 1:
        assert (found.optimum, found.cost) == pytest.approx((2.9516555, 73.7913860172), rel=1e-7)


def test_a_pole_before_age_zero_ends_no_life():
    life = sw.Lifetime.from_hazard("b/(1-p*exp(-b*t))", b=0.5, p=0.4)
    found = sw.PeriodicReplacement(life, replacement_cost=100, repair_cost=30).solve()
    assert (found.status, found.cost, found.guarantee) == ("never", pytest.approx(15), "proved")


@pytest.mark.parametrize(
    ("model", "optimum", "cost"),
    [
        (rate("100 + 30*H(T) + if(T < L, 50, 0)", domain=[0, "L"], L=10), 10, 28.75),
        (rate("if(T > 0, 40, 0) + 5*T + 100*exp(-T/50)", None), 0, 100),
        (rate("100 + 30*H(T) - if(T == 12, 200, 0)"), 12, 170 / 12),
        (rate("100 + 30*H(T) - if(3*T == w, 200, 0)", w=20), 20 / 3, (30 * H(20 / 3) - 100) * 0.15),
        (rate("100 + 30*H(T) + if(T > 2 and T < 9 or T > 9, 90, 0)"), 9, (100 + 30 * H(9)) / 9),
    ],
)
def test_the_value_at_a_switch_or_an_end_is_tried(model, optimum, cost):
    found = model.solve(certify=True)
    assert (found.optimum, found.cost) == pytest.approx((optimum, cost))
    assert found.attained and found.guarantee != "searched"
    assert model.evaluate(found.optimum) == pytest.approx(cost)
    assert model.solve(digits=20).cost == pytest.approx(cost)


def test_a_jump_that_moves_with_a_parameter():
    model = rate("100 + integral(if(u < w, 5, 30)*h(u), u, 0, T)", w=3)
    best = math.sqrt(16 * (100 - 25 * H(3)) / 30)
    assert model.solve().optimum == pytest.approx(best)
    slope = sw.sensitivity(model).effects["w"].cost_derivative
    assert slope == pytest.approx(-25 * 3 / 8 / best)


@pytest.mark.parametrize("test", ["u < T/2", "u^2 + u < T^2/4 + T/2"])
def test_a_jump_that_moves_with_the_decision(test):
    model = rate(f"100 + integral(if({test}, 5, 30)*h(u), u, 0, T)")
    assert model.solve().optimum == pytest.approx(math.sqrt(1600 / (30 - 25 / 4)), rel=1e-6)


def test_a_jump_of_the_hazard_that_moves_with_the_decision():
    life = sw.Lifetime.from_hazard("if(t < 5, 0.1, 1)")
    model = rate("(T - 4)^2 + integral(u*h(u + T), u, 0, 2)", None, life)
    expected = least(lambda T: (T - 4) ** 2 + 0.2 + 0.45 * (4 - (5 - T) ** 2), 3, 5)
    assert (model.solve().optimum, model.solve().cost) == pytest.approx(expected, abs=1e-5)


def test_ages_below_zero_have_one_meaning():
    model = sw.Custom(LIFE, cost="integral(f(u)*F(w - u), u, 0, inf)", w=2)
    exact = quad(lambda u: f(u) * F(2 - u), 0, 2)
    assert model.evaluate() == pytest.approx(exact, rel=1e-10)
    assert model.solve(digits=20).cost == pytest.approx(exact, rel=1e-10)
    shifted = rate("(T - 1)^2 + 50*h(T - 3) + H(T - 3) + R(T - 3)", None).solve(certify=True)
    assert (shifted.optimum, shifted.cost) == pytest.approx((1, 1))


@pytest.mark.parametrize(
    ("weight", "function", "kink"),
    [
        ("max(1 - (u/1.5)^2, 0)", lambda u: 1 - (u / 1.5) ** 2, 1.5),
        ("max(3.75 - u - u^2, 0)", lambda u: 3.75 - u - u * u, 1.5),
        ("if(R(u) > 0.9, u, 0)", lambda u: u, 4 * math.sqrt(-math.log(0.9))),
    ],
)
def test_quadrature_finds_a_curved_switch(weight, function, kink):
    model = sw.Custom(LIFE, cost=f"integral({weight}*f(u), u, 0, inf)")
    assert model.evaluate() == pytest.approx(quad(lambda u: function(u) * f(u), 0, kink), rel=1e-10)


def test_an_overflowing_length_is_no_value():
    length = "integral(u*h(u)*H(u)^(N - 1)*R(u), u, 0, inf)/gamma(N)"
    model = sw.Custom(LIFE, decision="N", cost="4.5 + N", length=length, domain=[1, math.inf])

    def cost(n):
        return (4.5 + n) / (4 * math.exp(special.gammaln(n + 0.5) - special.gammaln(n)))

    assert model.solve().optimum == pytest.approx(least(cost, 1, 50)[0], rel=1e-6)
    assert model.evaluate(400) == pytest.approx(cost(400), rel=1e-9)


@pytest.mark.parametrize("shape", [1.5, 2, 3])
def test_an_overflow_far_out_is_no_failure(shape):
    model = sw.Custom(
        sw.Weibull(scale=10, shape=shape),
        decision="L",
        cost="10 + (2 - (L + 2)*exp(-L/2))*exp(L/2)",
        length="integral(R(u)^exp(-L/2), u, 0, inf)",
    )
    mean = 10 * math.gamma(1 + 1 / shape)
    expected = least(
        lambda L: (8 + 2 * math.exp(L / 2) - L) / mean / math.exp(L / 2 / shape), 0, 20
    )
    assert (model.solve().optimum, model.solve().cost) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("s", "w", "best"), [(2, 2, 5), (0.5, 30, 20), (2, 8, 8)])
def test_a_closed_form_comes_from_the_right_regime(s, w, best):
    values = {"K": 10, "c": 1, "s": s, "r": 3, "w": w}
    model = sw.Custom(decision="T", cost="-K*log(T) + (c - s)*T + r*max(T - w, 0)", **values)
    formula = model.derive().closed_form
    assert formula.subs({model.symbols[name]: v for name, v in values.items()}) == pytest.approx(
        best
    )


@pytest.mark.parametrize(("shape", "slope"), [(2.5, 0), (1.2, 0), (1, -50 / 4 / 3), (0.5, None)])
def test_a_slope_from_one_side(shape, slope):
    model = sw.Custom(
        sw.Weibull(scale=4, shape=shape), decision="T", length="T", domain=[1, 3],
        cost="2000 + 50*(H(T) - H(w))", w=0,
    )  # fmt: skip
    found = sw.sensitivity(model).effects["w"].cost_derivative
    assert found == (None if slope is None else pytest.approx(slope, abs=1e-12))


def test_check_is_not_fooled_by_its_own_numbers():
    model = sw.AgeReplacement(sw.Weibull(scale=1000, shape=8), preventive_cost=1, failure_cost=5)
    left = "f(T)/R(T)*integral(R(u),u,0,T) - F(T)"
    assert sw.check(model, condition=f"{left} = c_p/(c_f-c_p)").verdict == "equal"
    assert sw.check(model, condition=f"{left} = c_p/c_f").verdict == "differs"
    total = sw.Custom(decision="T", cost="exp(-T)*T^2 + 1e-9*T")
    assert (
        sw.check(total, cost="(1e9 + exp(-T)*T^2 + 1e-9*T) - 1e9*(erf(T) + erfc(T))").verdict
        != "differs"
    )


def test_no_theorem_speaks_of_nan():
    model = rate("100 + 400*F(T) + 3*T", "integral(R(u), u, 0, T)")
    text = str(model.derive())
    assert statuses(model) == ["interior"] and "nan" not in text and "zoo" not in text


def test_a_jump_of_q_is_not_called_a_root():
    life = sw.Lifetime.from_hazard("if(t < 5, 0.1, 1)")
    model = sw.PeriodicReplacement(life, replacement_cost=2, repair_cost=1)
    assert (model.solve().optimum, model.solve().status) == (pytest.approx(5), "breakpoint")
    assert "breakpoint" in statuses(model) and "unique root" not in str(model.derive())


def test_a_hazard_that_starts_at_zero_is_valid():
    life = sw.Lifetime.from_hazard("a*log(b+t)", a=0.2, b=1)
    assert life.cumulative_hazard(3) == pytest.approx(0.2 * (4 * math.log(4) - 3))
    life = sw.Lifetime.from_hazard("a*log(b+t)^2", a=0.2, b=1)
    assert life.cumulative_hazard(3) == pytest.approx(
        0.2 * quad(lambda t: math.log1p(t) ** 2, 0, 3)
    )


def test_a_refuted_claim_is_withdrawn(monkeypatch):
    monkeypatch.setattr(
        proving, "_monotone_or_turning", lambda *_: proving.Trend("falling", False, frozenset())
    )
    model = rate("101 + 31*H(T)")
    with pytest.warns(RefutedWarning):
        found = model.solve()
    assert (found.optimum, found.guarantee) == (pytest.approx(4 * math.sqrt(101 / 31)), "searched")
    assert model.derive().theorem is None and "withdrawn" in str(model.derive())


@pytest.mark.parametrize(
    ("text", "point", "value"),
    [
        ("(1 + 1/x)^x", sp.oo, sp.E),
        ("(1 - exp(-x))/x", 0, 1),
        ("x^x", 0, 1),
        ("x*log(x)", 0, 0),
        ("sqrt(x^2 + x) - x", sp.oo, None),
        ("exp(x^2)*erfc(x)*x", sp.oo, 1 / sp.sqrt(sp.pi)),
        ("integral(1/u, u, x, 2*x)", 0, None),
        ("integral(1/(1 + u), u, 0, x)", sp.oo, sp.oo),
        ("integral(exp(-u^2), u, x, inf)*exp(x^2)*x", sp.oo, sp.S.Half),
        ("a*x^2 + x", sp.oo, None),
        ("1/(x - 1)", 1, sp.oo),
    ],
)
def test_limits_are_right_or_unknown(text, point, value):
    x = sp.Symbol("x", positive=True)
    found = limit(read_formula(text, "f", costs=True).xreplace({named("x"): x}), x, sp.S(point))
    true = {"sqrt(x^2 + x) - x": sp.S.Half, "integral(1/u, u, x, 2*x)": sp.log(2)}.get(text, value)
    assert found == true or (value is None and found is sp.nan)


def test_a_batch_is_split_by_the_theorem_that_each_row_needs():
    shapes = np.array([0.5, 1, 2, 3])
    found = rate("100 + 30*H(T)", life=sw.Weibull(scale=4, shape=shapes)).solve()
    assert found.optimum[2:] == pytest.approx(4 * (100 / 30 / (shapes[2:] - 1)) ** (1 / shapes[2:]))
    assert found.cost[:2] == pytest.approx([0, 7.5]) and set(found.guarantee) == {"proved"}
