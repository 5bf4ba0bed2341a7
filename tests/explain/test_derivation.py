import re
import shutil
import subprocess

import pytest
import sympy as sp
from oracle import TWINS
from policies import DECISIONS, PROCESSES, build

import symwarranty as sw
from symwarranty.render.printing import latex, plain
from symwarranty.symbolic.nodes import Hazard, Life
from symwarranty.symbolic.parser import read_formula

RISING = sw.Lifetime.abstract(increasing=True)
life = Life()
u = sp.Symbol("u", positive=True)


def steps(derivation):
    return {step.name: step for step in derivation.steps}


def same(a, b):
    return sp.expand(a - b) == 0


def test_changs_equations_and_theorem():
    w = sp.Symbol("w")
    unit = sw.Lifetime.abstract(increasing=True, initial_hazard=0)
    model = sw.SingleReplacement(unit, unit, warranty=w, latest=w)
    derivation, S, s = model.derive(), model.decision, model.symbols
    T, c_d, c_2 = s["horizon"], s["downtime_cost"], s["second_repair_cost"]
    one, two, found = Life(1), Life(2), steps(derivation)
    prices = s["first_price"] + s["second_price"]
    slope = c_d * one.h(S) - (c_2 + c_d) * two.h(T - S)
    assert same(
        found["cost"].expression.rhs,
        prices + c_d * one.H(S) + (c_2 + c_d) * two.H(T - S) - c_2 * two.H(w),
    )
    assert same(found["derivative"].expression.rhs, slope)
    assert same(
        found["second-order"].expression.rhs,
        c_d * Hazard(S, 1, 1) + (c_2 + c_d) * Hazard(T - S, 2, 1),
    )
    assert "E'(0) = -(c_2 + c_d)*h_2(T)" in str(derivation)
    inside, at_end = derivation.theorem.cases
    assert derivation.theorem.shape == "convex"
    assert (inside.status, at_end.status, at_end.optimum) == ("interior", "boundary", w)
    tests = (*inside.conditions, *at_end.conditions)
    assert [c.rel_op for c in tests] == [">", "<="] and all(
        same(c.lhs, slope.subs(S, w)) for c in tests
    )


def test_age_replacement_for_any_rising_hazard():
    model = sw.AgeReplacement(RISING)
    derivation, T = model.derive(), model.decision
    c_p, c_f = model.symbols["preventive_cost"], model.symbols["failure_cost"]
    left = life.h(T) * sp.Integral(life.R(u), (u, 0, T)) - life.F(T)
    assert derivation.condition.args == (left, c_p / (c_f - c_p))
    assert derivation.theorem.hypotheses == (c_f > c_p,)
    finite, never = derivation.theorem.cases
    mean = sp.Integral(life.R(u), (u, 0, sp.oo))
    assert same(finite.conditions[0].lhs, (c_f - c_p) * life.h(sp.oo) * mean - c_f)
    assert never.status == "never"
    assert [step.name for step in derivation.steps] == [
        "notation",
        "assumptions",
        "cost",
        "derivative",
        "condition",
        "second-order",
        "theorem",
    ]
    assert all(step.sentence and isinstance(step.expression, sp.Basic) for step in derivation.steps)


def test_the_weibull_period_has_a_closed_form():
    model = sw.PeriodicReplacement(sw.Weibull())
    c_p, c_m, shape, scale = model.symbols.values()
    assert model.derive().closed_form == scale * (c_p / (c_m * (shape - 1))) ** (1 / shape)


