"""Formulas that leave the product: through stock SymPy, and as our own NumPy functions."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from oracle import MODIFIED, SPELLINGS, TWINS
from policies import DECISIONS, PROCESSES, build
from sympy.core.function import AppliedUndef

import symwarranty as sw
from symwarranty.problem_files.literature import examples

# Stock `lambdify` computes the branches that it discards.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
PUMP = sw.AgeReplacement(sw.Weibull(scale=1000, shape=2.5), preventive_cost=1, failure_cost=5)


def policy(name, family):
    kind, _, values = DECISIONS[name]
    return build(kind, (TWINS | MODIFIED)[family], values)


def example(name, **values):
    return sw.load(examples()[name].path).with_values(values)


def slope(model, x):
    return (model.evaluate(x * (1 + 1e-5)) - model.evaluate(x * (1 - 1e-5))) / (2e-5 * x)


def agrees(model, points, root=True):
    formulas, solution = model.derive().explicit(values=True), model.solve()
    parts = (formulas.objective, formulas.derivative, formulas.condition)
    nodes = {type(node) for part in parts for node in sp.preorder_traversal(part)}
    assert all(issubclass(n, AppliedUndef) or n.__module__.startswith("sympy.") for n in nodes)
    cost, derivative = (sp.lambdify(formulas.decision, part) for part in parts[:2])
    for x in points:
        assert cost(x) == pytest.approx(model.evaluate(x), rel=1e-8)
        expected = pytest.approx(slope(model, x), rel=1e-5, abs=1e-9 * abs(cost(x) / x))
        assert derivative(x) == expected and model.lambdify("derivative")(x) == expected
    precise = sp.lambdify(formulas.decision, formulas.objective, "mpmath")
    assert float(precise(mp.mpf(points[0]))) == pytest.approx(model.evaluate(points[0]), rel=1e-8)
    if root and solution.status == "interior":
        found = sp.nsolve(formulas.condition, formulas.decision, 1.001 * solution.optimum)
        assert float(found) == pytest.approx(solution.optimum, rel=1e-8)


@pytest.mark.parametrize("family", [*TWINS, "threshold", "susceptible", "survived"])
def test_every_family(family):
    agrees(policy("age", family), (2.5, 9.0, 60.0))


@pytest.mark.parametrize("name", DECISIONS)
def test_every_policy(name):
    agrees(policy(name, "gamma"), (1.0, 4.5, 12.0), root=name in ("periodic", "single"))


@pytest.mark.parametrize("name", PROCESSES)
def test_warranties_and_renewals(name):
    kind, values, at = PROCESSES[name]
    model = build(kind, TWINS["weibull"], values)
    formulas, point = model.derive().explicit(), [] if at is None else [at + 0.3]
    cost = sp.lambdify(
        [*[formulas.decision] * len(point), *model.symbols.values()], formulas.objective
    )
    numbers = [model.values[name] for name in model.symbols]
    assert cost(*point, *numbers) == pytest.approx(model.evaluate(*point), rel=1e-7)
    assert (formulas.condition is None) == (at is None or name == "fixed-with-age")


def test_a_renewal_function_keeps_its_name_and_can_be_solved_with():
    model = example("group-replacement")
    formulas = model.derive().explicit(values=True)
    assert {node.name for node in formulas.condition.atoms(AppliedUndef)} == {"M", "m"}
    (renewal,) = formulas.objective.atoms(AppliedUndef)
    x = np.array([0.5, 2.0])
    exact = x / 2 - 1 / 4 + np.exp(-2 * x) / 4
    assert sp.lambdify(formulas.decision, renewal)(3000 * x) == pytest.approx(exact, rel=1e-9)
    agrees(model, (1000.0, 9000.0))


@pytest.mark.parametrize("family", ["gamma", "lognormal", "generalized-exponential", "normal"])
def test_a_hazard_survives_lambdify_far_into_the_tail(family):
    life = TWINS[family].life
    formulas = sw.Custom(life, decision="x", cost="h(x)").derive().explicit(values=True)
    age = float(life.quantile(1 - 1e-15)) * 1.5
    for x in (3.0, age):
        exact = float(mp.diff(TWINS[family].precise, x))
        assert sp.lambdify(formulas.decision, formulas.objective)(x) == pytest.approx(exact)


@pytest.mark.parametrize("scale", [1e-6, 1e9])
@pytest.mark.parametrize("name", ["replacement-first", "replacement-last"])
def test_integrals_survive_any_scale_and_a_wide_range(name, scale):
    model = example(name, theta=2 / scale, **{"lifetime.scale": scale})
    agrees(model, (0.4 * scale, 1e6 * scale), root=False)


@pytest.mark.parametrize("name", ["survival-mixture", "cdf-log-logistic", "hazard-singular"])
def test_a_typed_lifetime_survives_a_wide_range(name):
    agrees(PUMP.with_values(lifetime=SPELLINGS[name].life), (2.0, 1e6), root=False)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_a_steep_power_keeps_its_scale_inside(scale):
    agrees(PUMP.with_values({"lifetime.scale": scale, "lifetime.shape": 40}), [0.9 * scale], False)


def test_symbols_stay_free_even_where_they_reorder_the_regimes():
    model = policy("single", "weibull")
    formulas, other = model.derive().explicit(), model.with_values(warranty=11)
    derivative = sp.lambdify([formulas.decision, *model.symbols.values()], formulas.derivative)
    for x in (2.0, 6.0, 13.0):
        found = derivative(x, *(other.values[name] for name in model.symbols))
        assert found == pytest.approx(slope(other, x), rel=1e-6)


def test_the_math_module_serves_where_nothing_is_special():
    formulas = example("minimal-repair").derive().explicit(values=True)
    cost = sp.lambdify(formulas.decision, formulas.objective, "math")
    assert cost(5) == pytest.approx((600 + 150 * math.pow(5 / 8, 2.5)) / 5)


def test_a_users_symbols_and_missing_values_stay():
    c = sp.Symbol("c")
    formulas = PUMP.with_values(failure_cost=c).derive().explicit(values=True)
    assert formulas.condition.free_symbols == {c, formulas.decision}
    assert sp.nsolve(formulas.condition.subs(c, 5), 400) == pytest.approx(493.04696)


def test_an_abstract_lifetime_gives_plain_functions():
    formulas = sw.AgeReplacement(sw.Lifetime.abstract()).derive().explicit()
    assert {node.name for node in formulas.condition.atoms(AppliedUndef)} == {"h", "R", "F"}


def test_equal_costs_leave_a_condition_that_is_defined():
    condition = PUMP.with_values(failure_cost=1).derive().explicit(values=True).condition
    assert condition.lhs - condition.rhs == -1


def test_a_derivation_still_pickles():
    assert pickle.loads(pickle.dumps(PUMP.derive())).explicit() == PUMP.derive().explicit()


def test_our_functions_take_arrays_and_keywords():
    condition = PUMP.lambdify("condition")
    assert np.sign(condition([490, 496])).tolist() == [-1, 1]
    assert condition(493.04696) == pytest.approx(0, abs=1e-7)
    x, costs = np.array([[300.0], [600.0]]), np.array([2.0, 5.0, 9.0])
    values = {"failure_cost": costs, "lifetime.shape": 3, "warranty": 400, "refund": 1}
    other = PUMP.with_values(values)
    assert PUMP.lambdify("objective")(x, **values) == pytest.approx(other.evaluate(x))
    assert PUMP.lambdify("derivative")(x, **values) == pytest.approx(slope(other, x), rel=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: PUMP.lambdify("derivitive"), "derivative"),
        (lambda: PUMP.lambdify("condition")(3, failure_cots=1), "failure_cost"),
        (lambda: PUMP.lambdify("condition")(-3), "outside the allowed range"),
        (lambda: sw.RepairWarranty(sw.Weibull()).lambdify("condition"), "decides nothing"),
        (lambda: sw.AgeReplacement(sw.Weibull()).lambdify()(3), "no value for"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(sw.InputError, match=words):
        call()


@pytest.mark.parametrize("values", [False, True])
@pytest.mark.parametrize(
    ("cost", "at", "expected"),
    [
        ("N + sum(j^2, j, 4, N)", 1, 1),
        ("N + sum(j^2, j, 4, N)", 5, 46),
        ("N + product(j + 1, j, 4, N)", 1, 2),
        ("sum(sum(i*j, i, 3, j), j, 1, N)", 3, 9),
        ("sum(j, j, N, 2)", 6, 0),
        ("sum(j, j, 1, N/2)", 5, 3),
        ("if(N > 1, sum((-1)^j*j, j, 1, N), 0)", 3, -2),
    ],
)
def test_sums_run_over_the_same_terms(cost, at, expected, values):
    model = sw.Custom(cost=cost, decision="N", integer=["N"], domain=[1, 6])
    found = model.derive().explicit(values)
    assert found.objective.subs(found.decision, at).doit() == expected


@pytest.mark.parametrize(
    ("cost", "expected"),
    [
        ("floor(a/b)", 3),
        ("ceil(3*b/a)", 1),
        ("if(3*b <= a, 1, 2)", 1),
        ("sum(j, j, 1, a/b)", 6),
        ("floor(a/b)^2.5", sp.Integer(3) ** sp.Rational(5, 2)),
        ("a - 3*b + b", sp.Rational(1, 10)),
    ],
)
def test_values_are_the_decimals_that_were_typed(cost, expected):
    found = sw.Custom(cost=cost, a=0.3, b=0.1).derive().explicit(values=True)
    assert found.objective.doit() == expected
