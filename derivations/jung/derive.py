"""Jung: when to replace after the warranty, under a belief about a Weibull lifetime."""

from __future__ import annotations

from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

import symwarranty as sw

if TYPE_CHECKING:
    from page import Page

EQUATION_2_3 = (
    "(c_w*k + c_w*alpha*((y + w_M)^beta - y^beta) + c_r"
    " + (c_d + c_m)*alpha*((y + w_M + x)^beta - (y + w_M)^beta))/(w + x)"
)
GAMMA_INTEGRAL = "integral(alpha^(a + n - 1)*exp(-alpha*b), alpha, 0, inf)"


def write(page: Page) -> None:
    page.title(
        "Jung: Bayesian replacement after the warranty",
        "K. M. Jung. A Bayesian approach to maintenance strategy for non-renewing free "
        "replacement-repair warranty.",
    )
    derivation(page)
    table_4_1(page)
    table_4_2_as_printed(page)
    real_update(page)


def derivation(page: Page) -> None:
    model = page.problem("prior")
    page.section("The model")
    page.say(
        "The warranty replaces failed units at first, and repairs them in its last part. The owner "
        "then keeps the unit for a time $x$. The paper's $c_{f,w}$, $c_{f,m}$ and $c_{m,m}$ are "
        "$c_w$, $c_d$ and $c_m$ here."
    )
    steps = [step.name for step in model.derive().steps if step.name != "numbers"]
    page.derivation(model, *steps)
    page.section("Against the print", 3)
    known = model.with_values(lifetime=sw.Weibull(coefficient=0.7, shape=2))
    page.confirm(sw.check(known, cost=EQUATION_2_3).verdict == "equal")
    page.say(
        r"For known $\alpha$ and $\beta$, algebra proves the cost equal to eq. 2.3. Its posterior "
        "mean is eq. 3.5, and the update is that of eqs. 3.11 and 3.12."
    )
    page.finding("Eq. 2.3", "yes", "Proved equal to the derived cost.")
    values = {"a": 2.1, "n": 10, "b": 3}
    integral, mended, printed = (
        sw.Custom(cost=cost, **values).evaluate()
        for cost in (GAMMA_INTEGRAL, "gamma(a + n)/b^(a + n)", "1/gamma(a + n)/b^(a + n)")
    )
    page.confirm(abs(integral / mended - 1) < 1e-8, printed < 1e-6 * integral)
    page.say(r"The last line of eq. 3.10 divides by $\Gamma(a + n)$ where it should multiply, as")
    page.display(r"\Gamma(a + n) / b^{a + n}", GAMMA_INTEGRAL)
    page.say(
        f"For $a = 2.1$, $n = 10$ and $b = 3$, quadrature gives {integral:.3f} and the left side "
        f"{mended:.3f}. The factor cancels in eq. 3.12, so no later result depends on it."
    )
    page.finding("Eq. 3.10", "no", r"It divides by $\Gamma(a + n)$ where it should multiply.")


def agrees(row: SimpleNamespace, best: sw.Solution) -> bool:
    # Two printed costs are a little over one unit of their sixth decimal above the least cost.
    return row.optimum.matches(best.optimum) and abs(row.cost - best.cost) < 2e-6


def beside(row: SimpleNamespace, best: sw.Solution) -> list[object]:
    return [row.optimum, f"{best.optimum:.4f}", row.cost, f"{best.cost:.6f}"]


def table_4_1(page: Page) -> None:
    model, rows = page.problem("prior"), []
    for row in page.printed("table-4.1"):
        best, none = (model.with_values(age=row.age, replacements=k).solve() for k in (1, 0))
        page.confirm(agrees(row, best), not agrees(row, none), best.guarantee == "proved")
        rows.append([row.age, *beside(row, best), f"{none.cost:.3f}"])
    page.section("Table 4.1")
    page.say(
        f"The paper gives no $k$ for this table. All {len(rows)} columns agree with $k = 1$, and "
        "none with $k = 0$. The theorem proves each optimum global."
    )
    page.table(
        ["$y$", "$x^*$ printed", "recomputed", "$C^*$ printed", "recomputed", "$C^*, k = 0$"], rows
    )
    page.finding("Table 4.1", "yes", f"All {len(rows)} columns, with $k = 1$, which is not stated.")


def table_4_2_as_printed(page: Page) -> None:
    model, rows = page.problem("prior"), []
    for row in page.printed("table-4.2"):
        best = model.with_values(age=row.age, replacements=1).solve()
        page.confirm(agrees(row, best))
        rows.append([row.cycle, row.replacements, row.age, *beside(row, best)])
    page.section("Table 4.2 as printed")
    page.say(
        "This table is meant to show the policy learning from three cycles of failures. Yet every "
        "row is the optimum under the prior, at that row's $y$, with no use of the failures. All "
        "need $k = 1$, even the row that says $k = 0$."
    )
    page.table(
        [
            "cycle",
            "$k$",
            "$y$",
            "$x^*$ printed",
            "prior, $k = 1$",
            "$C^*$ printed",
            "prior, $k = 1$",
        ],
        rows,
    )


