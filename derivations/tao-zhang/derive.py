"""Tao and Zhang: how the warranty moves the replacement age, with minor and fatal failures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

import symwarranty as sw

if TYPE_CHECKING:
    from page import Page

WARRANTIES = np.linspace(0.5, 2.5, 51)
"""The paper's grid, in steps of 0.04."""
SHOWN = [0, 12, 25, 38, 50]
AGES = (0.4, 1, 1.5, 2, 3)
# Past this age the residuals no longer change in double precision.
OLDEST = 10
# In the lifetime of the two equation files, where G, 1 - G and g are F, R and f.
CYCLE_COST = "(A_1*(C_0*q*integral(h(u)/p*R(u), u, 0, t_w) + C_P*F(Y)) + B_1*C_P*F(T))"
CYCLE_LENGTH = "integral(R(u), u, 0, T)"
EQUATION_5 = f"{CYCLE_COST}/{CYCLE_LENGTH}"
EQUATION_13 = f"(C_P*(A_1*f(Y) + B_1*f(T))*{CYCLE_LENGTH} - {CYCLE_COST}*R(T))/{CYCLE_LENGTH}^2"
TRUE_SLOPE = f"A_1*C_P*f(Y)/{CYCLE_LENGTH}"


def write(page: Page) -> None:
    page.title(
        "Tao and Zhang: the warranty and the replacement age",
        "Tao Na and Zhang Sheng. The comparative study on the influence of warranty period to the "
        "practical age-replacement under two situations.",
    )
    printed_objective(page)
    printed_equations(page)
    sound_model(page)
    within_or_beyond(page)


def printed_objective(page: Page) -> None:
    residual = page.problem("equation-23")
    life, values = residual.lifetimes["lifetime"], residual.values
    without_age = {name: value for name, value in values.items() if name != "T"}
    model = sw.Custom(life, cost=EQUATION_5, decision="Y", parameters=values)
    printed, true = (sw.check(model, derivative=slope) for slope in (EQUATION_13, TRUE_SLOPE))
    page.confirm(printed.verdict == "differs", true.verdict == "equal", model.solve().optimum == 0)
    in_age = sw.Custom(life, cost=EQUATION_5, decision="T", Y=1, parameters=without_age)
    page.confirm(sw.check(in_age, derivative=f"{EQUATION_13} - {TRUE_SLOPE}").verdict == "equal")
    page.section("The printed objective")
    page.say(
        "A failure is fatal with the chance $p = 1 - q$, and otherwise repaired. A unit is "
        "replaced at a planned age $T$, or at the age $Y$ of its first fatal failure. In this "
        "section and the next, $F$, $R$, $f$ and $h$ describe $Y$: they are the paper's $G$, "
        r"$\bar G$, $g$ and $p r$. For $T$ within the warranty $t_w$, eq. 5 gives the cost rate as"
    )
    page.display("C", EQUATION_5)
    page.say(
        "This is no expected cost. The age $Y$ is random, yet it is treated as the decision, and "
        "the chances $A_1$ and $B_1$ of the two ways to end a cycle are free constants, though $T$ "
        "fixes them. Eq. 12, for $T$ beyond the warranty, is built in the same way. Taken as it "
        "stands, eq. 5 has the slope"
    )
    page.display(r"\partial C / \partial Y", TRUE_SLOPE)
    page.say(
        "which algebra proves, and which is never negative: the minimum is at $Y = 0$. A check "
        "finds that eq. 13 differs from this slope. It is the sum of the slopes in $Y$ and in $T$."
    )
    page.finding(
        "Eqs. 5, 12, 13",
        "no",
        "The objective treats the random failure age as a decision, and eq. 13 is not its slope.",
    )


def roots(residual: sw.Model, age: float) -> dict[str, np.ndarray]:
    """The root in Y on each side of the residual's one peak, by warranty. NaN where none is."""
    values = {**residual.values, "T": age}
    peak = sw.Custom(cost=-residual.objective, decision="Y", parameters=values).solve().optimum
    squared = sw.Custom(
        cost=residual.objective**2,
        decision="Y",
        domain=["low", "high"],
        parameters=values | {"t_w": WARRANTIES},
    )
    sides = {"lower": (1e-3, peak), "upper": (peak, OLDEST)}
    found = {side: squared.with_values(low=a, high=b).solve() for side, (a, b) in sides.items()}
    return {side: np.where(s.cost < 1e-8, s.optimum, np.nan) for side, s in found.items()}


