"""Costs whose limits, integrals or tails are easy to get wrong."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import symwarranty as sw

WEAR = sw.Weibull(scale=4, shape=2.5)
BURN_IN = sw.Weibull(scale=4, shape=0.8)
UNIFORM = sw.Lifetime.from_cdf("t/b", b=4)
Life = sw.Lifetime


def rate(life, cost, length="T"):
    return sw.Custom(life, decision="T", cost=cost, length=length)


def total(life, cost):
    return sw.Custom(life, decision="T", cost=cost)


def age(life):
    return sw.AgeReplacement(life, preventive_cost=1, failure_cost=8)


def periodic(life, **more):
    return sw.PeriodicReplacement(life, replacement_cost=3, repair_cost=4, **more)


def H(t):
    return (t / 4) ** 2.5


def area(function, a, b):
    return integrate.quad(function, a, b, epsabs=0, epsrel=1e-12)[0]


@pytest.mark.parametrize(
    ("model", "cost"),
    [
        (lambda: total(sw.Exponential(rate=0.2), "50*integral(h(u), u, T, T + 2) + exp(-T)"), 20),
        (lambda: total(sw.Gamma(shape=0.5, scale=2), "50*integral(h(u), u, T, T + 2)"), 50),
        (lambda: total(sw.Gamma(shape=0.5, scale=2), "50*(H(T + 2) - H(T))"), 50),
        (lambda: total(BURN_IN, "(1 + 5*H(T))/T"), 0),
        (lambda: total(sw.Lognormal(mu=1, sigma=0.5), "(1 + 5*H(T))/T"), 0),
        (lambda: rate(BURN_IN, "100 + integral((3 + 2*u/(1 + u))*h(u), u, 0, T)"), 0),
        (lambda: rate(BURN_IN, "100 + 30*H(T) - 40*T*exp(-T/2)"), 0),
        (lambda: periodic(Life.from_cumulative_hazard("(max(t - g, 0)/s)^k", g=2, s=4, k=0.7)), 0),
    ],
)
def test_the_limit_at_infinity(model, cost):
    solution = model().solve()
    assert (solution.status, solution.cost) == ("never", pytest.approx(cost, rel=1e-9, abs=0))


def test_an_integral_over_a_closing_range():
    solution = total(None, "integral(1/u, u, T, 2*T) + T").solve()
    assert (solution.optimum, solution.cost) == (0, pytest.approx(math.log(2)))


@pytest.mark.parametrize(
    ("model", "cost"),
    [
        (
            rate(WEAR, "1 + 1.5*integral(F(T - u), u, 0, T)"),
            lambda x: (1 + 1.5 * area(lambda u: 1 - math.exp(-H(u)), 0, x)) / x,
        ),
        (
            total(WEAR, "100*(1 - R(T)^(20/T)) + 20/T"),
            lambda x: 100 * (1 - math.exp(-20 * H(x) / x)) + 20 / x,
        ),
        (
            rate(WEAR, "1 + 5*integral(exp(-0.3*(T - u))*h(u), u, 0, T)"),
            lambda x: (1 + 5 * area(lambda u: math.exp(0.3 * (u - x)) * 2.5 * H(u) / u, 0, x)) / x,
        ),
        (
            rate(WEAR, "100 + 5*integral(integral(h(v), v, 0, u), u, 0, T)"),
            lambda x: (100 + 5 * x * H(x) / 3.5) / x,
        ),
        (total(WEAR, "30*max(R(T), 0.3) + T"), lambda x: 30 * max(math.exp(-H(x)), 0.3) + x),
        (total(None, "sqrt((T - 3)^2) + T/2"), lambda x: abs(x - 3) + x / 2),
        (total(WEAR, "integral(h(u), u, T, T + 1) + 9/T"), lambda x: H(x + 1) - H(x) + 9 / x),
        (
            total(WEAR, "T + 4*integral((u - T)*f(u), u, T, inf)"),
            lambda x: x + 4 * area(lambda u: math.exp(-H(u)), x, 40),
        ),
        (
            rate(WEAR, "2 + 50*F(T)^2", "integral(1 - F(u)^2, u, 0, T)"),
            lambda x: (
                (2 + 50 * math.expm1(-H(x)) ** 2) / area(lambda u: 1 - math.expm1(-H(u)) ** 2, 0, x)
            ),
        ),
        (
            rate(WEAR, "0.2*H(T) + 0.5", "T + 0.5 + 0.2*H(T)"),
            lambda x: 1 - x / (x + 0.5 + 0.2 * H(x)),
        ),
    ],
)
def test_custom_costs_against_scipy(model, cost):
    near = min((step / 10 for step in range(2, 90)), key=cost)
    best = optimize.minimize_scalar(
        cost, bounds=(near - 0.1, near + 0.1), method="bounded", options={"xatol": 1e-10}
    )
    solution = model.solve(certify=True)
    assert (solution.optimum, solution.cost) == (
        pytest.approx(best.x, rel=1e-5),
        pytest.approx(best.fun, rel=1e-7),
    )
    assert solution.cost == pytest.approx(cost(solution.optimum), rel=1e-10)


@pytest.mark.parametrize(
    "model",
    [
        lambda: age(Life.from_cdf("exp(-(s/t)^a)", s=5, a=3)),
        lambda: periodic(
            Life.from_cdf("(1 + erf((sqrt(t/b) - sqrt(b/t))/(a*sqrt(2))))/2", a=0.5, b=5)
        ),
        lambda: rate(WEAR, "2 + 50*F(T)^2", "integral(1 - F(u)^2, u, 0, T)"),
        lambda: rate(WEAR, "1 + 1.5*integral(F(T - u), u, 0, T)"),
        lambda: rate(sw.Gompertz(level=0.02, growth=0.3), "0.2*H(T) + 0.5", "T + 0.5 + 0.2*H(T)"),
        lambda: total(WEAR, "integral(h(u), u, T, T + 1) + 9/T"),
        lambda: total(
            sw.Competing([sw.Weibull(scale=5, shape=0.5), sw.Weibull(scale=10, shape=4)]),
            "T + 5*F(T) + 50*(H(T + 2) - H(T))",
        ),
    ],
)
def test_awkward_tails_are_settled(model):
    solution = model().solve(certify=True)
    assert solution.guarantee in ("proved", "certified"), solution.reason


def test_a_truncated_normal_life():
    life = Life.from_survival("erfc((t - m)/(s*sqrt(2)))/erfc(-m/(s*sqrt(2)))", m=5, s=2)
    survival = stats.truncnorm(-2.5, math.inf, loc=5, scale=2).sf
    best = optimize.minimize_scalar(
        lambda x: (8 - 7 * survival(x)) / area(survival, 0, x), bracket=(1, 2.5, 6)
    )
    assert age(life).solve(certify=True).optimum == pytest.approx(best.x, rel=1e-6)


def test_a_singularity_at_the_upper_limit():
    """Two lives outlast t with chance R(t) plus this convolution; for gammas the sum is a gamma."""
    model = sw.Custom(sw.Gamma(shape=0.3, scale=4), cost="R(3) + integral(f(3 - u)*R(u), u, 0, 3)")
    assert model.evaluate() == pytest.approx(sw.Gamma(shape=0.6, scale=4).survival(3), rel=1e-11)


@pytest.mark.parametrize("warranty", [4, 9])
def test_a_warranty_that_outlasts_every_unit(warranty):
    solution = periodic(UNIFORM, downtime_cost=3, warranty=warranty).solve()
    assert (solution.optimum, solution.guarantee) == (pytest.approx(2.72862227), "proved")


def test_preventive_replacement_lets_a_renewing_warranty_end():
    model = sw.ReplacementWarranty(
        UNIFORM, warranty=5, failure_cost=100, preventive_cost=10, renewing=True
    )
    solution = model.solve()
    assert (
        solution.never_cost == math.inf
        and solution.cost <= model.evaluate([0.5, 1, 1.25, 2.5]).min()
    )


def test_a_life_with_an_atom_at_its_end_is_refused():
    with pytest.raises(sw.InputError, match="all at once"):
        Life.from_hazard("0.1/sqrt(4 - t)")


def test_a_hinge_of_unknown_direction_is_a_breakpoint():
    solution = age(Life.from_cdf("min(max((t - a)/(b - a), 0), 1)", a=2, b=6)).solve()
    assert (solution.status, solution.optimum) == ("breakpoint", pytest.approx(2, rel=1e-12))


def test_a_range_of_one_point():
    values = {p.name: p.example for p in sw.SingleReplacement.declared} | {"latest": 0}
    model = sw.SingleReplacement(WEAR, WEAR, **values)
    assert (model.solve().status, float(model.solve(digits=20).optimum)) == ("boundary", 0)
    assert "at time 0" in str(model.derive())
    assert sw.sensitivity(model).effects["first_price"].cost_derivative == pytest.approx(1)


def test_a_free_block_replacement():
    solution = sw.BlockReplacement(WEAR, preventive_cost=0, failure_cost=1).solve()
    assert (solution.status, solution.optimum, solution.cost) == ("boundary", 0, 0)


def test_a_falling_renewal_cost_is_not_called_unbounded():
    model = total(sw.Gamma(shape=3, scale=2), "2 + M(T)*exp(-T/100) + 50/(1 + T)")
    with pytest.raises(sw.NumericalError, match="no limit that can be found"):
        model.solve()


def test_a_renewal_function_under_an_integral():
    model = rate(sw.Exponential(rate=2), "1 + 5*integral(exp(-0.01*u)*M(u), u, 0, T)")
    assert model.evaluate(1) == pytest.approx(
        1 + 10 * area(lambda u: u * math.exp(-0.01 * u), 0, 1)
    )


@pytest.mark.parametrize(
    ("life", "warranty", "preventive_cost", "jump", "nearby"),
    [
        (sw.Weibull(scale=4, shape=2), 3, 10, 3 / 2, 1.53),
        (sw.Gamma(shape=19.1, scale=1), 33.8, 15.5, 33.8 / 3, 11.5),
    ],
)
def test_a_dip_just_past_a_jump(life, warranty, preventive_cost, jump, nearby):
    model = sw.ReplacementWarranty(
        life, warranty=warranty, failure_cost=100, preventive_cost=preventive_cost
    )
    solution = model.solve()
    assert solution.status == "interior" and solution.optimum == pytest.approx(nearby, rel=0.01)
    assert solution.cost <= model.evaluate(nearby) < model.evaluate(jump)


def test_a_length_that_stops_growing_makes_no_false_root():
    """R underflows past 3.3, and the optimality condition divides by it."""
    model = sw.Custom(
        sw.Weibull(scale=1, shape=6),
        decision="T",
        cost="1 + 100/T + T",
        length="integral(R(u), u, 0, T)",
    )
    for solution in (model.solve(), model.solve(certify=True)):
        expected = (10, 21 / math.gamma(7 / 6))
        assert (solution.optimum, solution.cost) == pytest.approx(expected, rel=1e-10)
    assert solution.guarantee == "certified"


def test_a_switch_that_a_constant_hazard_never_turns():
    cost = "1 + max(h(T) - 0.5, 0) + T^2"
    solution = sw.Custom(sw.Exponential(rate=1), decision="T", cost=cost, length="T").solve()
    assert solution.optimum == pytest.approx(math.sqrt(1.5))


def test_a_saving_against_a_cost_of_zero_has_no_percentage():
    life = sw.Lifetime.from_survival("(1 + t/b)^(-k)", b=1, k=1.5)
    cost = "5 + integral(R(u), u, 0, T) - 6*sqrt(T)"
    solution = sw.Custom(life, decision="T", cost=cost, length="T").solve()
    x = solution.optimum
    assert solution.cost == pytest.approx((7 - 2 / math.sqrt(1 + x) - 6 * math.sqrt(x)) / x)
    assert solution.never_cost == 0 and "%" not in str(solution)


def test_a_dip_beyond_the_grid_is_followed():
    solution = sw.Custom(sw.Weibull(scale=4, shape=2), decision="T", cost="-T*exp(-T/1e18)").solve()
    assert solution.optimum == pytest.approx(1e18, rel=1e-10)


def test_a_pole_at_zero_is_no_optimum():
    with pytest.raises(sw.InputError, match="without bound"):
        sw.Custom(decision="T", cost="1/T", domain=(-1, 1)).solve()


def test_a_level_cost_is_a_tie():
    solution = sw.Custom(decision="T", cost="5*T", length="T").solve()
    assert solution.cost == 5 and "as little as" in solution.reason


@pytest.mark.parametrize("shape", [0.7, 1, 4])
@pytest.mark.parametrize("values", [{}, {"dormancy": 1}, {"preventive_cost": 130}])
def test_the_floor_that_skips_a_stair_is_below_its_costs(shape, values):
    model = sw.ReplacementWarranty(
        sw.Weibull(scale=2, shape=shape), warranty=3, failure_cost=100, preventive_cost=9
    ).with_values(values)
    (batch,) = model.batches()[1]
    stairs = batch.structure.objective.staircase
    for n in (2, 12):
        with np.errstate(all="ignore"):
            here = batch.values | {stairs.count: np.float64(n)}
            (floor,) = batch.structure.kernel(stairs.floor)(here)
        costs = model.evaluate(3 / np.array([n, n + 0.5, n + 0.999]) * (1 - 1e-9))
        assert floor <= costs.min() and (n == 2 or floor > 0.6 * costs.min())


def test_an_infinite_hazard_inside_the_range():
    """With y = H, the discounted count of repairs is a smooth integral."""
    life = sw.Lifetime.from_cumulative_hazard("max(t - 1, 0)^0.3")
    cost = sw.RepairWarranty(life, warranty=3, repair_cost=1, discount_rate=0.1).evaluate()
    smooth = integrate.quad(lambda y: math.exp(-0.1 * (1 + y ** (1 / 0.3))), 0, 2**0.3)[0]
    assert cost == pytest.approx(smooth, rel=1e-7)


def test_the_search_passes_an_infinite_density():
    early = sw.Lifetime.from_survival("(1 - t/b)^k", b=1, k=0.343)
    life = sw.Mixture([early, sw.Weibull(scale=40, shape=4)], [0.3, 0.7])
    solution = sw.AgeReplacement(
        life, preventive_cost=4, failure_cost=6, discount_rate=0.01
    ).solve()

    def cost(x):
        def left(t):
            survival = 0.3 * max(1 - t, 0) ** 0.343 + 0.7 * math.exp(-((t / 40) ** 4))
            return math.exp(-0.01 * t) * survival

        return (6 - 2 * left(x)) / integrate.quad(left, 0, x, points=[1])[0] - 0.06

    best = optimize.minimize_scalar(cost, bounds=(10, 70))
    assert (solution.optimum, solution.cost) == pytest.approx((best.x, best.fun), rel=1e-5)


def test_a_pole_on_a_point_of_the_grid_is_no_optimum():
    cost = "(f(T)*integral(R(u), u, 0, T) - R(T + 1)*exp(-(T - 9)^2))/(9 - T)^2"
    with pytest.raises(sw.InputError, match="without bound"):
        sw.Custom(sw.Weibull(scale=3, shape=0.6), decision="T", cost=cost).solve()


@pytest.mark.parametrize(
    ("constant", "value"),
    [
        ("sqrt(2)", math.sqrt(2)),
        ("F(2)", -math.expm1(-H(2))),
        ("pi*exp(-0.1)", math.pi * math.exp(-0.1)),
        ("exp(-H(5))", math.exp(-H(5))),
        ("2^H(3)", 2 ** H(3)),
        ("R(2)^F(3)", math.exp(H(2) * math.expm1(-H(3)))),
        ("gamma(1 + H(4))", 1),
        ("exp(-integral(R(u), u, 0, 1))", math.exp(-area(lambda t: math.exp(-H(t)), 0, 1))),
        ("exp(-gammainc(1, 2))", math.exp(math.expm1(-2))),
        ("exp(-sum(1/j, j, 1, 2))", math.exp(-1.5)),
    ],
)
def test_a_constant_without_a_symbol_is_its_value(constant, value):
    def solved(c):
        length = "integral(R(u), u, 0, T) + F(T) + 0.1*R(T)"
        return rate(WEAR, f"R(T) + 9*{c}*F(T) + {c}*F(T)^2", length).solve()

    found, expected = solved(constant), solved(repr(value))
    assert (found.optimum, found.cost) == pytest.approx((expected.optimum, expected.cost), rel=1e-8)
