"""A false `proved` or `certified` is the worst fault, so both are attacked here."""

import math

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from flint import arb
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import (
    TWINS,
    Costs,
    brute_force,
    competing,
    gamma,
    log_logistic,
    lognormal,
    mixture,
    weibull,
)
from starting import started_from

import symwarranty as sw
from symwarranty.blocks import F, H, R, integral
from symwarranty.certification import result
from symwarranty.certification.arithmetic.envelope import Envelope
from symwarranty.certification.arithmetic.evaluator import Evaluator
from symwarranty.certification.arithmetic.interval import Interval, Undefined
from symwarranty.numerics.programs.precise import working_bits
from symwarranty.symbolic.algebra import to_sympy
from symwarranty.symbolic.parser import named, read_formula

WEIBULL = sw.Weibull(scale=4, shape=2)


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: round(10**exponent, 4))


PARTS = st.one_of(
    st.builds(weibull, decades(0, 2), decades(-0.3, 0.9)),
    st.builds(gamma, decades(-0.3, 1), decades(0, 1)),
    st.builds(lognormal, decades(-0.3, 0.6), decades(-0.7, 0.2)),
    st.builds(log_logistic, decades(0, 2), decades(0.2, 0.9)),
)
COMBINED = st.builds(mixture, decades(-1.3, -0.05), PARTS, PARTS) | st.builds(
    competing, PARTS, PARTS
)


def attack(twin, ratio, periodic, certify):
    """The solution, after brute force in doubles has proposed a rival and mpmath has judged it."""
    costs = Costs(twin)
    if periodic:
        model = sw.PeriodicReplacement(
            twin.life, replacement_cost=1, repair_cost=ratio / 5, downtime_cost=1, warranty=4
        )
        rival, _ = brute_force(
            lambda x: (1 + costs.H(x) + ratio / 5 * max(costs.H(x) - costs.H(4), 0)) / x,
            np.geomspace(1e-3, 1e5, 400),
        )
    else:
        model = sw.AgeReplacement(twin.life, preventive_cost=1, failure_cost=ratio)
        rival, _ = brute_force(lambda x: costs.age(x, 1, ratio), np.geomspace(1e-3, 1e4, 100))

    def exact(x):
        x = mp.mpf(x)
        if periodic:
            return (
                1 + twin.precise(x) + ratio / 5 * max(twin.precise(x) - twin.precise(mp.mpf(4)), 0)
            ) / x
        area = mp.quad(
            lambda t: mp.exp(-twin.precise(t)),
            [0, *(x / 2**k for k in range(14, -1, -1))],
            method="gauss-legendre",
            maxdegree=4,
        )
        return (ratio - (ratio - 1) * mp.exp(-twin.precise(x))) / area

    solution = model.solve(certify=certify)
    with mp.workdps(20):
        assert solution.cost <= exact(rival) * (1 + 1e-8)
        if solution.optimum < 1e4:
            assert solution.cost == pytest.approx(float(exact(solution.optimum)), rel=1e-8)
    return solution


@settings(max_examples=30)
@given(PARTS, decades(-0.2, 2), st.booleans())
def test_proofs_against_brute_force(twin, ratio, periodic):
    solution = attack(twin, ratio, periodic, certify=False)
    assert solution.guarantee == "proved" or solution.status == "never"


@settings(max_examples=20)
@given(COMBINED, decades(0.1, 2), st.booleans())
def test_certificates_against_brute_force(twin, ratio, periodic):
    solution = attack(twin, ratio, periodic, certify=True)
    assert solution.guarantee in ("proved", "certified"), solution.reason
    if solution.guarantee == "certified":
        (low, high), (least, most) = solution.certificate.optimum, solution.certificate.cost
        assert low <= solution.optimum <= high and least <= solution.cost <= most


@given(st.floats(0.5, 30), decades(-4, -1), decades(-2, 1.3))
def test_no_narrow_dip_escapes_a_certificate(place, width, depth):
    """Squaring x hides the dip's place from the search."""
    cost = "(x - 5)^2/40 + 30 - depth*exp(-((x^2 - place^2)/width)^2)"
    solution = sw.Custom(decision="x", cost=cost, place=place, width=width, depth=depth).solve(
        certify=True
    )
    assert solution.guarantee == "certified"
    assert solution.cost <= min(30, (place - 5) ** 2 / 40 + 30 - depth) * (1 + 1e-10)


