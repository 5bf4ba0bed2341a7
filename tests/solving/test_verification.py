"""Answers that doubles would spoil are right, and a wrong one is never called proved."""

import cProfile
import math
import sys
from dataclasses import replace

import mpmath as mp
import numpy as np
import pytest

import symwarranty as sw
from symwarranty.certification import verify
from symwarranty.numerics.minimum.minimise import Minimiser

LIFE = sw.Weibull(scale=1000, shape=2.5)


def H(t):
    return (mp.mpf(t) / 1000) ** 2.5


@pytest.mark.parametrize(
    "constraint",
    [
        "(F(T + 100) - F(T))/R(T) <= 0.3",
        "(F(T + 100) - F(T))/(1 - F(T)) <= 0.3",
        "F(T + 100) - F(T) <= 0.3*R(T)",
        "R(T + 100) >= 0.7*R(T)",
        "R(T + 100)/R(T) >= 0.7",
        "1 - exp(H(T) - H(T + 100)) <= 0.3",
        "integral(f(u), u, T, T + 100)/R(T) <= 0.3",
    ],
)
def test_a_mission_risk_binds_however_it_is_written(constraint):
    model = sw.Custom(
        LIFE, cost="5000 + 100*H(T)", length="T", decision="T", subject_to=[constraint]
    )
    best = mp.findroot(lambda t: H(t + 100) - H(t) + mp.log(0.7), 1200)
    for solution in (model.solve(), model.solve(certify=True)):
        assert solution.optimum == pytest.approx(float(best), rel=1e-10)
    with mp.workdps(40):
        age = mp.mpf(repr(solution.optimum))
        assert mp.exp(H(age) - H(age + 100)) >= mp.mpf("0.7")
    assert solution.guarantee in ("proved", "certified")


def test_a_ratio_that_underflows_invents_no_boundary():
    model = sw.Custom(
        sw.Exponential(rate=0.5),
        cost="1 + H(T)",
        length="T",
        decision="T",
        subject_to=["f(T)/R(T) <= 0.9"],
    )
    assert (model.solve().status, model.solve().cost) == ("never", 0.5)


def test_a_share_that_rounds_to_one_is_still_below_it():
    model = sw.Custom(sw.Exponential(rate=0.5), cost="if(F(T) < 1, 2, 0) + 1/T", decision="T")
    assert model.evaluate(np.array([50, 500, 5000])) == pytest.approx([2.02, 2.002, 2.0002])


def test_an_alternating_sum_keeps_its_digits_over_a_whole_range():
    length = "sum((-1)^(j + 1)*binomial(N, j)/j, j, 1, N)"
    model = sw.Custom(cost="N + 50", length=length, decision="N", integer=["N"], domain=[1, 80])
    rates = [float((n + 50) / mp.harmonic(n)) for n in range(1, 81)]
    solution = model.solve()
    assert (solution.optimum, solution.guarantee) == (np.argmin(rates) + 1, "proved")
    assert model.evaluate(np.arange(1, 81)) == pytest.approx(rates, rel=1e-11)


@pytest.mark.parametrize("big", [1e4, 1e7, 1e10, np.array([1.0, 1e3, 1e10, 30])])
def test_a_cost_that_cancels_at_its_optimum_is_solved_again(big):
    model = sw.Custom(cost="b*(sqrt(b^2 + T^2) - b) + 8/T", decision="T", b=big)
    solution = model.solve()
    with mp.workdps(50):
        for b, x, cost in np.broadcast(big, solution.optimum, solution.cost):
            b = mp.mpf(b)
            best = mp.findroot(lambda t, b=b: b * t / mp.hypot(b, t) - 8 / t**2, 2)
            assert x == pytest.approx(float(best), rel=1e-9)
            assert cost == pytest.approx(float(b * (mp.hypot(b, best) - b) + 8 / best), rel=1e-11)


def test_a_formula_with_no_decision_keeps_its_digits():
    solution = sw.Custom(cost="(exp(x) - 1 - x)/x^2", x=1e-9).solve()
    assert (solution.cost, solution.guarantee) == (
        pytest.approx(0.5 + 1e-9 / 6, rel=1e-14),
        "proved",
    )


