"""Chang: one replacement within a planning horizon."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import TYPE_CHECKING

import symwarranty as sw

if TYPE_CHECKING:
    from page import Page

EQUATION_1 = "V_1 + c_d*H_1(S) + V_2 + (c_2 + c_d)*H_2(T - S) - c_2*H_2(w)"
EQUATION_2 = "c_d*h_1(S) - (c_2 + c_d)*h_2(T - S)"
# The header of the table's second block repeats the first block's shape; the text has this one.
SHAPE_IN_TEXT = 2.1


def write(page: Page) -> None:
    page.title(
        "Chang: one replacement within a horizon",
        "Wen Liang Chang. A Study of Replacement Policies for Warranty Products with Different "
        "Failure Rate.",
    )
    theorem(page)
    table(page)
    observations(page)
    whole_horizon(page)


def as_headed(page: Page, row: SimpleNamespace) -> sw.Model:
    shapes = {"first.shape": row.first_shape, "second.shape": row.second_shape}
    return page.problem("example").with_values(shapes, second_repair_cost=row.second_repair_cost)


def models(page: Page) -> list[sw.Model]:
    rows = page.printed("table-1")
    found = [as_headed(page, row) for row in rows]
    return found[:4] + [model.with_values({"first.shape": SHAPE_IN_TEXT}) for model in found[4:]]


def setting(model: sw.Model) -> list[str]:
    return [f"{model.values[n]:g}" for n in ("first.shape", "second.shape", "second_repair_cost")]


def theorem(page: Page) -> None:
    model = page.problem("theorem")
    page.section("The model and Theorem 1, for any rising hazards")
    page.say(
        "A buyer needs a product for a time $T$, and changes once, at a time $S$ within the first "
        "unit's warranty, to a second unit. The derivation is given no formula for either hazard: "
        "only that each rises from 0. The paper's $C_{m2}$ and $C_d$ are $c_2$ and $c_d$ here."
    )
    page.derivation(model)
    page.section("Against the print", 3)
    page.confirm(
        sw.check(model, cost=EQUATION_1).verdict == "equal",
        sw.check(model, derivative=EQUATION_2).verdict == "equal",
        [case.status for case in model.derive().theorem.cases] == ["interior", "boundary"],
    )
    page.say("The paper's eqs. 1 and 2 are")
    page.display("E(S)", EQUATION_1)
    page.display("E'(S)", EQUATION_2)
    page.say(
        "Algebra proves both equal to the derived ones. Eqs. 3, 4 and 5 are $E''(S)$, $E'(0)$ and "
        "$E'(w)$ as they stand above, and the two cases are those of Theorem 1. The paper also "
        "assumes $h_1 > h_2$, which the proof does not need."
    )
    page.finding("Eqs. 1 to 5, Theorem 1", "yes", "Derived for any two hazards that rise from 0.")


def table(page: Page) -> None:
    rows, solved = page.printed("table-1"), [(m, m.solve()) for m in models(page)]
    pairs = [(row, best) for row, (_, best) in zip(rows, solved, strict=True)]
    page.confirm(
        all(round(best.optimum, 1) == row.optimum for row, best in pairs),
        all(math.floor(best.cost) == row.cost for row, best in pairs),
        all(best.guarantee == "proved" for _, best in pairs),
    )
    page.section("Table I")
    page.say(
        r"Both lifetimes are Weibull, $H_i(t) = (\alpha_i t)^{\beta_i}$, with $\alpha_1 = 0.2$ and "
        r"$\alpha_2 = 0.05$. The other values are $T = 10$, $w = 4$, $V_1 = 1000$, $V_2 = 2000$, "
        "$c_1 = 50$ and $c_d = 30$. The theorem proves each optimum global."
    )
    page.table(
        [r"$\beta_1$", r"$\beta_2$", "$c_2$", "$S^*$ printed", "recomputed"]
        + ["$E(S^*)$ printed", "recomputed"],
        [
            (*setting(model), row.optimum, f"{best.optimum:.3f}", row.cost, f"{best.cost:.2f}")
            for row, (model, best) in zip(rows, solved, strict=True)
        ],
    )
    headed = as_headed(page, rows[4]).solve().optimum
    page.say(
        f"All {len(rows)} rows agree, once the printed costs are read as truncated rather than "
        rf"rounded. The last four need $\beta_1 = {SHAPE_IN_TEXT}$, the value in the paper's text. "
        f"Their header says {rows[4].first_shape}, with which the first of them would have "
        f"$S^* = {headed:.2f}$ in place of {rows[4].optimum}."
    )
    page.finding(
        "Table I",
        "yes",
        f"All {len(rows)} rows, with costs truncated. The second header should read "
        rf"$\beta_1 = {SHAPE_IN_TEXT}$, not {rows[4].first_shape}.",
    )
    page.figure(
        "cost",
        "The first row of Table I. The two prices make up nearly all of the cost.",
        lambda ax: sw.plot.cost_curve(solved[0][0], ax=ax),
    )


def observations(page: Page) -> None:
    general = sw.sensitivity(page.problem("theorem"))
    repair = general.effects["second_repair_cost"]
    page.confirm("raises S*" in repair.statement)
    page.section("The two observations")
    page.say(
        "The paper reads two rules from its table. The first, that a dearer repair of the second "
        "unit delays the change and raises the cost, holds for all rising hazards."
    )
    page.proved_signs(general, "second_repair_cost", "downtime_cost", "horizon", "warranty")
    page.say("For $c_2$ the slopes, at $S = S^*$, are")
    page.display(r"\partial S^* / \partial c_2", repair.optimum_formula)
    page.display(r"\partial E^* / \partial c_2", repair.cost_formula)
    page.say(r"The second is positive because $T - S > T - w \ge w$.")
    page.finding("Observation 1", "yes", "Proved for all rising hazards, at an interior optimum.")

    rows, slopes = [], []
    for model in models(page):
        effects = sw.sensitivity(model).effects
        first, second = effects["first.shape"], effects["second.shape"]
        slopes.append([first.optimum_derivative, second.optimum_derivative])
        slopes[-1] += [first.cost_derivative, second.cost_derivative]
        rows.append([*setting(model), *(f"{slope:.3f}" for slope in slopes[-1])])
    later = sum(row[0] > 0 for row in slopes)
    page.confirm(later, all(slope < 0 for row in slopes for slope in row[1:]))
    page.say(
        "The second rule is that larger shapes bring the change forward and lower the cost. That "
        "is true of the step from one block of the table to the other, but it is no theorem. For "
        "the first shape, the cost moves by"
    )
    page.display(r"\partial E^* / \partial \beta_1", first.cost_formula)
    page.say(
        rf"which is negative only while $\alpha_1 S^* < 1$. And in {later} of the table's own "
        rf"{len(rows)} rows a larger $\beta_1$ delays the change:"
    )
    header = [rf"$\partial {y}^* / \partial \beta_{n}$" for y in "SE" for n in (1, 2)]
    page.table([r"$\beta_1$", r"$\beta_2$", "$c_2$", *header], rows)
    page.finding(
        "Observation 2",
        "in part",
        rf"In {later} of the {len(rows)} rows a larger $\beta_1$ raises $S^*$.",
    )


def whole_horizon(page: Page) -> None:
    page.section("Beyond the warranty")
    page.say(
        r"The paper allows only $S \le w$. With any time up to the horizon allowed, the first "
        "unit's repairs come to be paid for, and later the second's no longer are."
    )
    page.derivation(page.problem("theorem").with_values(latest="horizon"), "cost", headings=False)
    freed = [model.with_values(latest="horizon") for model in models(page)]
    pairs = zip(models(page), freed, strict=True)
    page.confirm(all(math.isclose(bound.solve().cost, free.solve().cost) for bound, free in pairs))
    page.say("The restriction costs nothing in Table I: every row keeps its optimum.")
    page.figure(
        "horizon",
        "The first row of Table I over the whole horizon.",
        lambda ax: sw.plot.cost_curve(freed[0], ax=ax),
    )
