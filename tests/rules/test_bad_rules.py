import pytest
from drawn import EVENTS, LIFE, problem

import symwarranty as sw

AGE, DURABLE = {"age": 5, "cost": 1}, LIFE | {"susceptible": 0.9}
DOUBTFUL = {"lifetimes": {"job": EVENTS["job"] | {"susceptible": 0.5}}}


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (problem(), "never ends, because no rule"),
        (problem({"fatal": 0}), "never ends, because no failure is fatal"),
        (problem({"fatal": "p"}, parameters={"p": [0.5, 0]}), "may never end"),
        (problem({"fatal": "exp(-t)"}), "a fatal failure may never come"),
        (problem({"fatal": 1}, lifetime=DURABLE), "may never end"),
        (problem(AGE, {"failure": 2}, whichever="last", lifetime=DURABLE), "may stop failing"),
        (problem({"event": "job"}) | DOUBTFUL, "the event job may never come"),
        (problem({"fatal": 1.5}), r"replace.0.fatal = 3/2 is not allowed. Give a chance from 0 to"),
        (problem({"fatal": "p"}, parameters={"p": -0.1}), "p = -0.1 is not allowed"),
        (problem({"fatal": "2*p"}, parameters={"p": [0.2, 0.6]}), "comes to 1.2"),
        (problem({"fatal": "t/30"}), r"at the age 3\d.* min\(t/30, 1\)"),
        (problem({"fatal": "H(t)"}), "at the age 1"),
        (problem({"fatal": 0.7}, {"fatal": 0.6}), "the sum of the fatal chances"),
        (problem({"event": "job"}, {"event": "jbo"}), "unknown lifetime 'jbo'.*mean 'job'"),
        (problem({"event": "order"}), r"unknown lifetime 'order'.*\[lifetimes.order\]"),
        (problem({"event": 3}), "is not a name"),
        (problem(AGE | {"cost": "R_order(t)"}), "lifetime order"),
        (problem({"age": 5, "failure": 2}), "more than one trigger: age and failure"),
        (problem({"cost": 5}), "replace.0 has no trigger"),
        (problem({"age": 5, "costs": 1}), "Did you mean 'cost'"),
        (problem(AGE, AGE), "the same trigger"),
        (problem({"failure": 2.5}), "whole number of 1 or more"),
        (problem({"failure": "N"}, parameters={"N": 0}), "whole number of 1 or more"),
        (problem({"failure": "N"}, decision="N", domain=[0, 9]), "Start its domain at"),
        (problem({"age": -1}), "0 or more"),
        (problem({"age": "t"}), "holds t, the unit's age"),
        (problem({"age": "inf"}), "finite"),
        (problem(AGE | {"duration": "1 - t"}), "duration = 1 - t comes to -"),
        (problem(AGE, discount_rate=-0.1), "discount_rate"),
        (problem(AGE, whichever="earliest"), "first or last"),
        (problem(AGE, goal="availability"), "Give the triggers a duration"),
        (problem(AGE, decision="T"), "decision T"),
        (problem(AGE, repair=1), r"in \[policy\]. Did you mean"),
        (problem() | {"policy": {"replace": AGE}}, "double brackets"),
    ],
)
def test_bad_rules_are_refused(rules, message):
    with pytest.raises(sw.InputError, match=message):
        sw.from_dict(rules)


@pytest.mark.parametrize(
    "rules",
    [
        problem(AGE, {"fatal": "t/30", "cost": 4}),
        problem({"age": "T", "cost": 1}, {"fatal": "t/30"}, decision="T", domain=[0, 30]),
        problem(AGE, {"fatal": 1}, lifetime=DURABLE),
        problem({"event": "job", "cost": 1}, {"failure": 2}) | DOUBTFUL,
    ],
)
def test_a_fault_that_no_cycle_meets_is_none(rules):
    model = sw.from_dict(rules)
    at = None if model.decision is None else 20
    run = model.simulate(at, samples=5000)
    assert abs(run.mean - model.evaluate(at)) <= 4 * run.standard_error


def test_a_chance_that_is_decided_is_checked_once_it_is():
    model = sw.from_dict(problem(AGE, {"fatal": "x", "cost": 3}, decision="x", repair_cost=1))
    assert model.evaluate(0.5) > 0
    for action in (model.evaluate, model.simulate):
        with pytest.raises(sw.InputError, match="comes to 1.5"):
            action(1.5)


def test_a_run_that_would_not_end_is_refused():
    with pytest.raises(sw.InputError, match="would not end: fatal failures are so rare"):
        sw.from_dict(problem({"fatal": "1e-7*t/(1 + t)"})).simulate()
