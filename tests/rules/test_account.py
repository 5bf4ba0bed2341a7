"""What a user sees of a policy, and that the rest of the package takes one."""

import pickle
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest
import sympy as sp
from chain import by_chain
from drawn import problem

import symwarranty as sw
from symwarranty.problem_files.writing import problem_text
from symwarranty.render.tex import to_latex

AGE, FAILURE = {"age": "T", "cost": "c_T"}, {"fatal": 1, "cost": 5}
THIRD = problem(
    AGE | {"duration": 0.5},
    {"failure": 3, "cost": 6},
    {"fatal": 0.1, "cost": 9, "duration": 2},
    decision="T",
    repair_cost=1,
    parameters={"c_T": 3},
)
BOTH = problem(AGE, {"failure": "N", "cost": 5.6}, decision=["T", "N"], repair_cost=1)


def test_the_account_matches_the_chain():
    solution = sw.from_dict(THIRD).solve()
    account, chain = solution.account, by_chain(THIRD, solution.decisions)
    assert [trigger.share for trigger in account.triggers] == pytest.approx(chain.shares)
    assert (account.repairs, account.cycle_length) == pytest.approx((chain.repairs, chain.length))
    costs = [trigger.cost for trigger in account.triggers]
    assert costs == pytest.approx(chain.shares * [3, 6, 9] / chain.length)
    assert account.repair_cost == pytest.approx(chain.repairs / chain.length)
    down = [trigger.downtime for trigger in account.triggers]
    assert down == pytest.approx(chain.shares * [0.5, 0, 2] / chain.length)


def test_a_trigger_that_does_harm_is_named():
    rules = problem(AGE, {"failure": 3, "cost": 6}, decision="T", repair_cost=1)
    solution = sw.from_dict(rules).with_values(c_T=3).solve()
    age, count = solution.account.triggers
    assert (age.worth_having, count.worth_having) == (True, False)
    assert count.without == pytest.approx(2 * 3**0.5 / 10)  # that of periodic replacement
    assert "Replacing at failure number 3 is not worth having" in str(solution)


@pytest.mark.parametrize(
    ("rules", "c_T", "instruction", "worth"),
    [
        (problem(AGE, FAILURE, decision="T"), 1, "at age 5.10655 or at failure, w", [True, None]),
        (problem(AGE, FAILURE, decision="T"), 5, "Replace only at failure.", [False, None]),
        (BOTH, 5, "at age 28.7166 or at failure number 5, whichever comes first", [True, True]),
        (BOTH, 2, "Replace at age 14.1421. Repair all failures.", [True, False]),
        (BOTH, 9, "Replace at failure number 5. Repair all other failures.", [False, True]),
        (
            problem(
                AGE, decision="T", repair_cost=1, lifetime={"family": "exponential", "rate": 1}
            ),
            1,
            "Do not replace the unit",
            [False],
        ),
        (
            problem(AGE, {"event": "job", "cost": 1}, FAILURE, decision="T", whichever="last"),
            1,
            "whichever comes last, or at failure if that comes sooner.",
            [True, False, None],
        ),
    ],
)
def test_what_to_do(rules, c_T, instruction, worth):
    solution = sw.from_dict(rules).with_values(c_T=c_T).solve()
    assert instruction in solution.instruction() and "nan" not in str(solution)
    assert [trigger.worth_having for trigger in solution.account.triggers] == worth


def test_the_command_line_and_the_report(run_cli):
    Path("p.toml").write_text(problem_text(sw.from_dict(THIRD | {"units": {"time": "years"}})))
    account = run_cli("solve", "p.toml", "--json").json["account"]
    assert [trigger["trigger"] for trigger in account["triggers"]] == ["age", "failure", "fatal"]
    assert sum(trigger["share"] for trigger in account["triggers"]) == pytest.approx(1)
    dearer = run_cli("solve", "p.toml", "--set", "policy.replace.1.cost=60", "--json").json
    assert dearer["account"]["triggers"][1]["share"] < account["triggers"][1]["share"]
    text = " ".join(str(sw.report(sw.load("p.toml"), certify=False)).split())
    assert "years, at failure number 3 or" in text and "Cycles ended" in text
    assert "They agree." in text


