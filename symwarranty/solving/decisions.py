"""What is said of whole numbers, several decisions and constraints, beside the optimum."""

from __future__ import annotations

import math

import numpy as np
import sympy as sp

from ..calculus.objective import Objective
from ..errors import InputError
from ..numerics.compiler.kernel import typical_age
from ..numerics.methods.sums import MOST_TERMS
from ..numerics.minimum.outcome import Outcome, Remark
from ..numerics.programs.arrays import Array, Values
from ..render.printing import plain
from ..symbolic.algebra import symbols_in
from ..symbolic.nodes import BySign, Extreme
from .problem import Problem
from .solution import Binding, Guarantee, Solution

_TIE = 1e-12


def chosen(objective: Objective, outcome: Outcome) -> dict[str, Array]:
    """The value of each decision, in the user's order."""
    outermost = objective.others[0].symbol if objective.others else objective.decision
    found = outcome.inner | {outermost: outcome.optimum}
    return {decision.symbol.name: found[decision.symbol] for decision in objective.decisions}


def as_numbers(objective: Objective, decisions: dict[str, Array]) -> dict[str, float]:
    """One row's decisions in plain numbers, with ints for the whole ones."""
    found = {name: value.item() for name, value in decisions.items()}
    whole = (d.symbol.name for d in objective.decisions if d.whole)
    return found | {name: int(found[name]) for name in whole if math.isfinite(found[name])}


def binding(problem: Problem, values: Values, least: float) -> tuple[Binding, ...]:
    """The constraints without which the optimum would be better, each with by how much."""
    found = []
    for constraint, relaxed in zip(problem.objective.constraints, problem.relaxed, strict=True):
        free = relaxed.solver.solve(values, 1)
        price = math.inf if free.remark[0] == Remark.UNBOUNDED else least - free.cost.item()
        if not price <= 1e-10 * abs(least):
            found.append(Binding(constraint.text, None if math.isnan(price) else price))
    return tuple(b for b in found if b.cost is not None or len(found) == 1)


def ties(problem: Problem, values: Values, decisions: dict[str, float], least: float) -> str:
    """Names a neighbouring whole number that is just as good."""
    objective = problem.objective
    if (
        not objective.whole
        or objective.others
        or not math.isfinite(best := decisions[objective.decision.name])
    ):
        return ""
    lower, upper = problem.minimiser.range(values)
    beside = np.array(
        [[n] for n in (best - 1.0, best + 1.0) if lower <= n <= upper and n != best]
    ).reshape(-1, 1)
    costs = problem.wholes.trials.costs(values, beside)[0]
    equal = beside[np.abs(costs - least) <= _TIE * abs(least)]
    return " ".join(f"{objective.decision} = {n:.0f} is just as good." for n in equal)


def tried_in_full(problem: Problem, values: Values, solution: Solution) -> tuple[str, ...]:
    """Of a proved optimum, the whole decisions that no theorem settles."""
    objective = problem.objective
    if solution.guarantee != Guarantee.PROVED:
        return ()
    tried = {decision.symbol for decision in objective.others if decision.whole}
    if objective.whole:
        outer = {
            d.symbol: np.asarray(solution.decisions[d.symbol.name], float)[()]
            for d in objective.others
        }
        theorem = problem.wholes.theorems(values | outer).theorem
        if theorem.relaxed is None and (theorem.trend is None or objective.constraints):
            tried.add(objective.decision)
    return tuple(d.symbol.name for d in objective.decisions if d.symbol in tried)


def why_never(problem: Problem, outcome: Outcome, reason: str) -> str:
    """The reason, without the claim that the cost keeps falling where it may turn level."""
    objective = problem.objective
    switches = problem.budgeted and objective.expression.has(BySign, Extreme)
    kinked = any(law.hinges or law.end is not sp.oo for law in problem.laws.values())
    if outcome.remark[0] == Remark.LEVELS_OFF and (switches or kinked or not objective.is_plain):
        noun = "cost" if objective.sense > 0 else "objective"
        return f"The {noun} keeps improving or turns level, so its limit is as good as any value."
    return reason


def how_far(objective: Objective, covered: Array) -> str:
    """What a search over the outermost decision tried."""
    outer = objective.others[0] if objective.others else objective.decisions[0]
    low, high = (f"{end:.4g}" for end in covered)
    kind = "whole numbers" if outer.whole else "values"
    return (
        f"No theorem rules out every other {outer.symbol}: "
        f"{kind} from {low} to {high} were tried, ever more sparsely."
    )


def require_settled_sums(problem: Problem, values: Values) -> None:
    """Refuses a sum that has no value at any usual decision, and says why."""
    objective = problem.objective
    for node in objective.sums:
        if not symbols_in(node) <= {*values, *(d.symbol for d in objective.decisions)}:
            continue
        index, first, last = node.limits[0]
        if last is not sp.oo and not symbols_in(last - first) <= values.keys():
            continue
        scale, here = typical_age(problem.laws, values) or 1.0, dict(values)
        for decision in objective.decisions:
            lower, upper = problem.kernel(decision.lower, decision.upper)(values)
            steps = np.array([0.0, 1, 4]) if decision.whole else scale * np.array([0.03, 1, 30])
            here[decision.symbol] = np.minimum(
                lower + steps, lower + (upper - lower) * np.array([0.1, 0.5, 0.9])
            )
        (total,) = problem.kernel(node if last is sp.oo else last - first)(
            here, here.get(objective.decision)
        )
        if last is not sp.oo and total >= MOST_TERMS:
            raise InputError(
                f"{plain(node):.70} has over {MOST_TERMS:,} terms, which is the limit. "
                "Use fewer, or sum to inf."
            )
        if last is sp.oo and not np.isfinite(total).any():
            cause = "diverges" if np.isinf(total).any() else "does not settle, and may diverge"
            raise InputError(
                f"{plain(node):.70} {cause}. Check its terms, or give {index} a last value."
            )


def outer_values(problem: Problem, values: Values, solvable: bool) -> Values:
    """A value for each outer decision, at which to show the innermost: the best, if known."""
    found: Values = {}
    with np.errstate(all="ignore"):
        others = problem.objective.others
        best = (
            chosen(problem.objective, problem.solver.solve(values, 1))
            if others and solvable
            else {}
        )
        for symbol, *ends, whole in others:
            lower, upper = problem.kernel(*ends)(values)
            usual = np.minimum(lower + 1, upper if whole else (lower + upper) / 2)
            value = best.get(symbol.name, usual).flat[0]
            found[symbol] = value if lower < value < np.inf or (whole and lower == value) else usual
    return found
