"""Mabrouk and Mahran: warranty cost and periodic replacement, generalized exponential lifetime."""

from __future__ import annotations

import itertools
from statistics import mean
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np

import symwarranty as sw

if TYPE_CHECKING:
    from page import Page

TABLES = {"free": "3.1", "pro-rata": "3.2"}
FLEETS, REPLICATIONS = (20, 50, 90), 1000
SETTING = [r"$\alpha$", r"$\lambda$", "$w$"]
RATE_IN_TEXT = 2
# For each of eqs. 4.6 and 4.7: its regime, the cost of a failure there, and the cycle's cost.
SLOPES = {
    "4.6": (2, "(c_d + c_m)", "(c_p + (c_d + c_m)*H(T) - c_m*H(w))"),
    "4.7": (1, "c_d", "(c_p + c_d*H(T))"),
}


def write(page: Page) -> None:
    page.title(
        "Mabrouk and Mahran: generalized exponential lifetimes",
        "Iman S. Mabrouk and Belques A. Mahran (2019). Minimal Repair Warranty Cost Model and "
        "Optimal Periodic Replacement Policy for Repairable Products Based on Generalized "
        "Exponential Distribution. Hikari Ltd.",
    )
    series(page)
    true_costs(page)
    simulation_study(page)
    periodic_replacement(page)
    replacement_table(page)


def warranties(page: Page, coverage: str) -> list[tuple[SimpleNamespace, sw.Model]]:
    base = page.problem("warranty").with_values(coverage=coverage)
    return [
        (row, base.with_values(lifetime_of(row, row.rate), warranty=row.warranty))
        for row in page.printed(f"table-{TABLES[coverage]}")
    ]


def lifetime_of(row: SimpleNamespace, rate: float) -> dict[str, float]:
    return {"lifetime.shape": row.shape, "lifetime.rate": rate}


def series(page: Page) -> None:
    model = page.problem("warranty")
    page.section("The warranty cost: from a series to one integral")
    page.say(
        "The paper leaves the maker's cost as a series over the failures, eq. 2.1. The series can "
        r"be summed for any lifetime. The paper's interest rate $i$ is $\delta$ here."
    )
    page.derivation(model, "notation", "series", "cost", "variance", "lifetime", headings=False)
    page.say(
        "Under pro-rata cover, eq. 2.5, the maker pays a falling share. The same step applies."
    )
    page.derivation(model.with_values(coverage="pro-rata"), "cost", headings=False)

    row, model = warranties(page, "free")[-1]
    values = {name: model.values[name] for name in ("repair_cost", "discount_rate", "warranty")}
    term = (
        "repair_cost*integral(exp(-discount_rate*u)*f(u)*H(u)^(k*n - 1), u, 0, warranty)/gamma(n)"
    )
    terms = sw.Custom(model.lifetimes["lifetime"], cost=term, n=np.arange(1, 21), **values)
    mended, misprinted = (terms.with_values(k=k).evaluate().sum() for k in (1, row.shape))
    page.confirm(abs(mended / model.evaluate() - 1) < 1e-8, row.cost.matches(mended))
    page.say(
        r"Eqs. 2.3 and 2.4 raise $H$ to the power $\alpha n - 1$, where eqs. 2.2 and 2.6 rightly "
        f"have $n - 1$. For the last row of Table 3.1, twenty terms add up to {misprinted:.3f} as "
        f"printed and to {mended:.3f} with $n - 1$. The integral gives {model.evaluate():.3f} and "
        f"the table {row.cost}, so the misprint did not reach the table."
    )
    page.finding("Eqs. 2.3, 2.4", "no", r"The exponent $\alpha n - 1$ should be $n - 1$.")


def true_costs(page: Page) -> None:
    free, pro_rata = (warranties(page, coverage) for coverage in TABLES)
    page.confirm(all(row.cost.matches(model.evaluate()) for row, model in free + pro_rata))
    rate = free[0][1].values["discount_rate"]
    page.section("Tables 3.1 and 3.2: the expected costs")
    page.say(
        f"The paper states no interest rate. With {rate:g} and $A = 20$, all "
        f"{len(free + pro_rata)} costs agree to within 0.001. The undiscounted costs do not."
    )

    def costs(row: SimpleNamespace, model: sw.Model) -> list[object]:
        undiscounted = model.with_values(discount_rate=0).evaluate()
        return [row.cost, f"{model.evaluate():.4f}", f"{undiscounted:.3f}"]

    columns = ["here", r"$\delta = 0$"]
    page.table(
        [*SETTING, "free, printed", *columns, "pro-rata, printed", *columns],
        [
            (row.shape, row.rate, row.warranty, *costs(row, model), *costs(*shared))
            for (row, model), shared in zip(free, pro_rata, strict=True)
        ],
    )
    page.finding(
        "Expected costs",
        "yes",
        f"All {len(free + pro_rata)} in Tables 3.1 and 3.2, with an interest rate of {rate:g} that "
        "the paper omits.",
    )


