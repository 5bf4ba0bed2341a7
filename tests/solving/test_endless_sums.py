"""Sums to infinity whose terms change late, against adding the terms one by one."""

import math

import numpy as np
import pytest
from scipy import stats

import symwarranty as sw

J = np.arange(1.0, 400_001)
DELAYED = {"family": "exponential", "rate": 0.5, "threshold": 730}
NARROW = {"family": "normal", "mu": 730, "sigma": 0.4}
HALVES = {
    "family": "mixture",
    "parts": [{"family": "exponential", "rate": 1, "weight": 0.5}, NARROW | {"weight": 0.5}],
}


def delayed(t):
    return np.exp(-0.5 * np.maximum(t - 730, 0))


def custom(lifetime=None, **objective):
    return sw.from_dict(
        {"model": "custom", "objective": objective} | ({"lifetime": lifetime} if lifetime else {})
    )


@pytest.mark.parametrize(
    ("term", "lifetime", "terms"),
    [
        ("R(j*T)", DELAYED, lambda T: delayed(J * T)),
        ("R(j^1.2*T)", DELAYED, lambda T: delayed(J**1.2 * T)),
        ("R(j*T)", NARROW, lambda T: stats.norm.sf(J * T, 730, 0.4)),
        ("R(j*T)", HALVES, lambda T: (np.exp(-J * T) + stats.norm.sf(J * T, 730, 0.4)) / 2),
        (
            "R(j*T)",
            {"family": "uniform", "low": 300, "high": 901},
            lambda T: stats.uniform.sf(J * T, 300, 601),
        ),
        (
            "integral(R(u), u, j*T, inf)",
            DELAYED,
            lambda T: np.maximum(730 - J * T, 0) + 2 * delayed(J * T),
        ),
        ("if(j <= 120, T, 150)*0.99^j", None, lambda T: np.where(J <= 120, T, 150) * 0.99**J),
        ("if(j == 500, T, 0) + 0.5^j", None, lambda T: (J == 500) * T + 0.5**J),
        ("if(j^2 < 9e4*T, 1, 0)", None, lambda T: 1.0 * (J**2 < 9e4 * T)),
        (
            "if(j > 100 and j < 900*T, 2, 1)*0.999^j",
            None,
            lambda T: (1 + ((J > 100) & (J < 900 * T))) * 0.999**J,
        ),
        ("max(1000 - j*T, 0)", None, lambda T: np.maximum(1000 - J * T, 0)),
        ("min(0.5, T*0.995^j)", None, lambda T: np.minimum(0.5, T * 0.995**J)),
        ("T*ceil(j/100)*0.99^j", None, lambda T: T * np.ceil(J / 100) * 0.99**J),
        ("floor(j*T/365)*0.99^j", None, lambda T: np.floor(J * T / 365) * 0.99**J),
        ("0.5^j + exp(-T*(j - 700)^2)", None, lambda T: 0.5**J + np.exp(-T * (J - 700) ** 2)),
        (
            "0.5^j + exp(j*log(3000*T) - 3000*T - j*log(j) + j)",
            None,
            lambda T: 0.5**J + np.exp(J * np.log(3000 * T / J) - 3000 * T + J),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_late_terms_count(term, lifetime, terms):
    model = custom(lifetime, decision="T", cost=f"sum({term}, j, 1, inf)")
    periods = [0.7, 2, 6.1]
    expected = [math.fsum(terms(T)) for T in periods]
    assert model.evaluate(np.array(periods)) == pytest.approx(expected, rel=1e-10)
    assert model.evaluate(periods[1]) == pytest.approx(expected[1], rel=1e-10)


def test_a_switch_beyond_all_terms_that_could_be_added():
    model = custom(DELAYED, decision="T", cost="sum(R(j*T), j, 0, inf)")
    period = 2.0**-20
    assert model.evaluate(period) == pytest.approx(
        730 / period - 1 / math.expm1(-period / 2), rel=1e-12
    )


def test_inspections_of_a_life_with_a_threshold():
    cost = "(0.02 + N)*sum(R(j*N), j, 0, inf) - integral(R(u), u, 0, inf)"
    found = custom(DELAYED, decision="N", integer=["N"], domain=[1, 30], cost=cost).solve()
    costs = {n: (0.02 + n) * (1 + delayed(J * n).sum()) - 732 for n in range(1, 31)}
    assert found.optimum == min(costs, key=costs.get)
    assert found.cost == pytest.approx(min(costs.values()), rel=1e-9)


@pytest.mark.parametrize(
    ("part", "value"),
    [
        ("sum(if(j <= 120, 1, 2)*0.99^j, j, 1, inf)", (np.where(J <= 120, 1, 2) * 0.99**J).sum()),
        ("sum(if(j < 3, 5, 1)/2^j, j, 1, inf)", 4),
        ("sum(max(j, 70)*0.9^j, j, 1, inf)", (np.maximum(J, 70) * 0.9**J).sum()),
        ("product(if(j < 100, 1.01, 1), j, 1, inf)", 1.01**99),
        ("sum(if(j < 3, 5, 1), j, 1, 20)*integral(exp(-u^2), u, 0, inf)", 14 * math.pi**0.5),
    ],
)
def test_a_choice_in_a_sum_beside_the_decision(part, value):
    found = custom(decision="T", cost=f"100/T + T*{part}").solve()
    assert found.optimum == pytest.approx(math.sqrt(100 / value), rel=1e-10)


def test_a_price_that_steps_up_with_each_few_inspections():
    life = {"family": "weibull", "scale": 10, "shape": 2}
    cost = "sum((1 + floor(j/4))*R(j*T), j, 0, inf) + 5*T"
    found, j = custom(life, decision="T", cost=cost).solve(), np.arange(200)
    periods = np.linspace(1, 3, 20_001)
    costs = np.exp(-((periods[:, None] * j / 10) ** 2)) @ (1 + j // 4) + 5 * periods
    assert found.cost == pytest.approx(costs.min(), rel=1e-8)
