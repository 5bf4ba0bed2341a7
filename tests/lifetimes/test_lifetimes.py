import math
import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from oracle import SPELLINGS, TWINS, Costs, gamma, generalized_exponential, log_logistic, weibull
from scipy.special import exp1

import symwarranty as sw
from symwarranty.calculus.limits import limit
from symwarranty.lifetimes import FAMILIES
from symwarranty.symbolic.nodes import AGE, Life

ALL = TWINS | SPELLINGS


def test_every_family_has_a_twin():
    assert set(FAMILIES) - set(TWINS) == {"abstract", "bayesian-weibull"}


@pytest.mark.parametrize("name", ALL)
def test_both_tails_against_mpmath(name):
    twin, life = ALL[name], ALL[name].life
    levels = [1e-15, 1e-9, 1e-3, 0.7, 8] + ([60, 1e3] if twin.end == math.inf else [])
    for level in levels:
        age = life.age_at_level(level)
        with mp.workdps(60):
            t = mp.mpf(age)
            cumulative = twin.precise(t)
            hazard = (twin.precise(t * (1 + mp.mpf(1e-20))) - cumulative) / (t * mp.mpf(1e-20))
            expected = [cumulative, hazard, -mp.expm1(-cumulative), mp.exp(-cumulative)]
            expected.append(hazard * expected[-1])
        functions = (life.cumulative_hazard, life.hazard, life.cdf, life.survival, life.pdf)
        assert float(cumulative) == pytest.approx(level, rel=1e-10, abs=0)
        assert [f(age) for f in functions] == pytest.approx(
            [*map(float, expected)], rel=1e-10, abs=0
        )


@pytest.mark.parametrize("name", TWINS)
def test_mean_and_quantiles(name):
    costs, life = Costs(TWINS[name]), TWINS[name].life
    shares = np.array([1e-9, 0.1, 0.5, 0.999])
    assert -np.expm1(-costs.H(life.quantile(shares))) == pytest.approx(shares, rel=1e-6, abs=0)
    assert life.mean() == pytest.approx(costs.stieltjes(costs.R, lambda t: t, 2e4), rel=1e-6)
    assert life.quantile([0, 1]).tolist() == [0, TWINS[name].end]


@pytest.mark.parametrize("name", TWINS)
def test_formulas_give_the_same_numbers(name):
    life, t = TWINS[name].life, sp.Symbol("age")
    values = {symbol: life.values[n] for n, symbol in life.structure().table.inputs.items()}
    for function in (life.hazard, life.cumulative_hazard, life.survival, life.cdf, life.pdf):
        assert float(function(t).subs(values | {t: 7})) == pytest.approx(function(7), rel=1e-10)


@pytest.mark.parametrize(
    "family",
    [
        weibull,
        log_logistic,
        lambda s, k: gamma(k, s),
        lambda s, k: generalized_exponential(1 / s, k),
    ],
)
@pytest.mark.parametrize("shape", [0.3, 1, 1.2, 7])
def test_declared_facts_against_mpmath(family, shape):
    twin = family(3, shape)
    subject = sw.AgeReplacement(twin.life, preventive_cost=1, failure_cost=2).subject()
    law = subject.problem.laws[0]
    with mp.workdps(120):

        def hazard(t):
            return (twin.precise(t * (1 + mp.mpf(10) ** -50)) - twin.precise(t)) / t * 10**50

        ages = [mp.mpf(2) ** k for k in range(-12, 7)]
        rates = [hazard(t) for t in ages]
        steps = [mp.sign(mp.chop(b / a - 1, 1e-40)) for a, b in zip(rates, rates[1:], strict=False)]
        far = mp.mpf(10) ** 30
        seen = (hazard(1 / far), hazard(far), far * hazard(far) - twin.precise(far))
        assert all(
            s * a <= t * b for s, t, a, b in zip(ages, ages[1:], rates, rates[1:], strict=False)
        )
    assert (subject.holding(law.monotone(1, False)) is not None) == (min(steps) >= 0)
    assert (subject.holding(law.monotone(-1, False)) is not None) == (max(steps) <= 0)
    if subject.holding(law.hump) is not None:
        assert steps == sorted(steps, reverse=True) and steps[0] > steps[-1]
    for fact, value in zip(
        (law.initial_hazard, law.final_hazard, law.final_excess), seen, strict=True
    ):
        declared = subject.number(fact)
        assert (
            value * np.sign(declared) > 10 if math.isinf(declared) else abs(value - declared) < 1e-4
        )


def test_ends_of_the_age_range():
    assert sw.Weibull(scale=2, shape=0.5).hazard([0, np.inf]).tolist() == [np.inf, 0]
    assert sw.Gamma(shape=3, scale=2).hazard([0, np.inf]).tolist() == [0, 0.5]
    assert sw.Lognormal(mu=0, sigma=1).pdf([0, np.inf]).tolist() == [0, 0]
    assert sw.LogLogistic(scale=1, shape=0.9).mean() == math.inf
    assert sw.Lifetime.from_survival("1/(1 + t)").mean() == math.inf
    assert sw.Lifetime.from_survival("(1 + t)^-1.05").mean() == pytest.approx(20)


