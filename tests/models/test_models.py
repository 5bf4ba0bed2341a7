"""Every family in every model, against brute force and against simulation."""

import math
import pickle

import numpy as np
import pytest
from oracle import TWINS, Costs, brute_force
from policies import DECISIONS, PROCESSES, build

import symwarranty as sw
from symwarranty.models import MODELS

AGES = np.geomspace(0.05, 3000, 90)


def test_every_model_is_crossed():
    crossed = {entry[0] for entry in (*DECISIONS.values(), *PROCESSES.values())}
    assert set(MODELS.values()) - crossed == {sw.Custom, sw.Policy}


@pytest.mark.parametrize("family", TWINS)
@pytest.mark.parametrize("policy", DECISIONS)
def test_optimum_against_brute_force(policy, family):
    kind, formula, values = DECISIONS[policy]
    model = build(kind, TWINS[family], values)

    def cost(x):
        with np.errstate(all="ignore"):
            return float(getattr(Costs(TWINS[family]), formula)(x, **values))

    solution = model.solve()
    at, least = brute_force(cost, np.linspace(0, 15, 61) if policy == "single" else AGES)
    assert solution.cost <= least * (1 + 1e-6)
    assert model.evaluate(6.5) == pytest.approx(cost(6.5), rel=1e-7)
    if solution.status == "never":
        assert solution.optimum == math.inf and solution.reason
        assert least >= cost(AGES[-1]) * (1 - 1e-6)
    else:
        assert solution.cost == pytest.approx(cost(solution.optimum), rel=1e-7)
        run = model.simulate(solution.optimum, samples=20_000, seed=3)
        assert abs(run.mean - solution.cost) <= 4.5 * run.standard_error
    derivation = model.derive()
    assert "nan" not in str(derivation).split() and "Piecewise" not in derivation.latex()


@pytest.mark.parametrize("family", TWINS)
@pytest.mark.parametrize("policy", PROCESSES)
def test_cost_against_simulation(policy, family):
    kind, values, at = PROCESSES[policy]
    model = build(kind, TWINS[family], values)
    run = model.simulate(at, samples=30_000, seed=5)
    assert abs(run.mean - model.evaluate(at)) <= 4.5 * run.standard_error < 0.1 * run.mean


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal", "competing", "mixture"])
@pytest.mark.parametrize("policy", [*DECISIONS, "renewing-with-age"])
def test_a_batch_agrees_with_its_rows(policy, family):
    kind, values = DECISIONS[policy][::2] if policy in DECISIONS else PROCESSES[policy][:2]
    model = build(kind, TWINS[family], values)
    name = next(n for n in ("failure_cost", "repair_cost", "second_repair_cost") if n in values)
    size = next(n for n in model.values if n.endswith(("scale", "mu")))
    columns = {
        name: np.array([0, 0.9, 1.3, 6, 300]),
        size: model.values[size] * np.array([1, 0.9, 1.2, 1, 0.8]),
    }
    batch = model.with_values(columns).solve()
    for row in range(5):
        one = model.with_values({n: column[row] for n, column in columns.items()}).solve()
        assert (batch.status[row], batch.guarantee[row]) == (one.status, one.guarantee)
        assert (batch.optimum[row], batch.cost[row]) == pytest.approx(
            (one.optimum, one.cost), rel=1e-9
        )


@pytest.mark.parametrize("policy", [*DECISIONS, *PROCESSES])
def test_models_pickle(policy):
    kind, values = DECISIONS[policy][::2] if policy in DECISIONS else PROCESSES[policy][:2]
    model = build(kind, TWINS["hazard"], values)
    at = None if model.decision is None else 5
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model and copy.evaluate(at) == model.evaluate(at)


@pytest.mark.parametrize("policy", DECISIONS)
def test_the_objective_is_plain_sympy(policy):
    kind, _, values = DECISIONS[policy]
    model = build(kind, TWINS["weibull"], values)
    numbers = {symbol: model.values[name] for name, symbol in model.symbols.items()}
    value = model.objective.subs(numbers | {model.decision: 6.5}).evalf(10)
    assert float(value) == pytest.approx(model.evaluate(6.5), rel=1e-8)


@pytest.mark.parametrize(
    ("constraint", "inside", "at_lower"),
    [("if(T > 0, 5, 0) <= T", -4, 0), ("if(T == 0, 7, 2) > T", 1, 7), ("T <= 3", 2, None)],
)
def test_a_constraint_keeps_its_switch_at_the_lower_end(constraint, inside, at_lower):
    model = sw.Custom(cost="T + 1/(1 + T)", decision="T", subject_to=[constraint])
    objective = model.structure().objective
    (found,) = objective.constraints
    assert (found.slack.subs(objective.decision, 1), found.at_lower) == (inside, at_lower)