def printed_equations(page: Page) -> None:
    page.section("Eqs. 23 and 25 as printed")
    page.say(
        "The paper sets eq. 13 and its twin, eq. 14, to zero, with the hazard $r(t) = t^2$, and "
        "plots $Y$ against the warranty. It reports an inverted U for eq. 23 (within the warranty) "
        "and a stronger, steady rise for eq. 25 (beyond it). It gives no value of $T$, and the "
        "copy used here lacks both figures, so the equations are solved for five stated values. "
        "The others are the paper's: $C_P = 1000$, $C_0 = 50$, $r_c = 40$, $p = 0.2$, "
        "$A_1 = B_1 = 0.5$, $A_2 = C_2 = 0.3$ and $B_2 = 0.4$. The $t_{ew}$ of eq. 25 is read as "
        r"$t_w$. Each equation's left side less its right side, $\varphi$, is then"
    )
    for number in (23, 25):
        left, cycle_cost = page.typed_cost(f"equation-{number}").split(" - R(T)*")
        page.display(rf"\varphi_{{{number}}}", f"{left} - R(T)*K_{number}")
        page.display(f"K_{{{number}}}", cycle_cost)
    page.say(
        r"In $Y$, each $\varphi$ rises to one peak and then falls, so it has at most a lower and "
        "an upper root. These are all the roots; a dash means none."
    )
    curves, rows = {}, []
    for number in (23, 25):
        residual = page.problem(f"equation-{number}")
        for age in AGES:
            found = {k: y for k, y in roots(residual, age).items() if np.isfinite(y).any()}
            curves |= {(number, age, side): y for side, y in found.items()}
            for side, y in (found or {"none": WARRANTIES * np.nan}).items():
                cells = ["–" if np.isnan(root) else f"{root:.3f}" for root in y[SHOWN]]
                rows.append([number, age, side, *cells])
    page.table(["eq.", "$T$", "root", *(f"$t_w = {w:g}$" for w in WARRANTIES[SHOWN])], rows)
    for (number, _, side), y in curves.items():
        steps = np.diff(y[np.isfinite(y)])
        page.confirm((steps < 0).all() if (number, side) == (23, "upper") else (steps > 0).all())
    within, beyond = (curves[number, 1, "upper"] for number in (23, 25))
    moves = {key: np.nanmax(y) - np.nanmin(y) for key, y in curves.items()}
    page.confirm(all(moves[23, age, "upper"] > moves[25, age, "upper"] for age in AGES[:-1]))
    page.confirm((25, AGES[-1], "upper") not in curves)
    page.say(
        "No root of eq. 23 traces an inverted U, and none can for a fixed $T$: a longer warranty "
        "only adds to the right side, which moves the lower root up and the upper root down. At "
        "$T = 0.4$ the two meet and vanish. At "
        f"$T = 1$, $Y$ falls from {within[0]:.3f} to {within[-1]:.3f}, and lies beyond $T$, an age "
        "that no unit reaches. The roots of eq. 25 do rise, but by far less: from "
        f"{beyond[0]:.3f} to {beyond[-1]:.3f} at the same $T$. Of the five ages, only $T = 0.4$ is "
        "within every warranty of the grid, as eq. 23 assumes. Only $T = 3$ is beyond every one, "
        "as eq. 25 assumes, and there it has no root."
    )
    page.finding("Eq. 23, Figure 1", "no", "No inverted U: for a fixed $T$ each root is monotone.")
    page.finding(
        "Eq. 25, Figure 2",
        "in part",
        "Its root rises with the warranty, but moves less than that of eq. 23, not more.",
    )

    def draw(ax: Any) -> None:
        for (number, age, side), y in curves.items():
            label = f"T = {age}" if (number, side) == (23, "upper") else None
            style = "-" if number == 23 else "--"
            ax.plot(WARRANTIES, y, style, color=f"C{AGES.index(age)}", label=label)
        ax.set(xlabel="length of the warranty", ylabel="root Y", ylim=(0, 6))
        ax.legend(fontsize="small", ncols=4, loc="upper right")

    page.figure("printed", "The roots of eq. 23 (solid) and eq. 25 (dashed).", draw)