def simulation_study(page: Page) -> None:
    page.section("Tables 3.1 and 3.2: the simulation study")
    page.say(
        f"Each estimate is the mean cost of $n$ units over {REPLICATIONS} replications, with every "
        "failure played out and every repair discounted. In brackets is its absolute percentage "
        "error (APE) from the expected cost. Random draws cannot repeat the paper's, so the two "
        "studies compare only in the size and the sign of their errors."
    )
    seeds, runs = itertools.count(1), []
    for coverage, number in TABLES.items():
        rows = []
        for row, model in warranties(page, coverage):
            rows.append([row.shape, row.rate, row.warranty])
            true, plain = model.evaluate(), model.with_values(discount_rate=0).evaluate()
            for n in FLEETS:
                run = model.simulate(samples=n * REPLICATIONS, seed=next(seeds))
                theirs, ape = vars(row)[f"simulated_{n}"], vars(row)[f"ape_{n}"]
                here, printed = (100 * (cost / true - 1) for cost in (run.mean, theirs))
                rows[-1] += [f"{theirs} ({ape})", f"{run.mean:.2f} ({abs(here):.1f})"]
                errors = {"here": here, "printed": printed, "plain": 100 * (theirs / plain - 1)}
                margin = 100 * run.standard_error / true
                runs.append(SimpleNamespace(n=n, shape=row.shape, margin=margin, **errors))
        page.section(f"Table {number}: {coverage} repair", 3)
        page.table([*SETTING, *(c for n in FLEETS for c in (f"printed, $n = {n}$", "here"))], rows)
    simulation_errors(page, runs)


def simulation_errors(page: Page, runs: list[SimpleNamespace]) -> None:
    page.section("The errors", 3)
    page.say("Over both tables, the errors in percent are these.")
    rows = []
    for n in FLEETS:
        rows.append([n])
        for study in ("printed", "here"):
            errors = [vars(run)[study] for run in runs if run.n == n]
            rows[-1] += [f"{mean(map(abs, errors)):.1f}", f"{mean(errors):z.1f}"]
            rows[-1].append(f"{sum(error > 0 for error in errors)} of {len(errors)}")
    columns = ["signed", "too high"]
    page.table(["$n$", "mean APE printed", *columns, "mean APE here", *columns], rows)
    ageing, rest = ([r for r in runs if (r.shape > 1) == rising] for rising in (True, False))
    far = {s: sum(abs(vars(r)[s]) > 3 * r.margin for r in runs) for s in ("printed", "here")}
    high = sum(run.printed > 0 for run in runs)
    page.confirm(far["printed"] > 10, far["here"] <= 2, high > 0.7 * len(runs))
    page.say(
        f"The printed estimates run high: {high} of {len(runs)} lie above the expected cost, and "
        f"{far['printed']} are more than three standard errors from it, against {far['here']} "
        "here. The paper's list of steps never discounts a repair, which would bias it upward. "
        r"That fits the rows with $\alpha > 1$ in part: on average they are "
        f"{mean(r.printed for r in ageing):.1f}% above the discounted cost and "
        f"{-mean(r.plain for r in ageing):.1f}% below the undiscounted one. It does not fit the "
        f"others, which are {mean(r.printed for r in rest):.1f}% above the first and "
        f"{-mean(r.plain for r in rest):.1f}% below the second."
    )
    page.finding(
        "Simulation study",
        "in part",
        f"{high} of {len(runs)} printed estimates are too high. The listed steps do not discount; "
        "a simulation that does shows no such bias.",
    )

    def draw(ax: Any) -> None:
        for study, label in (("printed", "printed"), ("here", "simulated here")):
            scores = [vars(run)[study] / run.margin for run in runs]
            ax.hist(scores, np.arange(-4, 8, 0.5), histtype="step", linewidth=1.5, label=label)
        ax.set(xlabel="error of an estimate, in standard errors", ylabel="estimates")
        ax.legend()

    page.figure("simulation", "Without bias, the errors centre on 0 and seldom pass 3.", draw)


