"""Wu and Xie: four warranty policies for a product that lies dormant before it is used."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

import symwarranty as sw

if TYPE_CHECKING:
    from page import Page

# The chance of surviving the dormancy, and the paper's F_2 at the warranty's end.
COMMISSIONED = "exp(-lambda_0*H(mu_0*t_0)/mu_0)"
FAILS = "F(mu_0*t_0 + w)"
THEOREM_3 = f"c_f*(1 + {FAILS})/R(w)"
ITS_PROOF = f"c_f*(1 - {COMMISSIONED} + {COMMISSIONED}*{FAILS})/R(w)"


def write(page: Page) -> None:
    page.title(
        "Wu and Xie: warranties for a product that lies dormant",
        "Shaomin Wu and Min Xie (2008). Warranty Cost Analysis for Nonrepairable Services "
        "Products. International Journal of Systems Science 39 (3), 279–288. "
        "doi:10.1080/00207720701792198. The text used is the authors' accepted manuscript.",
    )
    costs(page)
    scenario_1(page)
    scenario_2(page)
    table_5(page)
    scenario_3(page)


def policy(base: sw.Model, number: int, **values: Any) -> sw.Model:
    preventive = {"preventive_cost": None} if number % 2 else {}
    return base.with_values(renewing=number > 2, **preventive, **values)


def percent_off(pairs: Iterable[tuple[float, float]]) -> list[float]:
    return [100 * abs(printed / computed - 1) for printed, computed in pairs]


def ranking(page: Page, cases: dict[str, sw.Model], numbers: Iterable[int]) -> list[int]:
    """A table of each policy's least cost by warranty. Returns the winner of each row."""
    numbers, rows, winners = list(numbers), [], []
    for (case, base), form in itertools.product(cases.items(), ("published", "exact")):
        ranked = sw.compare({n: policy(base, n, formulation=form) for n in numbers})
        best = {int(entry.name): entry.solution for entry in ranked.ranking}
        # A policy whose best is never to replace early ties with its simpler twin, which wins.
        winner = min(n for n in numbers if best[n].cost < ranked.best.solution.cost * (1 + 1e-9))
        rows.append([case, form, *(least_cost(best[n]) for n in numbers), winner])
        winners.append(winner)
    page.table(["$w$", "formulas", *(f"policy {n}" for n in numbers), "best"], rows)
    return winners


def least_cost(solution: sw.Solution) -> str:
    if solution.optimum is None:
        return f"{solution.cost:.2f}"
    age = "never" if solution.status == "never" else f"{solution.optimum:.3f}"
    return f"{solution.cost:.2f} ({age})"


def costs(page: Page) -> None:
    base = page.problem("scenario-2")
    page.section("The four policies")
    page.say(
        "A unit waits for a time $t_0$, ageing slowly, before its warranty starts. The warranty is "
        "fixed (policies 1 and 2) or starts again at each failure (3 and 4). Under policies 2 and "
        r"4 the maker also replaces a working unit at the age $\tau$. The paper's $\lambda$, "
        r"$\mu$, $c_r$ and $\tau_0$ are $\lambda_0$, $\mu_0$, $c_p$ and $\tau$ here, and its "
        r"Weibull scale $\alpha$ is $\eta$. The values shown are those of Table 3."
    )
    page.derivation(base, "notation", headings=False)
    page.say("Further, $f$ is the density and $M$ the renewal function of a new unit.")
    for number, equations in ((1, "eq. 1"), (2, "eq. 8"), (3, "eqs. 13, 14"), (4, "eq. 15")):
        page.section(f"Policy {number}, as published in {equations}", 3)
        page.derivation(policy(base, number), "cost", headings=False)

    page.section("The statement of Theorem 3", 3)
    renewing = policy(page.problem("scenario-1"), 3)
    stated, proved = (sw.check(renewing, cost=cost) for cost in (THEOREM_3, ITS_PROOF))
    page.confirm(stated.verdict == "differs", proved.verdict == "equal")
    page.say("As stated, the theorem lacks the chances of failing and of surviving while dormant:")
    page.display("C_3", THEOREM_3)
    page.say(
        f"At Table 1's values and $w = {renewing.values['warranty']:g}$ that gives "
        f"{stated.counterexample.yours:.2f}. The proof has both factors, and algebra shows its "
        f"result equal to the cost above, which is {stated.counterexample.engine:.2f} there, as "
        "in Table 2."
    )
    page.finding(
        "Theorem 3", "no", "Its statement drops two factors that its proof and tables have."
    )

    page.section("Published and exact costs", 3)
    page.say(
        "The published formulas depart from the process that the paper describes in three ways. "
        "Eq. 23 does not condition a survivor's life on its age, so some survivors fail at once. "
        "Eq. 8 charges the time after the first replacement at the long-run rate, and omits the "
        "cost of a unit found dead. Eq. 15 pays for a preventive replacement due just as the "
        "warranty ends. The costs called exact below do none of these."
    )