def sound_model(page: Page) -> None:
    model = page.problem("example")
    page.section("The expected cost under the paper's assumptions")
    page.say(
        "The assumptions do define a renewal process, whose one decision is $T$. From here on, $h$ "
        "is the hazard of all failures, the paper's $r$. Its $t_w$, $C_P$, $C_0$ and $r_c$ are "
        "$w$, $c_p$, $c_0$ and $c_m$, and a fatal failure costs the price of a new unit."
    )
    page.derivation(model)


def within_or_beyond(page: Page) -> None:
    model, lengths = page.problem("example"), np.arange(50, 501) / 100
    values = {symbol: model.values[name] for name, symbol in model.symbols.items()}
    values[model.symbols["warranty"]] = lengths
    within, beyond = (
        sw.Custom(cost=model.objective, decision="T", domain=side, parameters=values).solve()
        for side in ([0, "w"], ["w", "inf"])
    )
    swept = sw.sweep(model, {"warranty": lengths})
    page.confirm(np.allclose(swept["cost"], np.minimum(within.cost, beyond.cost), rtol=1e-9))
    page.confirm((swept["guarantee"] == "proved").all())
    inside = within.cost < beyond.cost
    turn, studied = int(np.argmax(inside)), lengths <= WARRANTIES[-1]
    page.confirm(inside[turn:].all(), not inside[studied].any())
    page.section("Replacing within the warranty, or beyond it")
    page.say(
        "This is the comparison that the paper sets out to make. For each warranty, the table has "
        r"the best age with $T \le w$ and the best with $T \ge w$. The theorem proves the cheaper "
        "of the two to be the global optimum."
    )
    page.table(
        ["$w$", "$T$ within", "cost", "$T$ beyond", "cost", "cheaper"],
        [
            (f"{lengths[n]:g}", f"{within.optimum[n]:.4f}", f"{within.cost[n]:.2f}")
            + (f"{beyond.optimum[n]:.4f}", f"{beyond.cost[n]:.2f}")
            + ("within" if inside[n] else "beyond",)
            for n in range(0, lengths.size, 50)
        ],
    )
    ages = swept["optimum"][studied]
    page.confirm((np.diff(ages) > 0).all(), (np.diff(beyond.cost[studied]) > 0).all())
    page.say(
        "Over the paper's range, it is always cheaper to replace beyond the warranty, and the best "
        f"age rises only from {ages[0]:.4f} to {ages[-1]:.4f}. The age and the cost both rise "
        "because the paper's values make a minor failure dearer under warranty ($c_0 = 50$) than "
        "after it ($c_m = 40$). Replacing within the warranty first wins between "
        f"$w = {lengths[turn - 1]:.2f}$ and ${lengths[turn]:.2f}$. There the best age jumps down "
        f"from {beyond.optimum[turn - 1]:.3f} to {within.optimum[turn]:.3f}, and stays."
    )
    page.confirm((np.diff(within.optimum) > -1e-6).all())
    page.say(
        "Held within the warranty, the best age follows the warranty's end and then levels off. It "
        "never falls, and over the paper's range it moves more than the best age beyond, not less."
    )
    page.finding(
        "Within or beyond",
        "in part",
        f"In the sound model, the best age is beyond the warranty and rises from {ages[0]:.4f} to "
        f"{ages[-1]:.4f} over the paper's range.",
    )

    def draw(ax: Any) -> None:
        ax.plot(lengths, swept["optimum"], color="0.85", linewidth=6, label="the cheaper")
        ax.plot(lengths, within.optimum, label="within the warranty")
        ax.plot(lengths, beyond.optimum, label="beyond it")
        ax.set(xlabel="length of the warranty", ylabel="best replacement age")
        ax.legend(loc="lower right")

    page.figure("ages", "The best age on each side of the warranty's end.", draw)
