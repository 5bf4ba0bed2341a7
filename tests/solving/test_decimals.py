"""A number is the decimal that was typed, in the solver, the certifier and a script alike."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import symwarranty as sw

LIFE = sw.Weibull(scale=10, shape=2)


def whole(cost, **more):
    return sw.Custom(cost=cost, decision="N", integer=["N"], **more)


def script_of(model):
    exec(sw.export(model, "python"), script := {"__name__": "exported"})
    return script


# Each has the optimum N, at which a product or a quotient of decimals ties.
TIES = {
    "a choice": (whole("if(N*p <= w, 0, 40) + 100/N", domain=[1, 30], p=0.2, w=1.4), 7),
    "a strict choice": (whole("if(N*p < w, 0, 400) + 100/N", domain=[1, 30], p=0.7, w=2.1), 2),
    "an equality": (whole("N - 9*if(N*p == w, 1, 0)", domain=[1, 30], p=0.1, w=0.3), 3),
    "a constraint": (whole("100/N", subject_to=["N*p <= w"], p=0.1, w=0.6), 6),
    "a strict constraint": (whole("100/N", subject_to=["N*p < w"], p=0.7, w=4.2), 5),
    "an upper end": (whole("100/N", domain=[1, "w/p"], p=0.1, w=0.7), 7),
    "a lower end": (whole("N", domain=["w/p", 99], p=0.3, w=2.1), 7),
    "a floor": (whole("(N - floor(w/p))^2 + 1", domain=[1, 30], p=0.1, w=0.3), 3),
    "a ceiling": (whole("(N - ceil(w/p))^2 + 1", domain=[1, 30], p=0.3, w=2.1), 7),
    "a sum's end": (whole("(N - sum(1, j, 1, w/p))^2 + 1", domain=[1, 30], p=0.2, w=0.6), 3),
    "just short": (whole("(N - floor(w/p))^2 + 1", domain=[1, 9], p=0.1, w=0.29999999999999), 2),
}


@pytest.mark.parametrize("name", TIES)
def test_a_tie_is_kept_everywhere(name):
    model, best = TIES[name]
    for solution in (model.solve(), model.solve(certify=True)):
        assert solution.optimum == best
    assert solution.guarantee in ("proved", "certified")
    assert script_of(model)["optimum"]() == pytest.approx((best, solution.cost))


@given(st.integers(1, 999), st.integers(1, 60), st.integers(1, 4), st.sampled_from([-1, 0, 1]))
def test_floor_and_if_agree_with_fractions(digits, times, places, off):
    step = Fraction(digits, 10**places)
    span = times * step * (1 + Fraction(off, 10**9))
    model = sw.Custom(
        cost="floor(w/p) + if(n*p <= w, 1000, 0)", p=float(step), w=float(span), n=times
    )
    exact = Fraction(repr(float(span)))
    expected = math.floor(exact / step) + 1000 * (times * step <= exact)
    assert (model.solve().cost, model.solve().guarantee) == (expected, "proved")


def test_each_row_of_a_batch_keeps_its_own_tie():
    counts = np.arange(1, 400)
    model = sw.Custom(cost="floor(w/p)", p=0.1, w=np.round(0.1 * counts, 1))
    assert model.solve().cost.tolist() == counts.tolist()


def test_a_tie_that_is_no_fraction():
    assert sw.Custom(cost="floor(log(n)/log(10))", n=1000).solve().cost == 3
    assert sw.Custom(cost="floor(10*sqrt(a))", a=0.49).solve().cost == 7


def test_a_real_decision_may_end_at_a_quotient():
    model = sw.Custom(cost="1/T", decision="T", domain=[1, "w/p"], p=0.1, w=0.7)
    assert model.solve().optimum == 7 and model.evaluate(7) == 1 / 7


@pytest.mark.parametrize("span", [20, 10, 7, 1.1, 100])
def test_an_optimum_at_a_jump_between_two_doubles_has_the_cost_that_is_reported(span):
    model = sw.Custom(cost="ceil(L/T) + 8*T/L", decision="T", domain=[span / 9, span], L=span)
    solution = model.solve(certify=True)
    assert math.ceil(Fraction(repr(float(span))) / Fraction(repr(solution.optimum))) == 3
    assert solution.cost == pytest.approx(3 + 8 / 3) and solution.attained
    assert solution.guarantee == "certified"


@pytest.mark.parametrize("limit", [1, 2, 0.7, 10, 1e-5])
@pytest.mark.parametrize("relation", ["<=", "<"])
def test_a_binding_constraint_holds_at_the_answer(limit, relation):
    model = sw.Custom(cost="1/T", decision="T", subject_to=[f"n*T {relation} w"], n=3, w=limit)
    slack = Fraction(repr(float(limit))) - 3 * Fraction(repr(model.solve().optimum))
    assert (0 < slack < 1e-14 * limit) or (slack == 0 and relation == "<=")


def test_a_constraint_that_is_met_exactly_gives_the_round_number():
    model = sw.Custom(LIFE, cost="1/T", decision="T", subject_to=["H(T) <= 0.25"])
    assert (model.solve().optimum, model.solve().guarantee) == (5, "proved")


def test_an_age_that_lands_on_a_jump_of_the_hazard():
    life = sw.Lifetime.from_hazard("if(t <= w, 1, 5)", w=0.3)
    assert sw.Custom(life, cost="sum(h(j*p), j, 1, 4)", p=0.1).solve().cost == 8


def test_a_switch_at_zero_holds_in_a_constraint_and_in_a_script():
    model = sw.Custom(LIFE, cost="T + R(T)", decision="T", subject_to=["if(T > 0, 5, 0) <= T"])
    for solution in (model.solve(), model.solve(certify=True)):
        assert (solution.optimum, solution.cost) == (0, 1)
    assert solution.guarantee == "certified" and script_of(model)["optimum"]() == (0, 1)
    model = sw.Custom(cost="if(T > 0, 12, 0) + (T - 2)^2", decision="T")
    assert script_of(model)["optimum"]() == (0, 4)