@pytest.mark.parametrize(
    "model",
    [
        *(
            sw.PeriodicReplacement(
                sw.Weibull(rate=0.5, shape=3),
                replacement_cost=c,
                repair_cost=5,
                downtime_cost=1,
                warranty=2,
            )
            for c in (1, 4, 90)
        ),
        sw.PeriodicReplacement(
            sw.Weibull(coefficient=0.5, shape=1.5), replacement_cost=2, repair_cost=5
        ),
        sw.PeriodicReplacement(
            sw.Lifetime.from_hazard("a + b*t^2", a=1, b=2), replacement_cost=2, repair_cost=5
        ),
        sw.Custom(decision="q", cost="K*D/q + h*q/2", K=50, D=1000, h=2),
        sw.Custom(decision="x", cost="a*exp(-k*x) + b*x", a=50, k=0.3, b=2),
    ],
)
def test_closed_forms_give_the_optimum(model):
    values = {symbol: model.values[name] for name, symbol in model.symbols.items()}
    assert complex(model.derive().closed_form.subs(values)) == pytest.approx(
        model.solve().optimum, rel=1e-10
    )


def test_the_generalized_exponential_with_a_warranty_has_four_cases():
    model = sw.PeriodicReplacement(sw.GeneralizedExponential(), downtime_cost=None, warranty=1)
    model = model.with_values(downtime_cost=sp.Symbol("c_d"))
    theorem, s = model.derive().theorem, model.symbols
    assert [case.status for case in theorem.cases] == [
        "interior",
        "breakpoint",
        "interior",
        "never",
    ]
    limit = (
        s["repair_cost"] * life.H(s["warranty"])
        + (s["c_d"] + s["repair_cost"]) * sp.log(s["lifetime.shape"])
        - s["replacement_cost"]
    )
    assert same(theorem.cases[-1].conditions[0].lhs, limit)


@pytest.mark.parametrize(
    "family",
    ["weibull", "weibull-falling", "generalized-exponential", "gamma", "gompertz", "hazard"],
)
@pytest.mark.parametrize("policy", ["age", "age-full", "periodic", "single", "post-warranty"])
def test_the_case_that_holds_is_the_solution(policy, family):
    kind, _, values = DECISIONS[policy]
    model = build(kind, TWINS[family], values)
    subject, theorem = model.subject(), model.derive().theorem
    holding = [
        case.status
        for case in theorem.cases
        if all(c.func(subject.number(c.lhs), 0) for c in case.conditions)
    ]
    assert model.solve().status in holding
    assert len(holding) == 1 or theorem.shape not in ("convex", "unimodal")


def test_terms_that_are_switched_off_leave_no_trace():
    text = str(sw.AgeReplacement(sw.Weibull()).derive())
    assert not any(word in text for word in ("delta", "discount", "warranty", "refund", "regime"))


@pytest.mark.parametrize(
    ("lifetime", "words"),
    [
        (sw.Lifetime.from_hazard("exp(-(t - 1)^2) + t/9"), "unknown, because that of h'(T) is"),
        (sw.Lifetime.abstract(), "unknown, because that of h'(T) is"),
        (sw.Competing([sw.Weibull(shape=0.5), sw.Weibull(shape=3)]), "which does not hold here"),
    ],
)
def test_no_theorem_names_what_blocks_it(lifetime, words):
    derivation = sw.AgeReplacement(lifetime).derive()
    assert derivation.theorem is None and words in steps(derivation)["second-order"].sentence


@pytest.mark.parametrize(
    "formula",
    ["a - b*(c + 0.002)/t^2", "exp(-(t/a)^b)*H(t + 1)", "integral(R(u)*max(u - w, 0), u, 0, T)"],
)
def test_printed_formulas_read_back(formula):
    expr = read_formula(formula, "cost", costs=True)
    assert read_formula(plain(expr), "cost", costs=True) == expr


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("lambda", r"\lambda"),
        ("β_1", r"{\beta}_{1}"),
        ("c_max", r"c_{\mathrm{max}}"),
        ("repair_cost", r"\mathit{repair\text{-}cost}"),
    ],
)
def test_names_in_latex(name, source):
    assert latex(sp.Symbol(name)) == source