def scenario_1(page: Page) -> None:
    base, printed = page.problem("scenario-1"), page.printed("table-2")
    lengths = np.array([row.warranty for row in printed])
    fixed, renewing = (policy(base, n, warranty=lengths).evaluate() for n in (1, 3))
    table = list(zip(printed, fixed, renewing, strict=True))
    gap = max(max(abs(row.policy_1 - c1), abs(row.policy_3 - c3)) for row, c1, c3 in table)
    page.section("Scenario 1 and Table 2: a fixed or a renewing warranty")
    page.say(
        "The lifetime is Weibull with scale 6 and shape 5, and $c_f = 100$. No printed cost is "
        f"further than {gap:.3f} from its recomputed value."
    )
    page.table(
        ["$w$", "$C_1$ printed", "recomputed", "$C_3$ printed", "recomputed"],
        [(r.warranty, r.policy_1, f"{c1:.3f}", r.policy_3, f"{c3:.3f}") for r, c1, c3 in table],
    )
    page.finding("Table 2", "yes", f"All {2 * len(table)} costs, to {gap:.3f}.")
    life, longest = base.lifetimes["lifetime"], lengths[-1]
    coarse, fine = (sw.renewal_function(life, longest, method="xie", steps=n) for n in (5, 100))
    page.say(
        f"The paper computes $M$ by the recursion of its eq. 29, on a grid that it does not give. "
        f"For $M({longest:g})$ that recursion yields {coarse:.5f} in 5 steps and {fine:.5f} in "
        f"100; the extrapolated value used here is {sw.renewal_function(life, longest):.5f}."
    )
    page.confirm((fixed < renewing).all())
    page.say("The fixed warranty is the cheaper at every length in the table. For three of them:")
    ranking(page, {f"{w}": base.with_values(warranty=w) for w in (3, 4, 5)}, (1, 3))


