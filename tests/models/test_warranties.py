"""Rebates, limits on usage, and discounted replacements, against mpmath and closed forms."""

import math

import mpmath as mp
import numpy as np
import oracle
import pytest
import sympy as sp
from oracle import MODIFIED, TWINS
from policies import DORMANT, PROCESSES, USAGE, build

import symwarranty as sw

ALL = TWINS | MODIFIED
ERLANG = sw.Gamma(shape=2, scale=1)


def cdf(twin, t):
    return -mp.expm1(-twin.precise(t)) if t < twin.end else mp.mpf(1)


def erlang_renewals(t):
    return t / 2 + mp.expm1(-2 * t) / 4


def cuts(twin, *ends):
    return sorted({*ends, *(k for k in (*twin.kinks, twin.end) if ends[0] < k < ends[-1])})


@pytest.mark.parametrize(
    "name",
    ["weibull-falling", "gamma", "normal", "mixture", "threshold-falling", "uniform-late"]
    + ["susceptible", "survived", "all-three"],
)
@pytest.mark.parametrize(("w", "free", "rate"), [(6, 0, 0), (25, 4, 0.05), (7, 7, 0.1)])
def test_rebate_against_mpmath(name, w, free, rate):
    twin = ALL[name]

    def weighted(t):  # by parts: F times how fast a refund's worth falls
        fall = rate if t < free else (1 + rate * (w - t)) / (w - free)
        return cdf(twin, t) * fall * mp.exp(-rate * t)

    expected = mp.quad(weighted, cuts(twin, 0, free, (free + w) / 2, w))
    expected += (free == w) * mp.exp(-rate * w) * cdf(twin, w)
    model = sw.RebateWarranty(twin.life, price=1, warranty=w, free_period=free, discount_rate=rate)
    assert model.evaluate() == pytest.approx(float(expected), rel=1e-9)


USAGES = {
    "lognormal": (oracle.lognormal(2.4, 0.5), lambda r: mp.npdf(mp.log(r), 2.4, 0.5) / r),
    "gamma": (oracle.gamma(0.5, 20), lambda r: mp.exp(-r / 20) / mp.sqrt(20 * mp.pi * r)),
    "uniform": (oracle.uniform(5, 25), lambda r: (5 < r < 25) / mp.mpf(20)),
    "normal": (oracle.normal(12, 5), lambda r: mp.npdf(r, 12, 5) / mp.ncdf(2.4)),
}


@pytest.mark.parametrize("usage", USAGES)
@pytest.mark.parametrize("power", [0, 1, 1.6])
@pytest.mark.parametrize("remedy", ["repair", "replace"])
def test_usage_against_mpmath(usage, power, remedy):
    twin, density = USAGES[usage]
    claims = erlang_renewals if remedy == "replace" else lambda t: t - mp.log1p(t)
    expected = mp.quad(
        lambda r: claims((r / 10) ** power * min(3, 36 / r)) * density(r),
        [0, 1, 5, 12, 25, 100, 2000],
    )
    values = {"warranty": 3, "usage_limit": 36, "nominal_rate": 10, "acceleration": power}
    model = sw.UsageWarranty(ERLANG, twin.life, repair_cost=1, remedy=remedy, **values)
    assert model.evaluate() == pytest.approx(float(expected), rel=1e-9)


def test_usage_finds_the_few_customers_who_pass_a_threshold():
    life, usage = sw.Exponential(rate=1, threshold=2.999), sw.Uniform(low=0, high=24)
    values = {"warranty": 3, "usage_limit": 36, "nominal_rate": 12, "acceleration": 0.5}
    edge = (mp.mpf(2.999) / 3) ** 2
    expected = mp.quad(
        lambda r: (mp.sqrt(r / 12) * min(3, 36 / r) - 2.999) / 24, [12 * edge, 12, 12 / edge]
    )
    cost = sw.UsageWarranty(life, usage, repair_cost=1, **values).evaluate()
    assert cost == pytest.approx(float(expected), rel=1e-8)


def test_discounted_replacements_in_closed_form():
    d, w = 0.3, 4
    fixed = sw.ReplacementWarranty(ERLANG, warranty=w, failure_cost=1, discount_rate=d)
    expected = (-math.expm1(-d * w) / d + math.expm1(-(d + 2) * w) / (d + 2)) / 2
    assert fixed.evaluate() == pytest.approx(expected, rel=1e-10)
    first = (1 - math.exp(-(1 + d) * w) * (1 + (1 + d) * w)) / (1 + d) ** 2
    assert fixed.with_values(renewing=True).evaluate() == pytest.approx(first / (1 - first))
    # Dormancy leaves an Erlang unit in its first or second stage, or dead.
    dormant = fixed.with_values(dormancy=1)
    alive, late = (
        2 * math.exp(-1),
        (-math.expm1(-d * w) / d - math.expm1(-(d + 2) * w) / (d + 2)) / 2,
    )
    assert dormant.evaluate() == pytest.approx(
        (1 - alive) * (1 + expected) + alive * (expected + late) / 2, rel=1e-9
    )