def test_python_and_a_file_state_the_same_policy():
    price, age = sp.Symbol("price"), sp.Symbol("tau", positive=True)
    model = sw.Policy(
        sw.Weibull(scale=10, shape=2),
        replace=[sw.AtAge(age, cost=price), sw.AtEvent("job", cost=1), sw.AtFatalFailure(cost=5)],
        decision=age,
        lifetimes={"job": sw.Exponential(rate=0.1)},
        price=1,
    )
    assert {price, age} <= model.objective.free_symbols
    solution = model.solve()
    assert sw.from_dict(tomllib.loads(problem_text(model))).solve().optimum == solution.optimum
    assert pickle.loads(pickle.dumps(model)) == model
    assert str(pickle.loads(pickle.dumps(solution))) == str(solution)
    swept = sw.sweep(model, {"lifetimes.job.rate": [0.1, 0.4]})["optimum"]
    assert swept[0] == pytest.approx(solution.optimum) != swept[1]
    step = model.with_values(price=1.0001).solve().cost - solution.cost
    slope = sw.sensitivity(model).effects["price"].cost_derivative
    assert slope == pytest.approx(step / 1e-4, rel=1e-3)


def test_a_derivation_starts_from_the_rules():
    model = sw.from_dict(THIRD)
    steps = {step.name: step for step in model.derive().steps}
    assert list(steps)[:5] == ["rules", "notation", "assumptions", "cycle", "cost"]
    assert steps["rules"].sentence.startswith("Replace at age T, at failure number 3 or at a fatal")
    shown = {str(relation.lhs): relation.rhs for relation in steps["cycle"].expression}
    subject, chain = model.subject(), by_chain(THIRD, {"T": 7})
    numbers = [subject.number(shown[name], 7) for name in ("P_1", "P_2", "P_3", "n")]
    assert numbers == pytest.approx([*chain.shares, chain.repairs])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_derivations_typeset_within_the_margins(tmp_path):
    worsening = problem(
        {"age": 9, "cost": "1 + t/10", "duration": 1},
        {"failure": 2, "cost": 4},
        {"event": "job", "cost": 3},
        {"fatal": "t/(t + 20)", "cost": 9},
        whichever="last",
        repair_cost="if(t <= 2, 0, 1 + t/10)",
        discount_rate=0.03,
    )
    blocks = [b for rules in (THIRD, worsening) for b in sw.from_dict(rules).derive().as_blocks()]
    (tmp_path / "all.tex").write_text(to_latex(blocks, standalone=True), encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert log.returncode == 0 and "Overfull" not in log.stdout


@pytest.mark.parametrize(
    ("rules", "decision", "told"),
    [
        ([sw.AtAge("T", cost=6), sw.AtFatalFailure("if(t > s, 1, 0)", cost=10)], ["s", "T"], "s"),
        ([sw.AtAge("2*x", cost=6)], "x", "x"),
        ([sw.AtAge(1, cost="2 + (z - 3)^2")], "z", "z"),
    ],
)
def test_the_instruction_tells_every_decision(rules, decision, told):
    life = sw.Weibull(scale=1, shape=2)
    best = sw.Policy(life, replace=rules, decision=decision, repair_cost=5).solve()
    assert best.instruction().endswith(f"Choose {told} = {best.decisions[told]:.6g}.")


def test_rules_tie_as_the_decimals_that_were_typed():
    life, values = sw.Weibull(scale=1, shape=2), {"a": 0.3, "b": 0.1}

    def solved(*rules):
        return sw.Policy(life, replace=rules, repair_cost=1, **values).solve()

    assert solved(sw.AtFailure("a/b", cost=1)).account.repairs == pytest.approx(2)
    assert solved(sw.AtAge(1, cost=1, duration="a - 3*b")).cost == pytest.approx(2)
    certain = solved(sw.AtFatalFailure("3*b/a", cost=1))
    assert certain.account.instruction() == "Replace only at failure."
    rules = [sw.AtAge("3*b", cost=1), sw.AtAge("a", cost=2)]  # the earlier entry wins
    run = sw.Policy(life, replace=rules, **values).simulate(samples=100, seed=1)
    assert run.mean == pytest.approx(1 / 0.3)
