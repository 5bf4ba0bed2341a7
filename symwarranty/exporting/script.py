"""A problem as a script that needs only NumPy and SciPy."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from .. import __version__
from ..errors import InputError
from ..models import Model
from ..solving.formulas import branches, slope_in, with_count
from ..solving.solution import Solution
from ..symbolic import nodes
from ..symbolic.conditioning import in_hazard_gains
from ..symbolic.nodes import AGE, Life
from ..symbolic.special import Repeated
from .code import WIDTH, Names, Printer, comment, statement
from .routines import ROUTINES

_OWN_NAMES = "np integrate optimize special AGES SCALE REACH cost condition slack optimum".split()
_SHARES_FAILED = (1e-4, 0.5, 0.999, 1 - 1e-15)
_MEANINGS = {
    nodes.CumulativeHazard: "cumulative hazard",
    nodes.Hazard: "hazard",
    nodes.Survival: "survival",
    nodes.Failure: "distribution function",
    nodes.Density: "density",
}
Lines = list[str]


def script(model: Model) -> str:
    if any(law.cumulative is None for law in model.structure().laws.values()):
        raise InputError("a script needs numbers, and an abstract lifetime has none. Use a family.")
    if missing := model.missing_names():
        raise InputError(f"a script needs a value for {', '.join(missing)}. Give each a number.")
    return _Script(model).text()


class _Script:
    def __init__(self, model: Model) -> None:
        self.model, self.subject = model, model.subject()
        self.problem = self.subject.problem
        self.objective = self.problem.objective
        self.decisions = [decision.symbol for decision in self.objective.decisions]
        self.names = Names([*_OWN_NAMES, *ROUTINES])
        jumping = [
            unit
            for unit, law in self.problem.laws.items()
            if law.end is not sp.oo
            or law.hazard_derivative(0).has(nodes.BySign, sp.floor, sp.ceiling)
        ]
        self.printer = Printer(self.names, jumping)
        self.areas: dict[sp.Integral, sp.Dummy] = {}
        self.code = self.printer.doprint
        for symbol in (*self.decisions, *self.subject.witness):  # users' names choose first
            self.code(symbol)

    def text(self) -> str:
        formulas = [self.cost(), *self.condition(), *self.slack()]
        solution = self.model.solve()
        ending = [*self.optimum(solution), self.main()]
        lifetimes = self.lifetime_functions()
        routines = _routines_for([*formulas, *ending, *lifetimes])
        body = [*lifetimes, *formulas, *routines, *ending]
        source = "\n".join(line for part in body for line in part)
        modules = [name for name in ("integrate", "optimize", "special") if f"{name}." in source]
        imports = [
            "import numpy as np",
            *[f"from scipy import {', '.join(modules)}"] * bool(modules),
        ]
        opening = [self.heading(solution), imports, self.parameters()]
        if "SCALE" in source:
            opening.append(self.scales(solution))
        if "REACH" in source:
            opening.append(self.reach(solution))
        top = "\n\n".join("\n".join(part) for part in opening if part)
        return "\n\n\n".join([top, *map("\n".join, body)]) + "\n"

    def heading(self, solution: Solution) -> Lines:
        # The title stays off the first two lines, where Python would look in it for an encoding.
        lines = [f"# Written by symwarranty {__version__}. It needs only NumPy and SciPy.", "#"]
        lines += comment(self.model.title or self.problem.wording.title)
        answer = f"For the values below, symwarranty says: {solution.instruction()}"
        if self.decisions:
            noun = "cost" if self.objective.sense > 0 else "value"
            answer += (
                f" The {noun} is {solution.cost:.6g}, and the guarantee: {solution.guarantee}."
            )
        return lines + comment(answer)

    def parameters(self) -> Lines:
        table = self.problem.table
        notes = {
            symbol: f"{name}: {table.parameters[name].meaning}".removesuffix(
                ": parameter of the cost"
            )
            for name, symbol in table.inputs.items()
        }
        for role, cells in self.problem.hidden.items():
            notes = {s: note for s, note in notes.items() if not note.startswith(f"{role}.")}
            notes |= dict.fromkeys(cells, "of the belief's expected cumulative hazard")
        lines = []
        for symbol, note in notes.items():
            setting = f"{self.code(symbol)} = {float(self.subject.witness[symbol])!r}"
            words = [] if note == self.code(symbol) else comment(note)
            fits = len(words) == 1 and len(setting + words[0]) + 2 <= WIDTH
            lines += [f"{setting}  {words[0]}"] if fits else [*words, setting]
        return lines

    def scales(self, solution: Solution) -> Lines:
        ages = {
            self.subject.number(age) for law in self.problem.laws.values() for age in law.hinges
        }
        medians = []
        for life in self.model.lifetimes.values():
            for part in () if life.believed else getattr(life, "parts", [life]):
                quantiles = part.quantile(np.array(_SHARES_FAILED))
                ages |= {float(f"{age:.3g}") for age in quantiles}
                medians.append(quantiles[1])
        size = self.subject.typical()
        for reach in self.distances(solution, whole=False):
            if 0 < reach < math.inf and not (medians and 1e-4 < reach / size < 1e4):
                size = reach
        marks = ", ".join(repr(age) for age in sorted(ages) if 0 < age < math.inf)
        return [
            "# Where to look. Change these too if you change the values by orders of magnitude.",
            f"SCALE = {float(f'{size:.0e}')!r}  # a search spans a million times either way",
            *statement("AGES =", f"[{marks}]", 0),
        ]

    def distances(self, solution: Solution, whole: bool) -> list[float]:
        """From the lower end to the best value, for each decision of this kind."""
        return [
            solution.decisions[d.symbol.name] - self.subject.number(d.lower)
            for d in self.objective.decisions
            if d.whole == whole
        ]

    def counts_terms(self) -> bool:
        """Whether a whole decision ends a sum or a product, and so is too slow to try far out."""
        formulas = [self.objective.expression, *(c.slack for c in self.objective.constraints)]
        whole = [d.symbol for d in self.objective.decisions if d.whole]
        ranges = (node.limits[0] for formula in formulas for node in formula.atoms(Repeated))
        return any(ends.has(*whole) for ends in ranges)

    def reach(self, solution: Solution) -> Lines:
        # Where "never" is best, the search must get past any dip that comes before the last fall.
        endless = max(1e4, 100 * self.subject.typical())
        if self.counts_terms():
            endless = 40 if self.objective.others else 200
        far = [4 * d if d < math.inf else endless for d in self.distances(solution, whole=True)]
        return [f"REACH = {max([40, *far]):.0f}  # how far past its start a whole number is tried"]

    def function(
        self,
        name: str,
        arguments: Sequence[sp.Symbol],
        note: str,
        cases: Sequence[tuple[sp.Basic, sp.Expr]],
    ) -> Lines:
        """A function that returns the formula of the first case whose test holds."""
        lines = [f"def {name}({', '.join(map(self.code, arguments))}):"]
        lines += [f"    {line}" for line in comment(note)]
        for test, formula in cases:
            if test is not sp.true:
                lines.append(f"    if {self.code(test)}:")
            lines += self.returning(in_hazard_gains(formula), 1 + (test is not sp.true))
        return lines

    def returning(self, formula: sp.Expr, depth: int) -> Lines:
        """A formula that is too long for a line has its integrals worked out first."""
        lines = statement("return", self.code(formula), depth)
        if len(lines) == 1:
            return lines
        short = {
            node: self.areas.setdefault(node, sp.Dummy(f"area_{len(self.areas) + 1}"))
            for node in _outer_integrals(formula)
        }
        lines = [
            line
            for node, name in short.items()
            for line in statement(f"{self.code(name)} =", self.code(node), depth)
        ]
        return lines + statement("return", self.code(formula.xreplace(short)), depth)

    def cost(self) -> Lines:
        objective = self.objective
        cases = [(sp.true, objective.sense * with_count(objective.expression, self.problem))]
        if _has_a_value(objective.at_lower):
            cases.insert(0, (self.at_lower(), objective.sense * sp.S(objective.at_lower)))
        if objective.inaction is not None:
            cases.insert(0, (sp.Eq(objective.decision, sp.oo, evaluate=False), objective.inaction))
        return self.function("cost", self.decisions, f"The {self.problem.wording.cost}.", cases)

    def at_lower(self) -> sp.Basic:
        """There a formula such as if(T > 0, ...) has a value of its own."""
        return sp.Eq(self.objective.decision, self.objective.lower, evaluate=False)

    def condition(self) -> Iterator[Lines]:
        if regimes := branches(self.problem):
            cases = [(r.test(), slope_in(r.piece, "condition", self.problem)) for r in regimes]
            note = "It has the sign of the cost's slope, and so is 0 at an interior optimum."
            yield self.function("condition", self.decisions, note, cases)

    def slack(self) -> Iterator[Lines]:
        if constraints := self.objective.constraints:
            lines = [
                f"def slack({', '.join(map(self.code, self.decisions))}):",
                "    # A decision is allowed where none of these is negative.",
                "    return [",
            ]
            for constraint in constraints:
                source = self.printer.signed(in_hazard_gains(constraint.slack))
                if _has_a_value(constraint.at_lower):
                    own, test = self.printer.signed(constraint.at_lower), self.code(self.at_lower())
                    source = f"({own} if {test} else {source})"
                source += " - 1e-300" * constraint.strict
                lines += [f"        {line}" for line in (*comment(constraint.text), f"{source},")]
            yield [*lines, "    ]"]

    def optimum(self, solution: Solution) -> Iterator[Lines]:
        if not self.decisions:
            return
        objective = self.objective
        several = objective.whole or objective.others
        pieces = [] if several else self.problem.analysis.pieces
        ends = (objective.lower, objective.upper)
        arguments = ["cost", *map(self.printer.snapped, ends)]
        if stairs := objective.staircase:
            last = max(40, math.ceil(3 * self.subject.number(stairs.span) / solution.optimum))
            arguments[1] = self.code(stairs.span / last)
            arguments.append(f"breaks={self.code(stairs.span)}/np.arange(2, {last})")
        elif breaks := dict.fromkeys(piece.upper for piece in pieces if piece.upper not in ends):
            arguments.append(f"breaks=[{', '.join(map(self.printer.snapped, breaks))}]")
        arguments += ["slope=condition"] * bool(branches(self.problem))
        search = f"least({', '.join(arguments)})"
        if not objective.is_plain or objective.sense < 0:
            end = self.printer.snapped
            # A constraint that cannot be tried far out may forbid "never", so the range ends.
            capped = objective.constraints and self.counts_terms()
            spans = [f"({end(d.lower)}, {end(d.upper)})" for d in objective.decisions]
            for k, decision in enumerate(objective.decisions):
                if capped and decision.whole and decision.upper is sp.oo:
                    spans[k] = f"({end(decision.lower)}, 1e9)"
            arguments[1:3] = [
                f"ranges=[{', '.join(spans)}]",
                f"whole={[d.whole for d in objective.decisions]}",
                *["slack=slack"] * bool(objective.constraints),
                *["sense=-1"] * (objective.sense < 0),
                *["follow=False"] * self.counts_terms(),
            ]
            search = f"best({', '.join(arguments)})"
        if objective.inaction is not None:
            search = f"min((np.inf, cost(np.inf)), {search}, key=lambda pair: pair[1])"
        yield [
            "def optimum():",
            "    # The best decision and its cost. It is inf where no finite one is best.",
            '    with np.errstate(all="ignore"):',
            *statement("return", search, 2),
        ]

    def main(self) -> Lines:
        lines = ['if __name__ == "__main__":']
        if not self.decisions:
            return [*lines, '    print(f"cost = {cost():.10g}")']
        template = "".join(f"optimum {self.code(x)} = {{:.10g}}\n" for x in self.decisions)
        template += "cost = {:.10g}"
        return [*lines, f"    print({template!r}.format(*optimum()))".replace("'", '"')]

    def lifetime_functions(self) -> list[Lines]:
        """Those that the formulas call, and those that these call."""
        written: dict[nodes.LifetimeFunction, Lines] = {}
        while waiting := [node for node in self.printer.called if node not in written]:
            for node in waiting:
                whose = nodes.owner_of(node.unit)
                note = f"The {_MEANINGS.get(type(node), 'function')}{f' ({whose})' * bool(whose)}."
                note = f"Derivative {node.primes} of the hazard." if node.primes else note
                name = self.printer.called[node]
                written[node] = self.function(name, [AGE], note, self.definition(node))
        order = list(_MEANINGS)
        ranked = sorted(written, key=lambda n: (n.unit, [*order, type(n)].index(type(n)), n.primes))
        return [written[node] for node in ranked]

    def definition(self, node: nodes.LifetimeFunction) -> list[tuple[sp.Basic, sp.Expr]]:
        law, life = self.problem.laws[node.unit], Life(node.unit)
        if isinstance(node, nodes.CumulativeHazard):
            return [(sp.Le(AGE, 0, evaluate=False), sp.Float(0)), (sp.true, law.cumulative)]
        if isinstance(node, nodes.Hazard):
            formula = law.hazard_derivative(node.primes)
            return [(sp.Lt(AGE, 0, evaluate=False), sp.Float(0)), (sp.true, formula)]
        if isinstance(node, nodes.Density) and law.end is not sp.oo:  # h is infinite from there on
            ended = sp.Ge(AGE, law.end, evaluate=False)
            return [(ended, sp.Float(0)), (sp.true, life.h(AGE) * life.R(AGE))]
        formulas = {
            nodes.Survival: sp.exp(-life.H(AGE)),
            nodes.Failure: 1 - sp.exp(-life.H(AGE)),
            nodes.Density: life.h(AGE) * life.R(AGE),
            nodes.Excess: AGE * life.h(AGE) - life.H(AGE),
        }
        return [(sp.true, formulas[type(node)])]


def _has_a_value(expr: sp.Expr | None) -> bool:
    return expr is not None and not expr.has(sp.nan, sp.zoo)


def _outer_integrals(expr: sp.Expr) -> Iterator[sp.Integral]:
    """Those that are always computed, and hold no variable that is bound around them."""
    if isinstance(expr, sp.Integral):
        yield expr
    elif expr.is_Add or expr.is_Mul or expr.is_Pow:
        for arg in expr.args:
            yield from _outer_integrals(arg)


def _routines_for(parts: list[Lines]) -> list[Lines]:
    source = "\n".join(line.partition("#")[0] for part in parts for line in part)
    needed: set[str] = set()
    while found := set(re.findall(r"(\w+)\(", source)) & ROUTINES.keys() - needed:
        needed |= found
        source += "".join(ROUTINES[name] for name in found)
    return [text.strip().split("\n") for name, text in ROUTINES.items() if name in needed]