def test_a_dip_that_the_grid_steps_over_corrects_the_answer():
    model = sw.Custom(
        WEIBULL, decision="T", cost="100 + 30*H(T) - 90*exp(-1e6*log(T/13.7)^2)", length="T"
    )
    searched, certified = model.solve(), model.solve(certify=True)
    assert (
        searched.optimum == pytest.approx(math.sqrt(160 / 3)) and searched.guarantee == "searched"
    )
    assert certified.optimum == pytest.approx(13.7, rel=1e-5) and certified.guarantee == "certified"
    assert certified.cost == pytest.approx(model.evaluate(certified.optimum), rel=1e-12)
    assert certified.candidates[0].at == searched.optimum


def test_a_wrong_answer_is_never_certified():
    model = sw.AgeReplacement(TWINS["mixture"].life, preventive_cost=1, failure_cost=6)
    right = model.solve()
    for wrong in (right.candidates[0].at, 1.01 * right.optimum, math.inf):
        found = started_from(model, wrong)
        assert found.costs and found.point[0] == pytest.approx(right.optimum, rel=1e-9)


@pytest.mark.parametrize("family", ["competing", "mixture"])
@pytest.mark.parametrize(
    "values", [{}, {"failure_cost": 1.02}, {"discount_rate": 0.03, "warranty": 2, "refund": 1}]
)
def test_certificates_are_tight(family, values):
    model = sw.AgeReplacement(TWINS[family].life, preventive_cost=1, failure_cost=6).with_values(
        values
    )
    solution = model.solve(certify=True)
    assert solution.guarantee == "certified" and solution.optimum == model.solve().optimum
    assert solution.certificate.cost == pytest.approx((solution.cost,) * 2, rel=1e-9)


def test_certifying_a_batch():
    model = sw.AgeReplacement(
        TWINS["mixture"].life, preventive_cost=1, failure_cost=np.array([3, 9])
    )
    assert model.solve(certify=True).guarantee.tolist() == ["certified"] * 2


@pytest.mark.parametrize(
    ("cost", "domain"),
    [
        ("1/(x - 2)^2 + x^2/50", (0, 9)),  # convex on each side of a pole
        ("min((x - 1)^2, (x - 5)^2 - 1)", (0, 9)),
        ("x^4 - 8*x^2 + x", (-3, 3)),
        ("x*exp(-x) + 0.01*x^2 - 0.2*x", (0, "inf")),
    ],
)
def test_costs_with_several_dips_are_not_proved(cost, domain):
    model = sw.Custom(decision="x", cost=cost, domain=domain)
    points = np.linspace(domain[0], 20 if domain[1] == "inf" else domain[1], 4001)
    solution = model.solve(certify=True)
    assert model.solve().guarantee == "searched" and solution.guarantee == "certified"
    assert solution.cost == pytest.approx(model.evaluate(points).min(), abs=1e-4)


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (
            sw.Custom(
                WEIBULL,
                decision="T",
                cost="1 + integral(integral(R(u*v), v, 0, u), u, 0, T) + H(T)",
                length="T",
            ),
            "nested integral that cannot be enclosed",
        ),
    ],
)
def test_what_cannot_be_enclosed_stays_searched(model, reason):
    solution = model.solve(certify=True)
    assert (solution.guarantee, solution.certificate) == ("searched", None)
    assert (
        reason in solution.reason
        and solution.searched_range[0] < solution.optimum < solution.searched_range[1]
    )


def test_a_pole_to_minus_infinity_is_never_an_optimum():
    with pytest.raises(sw.SymwarrantyError):
        sw.Custom(decision="x", cost="1/(x - 2) + x", domain=(0, 5)).solve(certify=True)


def test_a_spent_budget_says_so(monkeypatch):
    monkeypatch.setattr(result, "STEPS", 100)
    solution = sw.AgeReplacement(TWINS["mixture"].life, preventive_cost=1, failure_cost=6).solve(
        certify=True
    )
    assert (
        solution.guarantee == "searched" and "did not settle it within 100 steps" in solution.reason
    )