def periodic_replacement(page: Page) -> None:
    model = page.problem("replacement")
    page.section("Periodic replacement")
    page.say("The paper's $t$, $C_p$, $C_d$ and $C_{MR}$ are $T$, $c_p$, $c_d$ and $c_m$ here.")
    page.derivation(model)
    never = model.with_values({"lifetime.shape": 1.2}).solve()
    page.confirm(never.status == "never", never.guarantee == "proved")
    page.say(
        r"The paper does not mention the theorem's last case. This hazard never passes $\lambda$, "
        r"so replacing need not pay at all: with $\alpha = 1.2$ and the other values as above, the "
        f"cost falls towards {never.cost:.0f} and no finite period is best."
    )

    page.section("The misprint in eqs. 4.6 and 4.7")
    rows = []
    for number, (regime, failure, cycle) in SLOPES.items():
        printed = f"(T*{failure}*f(T) - {cycle})/(T^2*R(T))"
        mended = f"(T*{failure}*f(T) - {cycle}*R(T))/(T^2*R(T))"
        wrong, right = (sw.check(model, derivative=f, regime=regime) for f in (printed, mended))
        page.confirm(wrong.verdict == "differs", right.verdict == "equal")
        if not rows:
            page.say("With the density $f$, $R = 1 - F$ and $N_2$ for its $E(C_1)$, eq. 4.6 reads")
            page.display("C'(T)", printed.replace(cycle, "N_2(T)"))
            page.say("Over that denominator, the cycle's cost needs the factor $R(T)$:")
            page.display("C'(T)", mended.replace(cycle, "N_2(T)"))
        found = wrong.counterexample
        figures = (f"{found.values['T']:.3f}", f"{found.yours:.1f}", f"{found.engine:.1f}")
        rows.append((number, wrong.verdict.value, *figures, "proved equal"))
    page.say(
        "Eq. 4.7 has the same fault. At the values above, a check against the derived slope finds "
        "a point at which each printed formula fails, and proves each mended one."
    )
    page.table(["eq.", "as printed", "at $T$", "its value", "true slope", "mended"], rows)
    page.finding("Eqs. 4.6, 4.7", "no", "The term $E(C)$ lacks the factor $1 - F(t)$.")


def replacement_table(page: Page) -> None:
    base, rows, wrong, agree_as_stated = page.problem("replacement"), [], [], 0
    for row in page.printed("table-4.1"):
        model = base.with_values(downtime_cost=row.downtime_cost, repair_cost=row.repair_cost)
        best, stated = (model.with_values(lifetime_of(row, r)).solve() for r in (1, RATE_IN_TEXT))
        agree_as_stated += row.cost.matches(stated.cost)
        # A period printed as 1 is the warranty's end itself, not a rounded root.
        period = (
            best.status == "breakpoint" if row.optimum == 1 else row.optimum.matches(best.optimum)
        )
        agrees = period and row.cost.matches(best.cost)
        if not agrees:
            wrong.append((row, best))
        rows.append(
            (row.shape, row.downtime_cost, row.repair_cost, row.optimum, f"{best.optimum:.4f}")
            + (row.cost, f"{best.cost:.3f}", "yes" if agrees else "no")
            + (f"{stated.optimum:.3f}", f"{stated.cost:.1f}")
        )
    page.confirm(not agree_as_stated, len(wrong) == 4)
    page.section("Table 4.1")
    page.say(
        rf"The text sets $\lambda = {RATE_IN_TEXT}$ and holds that its value does not matter. It "
        "does: the last two columns use that value, and match no row. The table needs "
        rf"$\lambda = 1$, with which {len(rows) - len(wrong)} of its {len(rows)} rows agree to the "
        "last printed digit. Throughout, $c_p = 200$ and $w = 1$."
    )
    page.table(
        [r"$\alpha$", "$c_d$", "$c_m$", "$T^*$ printed", "here", "$C^*$ printed", "here", "agrees"]
        + [rf"${name}^*, \lambda = {RATE_IN_TEXT}$" for name in "TC"],
        rows,
    )
    (digit, its_best), (late, at_end), (early, also_at_end), (slip, inside) = wrong
    page.confirm(at_end.status == also_at_end.status == "breakpoint", inside.optimum < 1)
    page.say(
        f"Of the other rows, the one that prints the cost {digit.cost} has the right period, and "
        f"the cost there is {its_best.cost:.2f}. The rows that print the periods {late.optimum} "
        f"and {early.optimum} have the right costs, but those belong to $T = w = 1$, the kink at "
        f"which the optimum lies. The period {slip.optimum} should be {inside.optimum:.4f}, with "
        f"the cost {inside.cost:.2f}: the optimum is inside the warranty, where $c_m$ has no "
        "effect, and the paper's own rows for the other $c_m$ print just that."
    )
    page.finding(
        "Table 4.1",
        "in part",
        rf"{len(rows) - len(wrong)} of {len(rows)} rows, with $\lambda = 1$ where the text says "
        f"{RATE_IN_TEXT}. The others have a wrong period or cost.",
    )
    kinked = base.with_values(lifetime_of(late, 1), repair_cost=late.repair_cost)
    page.figure(
        "kink",
        f"The row that prints the period {late.optimum}. The cost is least as the warranty ends.",
        lambda ax: sw.plot.cost_curve(kinked, ax=ax),
    )
