"""A typed formula has the value that was typed at each hinge, and integrals reach a life's end."""

import math
from fractions import Fraction

import mpmath as mp
import pytest

import symwarranty as sw

hazard, pdf = sw.Lifetime.from_hazard, sw.Lifetime.from_pdf


def cost_of(life, cost, **values):
    return sw.Custom(life, cost=cost, **values).solve().cost


@pytest.mark.parametrize(
    ("formula", "values", "typed"),
    [
        ("0.1*min(ceil(t/3), 3)", {}, {3: 0.1, 6: 0.2, 6.5: 0.3, 9: 0.3}),
        ("0.1*max(ceil(t/d), 2)", {"d": 3}, {3: 0.2, 6: 0.2, 6.5: 0.3}),
        ("max(ceil(5 - t), 2)", {}, {2: 3, 3: 2, 4: 2}),
        ("if(t <= 2, 1, 2) + if(t < 2, 10, 20)", {}, {1: 11, 2: 21, 3: 22}),
        ("if(t <= a, 1, 2) + if(t < b, 10, 20)", {"a": 2, "b": 2}, {1: 11, 2: 21, 3: 22}),
        ("if(t <= a, 1, 2) + if(t < b, 10, 20)", {"a": 3, "b": 2}, {2: 21, 3: 21, 4: 22}),
        ("if(t <= 2, 1, 2) + if(t >= 2, 1, 2)", {}, {1: 3, 2: 2, 3: 3}),
        ("if(t == 2, 5, 1)", {}, {1: 1, 2: 5, 3: 1}),
        ("if(t^2 <= 4, 1, 1/(5 - t))", {}, {2: 1, 3: 0.5}),
        ("if(min(t, 3) <= 2, 1, 2)", {}, {2: 1, 3: 2}),
        ("if(t == w, 5, log(2 + t^3))", {"w": 2}, {1: math.log(3), 2: 5}),
    ],
)
def test_a_hazard_at_its_hinges(formula, values, typed):
    assert hazard(formula, **values).hazard([*typed]) == pytest.approx([*typed.values()])


@pytest.mark.parametrize(
    ("formula", "values", "typed"),
    [
        ("if(t <= 1, 0.75, if(t < 2, 0.25, 0))", {}, {1: 0.75, 1.5: 0.25, 2: 0}),
        ("if(t <= a, 0.75, if(t < b, 0.25, 0))", {"a": 1, "b": 2}, {1: 0.75, 1.5: 0.25}),
        ("if(t <= 1, 0.25, 0) + if(t < 1, 0.25, 0.5*exp(1 - t))", {}, {0.5: 0.5, 1: 0.75}),
        ("if(t == 2, 5, exp(-t))", {}, {2: 5, 3: math.exp(-3)}),
        ("if(t == 2, 5, t*exp(-t))", {}, {2: 5, 3: 3 * math.exp(-3)}),
        ("if(t < 3, min(ceil(t), 2)/5, 0)", {}, {1: 0.2, 2: 0.4}),
    ],
)
def test_a_density_at_its_hinges(formula, values, typed):
    assert pdf(formula, **values).pdf([*typed]) == pytest.approx([*typed.values()])


def test_a_value_at_one_age_is_checked_too():
    with pytest.raises(sw.InputError, match="negative near t = 2"):
        hazard("if(t == 2, -1, 1)")
    with pytest.raises(sw.InputError, match="it falls near t = 2"):
        sw.Lifetime.from_cdf("if(t == 2, 0.1, 1 - exp(-t))")


@pytest.mark.parametrize("certify", [False, True])
def test_a_dip_at_one_age_is_not_overlooked(certify):
    life = hazard("if(t == 7, 0.5, 1 + t)")
    best = sw.Custom(life, cost="h(N)", decision="N", integer=["N"], domain=[1, 20])
    found = best.solve(certify=certify)
    assert (found.optimum, found.cost) == (7, 0.5)


@pytest.mark.parametrize(
    ("formula", "values", "age", "total"),
    [
        ("ceil(t/0.1)", {}, "j*p", 1275),
        ("ceil(t/d)", {"d": 0.1}, "j*p", 1275),
        ("1 + floor(30*t)", {}, "j*p/3", 1325),
        ("if(3*t <= w, 1, 2)", {"w": 0.7}, "j*p/3", 93),
        ("if(t < w, 1, 2 + sqrt(t - w)*if(t < 0.35, 1, 0))", {"w": 0.3}, "j*p", 98),
    ],
)
def test_every_step_keeps_its_decimal_tie(formula, values, age, total):
    found = cost_of(hazard(formula, **values), f"sum(h({age}), j, 1, 50)", p=0.1)
    assert found == pytest.approx(total, rel=1e-13)


