"""Costs that jump where something is rounded, against adding up their smooth stretches."""

import math

import numpy as np
import pytest
from scipy import integrate, special

import symwarranty as sw

LIFE = sw.Weibull(scale=10, shape=2)


def H(t):
    return (t / 10) ** 2


@pytest.mark.parametrize(
    ("price", "base", "rise", "jumps", "repair"),
    [
        ("100 + 30*floor(t/90)", 100, 30, 90 * np.arange(1, 30), 0.1),
        ("100 + 30*ceil(t/90)", 130, 30, 90 * np.arange(1, 30), 0.1),
        ("20 + 8*floor(t/25)", 20, 8, 25 * np.arange(1, 90), 0.5),
        ("50 + 40*floor(sqrt(t/40))", 50, 40, 40 * np.arange(1, 9) ** 2, 0.2),
        ("100 + if(t > 200, 60, 0)", 100, 60, np.array([200]), 0.1),
    ],
)
def test_a_stepped_price_at_the_nth_failure(price, base, rise, jumps, repair):
    policy = {"decision": "N", "repair_cost": repair, "replace": [{"failure": "N", "cost": price}]}
    life = {"family": "weibull", "scale": 10, "shape": 2}
    found = sw.from_dict({"model": "policy", "policy": policy, "lifetime": life}).solve()
    n = np.arange(1, 5000)
    paid = base + rise * special.gammaincc(n, H(jumps)[:, None]).sum(axis=0) + repair * (n - 1)
    rates = paid / (10 * np.exp(special.gammaln(n + 0.5) - special.gammaln(n)))
    assert (found.optimum, found.cost) == (n[rates.argmin()], pytest.approx(rates.min(), rel=1e-9))


@pytest.mark.parametrize(
    ("cost", "function"),
    [
        ("5e3/N + N/100 + 9*ceil(N/97)", lambda n: 5e3 / n + n / 100 + 9 * np.ceil(n / 97)),
        ("(4e6 + 90*ceil(N/13)^2)/N", lambda n: (4e6 + 90 * np.ceil(n / 13) ** 2) / n),
        ("40*ceil(1e5/N) + N", lambda n: 40 * np.ceil(1e5 / n) + n),
    ],
)
def test_a_jagged_cost_of_a_whole_number(cost, function):
    found = sw.Custom(None, decision="N", integer=["N"], cost=cost).solve()
    assert found.cost == pytest.approx(function(np.arange(1.0, 1e6)).min(), rel=1e-12)


@pytest.mark.parametrize(
    ("cost", "function", "domain", "jumps"),
    [
        (
            "0.1*floor(20/T) + 30/T + 40*H(T)",
            lambda T: 0.1 * np.floor(20 / T) + 30 / T + 40 * H(T),
            [1, 20],
            20 / np.arange(1, 21),
        ),
        (
            "ceil(20/T) + 40*H(T)",
            lambda T: np.ceil(20 / T) + 40 * H(T),
            [1, 20],
            20 / np.arange(1, 21),
        ),
        (
            "0.01*ceil(9000/T) + H(T)",
            lambda T: 0.01 * np.ceil(9000 / T) + H(T),
            [1, 50],
            9000 / np.arange(180, 9001),
        ),
        (
            "(90 + 0.01*ceil(40*T) + 20*H(T))/T",
            lambda T: (90 + 0.01 * np.ceil(40 * T) + 20 * H(T)) / T,
            [1, 100],
            np.arange(40, 4001) / 40,
        ),
    ],
)
def test_a_jagged_cost_of_a_real_decision(cost, function, domain, jumps):
    found = sw.Custom(LIFE, decision="T", cost=cost, domain=domain).solve()
    ages = np.r_[np.linspace(*domain, 2_000_001), jumps * (1 + 1e-13), jumps * (1 - 1e-13)]
    costs = function(ages)
    assert found.cost == pytest.approx(costs.min(), rel=1e-9)
    assert found.optimum == pytest.approx(ages[costs.argmin()], rel=1e-4)


@pytest.mark.parametrize("width", [0.37, 1.003, 2.9, 7])
def test_every_step_of_an_integrand_is_found(width):
    model = sw.Custom(LIFE, cost="integral(ceil(u/w)*f(u), u, 0, inf)", w=width)
    assert model.evaluate() == pytest.approx(np.exp(-H(width * np.arange(999))).sum(), rel=1e-12)


def test_every_switch_of_an_integrand_is_found():
    roots = [1, 2, 3, 4, 5, 5.3, 7, 7.2]
    test = "*".join(f"(u - {root})" for root in roots)
    model = sw.Custom(LIFE, cost=f"integral(if({test} < 0, f(u), 0), u, 0, 9)")
    left = np.exp(-H(np.array(roots)))
    assert model.evaluate() == pytest.approx(left[::2].sum() - left[1::2].sum(), rel=1e-12)


@pytest.mark.parametrize(
    ("end", "function"),
    [("floor(u)", math.floor), ("if(u < 2, u, 9)", lambda u: u if u < 2 else 9)],
)
def test_an_integral_of_an_integral_that_jumps(end, function):
    model = sw.Custom(LIFE, decision="T", cost=f"integral(integral(R(v), v, 0, {end}), u, 0, T)")

    def lived(u):
        return 5 * math.sqrt(math.pi) * math.erf(function(u) / 10)

    expected = integrate.quad(lived, 0, 4.5, points=[1, 2, 3, 4])[0]
    assert model.evaluate(4.5) == pytest.approx(expected, rel=1e-9)


def test_the_condition_keeps_a_rounded_cost():
    cost = "1 + floor(T/5) + integral(u*R(u), u, 0, T)/100 + 4*F(T)"
    found = sw.Custom(LIFE, decision="T", cost=cost, length="integral(R(u), u, 0, T)").solve()
    T = np.r_[np.linspace(0.01, 40, 400_000), 5 * np.arange(1, 8) * (1 - 1e-13)]
    rates = (1 + np.floor(T / 5) - 4.5 * np.expm1(-H(T))) / (5 * np.pi**0.5 * special.erf(T / 10))
    assert found.cost == pytest.approx(rates.min(), rel=1e-9)