def scenario_2(page: Page) -> None:
    base, printed = page.problem("scenario-2"), page.printed("table-4")
    ages = np.array([row.months for row in printed]) / 12
    exact = policy(base, 2, formulation="exact")
    columns = [model.evaluate(ages) for model in (base, exact, policy(base, 4))]
    table = list(zip(printed, *columns, strict=True))
    page.confirm(all(row.policy_4.matches(c4) for row, _, _, c4 in table))
    first, *others = percent_off((row.policy_2, c2) for row, c2, _, _ in table)
    page.section("Scenario 2 and Table 4: the preventive age")
    page.say(
        f"At Table 3's values, all {len(table)} costs of policy 4 agree to the last digit. Those "
        f"of policy 2 do not follow from eq. 8: the first is off by {first:.0f}% of eq. 8's "
        f"value, and the others by up to {max(others):.0f}%. The cause is unknown."
    )
    page.table(
        [r"$\tau$ in months", "$C_2$ printed", "eq. 8", "exact", "$C_4$ printed", "eq. 15"],
        [
            (row.months, row.policy_2, f"{c2:.2f}", f"{true:.2f}", row.policy_4, f"{c4:.3f}")
            for row, c2, true, c4 in table
        ],
    )
    page.finding("Table 4, policy 4", "yes", f"All {len(table)} costs.")
    page.finding(
        "Table 4, policy 2",
        "no",
        f"Off eq. 8 by {first:.0f}% in one entry and up to {max(others):.0f}% in the others. The "
        "cause is unknown.",
    )
    run = exact.simulate(1.25, samples=400_000, seed=1)
    page.confirm(abs(run.mean - exact.evaluate(1.25)) < 3 * run.standard_error)
    page.confirm((columns[0] > columns[1]).all())
    page.say(
        r"Eq. 8 itself overstates the cost at every age in the table. At $\tau = 1.25$ it gives "
        f"{base.evaluate(1.25):.2f} against the exact {exact.evaluate(1.25):.2f}. A simulation of "
        f"{run.samples:,} warranties gives {run.mean:.1f}, with a standard error of "
        f"{run.standard_error:.1f}."
    )
    page.say(
        "These are the least costs, with the best age in years in brackets. Here and below, a "
        "best age is the result of a numerical search that includes both sides of every jump."
    )
    ranking(page, {f"{base.values['warranty']:g}": base}, (2, 4))
    fixed, renewing = (policy(base, n).solve() for n in (2, 4))
    chosen = [min(printed, key=lambda row, n=n: vars(row)[f"policy_{n}"]).months for n in (2, 4)]
    page.confirm(renewing.status == "breakpoint", not renewing.attained)
    page.say(
        f"The paper picks {chosen[0]} months for policy 2 and {chosen[1]} for policy 4, the best "
        f"entries of its rows. Eq. 8 is least at {12 * fixed.optimum:.1f} months. Eq. 15 drops at "
        r"each $\tau = w/n$, where one replacement fewer fits into the warranty, and its infimum "
        f"lies just above {12 * renewing.optimum:.0f} months, which a grid of odd months misses."
    )
    page.finding(
        "Best ages",
        "no",
        f"Eq. 8 is least at {12 * fixed.optimum:.1f} months, not {chosen[0]}; eq. 15 just above "
        f"{12 * renewing.optimum:.0f}, not at {chosen[1]}.",
    )

    def draw_fixed(ax: Any) -> None:
        sw.plot.cost_curve(exact, ax=ax).lines[0].set_label("exact")
        grid = np.linspace(0.5, 3, 80)
        ax.plot(grid, base.evaluate(grid), color="black", linewidth=1, label="eq. 8")
        ax.plot(ages, [row.policy_2 for row in printed], "kx", label="Table 4")
        ax.set(xlim=(0.5, 3), ylim=(130, 260))
        ax.legend(fontsize="small")

    def draw_renewing(ax: Any) -> None:
        sw.plot.cost_curve(policy(base, 4), ax=ax).lines[0].set_label("eq. 15")
        ax.plot(ages, [row.policy_4 for row in printed], "kx", label="Table 4")
        ax.legend(fontsize="small")

    page.figure("policy-2", "Policy 2: the printed row, eq. 8 and the exact cost.", draw_fixed)
    page.figure("policy-4", "Policy 4: the printed row lies on eq. 15.", draw_renewing)