def test_an_age_that_lands_on_the_end_of_a_life():
    life = sw.Uniform(low=0, high=2.1)
    assert cost_of(life, "sum(f(j*p), j, 1, 4)", p=0.7) == pytest.approx(2 / 2.1)


UNIFORM = {
    "family": lambda: sw.Uniform(low=0, high=10),
    "hazard": lambda: hazard("1/(10 - t)"),
    "cdf": lambda: sw.Lifetime.from_cdf("min(t/b, 1)", b=10),
}


@pytest.mark.parametrize("spelling", UNIFORM)
@pytest.mark.parametrize(
    ("integrand", "area"),
    [
        ("h(u)*(10 - u)^0.1", 10**0.1 / 0.1),
        ("h(u)*(1 - u/10)^0.01", 100),
        ("f(u)*(10 - u)^(-0.9)", 10**0.1),
        ("h(u)*(11 - u)^0.1", math.inf),
    ],
)
def test_an_integral_that_is_singular_at_the_end_of_a_life(spelling, integrand, area):
    found = cost_of(UNIFORM[spelling](), f"integral({integrand}, u, 0, 10)")
    assert found == pytest.approx(area, rel=1e-11)


def test_the_last_ages_add_nothing_where_the_integrand_vanishes():
    life = sw.Lifetime.from_survival("1 - (t/10)^2")  # h = 2 t/(100 - t^2)
    found = cost_of(life, "integral(h(u)*(10 - u), u, 0, 10)")
    assert found == pytest.approx(20 - 20 * math.log(2), rel=1e-11)


def test_an_integral_that_hangs_on_the_last_ages_is_refused():
    with pytest.raises(sw.NumericalError):
        cost_of(sw.Uniform(low=0, high=10), "integral(h(u)*(100 - u^2)^0.1, u, 0, 10)")


def test_a_hazard_that_falls_in_steps_for_ever():
    ages = [2, 300, 301, 1e6, 1e100]
    life = hazard("0.1/(1 + floor(t))")
    expected = [float(mp.harmonic(age)) / 10 for age in ages]
    assert life.cumulative_hazard(ages) == pytest.approx(expected, rel=1e-14)
    cubes = sum(Fraction(1, (2 * n + 1) ** 3) for n in range(1, 1001))
    life = hazard("0.001 + 1/(1 + 2*ceil(t))^3")
    assert life.cumulative_hazard(1000) == pytest.approx(1 + float(cubes), rel=1e-14)


def test_a_hazard_with_too_many_steps_is_not_called_invalid():
    with pytest.raises(sw.InputError, match="cannot be used.*too many steps"):
        hazard("0.1/((1 + floor(t))*log(2 + floor(t)))")


def test_a_final_level_is_not_left_to_the_quadrature_of_sympy(monkeypatch):
    def forbidden(*_):
        raise AssertionError("no budget can stop this")

    monkeypatch.setattr("sympy.core.evalf.do_integral", forbidden)
    life = hazard("1/(1 + t^1.01)")
    level = math.pi / 1.01 / math.sin(math.pi / 1.01)
    assert life.cumulative_hazard(math.inf) == pytest.approx(level, rel=1e-9)
    best = sw.AgeReplacement(life, preventive_cost=1, failure_cost=5).solve()
    assert (best.status, best.cost) == ("never", 0)


def test_a_ceiling_inside_a_choice():
    life = hazard("if(ceil(t/12) > 2, 0.2, 0.1)")
    assert life.cumulative_hazard([0, 1, 24, 30]) == pytest.approx([0, 0.1, 2.4, 3.6])


def test_steps_that_hardly_fall_keep_their_digits():
    assert hazard("1/sqrt(10^14 + floor(t))").cumulative_hazard(400) == pytest.approx(4e-5, 1e-11)


def test_an_integral_against_a_double_pole():
    assert cost_of(hazard("1/(10 - t)^2"), "integral(h(u)*(10 - u)^2, u, 0, 10)") == pytest.approx(
        10
    )
