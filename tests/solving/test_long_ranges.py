"""Optima far from where a search begins, and at the very end of a range, against brute force."""

import math

import numpy as np
import pytest
from scipy import special

import symwarranty as sw


def mixture(*parts):
    return {
        "family": "mixture",
        "parts": [{"family": "weibull", "scale": a, "shape": b, "weight": w} for a, b, w in parts],
    }


def custom(lifetime=None, parameters=None, **objective):
    problem = {"model": "custom", "objective": objective, "parameters": parameters or {}}
    return sw.from_dict(problem | ({"lifetime": lifetime} if lifetime else {}))


def whole(cost, length=None, lifetime=None, **more):
    more |= {"length": length} if length else {}
    return custom(lifetime, decision="N", integer=["N"], cost=cost, **more)


def renewals(cdf, end, cells=4000):
    """Ages, and the renewal function there by the midpoint rule."""
    ages = np.linspace(0, end, cells + 1)
    first, middle, gains = cdf(ages), cdf(ages[1:] - ages[1] / 2), np.zeros(cells)
    for i in range(cells):
        gains[i] = (first[i + 1] + gains[:i] @ middle[i:0:-1] - gains[:i].sum()) / (1 - middle[0])
    return ages[1:], np.cumsum(gains)


def mixed_cdf(*parts):
    return lambda t: sum(w * -np.expm1(-((t / a) ** b)) for a, b, w in parts)


EARLY = ((2, 1, 0.02), (1000, 3, 0.98))
MOSTLY_EARLY = ((5, 2, 0.55), (1000, 6, 0.45))
THREE = ((1e-3, 1, 0.01), (1, 2, 0.02), (1000, 4, 0.97))


@pytest.mark.parametrize(
    ("lifetime", "parts", "price"),
    [
        (mixture(*EARLY), EARLY, 1),
        (mixture(*EARLY[::-1]), EARLY, 1),
        (mixture(*THREE), THREE, 1),
        (mixture(*MOSTLY_EARLY), MOSTLY_EARLY, 0.5),
        ({"survival": "0.02*exp(-t/2) + 0.98*exp(-(t/1000)^3)"}, EARLY, 1),
        ({"cumulative_hazard": "0.8*(1 - exp(-t/5)) + (t/1000)^6"}, None, 0.5),
    ],
)
def test_block_replacement_reaches_the_longest_lived_part(lifetime, parts, price):
    costs = {"preventive_cost": price, "failure_cost": 10}
    problem = {"model": "block-replacement", "lifetime": lifetime, "parameters": costs}
    found = sw.from_dict(problem).solve()

    def typed(t):
        return -np.expm1(0.8 * np.expm1(-t / 5) - (t / 1000) ** 6)

    ages, counts = renewals(mixed_cdf(*parts) if parts else typed, 1500)
    rates = (price + 10 * counts) / ages
    assert found.status == "interior"
    assert found.optimum == pytest.approx(ages[rates.argmin()], rel=2e-3)
    assert found.cost == pytest.approx(rates.min(), rel=1e-4)


def test_a_renewal_search_reaches_the_second_lifetime():
    objective = {"decision": "T", "cost": "1 + 0.01*M(T) + 10*M_big(T)", "length": "T"}
    found = sw.from_dict(
        {
            "model": "custom",
            "objective": objective,
            "lifetime": {"family": "exponential", "rate": 1},
            "lifetimes": {"big": {"family": "weibull", "scale": 1000, "shape": 3}},
        }
    ).solve()
    ages, counts = renewals(mixed_cdf((1000, 3, 1)), 1500)
    assert found.cost == pytest.approx(0.01 + ((1 + 10 * counts) / ages).min(), rel=1e-6)


@pytest.mark.parametrize("domain", [{}, {"domain": {"s": [0, 1e5]}}])
def test_an_outer_decision_is_tried_in_the_bulk_of_each_part(domain):
    parts = ((1e-3, 1, 0.1), (600, 12, 0.9))
    cost = "(T - 1)^2 + 1 - s*f(s)"
    found = custom(mixture(*parts), decision=["s", "T"], cost=cost, **domain).solve()
    assert found.decisions["s"] == pytest.approx(600, rel=1e-6)
    assert found.cost == pytest.approx(1 - 0.9 * 12 / math.e)


def test_a_whole_age_is_followed_through_the_longest_lived_part():
    parts = ((20, 4, 0.3), (5000, 5, 0.7))
    cost, length = "1 + 30*F(N) + 1e-3*floor(N/1e4)", "integral(R(u), u, 0, N)"
    found = whole(cost, length, mixture(*parts)).solve()
    days = np.arange(1, 9000)
    lived = sum(
        w * a * special.gamma(1 + 1 / b) * special.gammainc(1 / b, (days / a) ** b)
        for a, b, w in parts
    )
    assert found.optimum == days[((1 + 30 * mixed_cdf(*parts)(days)) / lived).argmin()]


