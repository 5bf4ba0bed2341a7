"""Certificates at the ends of the range: indeterminate forms at 0, and tails that cancel."""

import math

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from oracle import brute_force
from scipy import integrate, special, stats
from starting import started_from

import symwarranty as sw
from symwarranty.certification import result

WEIBULL = sw.Weibull(scale=4, shape=2)
BATHTUB = sw.Competing([sw.Weibull(scale=10, shape=0.5), sw.Weibull(scale=5, shape=3)])


def test_a_free_replacement_is_not_free_at_age_zero():
    """The rate is 0/0 there. H/T = (10 T)^(-1/2) + T^2/125 is least at 2.5."""
    solution = sw.PeriodicReplacement(BATHTUB, replacement_cost=0, repair_cost=5).solve(
        certify=True
    )
    assert solution.guarantee == "certified"
    assert (solution.optimum, solution.cost) == pytest.approx((2.5, 1.25), rel=1e-10)
    assert solution.certificate.optimum == pytest.approx((2.5, 2.5), rel=1e-6)


def test_an_optimum_at_zero_that_is_only_a_limit():
    life = sw.Mixture([sw.Weibull(scale=1, shape=4), sw.Weibull(scale=4, shape=4)], [0.2, 0.8])
    solution = sw.AgeReplacement(life, preventive_cost=0, failure_cost=5).solve(certify=True)
    assert (solution.optimum, solution.cost, solution.guarantee) == (0, 0, "certified")


def failed(x):
    return -math.expm1(-((x / 4) ** 2))


@pytest.mark.parametrize(
    ("cost", "function"),
    [
        ("-F(T)/T", lambda x: -failed(x) / x),
        ("(F(T) + sqrt(T) + T^3)/T", lambda x: (failed(x) + x**0.5 + x**3) / x),
        ("T*log(T) + F(T)", lambda x: x * math.log(x) + failed(x)),
        ("T^T + F(T)", lambda x: x**x + failed(x)),
        ("(1 + T)^(1/T) + F(T) + T^2", lambda x: (1 + x) ** (1 / x) + failed(x) + x**2),
        ("(1 - exp(-T))/T + T^2*F(T)", lambda x: -math.expm1(-x) / x + x**2 * failed(x)),
    ],
)
def test_indeterminate_forms_at_zero(cost, function):
    solution = sw.Custom(WEIBULL, decision="T", cost=cost).solve(certify=True)
    assert solution.guarantee == "certified"
    expected = brute_force(function, np.geomspace(1e-3, 30, 200))
    assert (solution.optimum, solution.cost) == pytest.approx(expected, rel=1e-6)


def test_a_negative_total_keeps_its_tail():
    """The dip at 900 lies on the tail, where the slope must be compared with 0, not the cost."""
    cost = "-40 + (T - 1)^2/(1 + T^2) - 3*exp(-(sqrt(T) - 30)^2)"
    model = sw.Custom(decision="T", cost=cost)
    assert started_from(model, 1).point[0] == pytest.approx(900, rel=1e-4)
    falling = sw.Custom(WEIBULL, decision="T", cost="-F(T)").solve(certify=True)
    assert (falling.status, falling.cost, falling.guarantee) == ("never", -1, "proved")


TERMS = (
    "T T^2 sqrt(T) 1/T log(T) exp(-T/3) F(T) F(T)/T R(T) H(T) h(T) f(T) max(T-2,0) erf(T-2) "
    "exp(-(T-9)^2) exp(-log(T/200)^2) exp(-log(300*T)^2) 1/(1+T) T*R(T)"
).split()


def test_no_start_leads_to_a_false_certificate(monkeypatch):
    """Each cost grows at both ends, so that it has an optimum to certify."""
    monkeypatch.setattr(result, "STEPS", 60_000)
    random, certified = np.random.default_rng(1), 0
    for _ in range(40):
        terms = [f"({random.choice([0.3, 2, 7, -0.3, -7])})*{t}" for t in random.choice(TERMS, 3)]
        cost = " + ".join([f"{random.choice([0, 5, -40])} + 0.01/T^2 + T^4/100", *terms])
        length = random.choice([None, "T", "1 + T"])
        model = sw.Custom(WEIBULL, decision="T", cost=cost, length=length)
        least = model.evaluate(np.geomspace(1e-5, 1e4, 3001)).min()
        found = started_from(model, random.uniform(0.1, 20))
        if found.costs:
            certified += 1
            assert found.costs[0] <= least + 1e-9 * (1 + abs(least)), cost
            assert found.cost == pytest.approx(model.evaluate(found.point[0]), abs=1e-9), cost
    assert certified >= 38