@pytest.mark.parametrize("age", [0.7, 1.3, 2])
def test_discounted_preventive_ages_with_a_constant_hazard(age):
    """Failures are then a Poisson process, and a replacement needs a whole age free of them."""
    d, w, rate = 0.2, 4, 0.5
    due = np.arange(1, math.ceil(w / age)) * age
    preventive = np.exp(-(rate + d) * due) * (1 - rate * np.expm1(-d * (w - due)) / d)
    expected = -5 * rate * math.expm1(-d * w) / d + 2 * preventive.sum()
    values = {"warranty": w, "failure_cost": 5, "preventive_cost": 2, "discount_rate": d}
    model = sw.ReplacementWarranty(sw.Exponential(rate=rate), **values)
    assert model.evaluate(age) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("policy", ["fixed", "fixed-with-age", "renewing", "renewing-with-age"])
@pytest.mark.parametrize("name", ["weibull", "weibull-falling", "all-three"])
def test_discounted_policies_against_simulation(policy, name):
    kind, values, at = PROCESSES[policy]
    model = build(kind, ALL[name], values)
    slight = model.with_values(discount_rate=1e-10)
    assert slight.evaluate(at) == pytest.approx(model.evaluate(at), rel=2e-8)
    model = model.with_values(discount_rate=0.15)
    run = model.simulate(at, samples=60_000, seed=2)
    assert abs(run.mean - model.evaluate(at)) <= 4.5 * run.standard_error < 0.05 * run.mean


@pytest.mark.parametrize("renewing", [False, True])
def test_a_discounted_preventive_age_against_a_grid(renewing):
    values = DORMANT | {"preventive_cost": 1, "discount_rate": 0.1, "renewing": renewing}
    model = sw.ReplacementWarranty(TWINS["weibull"].life, **values)
    solution = model.solve()
    assert 0.98 < solution.cost / model.evaluate(np.linspace(1, 12, 45)).min() <= 1 + 1e-9


@pytest.mark.parametrize("policy", ["rebate", "usage-repair", "usage-replace", "fixed"])
def test_the_longest_warranty_spends_the_budget(policy):
    kind, values, _ = PROCESSES[policy]
    model = build(kind, TWINS["weibull"], values)
    model = model.with_values(discount_rate=0.1) if policy == "fixed" else model
    lengths = sw.longest_warranty(model, [model.evaluate(), 1e4])
    assert lengths == pytest.approx([values["warranty"], math.inf], rel=1e-7)


def test_a_full_refund_has_one_sided_slopes():
    model = sw.RebateWarranty(sw.Uniform(low=0, high=10), price=100, warranty=4, free_period=4)
    effects = sw.sensitivity(model).effects
    assert [effects[n].cost_derivative for n in ("warranty", "free_period")] == pytest.approx(
        [5, 5]
    )


def test_a_free_period_is_cut_short_to_fit_the_budget():
    model = sw.RebateWarranty(sw.Uniform(low=0, high=10), price=100, free_period=4)
    assert sw.longest_warranty(model, [20, 50]) == pytest.approx([2, 6])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sw.RebateWarranty(ERLANG, warranty=2, free_period=3), "above warranty"),
        (lambda: sw.UsageWarranty(ERLANG, **USAGE), "usage = None is not a lifetime"),
        (lambda: sw.UsageWarranty(ERLANG, sw.Gamma(susceptible=0.5)).derive(), "infinite usage"),
        (
            lambda: sw.ReplacementWarranty(
                ERLANG, discount_rate=0.1, formulation="published"
            ).derive(),
            "no discounting",
        ),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(sw.InputError, match=message):
        make()


@pytest.mark.parametrize("rows", [(), (300,)])
def test_parameters_tie_as_the_decimals_that_were_typed(rows):
    x, life = sp.Symbol("x"), sw.Weibull(scale=1, shape=2)
    model = sw.RebateWarranty(life, price=10, warranty=0.3, free_period=3 * x)
    tied = model.with_values(x=np.full(rows, 0.1))
    assert tied.evaluate() == pytest.approx(np.full(rows, -10 * math.expm1(-0.09)))
    with pytest.raises(sw.InputError, match="free_period"):
        model.with_values(x=np.full(rows, 0.10000000001))
    with pytest.raises(sw.InputError, match="low"):
        sw.Uniform(low=0.3, high=3 * x).with_values(x=np.full(rows, 0.1))