def table_5(page: Page) -> None:
    base, printed = page.problem("scenario-3"), page.printed("table-5-at-failure")
    lengths = np.array([row.warranty for row in printed])
    fixed, renewing = (policy(base, n, warranty=lengths).evaluate() for n in (1, 3))
    as_stated = policy(page.problem("scenario-2"), 3, warranty=lengths[0]).evaluate()
    page.section("Table 5")
    page.say(
        f"The paper says that this table uses Table 3's values, but those give $C_3(1) = "
        f"{as_stated:.2f}$ where it prints {printed[0].policy_3}. It needs the scale 3, the shape "
        "4, $c_f = 1000$ and $c_p = 100$. Without preventive replacement, the costs are then these."
    )
    table = list(zip(printed, fixed, renewing, strict=True))
    page.table(
        ["$w$", "$C_1$ printed", "recomputed", "$C_3$ printed", "recomputed"],
        [(r.warranty, r.policy_1, f"{c1:.2f}", r.policy_3, f"{c3:.2f}") for r, c1, c3 in table],
    )
    cells = [preventive_cell(base, row) for row in page.printed("table-5-preventive")]
    page.say(
        r"With it, they are these. The entries for $\tau = 4.5$ stand under $w = 4.5$ in the "
        "print, but belong to $w = 5$, and are shown there."
    )
    rows = [
        (c.age, f"{c.warranty:g}", c.policy_2, f"{c.c2:.2f}", f"{c.c2 - c.policy_2:.1f}")
        + (c.policy_4, f"{c.c4:.2f}")
        for c in cells
    ]
    header = [r"$\tau$", "$w$", "$C_2$ printed", "eq. 8", "gap", "$C_4$ printed", "eq. 15"]
    early = sum(cell.age < 2 for cell in cells)
    page.table(header, rows[:early])
    page.table(header, rows[early:])
    off_1 = max(percent_off((row.policy_1, c1) for row, c1, _ in table))
    off_2 = percent_off((c.policy_2, c.c2) for c in cells)
    close = [(row.policy_3, c3) for row, _, c3 in table] + [(c.policy_4, c.c4) for c in cells]
    rises = percent_off(
        (b.policy_2 - a.policy_2, b.c2 - a.c2)
        for a, b in itertools.pairwise(cells)
        if a.age == b.age
    )
    page.confirm(max(percent_off(close)) < 0.01, max(rises) < 1)
    page.say(
        f"All {len(close)} costs of policies 3 and 4 agree to 0.01%, and those of policy 1 to "
        f"{off_1:.2f}%. Policy 2 is off by {min(off_2):.2f}% to {max(off_2):.0f}%. Yet its rise "
        f"from one warranty to the next agrees to {max(rises):.1f}%. So the printed figures nearly "
        "share eq. 8's long-run rate, which multiplies $w$, and most of the gap lies in the terms "
        "for the first unit. Its cause, and that of policy 1's small gaps, is unknown."
    )
    page.finding(
        "Table 5",
        "in part",
        "It needs other values than Table 3's. Policies 3 and 4 then agree to 0.01% and policy 1 "
        f"to {off_1:.2f}%; policy 2 is off by up to {max(off_2):.0f}%.",
    )


def preventive_cell(base: sw.Model, row: SimpleNamespace) -> SimpleNamespace:
    # The last row is printed one column too far left, where the age equals the warranty.
    warranty = row.warranty + 0.5 * (row.age == row.warranty)
    c2, c4 = (policy(base, n, warranty=warranty).evaluate(row.age) for n in (2, 4))
    return SimpleNamespace(**vars(row) | {"warranty": warranty, "c2": c2, "c4": c4})


def scenario_3(page: Page) -> None:
    base = page.problem("scenario-3")
    page.section("Scenario 3: all four policies")
    page.say(
        "From Table 5 the paper picks policy 1 for $w = 1$, policy 4 for $w = 2.5$ and policy 2 "
        "for $w = 5$. With the age free of the table's half-year grid, the least costs are these."
    )
    cases = {f"{w}": base.with_values(warranty=w) for w in (1, 2.5, 5)}
    page.confirm(ranking(page, cases, (1, 2, 3, 4)) == [1, 1, 4, 2, 4, 2])
    page.say(
        "By the published formulas the first two choices stand. At $w = 5$ policy 4 wins, with an "
        "age just above one year: the table has exactly one year, which pays for a replacement as "
        "the warranty ends. By the exact costs, policy 2 is the cheaper at both longer warranties, "
        "so policy 4's lead is an effect of the approximation in eq. 8."
    )
    page.finding(
        "Scenario 3",
        "in part",
        "At $w = 5$ the published formulas favour policy 4, not 2. The exact costs favour policy 2 "
        "there and at $w = 2.5$.",
    )
