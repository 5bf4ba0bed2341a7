"""The derived cost against a Markov chain, the simulator and the catalogue."""

import numpy as np
import pytest
import sympy as sp
from chain import by_chain
from drawn import drawn, problem
from scipy import special

import symwarranty as sw
from symwarranty.symbolic.nodes import Density, Failure, Survival

AGE, COUNT = {"age": "T", "cost": 4}, {"failure": "N", "cost": 4.6}
JOB, STOP = {"event": "job", "cost": 3.5}, {"event": "stop", "cost": 5}
OPTIMISED = {
    "age, count and fatal": problem(
        AGE, COUNT, {"fatal": 0.1, "cost": 9}, decision=["T", "N"], repair_cost=1
    ),
    "count, discounted, with a duration": problem(
        COUNT | {"duration": 2}, decision="N", repair_cost="1 + t/10", discount_rate=0.03
    ),
    "last of a count and a job": problem(COUNT, JOB, decision="N", repair_cost=1, whichever="last"),
    "last of an age and two events": problem(
        AGE, JOB, STOP, decision="T", repair_cost=1, whichever="last"
    ),
    "availability under worsening failures": problem(
        {"age": "T", "duration": 0.5},
        {"fatal": "t/(t + 20)", "duration": 3},
        decision="T",
        goal="availability",
    ),
}


@pytest.mark.parametrize("seed", range(30))
def test_random_rules_cost_what_they_do_when_played(seed):
    model = sw.from_dict(drawn(seed))
    cost, run = model.evaluate(), model.simulate(samples=20_000, seed=seed)
    assert abs(run.mean - cost) <= 4 * run.standard_error + 1e-9 * cost
    assert run.standard_error <= 0.03 * cost
    if seed % 4 == 0:
        assert cost == pytest.approx(by_chain(drawn(seed)).objective, rel=1e-8)


@pytest.mark.parametrize("name", OPTIMISED)
def test_no_neighbour_of_the_optimum_does_better(name):
    rules = OPTIMISED[name]
    solution = sw.from_dict(rules).solve()
    best, sense = solution.decisions, solution.wording.sense
    assert solution.cost == pytest.approx(by_chain(rules, best).objective, rel=1e-8)
    for x, value in best.items():
        for near in (value - 1, value + 1) if x == "N" else (0.99 * value, 1.01 * value):
            assert sense * by_chain(rules, best | {x: near}).objective > sense * solution.cost


c_p, c_f, c_m, c_0, p, w, delta = sp.symbols("c_p c_f c_m c_0 p w delta", positive=True)
NUMBERS = {"c_p": 2, "c_f": 9, "c_m": 1, "c_0": 0.5, "p": 0.3, "w": 1, "delta": 0.05}
PLANNED = sw.AtAge("T", cost=c_p)
TWINS = {
    "age": (
        sw.AgeReplacement,
        {"preventive_cost": c_p, "failure_cost": c_f},
        {"replace": [PLANNED, sw.AtFatalFailure(cost=c_f)]},
    ),
    "discounted age": (
        sw.AgeReplacement,
        {"preventive_cost": c_p, "failure_cost": c_f, "discount_rate": delta},
        {"replace": [PLANNED, sw.AtFatalFailure(cost=c_f)], "discount_rate": delta},
    ),
    "periodic": (
        sw.PeriodicReplacement,
        {"replacement_cost": c_p, "repair_cost": c_m},
        {"replace": [PLANNED], "repair_cost": c_m},
    ),
    "two failures": (
        sw.TwoFailureReplacement,
        {"replacement_cost": c_p, "failure_cost": c_f, "repair_cost": c_m, "fatal_probability": p}
        | {"inconvenience_cost": c_0, "warranty": w},
        {
            "replace": [PLANNED, sw.AtFatalFailure(p, cost=c_f)],
            "repair_cost": sp.Piecewise((c_0, sp.Symbol("t") <= w), (c_m, True)),
        },
    ),
}


@pytest.mark.parametrize("name", TWINS)
def test_rules_give_the_catalogues_conditions_and_theorems(name):
    kind, values, rules = TWINS[name]
    life = sw.Lifetime.abstract(increasing=True)
    listed, ruled = kind(life, **values), sw.Policy(life, decision="T", **rules)
    numbers = {name: NUMBERS[name] for name in ruled.missing_names()}
    theirs, ours = (model.with_values(numbers).derive() for model in (listed, ruled))

    def gap(condition):
        both = condition.lhs - condition.rhs
        both = both.replace(Density, lambda *args: Density(*args).as_product())
        both = both.replace(Failure, lambda *args: 1 - Survival(*args))
        return both.replace(lambda e: isinstance(e, sp.Symbol), lambda s: sp.Symbol(s.name))

    for a, b in zip(theirs.conditions, ours.conditions, strict=True):
        assert not sp.factor(gap(a) / gap(b)).has(sp.Symbol("T"), sp.nan, sp.zoo)
    assert ours.theorem.shape == theirs.theorem.shape
    assert [c.status for c in ours.theorem.cases] == [c.status for c in theirs.theorem.cases]
    assert len(ours.theorem.hypotheses) == len(theirs.theorem.hypotheses)
    for a, b in zip(theirs.theorem.hypotheses, ours.theorem.hypotheses, strict=True):
        assert a == b or sp.factor(gap(a) / gap(b)).is_number