def everything():
    for family in (
        "weibull",
        "lognormal",
        "generalized-exponential",
        "mixture",
        "hinge",
        "bounded",
    ):
        for kind, _, values in DECISIONS.values():
            yield build(kind, TWINS[family], values)
    for kind, values, _ in PROCESSES.values():
        yield build(kind, TWINS["gamma"], values).with_values({"lifetime.scale": None})
    hostile = sp.Symbol(r"x}$\input{a}%&#")
    yield sw.Custom(decision="寿命", cost="寿命^2 + é_1/寿命 + Ω")
    yield sw.AgeReplacement(sw.Weibull(), failure_cost=hostile)
    yield sw.AgeReplacement(sw.Lifetime.from_hazard(" + ".join(f"a{n}*t^{n}" for n in range(14))))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_within_the_margins(tmp_path):
    first, *others = (model.derive() for model in everything())
    fragments = "\n".join(derivation.latex() for derivation in others)
    source = first.latex(standalone=True).replace(r"\end{document}", fragments + r"\end{document}")
    (tmp_path / "all.tex").write_text(source, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert log.returncode == 0, log.stdout[-2000:]
    assert "Overfull" not in log.stdout
    assert not any(
        mark in source for mark in (r"\xi", "Subs", "Dummy", r"\input", "operatorname{B")
    )


def test_jupyter_typesets_models_derivations_and_solutions():
    model = build(sw.AgeReplacement, TWINS["weibull"], DECISIONS["age"][2])
    assert all("$$" in item._repr_markdown_() for item in (model, model.derive()))
    assert "| Cost |" in model.solve()._repr_markdown_()


def test_a_discounted_warranty_has_no_empty_hypothesis_and_fits_the_terminal():
    model = sw.PeriodicReplacement(
        sw.Weibull(scale=4, shape=2), replacement_cost=9, repair_cost=2, downtime_cost=1
    )
    text = str(model.with_values(warranty=1 / 3, discount_rate=0.05).derive())
    assert "<= 1" not in text and max(map(len, text.splitlines())) <= 92


def flowed(item):
    return " ".join(str(item).split())


@pytest.mark.parametrize(
    "cost", ["if(k == 0, 9, if(k == 1, 2, 5)) + k", "if(k == 0, 0, 10) + 20/(1 + k)"]
)
def test_a_whole_number_has_no_regimes_between_its_values(cost):
    text = flowed(sw.Custom(cost=cost, decision="k", integer=["k"], domain=[0, 5]).derive())
    assert "if(k == 0" in text.partition("Differences")[0]
    assert "regime" not in text


def test_a_proof_by_trying_every_value_says_so():
    ranged = {"integer": ["k"], "domain": {"k": [0, 5]}}
    alone = sw.Custom(cost="if(k == 2, 0, if(k == 4, 1, 3))", decision="k", **ranged).solve()
    assert "proved: every allowed value of k was tried" in flowed(alone)
    joint = sw.Custom(cost="(k - 2)^2 + T + (1 + k)/T", decision=["k", "T"], **ranged).solve()
    assert "of k was tried, and for each a theorem gives the best T" in flowed(joint)
    assert "proved: a theorem" in flowed(
        sw.Custom(cost="k + 9/k", decision="k", integer="k").solve()
    )


@pytest.mark.parametrize(
    "model",
    [
        sw.Custom(cost="1 + max(5 - T, 0)", decision="T"),
        sw.Custom(cost="1 + max(5 - N, 0)", decision="N", integer=["N"]),
        sw.Custom(sw.Uniform(low=0, high=10), cost="1 + R(T)", decision="T"),
        sw.AgeReplacement(sw.Uniform(low=0, high=10), preventive_cost=5, failure_cost=4),
        sw.PeriodicReplacement(
            sw.Lifetime.from_hazard("min(t, 2)"), replacement_cost=2, repair_cost=1
        ),
    ],
)
def test_a_cost_that_turns_level_is_not_said_to_lack_an_optimum(model):
    text = flowed(model.derive())
    assert not re.search(r"[Nn]o finite (optimum|\w is)|keeps falling towards", text)