INVERSE_GAUSSIAN = "sqrt(20/(2*pi*t^3))*exp(-20*(t - 4)^2/(32*t))"
TYPED = {
    "half-normal": ("cdf", "erf(t/(3*sqrt(2)))", stats.halfnorm(scale=3).sf),
    "truncated normal": (
        "survival",
        "erfc((t - 4)/(1.5*sqrt(2)))/erfc(-4/(1.5*sqrt(2)))",
        stats.truncnorm(-4 / 1.5, np.inf, 4, 1.5).sf,
    ),
    "two stages": (
        "survival",
        "(0.9*exp(-0.4*t) - 0.4*exp(-0.9*t))/0.5",
        lambda t: 1.8 * np.exp(-0.4 * t) - 0.8 * np.exp(-0.9 * t),
    ),
    "parallel": (
        "cdf",
        "(1 - exp(-0.4*t))*(1 - exp(-0.9*t))",
        lambda t: np.exp(-0.4 * t) + np.exp(-0.9 * t) - np.exp(-1.3 * t),
    ),
    "Birnbaum-Saunders": (
        "cdf",
        "erfc(-(sqrt(t/4) - sqrt(4/t))/(0.4*sqrt(2)))/2",
        stats.fatiguelife(0.4, scale=4).sf,
    ),
    "Dagum": ("cdf", "(1 + (t/4)^(-4))^(-0.7)", stats.burr(4, 0.7, scale=4).sf),
    "inverse Gaussian": ("pdf", INVERSE_GAUSSIAN, stats.invgauss(0.2, scale=20).sf),
    "bounded": ("cdf", "(t/8)^2", lambda t: 1 - (t / 8) ** 2),
}


@pytest.mark.parametrize("name", TYPED)
def test_typed_tails_are_certified(name):
    kind, formula, survival = TYPED[name]
    life, rate = getattr(sw.Lifetime, f"from_{kind}")(formula), 0.05 * (name == "bounded")

    def cost(x):
        length = integrate.quad(lambda t: math.exp(-rate * t) * survival(t), 0, x)[0]
        return (6 - 5 * math.exp(-rate * x) * survival(x)) / length - 6 * rate

    model = sw.AgeReplacement(life, preventive_cost=1, failure_cost=6, discount_rate=rate)
    solution = model.solve(certify=True)
    assert solution.guarantee in ("certified", "proved")
    expected = brute_force(cost, np.linspace(0.5, 7, 14))
    assert (solution.optimum, solution.cost) == pytest.approx(expected, rel=1e-6)


def test_a_mixture_whose_light_part_dies_out_long_before_the_other():
    parts = [sw.LogLogistic(scale=1, shape=2), sw.Gompertz(level=0.05, growth=0.2)]
    solution = sw.AgeReplacement(
        sw.Mixture(parts, [0.9, 0.1]), preventive_cost=1, failure_cost=9
    ).solve(certify=True)
    mean = 0.9 * math.pi / 2 + 0.1 * 5 * math.exp(0.25) * special.exp1(0.25)
    assert (solution.status, solution.guarantee) == ("never", "certified")
    assert solution.certificate.cost == pytest.approx((9 / mean,) * 2, rel=1e-9)


def test_a_tail_that_cancels_makes_no_false_dip():
    life = sw.Lifetime.from_cdf(TYPED["parallel"][1])
    solution = sw.PeriodicReplacement(
        life, replacement_cost=1, repair_cost=2, downtime_cost=0.5, warranty=1
    ).solve(certify=True)
    assert (solution.status, solution.guarantee) == ("never", "certified")
    assert solution.cost == pytest.approx(2.5 * 0.4)
    life = sw.Lifetime.from_pdf(INVERSE_GAUSSIAN)
    assert sw.AgeReplacement(life, preventive_cost=1, failure_cost=1.05).solve().status == "never"