def test_a_parameter_may_take_the_ends_of_its_range():
    rules = problem(
        AGE | {"duration": 1},
        {"failure": 3, "cost": 5},
        {"fatal": "p", "cost": 9},
        repair_cost=1,
        discount_rate="r",
    )
    rows = {"p": [0, 1, 0.5], "r": [0.1, 0, 0], "T": [8, 8, 8]}
    costs = sw.from_dict(rules).with_values(rows).evaluate()
    expected = [by_chain(rules, {name: rows[name][i] for name in rows}).objective for i in range(3)]
    assert costs == pytest.approx(expected, rel=1e-8)


def test_the_count_alone_has_its_theorem():
    rules = [sw.AtFailure("N", cost="c_N")]
    model = sw.Policy(
        sw.Lifetime.abstract(increasing=True), replace=rules, decision="N", repair_cost="c_m"
    )
    assert model.derive().theorem is not None
    # For a Weibull life of shape m, the best N is the least above (c_N/c_m - 1)/(m - 1).
    life, prices = sw.Weibull(scale=10, shape=2), np.array([1.5, 5.5, 80.5])
    solution = model.with_values(lifetime=life, c_N=prices, c_m=1).solve()
    assert solution.optimum.tolist() == [1, 5, 80] and set(solution.guarantee) == {"proved"}


@pytest.mark.parametrize(("number", "chance"), [(3, 0), (3, 0.1), (1, 0.1)])
def test_an_age_that_never_pays_is_not_found_where_chances_underflow(number, chance):
    count, fatal = {"failure": number, "cost": 3.5}, {"fatal": "p", "cost": 4}
    rules = problem(AGE | {"cost": 9}, count, fatal, decision="T", repair_cost=1)
    assert sw.from_dict(rules).with_values(p=chance).solve().status == "never"


def test_a_hazard_may_overflow_where_no_cycle_runs():
    life = {"family": "gompertz", "level": 0.02, "growth": 0.2}
    rules = problem({"age": 8}, {"failure": 2}, JOB, whichever="last", repair_cost=1, lifetime=life)
    model = sw.from_dict(rules)
    run = model.simulate(samples=20_000)
    assert abs(run.mean - model.evaluate()) <= 4 * run.standard_error


def test_a_count_with_fatal_failures_has_its_theorem():
    rules = problem(COUNT, {"fatal": "p", "cost": 8}, decision="N", repair_cost=1)
    solution = sw.from_dict(rules).with_values(p=0.1).solve()
    costs = [by_chain(rules, {"N": n, "p": 0.1}).objective for n in range(1, 6)]
    assert (solution.optimum, solution.guarantee) == (1 + np.argmin(costs), "proved")
    assert (
        sw.from_dict(rules | {"lifetime": {"family": "abstract", "increasing": True}})
        .derive()
        .theorem
    )


@pytest.mark.parametrize(
    ("life", "power", "slope"),
    [
        (sw.Uniform(low=0, high=10), 1, 0.05),
        (sw.Uniform(low=0, high=10), 1, 0.01),
        (sw.Lifetime.from_survival("(1 - t/10)^2"), 2, 0.05),
    ],
)
def test_a_chance_by_age_to_the_end_of_a_bounded_life(life, power, slope):
    """With h = k/(10 - t), no failure is fatal by t with the chance e^(a t) (1 - t/10)^(10 a)."""
    a = power * slope

    def area(exponent):
        return 10 / (exponent + 1) * special.hyp1f1(1, exponent + 2, 10 * a)

    repairs = power / 10 * area(10 * a - 1) - 1
    model = sw.Policy(life, replace=[sw.AtFatalFailure(f"{slope}*t", cost=5)], repair_cost=1)
    assert model.solve().cost == pytest.approx((5 + repairs) / area(10 * a), rel=1e-10)


def test_a_chance_from_an_age_on_in_a_bounded_life():
    rules = [sw.AtFatalFailure("if(t > 5, 1, 0)", cost=5)]
    account = sw.Policy(sw.Uniform(low=0, high=10), replace=rules, repair_cost=1).solve().account
    assert (account.repairs, account.cycle_length) == pytest.approx((np.log(2), 7.5))


@pytest.mark.parametrize("chances", [["1 - q"], ["q - r"], ["1 - q", "1 - r"], ["z", "z^2"]])
def test_a_chance_that_comes_to_0_leaves_periodic_replacement(chances):
    rules = [sw.AtAge("T", cost=3), *(sw.AtFatalFailure(chance, cost=9) for chance in chances)]
    values = {name: float(name != "z") for name in "qrz" if name in "".join(chances)}
    life = sw.Weibull(scale=10, shape=2)
    best = sw.Policy(life, replace=rules, decision="T", repair_cost=1, **values).solve()
    assert (best.optimum, best.cost) == pytest.approx((300**0.5, 6 / 300**0.5))
    assert (best.account.repairs, best.account.triggers[1].share) == pytest.approx((3, 0))
    assert "fatal" not in best.instruction()