def beliefs(page: Page, as_ages: bool) -> list[sw.BayesianWeibull]:
    """The prior, and the belief after each cycle."""
    model, rows = page.problem("prior"), page.printed("table-4.2")
    found = [model.lifetimes["lifetime"]]
    for before, row in zip(rows, rows[1:], strict=False):
        events = [e for e in page.printed("table-4.2-failures") if e.cycle == row.cycle]
        belief, installed = found[-1], 0.0
        if not as_ages and events[0].replaced:
            installed = events.pop(0).time
            belief = belief.update([installed], until=installed)
        until = row.age + model.values["repair_warranty"] + before.optimum
        found.append(belief.update([event.time - installed for event in events], until=until))
    return found


def span(interval: tuple[float, float]) -> str:
    return f"{interval[0]:.2f} to {interval[1]:.2f}"


def real_update(page: Page) -> None:
    base, rows = page.problem("prior"), page.printed("table-4.2")
    stages, literal = beliefs(page, as_ages=False), beliefs(page, as_ages=True)
    models, others = (
        [
            base.with_values(lifetime=belief, age=row.age, replacements=row.replacements)
            for row, belief in zip(rows, reading, strict=True)
        ]
        for reading in (stages, literal)
    )
    solutions = [model.solve() for model in models]
    page.confirm(not any(map(agrees, rows[1:], solutions[1:])))
    page.section("Table 4.2 with a real update")
    page.say(
        "Each cycle is taken to run for the period printed in the row before it, so that its last "
        "unit is watched to the age $y + w_M + x$, as in eq. 3.8. Times count from the start of "
        "the cycle. A starred time, before the repair warranty begins, ends one unit's life and "
        "starts the next one's. These are the printed times."
    )
    events = page.printed("table-4.2-failures")
    times = [
        [f"{event.time}{'*' if event.replaced else ''}" for event in events if event.cycle == cycle]
        for cycle in (1, 2, 3)
    ]
    page.table(["cycle", "failures"], [(n, ", ".join(cycle)) for n, cycle in enumerate(times, 1)])
    page.say("Each row of the updated table keeps its printed $k$ and $y$.")
    page.table(
        ["cycle", "watched to", "$x^*$ printed", "updated", "$C^*$ printed", "updated"],
        [
            (row.cycle, f"{belief.observed[-1].until:.5f}" if belief.observed else "")
            + (row.optimum, f"{best.optimum:.4f}", row.cost, f"{best.cost:.4f}")
            for row, belief, best in zip(rows, stages, solutions, strict=True)
        ],
    )
    page.say(
        "The equal-tailed 95% credible intervals are these. The last is for the true cost rate of "
        "keeping the unit for that row's updated period."
    )
    page.table(
        ["cycle", r"coefficient $\alpha$", r"shape $\beta$", "cost rate"],
        [
            (row.cycle, *map(span, belief.credible_intervals().values()))
            + (span(model.credible_interval()),)
            for row, belief, model in zip(rows, stages, models, strict=True)
        ],
    )
    last, other = solutions[-1], others[-1].solve()
    counts = [belief.expected_failures(2) for belief in (stages[0], stages[-1])]
    page.confirm(last.optimum > rows[-1].optimum, last.cost > rows[-1].cost)
    page.say(
        "The data show more failures than the prior expects, and less wear. The expected number "
        f"by age 2 rises from {counts[0]:.1f} to {counts[1]:.1f}, while the shape moves to the "
        "bottom of its range. So the cost is higher than printed, and the unit is kept for longer."
    )
    page.say(
        "The paper does not say how to read its times. If all ten of a cycle are ages of one unit, "
        f"the last row becomes $x^* = {other.optimum:.2f}$ at the rate {other.cost:.2f}. Each "
        "cycle also lists exactly ten failures, and none in its last stretch. If the lists were "
        "cut off at ten, the update above understates the wear."
    )
    page.finding(
        "Table 4.2",
        "no",
        "Every row is the prior's optimum. A real update ends at "
        f"$x^* = {last.optimum:.3f}$ and the rate {last.cost:.3f}, not {rows[-1].optimum} and "
        f"{rows[-1].cost:.3f}.",
    )

    def draw(ax: Any) -> None:
        periods = np.linspace(0.3, 8, 120)
        for row, model, best in zip(rows, models, solutions, strict=True):
            label = f"after cycle {row.cycle}" if row.cycle else "prior"
            (line,) = ax.plot(periods, model.evaluate(periods), label=label)
            ax.plot(best.optimum, best.cost, "o", color=line.get_color())
        ax.set(xlabel="x: time kept after the warranty", ylabel="expected cost per unit time")
        ax.legend(fontsize="small")

    page.figure("cycles", "The cost rate and its minimum under each belief.", draw)
    page.figure(
        "shape",
        "The belief about the shape, before and after the three cycles.",
        lambda ax: sw.plot.posterior(stages[-1], ax=ax),
    )