@pytest.mark.parametrize("t", [0.3, 6, 300, 2e4, 3e6, 1e12])
def test_a_density_with_no_primitive_keeps_its_far_hazard(t):
    with mp.workdps(60):
        t, root = mp.mpf(t), mp.sqrt(20 / mp.mpf(t))
        survival = mp.ncdf(root * (1 - t / 4)) - mp.exp(10) * mp.ncdf(-root * (1 + t / 4))
        hazard = root / t * mp.npdf(root * (t / 4 - 1)) / survival
    life = sw.Lifetime.from_pdf(INVERSE_GAUSSIAN)
    assert life.hazard(float(t)) == pytest.approx(float(hazard), rel=1e-10)


def test_a_density_with_two_modes():
    life = sw.Lifetime.from_pdf(f"{INVERSE_GAUSSIAN}/2 + exp(-(t - 30)^2/0.02)/sqrt(0.08*pi)")
    t = np.array([3, 12, 29, 30, 31, 60])
    expected = (stats.invgauss(0.2, scale=20).sf(t) + stats.norm(30, 0.1).sf(t)) / 2
    assert life.survival(t) == pytest.approx(expected, rel=1e-8, abs=0)


def test_a_mixture_outlives_its_bounded_part():
    life = sw.Mixture([sw.Lifetime.from_cdf("t/b", b=1), sw.Weibull(scale=20, shape=4)], [0.1, 0.9])
    model = sw.AgeReplacement(life, preventive_cost=1, failure_cost=5, discount_rate=0.02)
    solution = model.solve(certify=True)

    def cost(x):
        def left(t):
            return math.exp(-0.02 * t) * (0.1 * max(1 - t, 0) + 0.9 * math.exp(-((t / 20) ** 4)))

        return (5 - 4 * left(x)) / integrate.quad(left, 0, x, points=[1])[0] - 0.1

    assert solution.guarantee == "certified"
    expected = brute_force(cost, np.linspace(2, 30, 29))
    assert (solution.optimum, solution.cost) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("cost", "built_in"),
    [
        ("(1 + 2*H(T))/T", sw.PeriodicReplacement(WEIBULL, replacement_cost=1, repair_cost=2)),
        (
            "(R(T) + 5*F(T))/integral(R(u), u, 0, T)",
            sw.AgeReplacement(WEIBULL, preventive_cost=1, failure_cost=5),
        ),
        ("(1 + 1.2*M(T))/T", sw.BlockReplacement(WEIBULL, preventive_cost=1, failure_cost=1.2)),
    ],
)
def test_a_rate_typed_as_a_quotient(cost, built_in):
    model, expected = sw.Custom(WEIBULL, decision="T", cost=cost), built_in.solve()
    found = model.solve()
    assert (found.status, found.guarantee) == (expected.status, expected.guarantee)
    assert (found.optimum, found.cost) == pytest.approx((expected.optimum, expected.cost))
    assert "the numerator and the denominator" in str(model.derive())


def test_a_divisor_that_shrinks_is_no_length():
    model = sw.Custom(decision="T", cost="(1 + (T - 2)^2)/(5 - T)", domain=(0, 4))
    assert model.solve().optimum == pytest.approx(5 - math.sqrt(10))


def bathtub_survival(t):
    return math.exp(-math.sqrt(t / 10) - (t / 5) ** 3)


@pytest.mark.parametrize(
    ("cost", "function"),
    [
        (
            "0.2*T + 20*(1 - R(T + 1)/R(T))",
            lambda x: 0.2 * x + 20 * (1 - bathtub_survival(x + 1) / bathtub_survival(x)),
        ),
        (
            "5*integral((1 - u/T)*h(u), u, 0, T) - 4*T^0.6",
            lambda x: 5 * (math.sqrt(x / 10) / 1.5 + (x / 5) ** 3 / 4) - 4 * x**0.6,
        ),
    ],
    ids=["burn-in", "pro-rata"],
)
def test_totals_that_divide_by_what_vanishes(cost, function):
    solution = sw.Custom(BATHTUB, decision="T", cost=cost).solve(certify=True)
    assert solution.guarantee == "certified"
    expected = brute_force(function, np.geomspace(1e-3, 12, 100))
    assert (solution.optimum, solution.cost) == pytest.approx(expected, rel=1e-6)


def test_a_cheap_point_is_not_left_for_its_dear_neighbour():
    T = sp.Symbol("T")
    rebate = sp.Piecewise((50, sp.exp(T) - 1 + T**3 <= 0), (0, True))
    solution = sw.Custom(decision=T, cost=(T - 2) ** 2 - rebate).solve(certify=True)
    assert (solution.optimum, solution.cost) == (0, -46)