AGE = {"cost": "R(T) + c*F(T)", "length": "integral(R(u), u, 0, T)", "decision": "T"}
SPOILT = {
    "cost": (lambda found: replace(found, cost=found.cost * (1 + 1e-7)), "it finds"),
    "never": (
        lambda found: replace(found, optimum=found.optimum * np.inf, cost=found.inaction),
        "short of the limit",
    ),
}


def spoil(monkeypatch, change, careful_too):
    solve = Minimiser.solve

    def faulty(self, values, rows):
        found = solve(self, values, rows)
        return change(found) if careful_too or not self._careful else found

    monkeypatch.setattr(Minimiser, "solve", faulty)


@pytest.mark.parametrize("fault", SPOILT)
@pytest.mark.parametrize("c", [5, np.linspace(3, 9, 7)])
def test_a_fault_in_the_solver_is_mended_or_owned_up_to(fault, c, monkeypatch):
    model, (change, words) = sw.Custom(LIFE, **AGE, c=c), SPOILT[fault]
    right = sw.AgeReplacement(LIFE, preventive_cost=1, failure_cost=c).solve()
    with monkeypatch.context() as patch:
        spoil(patch, change, careful_too=False)
        mended = model.solve()
    assert np.all(mended.guarantee == "proved") and mended.cost == pytest.approx(
        right.cost, rel=1e-12
    )
    spoil(monkeypatch, change, careful_too=True)
    spoilt = model.solve()
    assert np.all(spoilt.guarantee == "searched")
    assert all(words in reason for reason in np.ravel(spoilt.reason))


def doubt_of(model, *point, cost=None):
    (batch,) = model.batches()[1]
    cost = model.evaluate(*point) if cost is None else cost
    return verify.doubt(batch.structure.analysis, batch.values, point, cost, True)


def test_each_kind_of_wrong_answer_is_refuted():
    model = sw.Custom(LIFE, **AGE, c=5)
    best = model.solve().optimum
    assert doubt_of(model, best) is None
    assert "neighbouring" in doubt_of(model, best * (1 + 1e-5)).why
    model = sw.Custom(LIFE, **AGE, c=5, subject_to=["R(T) >= 0.9"])
    best = model.solve().optimum
    assert doubt_of(model, best) is None
    assert "breaks a constraint" in doubt_of(model, best * (1 + 1e-11)).why
    assert "neighbouring" in doubt_of(model, best * (1 - 1e-5)).why
    model = sw.Custom(cost="50/N + N", decision="N", integer=["N"])
    assert [doubt_of(model, float(n)) is None for n in (6, 7, 8)] == [False, True, False]
    model = sw.Custom(cost="3 + 1/sqrt(T)", decision="T")
    assert [doubt_of(model, math.inf, cost=c) is None for c in (2.999, 3, 3.001)] == [
        False,
        True,
        False,
    ]


def test_a_typed_lifetime_is_checked_and_a_named_one_is_not(monkeypatch):
    monkeypatch.setattr(verify, "doubt", lambda *_: verify.Doubt("of this test", False))
    typed = sw.Lifetime.from_hazard("a + b*t^2", a=0.01, b=0.002)
    found = [
        sw.PeriodicReplacement(life, replacement_cost=9, repair_cost=1).solve()
        for life in (LIFE, typed)
    ]
    assert [solution.guarantee for solution in found] == ["proved", "searched"]
    assert "could not confirm it: of this test" in found[1].reason


def test_a_profiler_and_a_debugger_change_nothing():
    model = sw.Custom(LIFE, cost="41 + 30*H(T) - 9*exp(-(T - 77)^2)", length="T", decision="T")
    profiler, before = cProfile.Profile(), sys.gettrace()
    sys.settrace(lambda *_: None)
    try:
        traced = profiler.runcall(model.solve, certify=True)
    finally:
        sys.settrace(before)
    assert any(getattr(entry.code, "co_name", "") == "certify" for entry in profiler.getstats())
    assert traced.certificate == model.solve(certify=True).certificate is not None