@pytest.mark.parametrize(
    ("kind", "formula", "end", "mean"),
    [
        ("cdf", "min(t/4, 1)", 4, 2),
        ("survival", "(1 - t/3)^2", 3, 1),
        ("survival", "max(1 - t/3, 0)^0.5", 3, 2),
        ("hazard", "1/(4 - t)", 4, 2),
        ("cumulative_hazard", "-2*log(1 - t/3)", 3, 1),
        ("pdf", "6*t*(1 - t)", 1, 0.5),
        ("pdf", "max(0, min(t, 2 - t))", 2, 1),
    ],
)
def test_bounded_support(kind, formula, end, mean):
    life = getattr(sw.Lifetime, f"from_{kind}")(formula)
    assert (life.quantile(1), life.mean()) == pytest.approx((end, mean), rel=1e-9)
    assert (life.survival(end + 1), life.pdf(end + 1), life.cdf(end + 1)) == (0, 0, 1)


def test_sympy_input_is_matched_by_name():
    t, a = sp.symbols("t a")
    life = sw.Lifetime.from_hazard(sp.Piecewise((a, t < 2), (3 * a, True)), a=0.5)
    assert life.cumulative_hazard([1, 3]).tolist() == [0.5, 2.5]


def test_values_broadcast_with_ages_and_may_change_sign():
    life = sw.Lifetime.from_hazard("1 + b*t + t^2", b=np.array([-1.0, 0.0, 1.0]))
    assert life.hazard(np.array([[1.0], [2.0]])).tolist() == [[1, 2, 3], [3, 5, 7]]