def test_an_enclosure_almost_as_wide_as_the_slack_comes_to_an_end():
    cost, length = "1 - integral(R(u), u, T, inf) + f(T)", "integral(R(u), u, 0, T)"
    model = sw.Custom(sw.Weibull(scale=3, shape=0.6), decision="T", cost=cost, length=length)
    life = stats.weibull_min(0.6, scale=3)

    def rate(x):
        served = life.mean() * special.gammainc(1 / 0.6, (x / 3) ** 0.6)
        return (1 - life.mean() + served + life.pdf(x)) / served

    solution = model.solve(certify=True)
    expected = brute_force(rate, np.geomspace(1e-4, 1, 100))
    assert (solution.optimum, solution.cost) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("middle", [10, -3, 200])
def test_an_integral_from_minus_infinity(middle):
    cost = "1 + 4*integral(exp(-(u - m)^2/8)/sqrt(8*pi), u, -inf, T)"
    model = sw.Custom(cost=cost, length="T", decision="T", domain=[1, 20], m=middle)
    solution, points = model.solve(certify=True), np.linspace(1, 20, 20_001)
    least = ((1 + 4 * stats.norm(middle, 2).cdf(points)) / points).min()
    assert solution.certificate.cost == pytest.approx((least, least), rel=1e-7)


@pytest.mark.parametrize("base", ["1 - T/L", "1 - (T/L)^2", "log(L/T)"])
@pytest.mark.parametrize("power", [0.3, 0.5, 1.5])
def test_an_age_at_which_the_cost_has_no_value_is_no_candidate(base, power):
    cost = f"100 + H(T) - 20*({base})^{power}"
    model = sw.Custom(WEIBULL, cost=cost, length="T", decision="T", domain=[5, 20], L=12)
    found, least = started_from(model, 6), model.evaluate(np.linspace(5, 12, 100_001)).min()
    assert found.point[0] <= 12 and found.costs == pytest.approx((least, least), rel=1e-7)


def test_the_range_ends_where_a_root_does():
    model = sw.Custom(cost="9 - T + sqrt(1 - T/L)", decision="T", L=7)
    solution = model.solve(certify=True)
    assert (solution.optimum, solution.cost, solution.status) == (7, 2, "boundary")


def residual(x, rate=0.0):
    return integrate.quad(lambda u: math.exp(-rate * u - ((u + x) ** 2 - x * x) / 16), 0, 50)[0]


@pytest.mark.parametrize(
    ("cost", "function"),
    [
        (
            "T + 3*integral(exp(-u/20)*R(u + T), u, 0, inf)",
            lambda x: x + 3 * math.exp(-x * x / 16) * residual(x, 0.05),
        ),
        ("T/4 + integral(R(u + T), u, 0, inf)/R(T)", lambda x: x / 4 + residual(x)),
        (
            "(T - 3)^2 + 1/integral(R(u + T)/R(T), u, 0, inf)",
            lambda x: (x - 3) ** 2 + 1 / residual(x),
        ),
        (
            "(0.3 + T)*integral(ceil(u/T)*f(u), u, 0, inf)",
            lambda x: (0.3 + x) * np.exp(-((np.arange(999) * x / 4) ** 2)).sum(),
        ),
    ],
)
def test_residual_lives_and_counts_of_periods(cost, function):
    solution = sw.Custom(WEIBULL, decision="T", cost=cost).solve(certify=True)
    assert solution.guarantee in ("proved", "certified"), solution.reason
    expected = brute_force(function, np.geomspace(0.1, 12, 60))
    assert (solution.optimum, solution.cost) == pytest.approx(expected, rel=1e-6)


def test_a_count_of_fixed_periods_is_enclosed():
    solution = sw.Custom(WEIBULL, cost="integral(ceil(u/w)*f(u), u, 0, inf)", w=0.7).solve(
        certify=True
    )
    exact = np.exp(-((np.arange(99) * 0.7 / 4) ** 2)).sum()
    assert solution.certificate.cost == pytest.approx((exact, exact), rel=1e-10)


def test_like_powers_with_a_decimal_exponent_still_cancel_far_out():
    model = sw.Custom(cost="2 - T^p/(1 + T^p) + exp(-(T - 5)^2)", decision="T", p=1.2)
    assert model.solve(certify=True).certificate.cost == pytest.approx((1, 1))
