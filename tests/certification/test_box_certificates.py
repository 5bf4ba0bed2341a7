"""Certificates for whole numbers, constraints, sums and two decisions, against brute force."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, special
from starting import started_from

import symwarranty as sw

LIFE = sw.Weibull(scale=10, shape=2)


def whole(cost, length=None, life=None, **more):
    return sw.Custom(life, cost=cost, length=length, decision="N", integer=["N"], **more)


def assert_holds(found, point, cost, near=1e-6):
    assert found.costs is not None, found.reason
    assert found.costs[0] <= cost <= found.costs[1] + 1e-13 * abs(cost)
    assert found.costs[1] - found.costs[0] < 2e-8 * abs(cost)
    for x, answer, (a, b) in zip(point, found.point, found.sides, strict=True):
        assert a - near * abs(x) <= x <= b + near * abs(x)
        assert answer == pytest.approx(x, rel=1e-3)
        assert b - a <= 0.02 * abs(x)


def least(cost, low, high):
    found = optimize.minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-10})
    return (found.x,), found.fun


WHOLES = {
    "shocks": (
        whole("5 - 4*gammainc(N, 10)", "1 + sum(gammainc(j, 10), j, 1, N - 1)"),
        lambda n: (
            (5 - 4 * special.gammainc(n, 10)) / (1 + special.gammainc(np.arange(1, n), 10).sum())
        ),
    ),
    "a discount for many": (
        whole("20 + sum(1.1^j, j, 1, N) - if(N >= 17, 25, 0)", "N"),
        lambda n: (20 + sum(1.1**j for j in range(1, n + 1)) - 25 * (n >= 17)) / n,
    ),
    "alternating": (whole("40/N + N + 3*(-1)^N"), lambda n: 40 / n + n + 3 * (-1) ** n),
    "failures": (
        whole("4.5 + N + if(N == 5, 1, 0)", "integral(gammaincc(N, H(u)), u, 0, inf)", LIFE),
        lambda n: (4.5 + n + (n == 5)) / (10 * special.poch(n, 0.5)),
    ),
    "units in parallel": (
        whole("N + 20 + if(N > 3, 2, 0)", "integral(1 - F(u)^N, u, 0, inf)", LIFE),
        lambda n: (
            (n + 20 + 2 * (n > 3))
            / integrate.quad(lambda u: 1 - (-np.expm1(-u * u / 100)) ** n, 0, 90, epsrel=1e-13)[0]
        ),
    ),
    "constrained": (
        whole("N*(2 + H(50/N))", life=LIFE, subject_to=["R(50/N) >= 0.9"]),
        lambda n: 2 * n + 25 / n if math.exp(-25 / n**2) >= 0.9 else math.inf,
    ),
}


@pytest.mark.parametrize("name", WHOLES)
def test_a_wrong_whole_number_is_mended_to_that_of_enumeration(name):
    model, cost = WHOLES[name]
    best = min(range(1, 150), key=cost)
    found = started_from(model, best + 1)
    assert_holds(found, (best,), cost(best))
    assert found.sides == ((best, best),)


@pytest.mark.parametrize("late", [41, 7777, 123_456_789])
def test_a_single_late_cheaper_number_is_found(late):
    found = started_from(whole(f"2 + (N - 3)^2/(1 + N^2) - 2*exp(-9*(N - {late})^2)"), 3)
    assert_holds(found, (late,), (late - 3) ** 2 / (1 + late**2), near=0)


def test_a_late_term_of_a_sum_is_not_lost_in_its_tail():
    model = whole("5 + sum(if(j < 3, -1, 0.5^j) - 4*exp(-9*(j - 60)^2), j, 1, N) + N/1000")
    assert_holds(started_from(model, 2), (60,), -0.69 - 4 * math.exp(-9))


def test_a_tie_keeps_both_numbers():
    assert started_from(whole("20/N + N"), 4).sides == ((4, 5),)


@pytest.mark.parametrize(
    ("model", "limit"),
    [
        (whole("20 + sum(1 + 0.5^j, j, 1, N)", "sum(2 - 0.7^j, j, 1, N)"), 0.5),
        (whole("5 - 0.4*gammainc(N, 2)", "1 + sum(gammainc(j, 2), j, 1, N - 1)"), 5 / 3),
    ],
)
def test_never_is_certified(model, limit):
    solution = model.solve(certify=True)
    assert (solution.status, solution.guarantee) == ("never", "certified")
    assert solution.certificate.cost[0] <= limit <= solution.certificate.cost[1]
    assert solution.certificate.optimum[1] == math.inf


@pytest.mark.parametrize("claimed", [2.9, 3.1])
def test_a_wrong_limit_gets_no_certificate(claimed):
    found = started_from(whole("3 + 1/N"), math.inf, cost=claimed)
    assert found.costs is None and "could not be certified" in found.reason
    assert started_from(whole("3 + 1/N"), math.inf, cost=3).costs == pytest.approx((3, 3))


def test_never_is_overturned_by_a_dip():
    found = started_from(whole("3 + 1/N - 0.1*exp(-9*(N - 500)^2)"), math.inf, cost=3)
    assert_holds(found, (500,), 2.902)


def test_a_cost_that_falls_for_ever_beyond_a_dip_is_not_certified():
    assert started_from(whole("(N - 3)^2/(1 + N^2) - 1e-9*N"), 3).costs is None


def test_a_length_that_turns_negative_is_not_certified():
    assert started_from(whole("5 + N^2", "N*(40.5 - N)"), 2).costs is None


@pytest.mark.parametrize(("dip", "best"), [(8.3, 5.0), (3.3, 3.3)])
def test_a_narrow_dip_counts_only_where_the_constraint_allows_it(dip, best):
    cost = f"100 + 30*H(T) - 70*exp(-1e8*(T - {dip})^2)"
    model = sw.Custom(LIFE, cost=cost, length="T", decision="T", subject_to=["H(T) <= 0.25"])
    found = started_from(model, 4.9)
    assert found.point[0] == pytest.approx(best, rel=1e-6)
    assert found.sides[0][0] <= best * (1 + 1e-8) and best <= found.sides[0][1]
    assert found.costs[0] <= model.evaluate(best) <= found.costs[1] * (1 + 1e-8)


def test_a_jump_at_zero_is_seen():
    model = sw.Custom(cost="if(T > 0, 9, 0) + (T - 2)^2 + 1", decision="T", subject_to=["T^2 <= 9"])
    assert_holds(started_from(model, 2), (0,), 5)


def test_a_pole_is_not_stepped_over():
    model = sw.Custom(cost="(T - 2)^2 + 1 + 1e-9/(T - 7.3)", decision="T", subject_to=["T^2 < 99"])
    assert started_from(model, 2).costs is None


def test_an_endless_sum_is_enclosed():
    model = sw.Custom(LIFE, cost="(2 + T)*sum(R(j*T), j, 0, inf)", decision="T")
    point, cost = least(lambda t: (2 + t) * np.exp(-((np.arange(99) * t / 10) ** 2)).sum(), 2, 20)
    assert_holds(started_from(model, 7), point, cost)


def test_a_decision_in_an_integrand_is_enclosed():
    model = sw.Custom(
        LIFE, cost="8 + 2*exp(L/2) - L", length="integral(R(u)^exp(-L/2), u, 0, inf)", decision="L"
    )
    solution = model.solve(certify=True)

    def rate(x):
        return (8 + 2 * mp.exp(x / 2) - x) / (5 * mp.sqrt(mp.pi) * mp.exp(x / 4))

    cost = rate(x := mp.findroot(lambda x: mp.diff(rate, x), 3))
    assert solution.guarantee == "certified"
    assert solution.certificate.optimum[0] < x < solution.certificate.optimum[1]
    assert solution.certificate.cost[0] <= cost <= solution.certificate.cost[1]


def test_a_dip_inside_an_integrand_is_found():
    cost = "(T - 2)^2 + 1 - 30*integral(exp(-400*(T - 5)^2*(1 + u)), u, 0, 1)"
    found = started_from(sw.Custom(cost=cost, decision="T", domain=[1, 8]), 2)
    assert found.point[0] == pytest.approx(5, abs=1e-3)
    assert found.costs[0] < -20 < found.costs[1] + 1e-3


def test_a_whole_and_a_real_decision():
    model = sw.Custom(
        LIFE,
        cost="15 + N + 2*sum(1.5^j*H(T), j, 0, N - 1) - if(N == 9, 20, 0)",
        length="N*T",
        decision=["T", "N"],
        integer=["N"],
    )

    def best(n):
        fixed, wear = 15 + n - 20 * (n == 9), (1.5**n - 1) / 25
        return 2 * math.sqrt(fixed * wear) / n, math.sqrt(fixed / wear), n

    cost, *point = min(map(best, range(1, 99)))
    assert_holds(started_from(model, 9, 3), point, cost)


@pytest.mark.parametrize(
    ("cost", "more", "point", "value"),
    [
        ("(x - 3)^2 + (y - 2)^2 + x*y/3", {"subject_to": ["x + y <= 2"]}, (1.6, 0.4), 71 / 15),
        ("1 + (x - y)^2 + (x + y - 4)^2/9", {"domain": {"x": [0, 9], "y": [0, 9]}}, (2, 2), 1),
        ("x + y + 8/(x*y)", {}, (2, 2), 6),
    ],
)
def test_two_real_decisions(cost, more, point, value):
    model = sw.Custom(cost=cost, decision=["x", "y"], **more)
    solution = model.solve(certify=True)
    assert solution.certificate.cost[0] <= value <= solution.certificate.cost[1]
    for x, (a, b) in zip(point, solution.certificate.optimum, strict=True):
        assert a <= x <= b < a + 0.01
    assert "at x between" in " ".join(str(solution).split())


def test_a_narrow_dip_in_two_decisions_is_found():
    cost = "x + y + 8/(x*y) - 9*exp(-1e6*((x - 5.1)^2 + (y - 0.7)^2))"
    found = started_from(sw.Custom(cost=cost, decision=["x", "y"]), 2, 2)
    assert found.point == pytest.approx((5.1, 0.7), rel=1e-5)
    assert found.costs[0] < 5.8 + 8 / 3.57 - 9 < found.costs[1] + 1e-5


def test_a_valley_to_the_far_corner_is_not_missed():
    cost = "1 + (x - y)^2 + ((x - 2)^2 + 1)/(1 + 1e-12*x^4)"
    found = started_from(sw.Custom(cost=cost, decision=["x", "y"]), 2, 2)
    assert found.costs[0] <= 1 <= found.costs[1]
    assert [b for _, b in found.sides] == [math.inf] * 2


def test_a_batch_certifies_each_row():
    model = whole("c/N + N + (-1)^N", parameters={"c": np.array([20.0, 90.0])})
    solution = model.solve(certify=True)
    assert solution.optimum.tolist() == solution.decisions["N"].tolist() == [5, 9]
    assert solution.guarantee.tolist() == ["certified"] * 2


@pytest.mark.parametrize(
    ("cost", "exact"),
    [
        ("integral(u*f(u), u, 0, inf)", 5 * mp.sqrt(mp.pi)),
        ("sum(R(5*j), j, 0, inf)", (1 + mp.jtheta(3, 0, mp.exp(-0.25))) / 2),
        ("integral(H(2 - u), u, 0, 7)", mp.mpf(8) / 300),
        ("integral(sum(H(j*u), j, 1, 3), u, 0, 3)", mp.mpf(126) / 100),
        ("integral(floor(u)*H(u), u, 2.25, 2.75)", mp.mpf(301) / 4800),
        ("integral(gammaincc(3, H(u)), u, 0, inf)", 5 * mp.gamma(3.5)),
    ],
)
def test_a_cost_with_no_decision_is_enclosed_and_never_called_proved(cost, exact):
    model = sw.Custom(LIFE, cost=cost)
    assert model.solve().guarantee == "searched"
    assert "The number comes from" in model.solve().reason
    solution = model.solve(certify=True)
    low, high = solution.certificate.cost
    assert solution.guarantee == "certified"
    assert low <= exact <= high < low * (1 + 1e-9)
    assert "Interval arithmetic puts it between" in str(solution)


def test_a_wrong_number_is_contradicted_and_a_closed_formula_is_proved():
    found = started_from(sw.Custom(LIFE, cost="integral(f(u), u, 0, 10)"), cost=0.5)
    assert found.costs is None and f"{1 - math.exp(-1):.10g}" in found.reason
    assert sw.Custom(LIFE, cost="30*H(2)").solve(certify=True).guarantee == "proved"


def test_what_no_certificate_covers_says_why():
    three = sw.Custom(cost="x + y + z + 1/(x*y*z)", decision=["x", "y", "z"], integer=["y", "z"])
    solution = three.solve(certify=True)
    assert solution.guarantee == "searched"
    assert "at most two decisions" in solution.reason


def test_the_last_of_an_age_and_a_count():
    rules = [sw.AtAge("T", cost=3), sw.AtFailure("N", cost=5)]
    model = sw.Policy(LIFE, decision=["T", "N"], replace=rules, repair_cost=1, whichever="last")

    def rate(age):  # with N = 1, the cycle goes on past the age only until the first failure
        survival, level = math.exp(-age * age / 100), age * age / 100
        extra = 5 * math.sqrt(math.pi) * math.erfc(age / 10)
        return (3 * (1 - survival) + 5 * survival + level) / (age + extra)

    (age,), cost = least(rate, 10, 30)
    solution = model.solve(certify=True)
    assert solution.guarantee == "certified" and solution.optimum == pytest.approx(
        (age, 1), rel=1e-6
    )
    assert solution.certificate.cost == pytest.approx((cost, cost), rel=2e-8)