@given(st.floats(-6, 9), st.floats(0.2, 30), st.floats(1e-12, 1 - 1e-12))
def test_quantile_inverts_the_cdf(exponent, shape, share):
    life = sw.Gamma(scale=10**exponent, shape=shape)
    assert life.cdf(life.quantile(share)) == pytest.approx(share, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("kind", "formula", "fault"),
    [
        ("cdf", "t*exp(-t)", "it falls"),
        ("cdf", "exp(-t)", "no valid lifetime"),
        ("cdf", "2*(1 - exp(-t))", "above 1"),
        ("cdf", "0.5*(1 - exp(-t))", "never fails"),
        ("cdf", "1 - 0.5*exp(-t)", "at age 0"),
        ("survival", "exp(t)", "it rises"),
        ("survival", "0.7*exp(-t) + 0.7*exp(-2*t)", "add up to 1.4"),
        ("hazard", "1 - t", "negative"),
        ("hazard", "-1", "negative"),
        ("hazard", "0", "never fails"),
        ("hazard", "1/t", "not finite"),
        ("hazard", "exp(-t)", "never fails"),
        ("hazard", "sqrt(t - 1)", "no valid lifetime"),
        ("hazard", "1 - 2*exp(-((t - 3)/0.001)^2)", "negative"),
        ("cumulative_hazard", "1 + t", "at age 0"),
        ("pdf", "2*exp(-t)", "add up to 2"),
        ("pdf", "1/(1 + t^2)", "no valid lifetime"),
    ],
)
def test_a_formula_that_is_no_lifetime_is_named(kind, formula, fault):
    with pytest.raises(sw.InputError, match=fault):
        getattr(sw.Lifetime, f"from_{kind}")(formula)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sw.Weibull(scale=1, rate=1), "only one"),
        (lambda: sw.Weibull(shap=1), "Did you mean 'shape'"),
        (lambda: sw.Gamma(shape=[1, -2]), r"shape\[1\] = -2"),
        (lambda: sw.Gamma(shape=True), "not a number"),
        (lambda: sw.Gamma(shape=[1, 2], scale=[1, 2, 3]), "broadcast"),
        (lambda: sw.Mixture([sw.Exponential()] * 2, [0.5, 0.6]), "add up to 1.1"),
        (lambda: sw.Competing([]), "needs parts"),
        (lambda: sw.Weibull(shape=2).hazard(1), "no value for scale"),
        (lambda: sw.Exponential(rate=1).hazard(-1), "age -1"),
        (lambda: sw.Lifetime.abstract().hazard(1), "abstract"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(sw.InputError, match=message):
        build()


@pytest.mark.parametrize("name", TWINS)
def test_pickle(name):
    life = TWINS[name].life
    copy = pickle.loads(pickle.dumps(life))
    assert copy == life and copy.hazard(3) == life.hazard(3)


@pytest.mark.parametrize(
    ("kind", "formula", "values", "level"),
    [
        ("cumulative_hazard", "a*(1 - exp(-b*t))", {"a": 100, "b": 0.05}, 100),
        ("cumulative_hazard", "min(t^2, 50)", {}, 50),
        ("hazard", "a/(1 + t)^p", {"a": 100, "p": 3}, 50),
        ("hazard", "a/(1 + t)^p", {"a": 100, "p": 1}, math.inf),
        ("hazard", "100*exp(-t)*log(2 + t)", {}, 100 * (math.log(2) + math.e**2 * exp1(2))),
        ("hazard", "if(t < 10, 5, 0)", {}, 50),
        ("survival", "p + (1 - p)*exp(-t)", {"p": 1e-15}, 15 * math.log(10)),
        ("cdf", "1 - exp(-a*erf(t))", {"a": 50}, 50),
        ("cdf", "p*(1 - exp(-t)) + q*(1 - exp(-t^2))", {"p": 0.3, "q": 0.7}, math.inf),
    ],
)
def test_a_typed_law_knows_whether_it_levels_off(kind, formula, values, level):
    life = getattr(sw.Lifetime, f"from_{kind}")(formula, **values)
    assert life.cumulative_hazard(math.inf) == pytest.approx(level, rel=1e-10)


def test_waiting_is_best_where_the_expected_failures_level_off():
    life = sw.Lifetime.from_cumulative_hazard("a*(1 - exp(-b*t))", a=100, b=0.05)
    best = sw.Custom(life, cost="H(T) + 200*exp(-T/100)", decision="T").solve()
    assert (best.status, best.cost) == ("never", pytest.approx(100))
    with pytest.raises(sw.InputError, match="the unit may stop failing"):
        sw.Policy(life, replace=[sw.AtFailure(200, cost=1)])


def test_nothing_is_proved_from_a_limit_that_is_not_shown():
    life = sw.Lifetime.from_hazard("0.05 + 0.1*(t - floor(t))")
    law = life.structure().law
    assert limit(Life().R(AGE) + Life().F(AGE) / 2, AGE, sp.oo, laws={0: law}) is sp.nan
    assert life.cumulative_hazard(math.inf) == math.inf


@pytest.mark.parametrize(
    ("formula", "hazard"),
    [
        ("0.05 + 0.02*floor(t/3)", lambda t: 0.05 + 0.02 * (t // 3)),
        ("0.01*ceil(t/2)^2", lambda t: 0.01 * math.ceil(t / 2) ** 2),
        ("0.05*1.2^floor(t/3)", lambda t: 0.05 * 1.2 ** (t // 3)),
        ("0.01*t*floor(t + 1.5)", lambda t: 0.01 * t * math.floor(t + 1.5)),
        ("min(0.02*ceil(t/3), 0.09)", lambda t: min(0.02 * math.ceil(t / 3), 0.09)),
        ("0.05*sqrt(1 + floor(t))", lambda t: 0.05 * math.sqrt(1 + math.floor(t))),
    ],
)
def test_a_hazard_that_rises_in_steps(formula, hazard):
    ages = np.array([0.25, 3, 7.5, 61.25])
    cells = [(np.arange(4 * age) + 0.5) / 4 for age in ages]  # no step lies inside a cell
    expected = [sum(map(hazard, middles)) / 4 for middles in cells]
    assert sw.Lifetime.from_hazard(formula).cumulative_hazard(ages) == pytest.approx(expected)


def test_the_best_period_of_a_stepped_hazard_is_at_a_step():
    life = sw.Lifetime.from_hazard("0.05 + 0.02*floor(t/3)")
    best = sw.PeriodicReplacement(life, replacement_cost=5, repair_cost=3).solve()
    assert (best.optimum, best.cost) == pytest.approx((21, (5 + 3 * 2.31) / 21))


@pytest.mark.parametrize("name", ["u", "v"])
def test_no_integral_captures_a_parameter(name):
    def cumulative(age):
        return 0.02 * mp.quad(lambda s: s * mp.log(2 + s), [0, age])

    life = sw.Lifetime.from_hazard(f"{name}*t*log(2 + t)", **{name: 0.02})
    assert life.cumulative_hazard(2) == pytest.approx(float(cumulative(2)), rel=1e-10)
    life = sw.Lifetime.from_cumulative_hazard(f"{name}*t^2 + t", **{name: 0.5})
    mean = mp.quad(lambda s: mp.exp(-(s**2) / 2 - s), [0, mp.inf])
    assert life.mean() == pytest.approx(float(mean), rel=1e-10)


def test_no_integral_captures_a_decision():
    life = sw.Lifetime.from_hazard("t*log(2 + t)")
    area = mp.quad(lambda s: s * mp.log(2 + s), [0, 2])
    formula = sw.Custom(life, cost="H(v) + 1/v", decision="v").derive().explicit()
    assert float(formula.objective.subs(formula.decision, 2)) == pytest.approx(float(area) + 0.5)


def test_a_symbol_named_t_is_not_the_age():
    life = sw.Weibull(scale=sp.Symbol("t"), shape=2)
    periodic = sw.PeriodicReplacement(life, replacement_cost=4, repair_cost=1)
    custom = sw.Custom(life, cost="4 + H(T)", length="T", decision="T")
    for model in (periodic, custom):
        assert model.with_values(t=7).solve().optimum == pytest.approx(14)
