"""Bounds on renewal equations must hold the exact values, and certificates the exact optimum."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import MODIFIED, TWINS, Costs
from policies import DORMANT, USAGE
from scipy import special
from starting import started_from

import symwarranty as sw
from symwarranty.blocks import M
from symwarranty.certification.arithmetic.evaluator import Evaluator
from symwarranty.certification.arithmetic.interval import INF, Interval
from symwarranty.certification.bounds.renewals.lattice import between, renewed
from symwarranty.certification.bounds.renewals.parts import Setting, Stairs
from symwarranty.certification.result import Budget
from symwarranty.numerics.programs.precise import working_bits

ERLANG = sw.Gamma(shape=2, scale=1)


def erlang(t):
    return t / 2 + mp.expm1(-2 * t) / 4


@pytest.fixture(autouse=True)
def arithmetic():
    with working_bits(96), np.errstate(all="ignore"):
        yield


def setting_of(model, focus=math.inf):
    (batch,) = model.batches()[1]
    problem = batch.structure
    evaluator = Evaluator(problem.laws, batch.values, Budget(10**7), 2.0**-44)
    return Setting(evaluator, problem.objective, (focus,))


def block(life, failure_cost=8):
    return sw.BlockReplacement(life, preventive_cost=1, failure_cost=failure_cost)


def holds(ends, value):
    return ends[0] <= value <= ends[1]


@settings(max_examples=15)
@given(st.lists(st.integers(0, 99), min_size=8, max_size=8), st.integers(1, 10**6))
def test_a_lattice_against_exact_fractions(weights, size):
    masses = np.array(weights) / (sum(weights) + 1 + weights[0])
    rewards, exact = np.linspace(1, 3, 32) / size, []
    for i, reward in enumerate(rewards):
        earlier = sum(Fraction(masses[j]) * exact[i - j] for j in range(1, min(i, 7) + 1))
        exact.append((Fraction(reward) + earlier) / (1 - Fraction(masses[0])))
    low, high = (renewed(masses, rewards, side) for side in (-1, 1))
    assert all(a <= v <= b <= a * (1 + 1e-8) for a, v, b in zip(low, exact, high, strict=True))


@pytest.mark.parametrize("name", ["weibull-falling", "lognormal", "uniform-late", "all-three"])
def test_the_bounds_on_a_distribution(name):
    twin = (TWINS | MODIFIED)[name]
    ages = np.geomspace(1e-3, 40, 3000)
    low, high = setting_of(block(twin.life)).life(0).cdf(ages)
    exact = -np.expm1(-Costs(twin).H(ages))
    assert (low <= exact).all() and (exact <= high).all() and (high - low).max() < 2e-4


@pytest.mark.parametrize("shape", [0.5, 2, 30])
def test_the_bounds_on_m_against_the_gamma_series(shape):
    counts = setting_of(block(sw.Gamma(shape=shape, scale=1))).counts(0)
    n = np.arange(1, 3000)[:, None] * shape
    for a, b in [(0, 0.1), (0.9, 0.9), (1.4, 1.45), (3, 5), (40, 41), (700, math.inf)]:
        ages = np.linspace(a, min(b, 2 * a + 1), 40) * shape
        slope, offset = counts.line(between(a * shape, b * shape))
        for t, exact in zip(ages, special.gammainc(n, ages).sum(axis=0), strict=True):
            band = slope * Interval.of(t) + offset
            assert band.lo <= exact + 1e-9 and exact <= band.hi
            assert a != b or band.width < 2e-3 * exact
        rates = counts.density(between(a * shape, b * shape))
        exact = np.exp(special.xlogy(n - 1, ages[1:]) - ages[1:] - special.gammaln(n)).sum(axis=0)
        assert rates.lo <= exact.min() and exact.max() * (1 - 1e-12) <= rates.hi  # its rounding


def test_the_bound_for_all_later_ages_is_nearly_the_asymptote():
    _, offset = setting_of(block(ERLANG)).counts(0).line(Interval(Interval.of(1e3).lo, INF))
    assert -0.27 < offset.lo <= -0.25


@pytest.mark.parametrize("failure_cost", [4.3, 10, 1000])
def test_block_replacement_holds_the_closed_form(failure_cost):
    def cost(t):
        return (1 + failure_cost * erlang(t)) / t

    solution = block(ERLANG, failure_cost).solve(certify=True)
    best = mp.findroot(lambda t: mp.diff(cost, t), solution.optimum)
    assert solution.guarantee == "certified" and "least cost between" in str(solution)
    assert holds(solution.certificate.optimum, best) and holds(
        solution.certificate.cost, cost(best)
    )
    assert np.ptp(solution.certificate.cost) < 1e-3 * solution.cost


@pytest.mark.parametrize(
    ("life", "failure_cost", "limit"),
    [
        (ERLANG, 3.7, 1.85),
        (sw.Weibull(scale=1, shape=0.5), 1000, 500),
        (sw.Uniform(low=0, high=2), 2, 2),
        (sw.Weibull(scale=1, shape=2, susceptible=0.9), 8, 0),
    ],
)
def test_never_is_certified(life, failure_cost, limit):
    solution = block(life, failure_cost).solve(certify=True)
    assert (solution.status, solution.guarantee) == ("never", "certified")
    assert holds(solution.certificate.cost, limit) and solution.certificate.optimum[0] > 1e6


def test_a_false_answer_is_mended_or_refused():
    model = block(ERLANG, 10)
    truth, found = model.solve(), started_from(model, math.inf)
    assert (*found.point, found.cost) == pytest.approx((truth.optimum, truth.cost), rel=1e-5)
    too_low = started_from(model, truth.optimum, cost=truth.cost * 0.99)
    assert too_low.costs is None and "disagree" in too_low.reason


@pytest.mark.parametrize(("place", "depth"), [(500, 5), (90, 0.6), (3000, 4), (40, 0.3)])
def test_never_is_not_certified_over_a_shallow_dip(place, depth):
    cost = f"1 + 3*M(T) - {depth}*exp(-(sqrt(T) - sqrt({place}))^2*{place}/12)"
    solution = sw.Custom(ERLANG, decision="T", cost=cost, length="T").solve(certify=True)
    assert solution.optimum == pytest.approx(place, rel=0.01)
    assert solution.cost <= 1.5 + (0.25 - depth) / place + 1e-9


def test_a_price_that_rises_in_steps_keeps_them_in_its_bounds():
    cost = "integral((10 + 10*floor(u/4))*m(u), u, 0, 9)"
    exact = 30 * erlang(9) - 10 * (erlang(4) + erlang(8))
    model = sw.Custom(ERLANG, cost=cost)
    bounds = setting_of(model).constant(model.structure().objective.cost)
    assert model.solve().cost == pytest.approx(exact, rel=1e-7)
    assert 0.9 * float(exact) < bounds.lo < float(exact) < bounds.hi


def test_a_narrow_dip_that_the_search_misses_is_found():
    cost = "1 + 10*M(T) - 4*exp(-1e6*log(T/1.37)^2)"
    model = sw.Custom(ERLANG, decision="T", cost=cost, length="T")
    solution = model.solve(certify=True)
    assert model.solve().optimum < 1 and solution.optimum == pytest.approx(1.37, rel=1e-4)
    assert holds(solution.certificate.cost, (10 * erlang(1.37) - 3) / 1.37)


T, u = sp.symbols("T u", positive=True)


@pytest.mark.parametrize(
    "write",
    [
        lambda M, m: 1 + 10 * M(T) + T**2 / 5,
        lambda M, m: 1 + 10 * M(T) + m(T) / 3,
        lambda M, m: 1 + 10 * sp.Integral(sp.exp(-u / 50) * m(u), (u, 0, T)) + T**2,
    ],
)
def test_custom_costs(write):
    exact = write(lambda t: t / 2 + (sp.exp(-2 * t) - 1) / 4, lambda t: (1 - sp.exp(-2 * t)) / 2)
    cost = sp.lambdify(T, exact.doit() / T, "mpmath")
    model = sw.Custom(ERLANG, decision=T, cost=write(M, lambda t: M(t).fdiff()), length=T)
    solution = model.solve(certify=True)
    best = mp.findroot(lambda t: mp.diff(cost, t), solution.optimum)
    assert holds(solution.certificate.optimum, best) and holds(
        solution.certificate.cost, cost(best)
    )


def test_what_cannot_be_bounded_stays_searched():
    cost = "1 + 9*M(T) + integral(M(u)*exp(-u*T), u, 0, T)"
    solution = sw.Custom(ERLANG, decision="T", cost=cost, length="T").solve(certify=True)
    assert solution.guarantee == "searched" and "both the decision and a renewal" in solution.reason


@pytest.mark.parametrize("extra", [{}, DORMANT, DORMANT | {"discount_rate": 0.1}])
def test_the_bounds_on_a_finite_horizon(extra):
    values = {"warranty": 12, "failure_cost": 10, "preventive_cost": 2} | extra
    model = sw.ReplacementWarranty(TWINS["weibull"].life, **values)
    stairs = Stairs(setting_of(model, 4), model.structure().analysis)
    for count, a, b in [(1, 6, 11.99), (1, 7, 7.5), (2, 4, 4.02), (2, 5.9, 5.999), (11, 1, 1.01)]:
        least = model.evaluate(np.linspace(a, b, 5)).min()
        assert (1 - 3 * (b - a) / a) * least < stairs.stair(count).over(between(a, b)).lo <= least
    stair = stairs.stair(2)
    for place in (stair.start, Interval.of(5)):
        found = stair.over(place)
        assert found.lo <= model.evaluate(float(place.lo)) <= found.hi < found.lo * 1.002


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({}, "interior"),
        ({"renewing": True}, "interior"),
        ({"formulation": "published"}, "interior"),
        ({"preventive_cost": 9}, "never"),
    ],
)
def test_preventive_ages_are_certified(options, status):
    values = {"warranty": 12, "failure_cost": 10, "preventive_cost": 2} | options
    model = sw.ReplacementWarranty(TWINS["weibull"].life, **values)
    solution = model.solve(certify=True)
    assert (solution.status, solution.guarantee) == (status, "certified")
    assert holds(solution.certificate.optimum, solution.optimum)
    assert solution.certificate.cost[0] <= model.evaluate(np.linspace(2, 12, 21)).min()


def test_a_cost_with_no_decision_gets_bounds():
    fixed = sw.ReplacementWarranty(ERLANG, warranty=3, failure_cost=1, discount_rate=0.08)
    usage = sw.UsageWarranty(ERLANG, sw.Exponential(rate=0.1), **USAGE, remedy="replace")
    exact = (
        mp.quad(lambda t: mp.exp(-0.08 * t) * -mp.expm1(-2 * t) / 2, [0, 3]),
        mp.quad(
            lambda r: erlang((r / 9) ** 0.8 * min(9, 80 / r)) * mp.exp(-r / 10) / 2,
            [0, 80 / 9, 100, 1000],
        ),
    )
    for model, cost in zip((fixed, usage), exact, strict=True):
        solution = model.solve(certify=True)
        assert solution.guarantee == "certified" and holds(solution.certificate.cost, cost)
        assert solution.to_dict()["certificate"]["optimum"] is None and "between" in str(solution)