EXPRESSIONS = st.recursive(
    st.sampled_from(["x", "x", "2", "0.3", "(x - 3)", "sqrt(x)", "log(x)", "exp(-x)"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds(
            str.format,
            st.sampled_from(
                [
                    "{}^2",
                    "{}^3",
                    "exp(-{}^2)",
                    "erfc({})",
                    "max({}, 1)",
                    "min({}, x)",
                    "log(1 + {}^2)",
                    "(1 + {}^2)^(-0.7)",
                ]
            ),
            inner.map("({})".format),
        )
    ),
    max_leaves=5,
)


@settings(max_examples=200)
@given(EXPRESSIONS, decades(-1, 1.5), st.floats(1, 4))
def test_intervals_and_envelopes_contain_the_values(text, start, stretch):
    try:
        expr = read_formula(text, "cost")
    except sw.InputError:
        return
    x, function = named("x"), sp.lambdify(named("x"), to_sympy(expr), "mpmath")
    with working_bits(96), mp.workdps(60):
        evaluator = Evaluator({}, {}, result.Budget(10**6), 1e-13)
        try:
            box = evaluator.over({x: Interval(arb(start), arb(start * stretch))})(expr)
            tail = evaluator.over({x: Envelope.of(Interval.of(start), 1)})(expr)
        except Undefined:
            assert not isinstance(function(mp.mpf(start)), mp.mpf)
            return
        for s in (1, (1 + stretch) / 2, 30, 1e4):
            try:
                value = mp.mpf(function(mp.mpf(start) * s))
            except (ZeroDivisionError, OverflowError):
                continue
            low, high = (
                mp.mpf(float(c)) * mp.mpf(s) ** float(arb(p)) for c, p in (tail.low, tail.high)
            )
            slack = 1e-9 * abs(value) + 1e-40
            assert not value < low - slack and not value > high + slack
            assert (
                s > stretch
                or float(box.lo) - slack <= value <= float(box.hi) + slack
                or abs(value) > 1e300
            )


def test_age_replacement_by_hand_has_the_same_condition_and_theorem():
    built_in = sw.AgeReplacement(sw.Weibull()).derive()
    by_hand = sw.Custom(
        sw.Weibull(),
        decision="T",
        cost="c_p*R(T) + c_f*F(T)",
        length="integral(R(s), s, 0, T)",
        c_p=1,
        c_f=5,
    ).derive()
    assert (by_hand.condition, by_hand.theorem) == (built_in.condition, built_in.theorem)


def test_custom_models_from_sympy_blocks():
    T, u, c, w = sp.symbols("T u c w")
    kinked = sw.Custom(
        sw.GeneralizedExponential(rate=1, shape=2),
        decision=T,
        cost=200 + 700 * H(T) + c * sp.Max(H(T) - H(w), 0),
        length=T,
        parameters={c: 100, w: 1},
    )
    assert (kinked.solve().status, kinked.solve().guarantee, kinked.solve().optimum) == (
        "breakpoint",
        "proved",
        1,
    )
    assert kinked.decision == T and c in kinked.objective.free_symbols
    aged = sw.Custom(
        sw.Weibull(scale=1000, shape=2.5),
        decision=T,
        cost=R(T) + c * F(T),
        length=integral(R(u), u, 0, T),
        c=np.array([5, 1]),
    )
    assert aged.solve().optimum == pytest.approx([493.0469576, math.inf])


@pytest.mark.parametrize(("closed", "attained"), [(sp.Le, True), (sp.Lt, False)])
def test_a_jump_is_a_breakpoint_and_may_be_one_sided(closed, attained):
    T = sp.Symbol("T")
    model = sw.Custom(
        WEIBULL,
        decision=T,
        cost=100 + 30 * H(T) - sp.Piecewise((70, closed(T, 3)), (0, True)),
        length=T,
    )
    solution = model.solve()
    assert (solution.status, solution.optimum, solution.attained) == ("breakpoint", 3, attained)
    assert solution.cost == pytest.approx((30 + 30 * 9 / 16) / 3)


def test_a_switch_with_no_formula_for_its_place():
    model = sw.Custom(WEIBULL, decision="T", cost="10 + H(T) + 99*max(H(T) - 1, 0)", length="T")
    solution = model.solve(certify=True)
    assert (solution.status, solution.guarantee) == ("breakpoint", "certified")
    assert solution.optimum == pytest.approx(4, rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cost": "H(T)", "decision": "T"}, "no lifetime"),
        ({"cost": "x^2", "decision": "T"}, "not in the cost"),
        ({"cost": "x^2", "decision": "x", "domain": (3, 1)}, "empty"),
        ({"cost": "-x", "decision": "x"}, "without bound"),
        ({"cost": "a*x^2", "decision": "x", "b": 1}, "unknown parameter 'b'"),
        ({"cost": "x/a", "decision": "x", "a": 0}, "undefined"),
    ],
)
def test_bad_custom_models(arguments, message):
    with pytest.raises(sw.InputError, match=message):
        sw.Custom(**arguments).solve()