N = np.arange(1.0, 100_001)


@pytest.mark.parametrize(
    ("cost", "values", "more", "guarantee"),
    [
        ("3.2e7 + sum(j, j, 1, N)", 3.2e7 + N.cumsum(), {}, "proved"),
        ("3.2e7 + sum(j, j, 1, N)", 3.2e7 + N.cumsum(), {"domain": [1, 10_000]}, "proved"),
        ("3.2e7 + sum(j, j, 1, N)", 3.2e7 + N[:7000].cumsum(), {"domain": [1, 7000]}, "proved"),
        ("2e9 + sum(j, j, 1, N)", 2e9 + N.cumsum(), {}, "proved"),
        ("1e6 + sum(sqrt(j), j, 1, N)", 1e6 + np.sqrt(N).cumsum(), {}, "proved"),
        ("5 + sum(1/j, j, 1, N)", 5 + (1 / N[:30_000]).cumsum(), {"domain": [1, 3e4]}, "proved"),
        ("3.2e7 + sum(j, j, 1, N)", 3.2e7 + N.cumsum(), {"subject_to": ["N >= 3"]}, "searched"),
        ("3e7 + sum(7*floor(j/7), j, 1, N)", 3e7 + (N - N % 7).cumsum(), {}, "searched"),
    ],
)
def test_a_count_is_followed_as_far_as_its_cost_falls(cost, values, more, guarantee):
    found, rates = whole(cost, "N", **more).solve(), values / N[: len(values)]
    assert (found.optimum, found.guarantee) == (N[rates.argmin()], guarantee)
    assert found.cost == pytest.approx(rates.min(), rel=1e-12)


@pytest.mark.parametrize("cost", ["1e12 + sum(j, j, 1, N)", "5 + sum(1/j, j, 1, N)"])
def test_a_count_that_stops_short_proves_nothing(cost):
    assert whole(cost, "N", domain=[1, 1e7]).solve().guarantee == "searched"


def test_each_row_of_a_batch_counts_as_far_as_it_needs():
    best = np.array([3, 40, 700, 8000, 30_000])
    model = whole("K + sum(j, j, 1, N)", "N", parameters={"K": 1})
    found = model.with_values({"K": best**2 / 2}).solve()
    assert found.optimum.tolist() == best.tolist() and set(found.guarantee) == {"proved"}


def test_every_number_beside_the_end_of_a_range_is_tried():
    for best in range(296, 310):
        model = whole("K + sum(j, j, 1, N)", "N", parameters={"K": best**2 / 2}, domain=[1, 309])
        assert model.solve().optimum == best


@pytest.mark.parametrize(
    ("cost", "domain", "end"),
    [
        ("(T - 2)^2 + 3 + exp(s) - s", [0, math.inf], 0),
        ("(T - 2)^2 + 3 + exp(s) - s", [0, 5], 0),
        ("(1 + s^2)/T + T*(1 + H(s))", [0, math.inf], 0),
        ("(5 + H(T + s) - H(s) - s*T/50 + s^3)/T", [0, math.inf], 0),
        ("(1 + 4*F(T))/integral(R(u), u, 0, T) + s - integral(R(u), u, 0, s)", [0, 9], 0),
        ("1/T + T + F(s)/s", [0, 5], 0),
        ("1/T + T + s/(1 - exp(-s))", [0, math.inf], 0),
        ("1/T + T + exp(3 - s) + s", [1, 3], 3),
        ("1/T + T + s - log(s)", [1, math.inf], 1),
    ],
)
def test_a_cost_that_leaves_an_end_level_is_least_there(cost, domain, end):
    life = {"family": "weibull", "scale": 10, "shape": 2}
    life = life if any(call in cost for call in ("H(", "R(", "F(")) else None
    found = custom(life, decision=["s", "T"], cost=cost, domain={"s": domain}).solve()
    assert (found.decisions["s"], found.status) == (end, "boundary")


def test_a_true_dip_beside_an_end_is_kept():
    found = custom(decision=["s", "T"], cost="1/T + T + (s - 1e-4)^2").solve()
    assert (found.decisions["s"], found.status) == (pytest.approx(1e-4, rel=1e-2), "interior")


def test_a_dip_beyond_the_longest_sum_is_not_called_never():
    with pytest.raises(sw.NumericalError, match="still improving"):
        whole("1e12 + sum(j, j, 1, N)", "N").solve()
