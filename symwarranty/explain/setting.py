"""The opening of a derivation: notation, assumptions and the cost."""

from __future__ import annotations

import sympy as sp

from ..parametric.base import shown
from ..render.document import (
    Block,
    Bullets,
    Chain,
    Equation,
    Heading,
    Text,
    equation,
    listed,
    paragraph,
    say,
    table,
)
from ..render.units import with_unit
from ..solving.problem import Aside, Passage
from ..symbolic import nodes
from ..symbolic.algebra import collected, symbols_in, textbook
from ..symbolic.nodes import AGE, Life, owner_of
from .names import Names
from .step import Step, step
from .subject import Subject


def summary(subject: Subject) -> list[Block]:
    """A model at a glance."""
    steps = [*passages(subject, "rules"), *part_steps(subject), *cost_steps(subject)]
    steps.append(notation(subject))
    return [Heading(subject.problem.wording.title, 3), *(b for s in steps for b in s.blocks)]


def whose_law(unit: int) -> str:
    if unit > 2:
        return f"The law of the {owner_of(unit)}"
    return f"The {owner_of(unit)}'s lifetime" if unit else "The lifetime"


def _used(subject: Subject) -> frozenset[sp.Symbol]:
    problem, objective = subject.problem, subject.problem.objective
    formulas = [objective.expression, *(c.slack for c in objective.constraints)]
    formulas += [end for decision in objective.decisions for end in decision[1:3]]
    formulas += [law.cumulative for law in problem.laws.values() if law.cumulative is not None]
    return frozenset().union(*map(symbols_in, formulas))


def notation(subject: Subject) -> Step:
    problem, used = subject.problem, _used(subject)
    rows: list[tuple[object, ...]] = []
    for decision in problem.objective.decisions:
        meaning = dict(problem.wording.meanings).get(decision.symbol.name, problem.wording.decision)
        meaning = meaning if meaning == "decision" else f"{meaning} (the decision)"
        rows.append((decision.symbol, meaning + ", a whole number" * decision.whole, ""))
    for name, symbol in problem.table.inputs.items():
        if symbol in used or name.partition(".")[0] in problem.hidden:
            value = shown(subject.given[name]) if name in subject.given else ""
            value = value and with_unit(value, subject.labels.of(name))
            rows.append((symbol, problem.table.parameters[name].meaning, value))
    for cells in problem.hidden.values():
        rows.append((say("{} to {}", cells[1], cells[-1]), "the values that beta may take", ""))
    symbols = sp.Tuple(*(row[0] for row in rows if isinstance(row[0], sp.Basic)))
    rows += [(function, meaning, "") for function, meaning in _functions(subject)]
    columns = 3 if any(row[2] for row in rows) else 2
    listing = table(("Symbol", "Meaning", "Value")[:columns], [row[:columns] for row in rows])
    return step(
        "notation", paragraph("The symbols have these meanings."), listing, expression=symbols
    )


def _functions(subject: Subject) -> list[tuple[Text, Text]]:
    objective = subject.problem.objective
    expression = sp.Tuple(objective.expression, *(c.slack for c in objective.constraints))
    rows = []
    for unit in subject.problem.laws:
        life, whose = Life(unit), f" of the {owner_of(unit)}" * (unit > 0)
        present = [node for node in expression.atoms(nodes.LifetimeFunction) if node.unit == unit]
        if not present:
            continue
        rows.append(
            (say("{}, {}", life.h(AGE), life.H(AGE)), say("hazard and cumulative hazard{}", whose))
        )
        shares = {
            node.args[2] for node in present if isinstance(node, nodes.Survival | nodes.Failure)
        }
        if 1 in shares or expression.has(nodes.Density):
            rows.append(
                (
                    say("{}, {}", life.R(AGE), life.F(AGE)),
                    say("survival {} and distribution function", sp.exp(-life.H(AGE))),
                )
            )
        if expression.has(nodes.Density):
            rows.append((say("{}", life.f(AGE)), say("density, {}", life.f(AGE).as_product())))
        for share in sorted(shares - {1}, key=str):
            meaning = say("chance of no fatal failure, {}, and of one", life.R(AGE) ** share)
            rows.append((say("{}, {}", life.R(AGE, share), life.F(AGE, share)), meaning))
        if expression.has(nodes.Renewal):
            rows.append(
                (
                    say("{}, {}", life.M(AGE), life.M(AGE).fdiff()),
                    say("renewal function and its derivative"),
                )
            )
    return rows


def assumptions(subject: Subject) -> Step:
    problem, used = subject.problem, _used(subject)
    items = [say("{}", sentence) for sentence in problem.wording.assumptions]
    for unit, life in subject.lifetimes.items():
        items.append(say("{} is {}.", whose_law(unit), life.description))
        law = problem.laws[unit]
        if law.end is not sp.oo:
            items.append(say("No unit outlives the age {}.", subject.branch(law.end)))
        for age, limit in ((sp.S.Zero, law.initial_hazard), (sp.oo, law.final_hazard)):
            if law.cumulative is None and limit is not None:
                items.append(say("{}.", Chain(Life(unit).h(age), "==", limit)))
    relations: list[sp.Basic] = []
    for word, test in (("positive", "is_positive"), ("negative", "is_negative")):
        signed = [s for s in problem.table.inputs.values() if s in used and getattr(s, test)]
        if signed:
            items.append(say("{} {} {}.", listed(signed), "are" if signed[1:] else "is", word))
            relations += [
                sp.Rel(s, 0, ">" if word == "positive" else "<", evaluate=False) for s in signed
            ]
    if problem.objective.decision is not None and not problem.objective.whole:
        if branches := subject.relations(subject.theorem.branches):
            items.append(say("{}.", listed(branches)))
    if subject.order is not None:
        items.append(say("The ends of the regimes lie in the order {}.", subject.order))
    if not items:
        nothing = paragraph("The model assumes nothing beyond its formula.")
        return step("assumptions", nothing, expression=sp.Tuple())
    opening = paragraph("The model rests on these assumptions.")
    return step("assumptions", opening, Bullets(tuple(items)), expression=sp.Tuple(*relations))


def part_steps(subject: Subject) -> list[Step]:
    definitions = [equation(head, body) for head, body, _ in subject.problem.objective.parts]
    return [step("parts", paragraph("Define"), *definitions)] if definitions else []


def passages(subject: Subject, name: str) -> list[Step]:
    own = (aside for aside in subject.asides if isinstance(aside, Passage) and aside.name == name)
    return [step(name, *passage.blocks) for passage in own]


def cost_steps(subject: Subject) -> list[Step]:
    problem, names, pieces = subject.problem, Names(subject), subject.pieces
    objective, noun = problem.objective, problem.wording.cost
    asides = [aside for aside in subject.asides if isinstance(aside, Aside)]
    steps = [
        step(aside.name, paragraph("{}", aside.sentence), equation(aside.left, aside.right))
        for aside in asides
    ]
    blocks: list[Block] = []
    by_regime = f", in each of {len(pieces)} regimes," if names.several else ""
    if names.is_rate:
        ratio = Chain(names.call("C"), "==", names.call("N") / names.call("D"))
        blocks.append(
            paragraph(
                "The {} is {}, where {}{} are",
                noun,
                ratio,
                subject.problem.wording.parts,
                by_regime,
            )
        )
    elif stairs := objective.staircase:
        low, high = pieces[0].lower, pieces[0].upper
        signs = ("<", "<=") if stairs.inclusive else ("<=", "<")
        where = Chain(low, signs[0], names.x, signs[1], high)
        blocks.append(
            paragraph("Let {} be the whole number with {}. The {} is", stairs.count, where, noun)
        )
    elif names.x is not None and objective.upper is not sp.oo:
        where = Chain(pieces[0].lower, "<=", names.x, "<=", pieces[-1].upper)
        blocks.append(paragraph("For {}, the {}{} is", where, noun, by_regime))
    else:
        blocks.append(paragraph("The {}{} is", noun, by_regime))
    typed = None if names.several else objective.as_typed
    for i, piece in enumerate(pieces):
        cost = typed[0] if typed else objective.sense * piece.cost
        cost = _gathered(cost, names.x) if names.several else cost
        blocks.append(
            equation(names.call("N" if names.is_rate else "E", i), cost, names.range_of(piece, i))
        )
    if names.is_rate and len({piece.length for piece in pieces}) == 1:
        blocks.append(equation(names.call("D"), typed[1] if typed else pieces[0].length))
    elif names.is_rate:
        blocks += [
            equation(names.call("D", i), p.length, names.range_of(p, i))
            for i, p in enumerate(pieces)
        ]
    if objective.expression.has(nodes.RenewalReward):
        blocks += _reward_equations(next(iter(objective.expression.atoms(nodes.RenewalReward))))
    if objective.inaction is not None:
        blocks += [
            paragraph("The alternative, {}, costs", problem.wording.inaction),
            equation(names.call("E", at=sp.oo), objective.inaction),
        ]
    short = {aside.right: aside.left for aside in asides if aside.name == "shorthand"}
    blocks = [_abbreviated(block, short) if short else block for block in blocks]
    blocks[:0] = [block for s in steps if s.name == "shorthand" for block in s.blocks]
    before, after = ([s for s in steps if s.name == name] for name in ("series", "variance"))
    return [*passages(subject, "cycle"), *before, step("cost", *blocks), *after]


def _abbreviated(block: Block, short: dict[sp.Expr, sp.Expr]) -> Block:
    if not isinstance(block, Equation):
        return block
    left, right = block.relation.args
    return equation(left, textbook(right).xreplace(short), block.where)


def _gathered(cost: sp.Expr, x: sp.Symbol) -> sp.Expr:
    return min(collected(cost, x), cost, key=sp.count_ops)


def _reward_equations(node: nodes.RenewalReward) -> list[Block]:
    r, s, j = sp.symbols("r s j", positive=True)
    _, unit, _, period, failure_cost, preventive_cost, rate = node.args
    life = Life(int(unit))

    def later(periods: sp.Expr, rest: sp.Expr) -> sp.Expr:
        return node.func(rest, unit, periods, *node.args[3:])

    def after_failure(periods: sp.Expr, left: sp.Expr, start: sp.Expr, stop: sp.Expr) -> sp.Expr:
        return sp.Integral(later(periods, left - s) * density, (s, start, stop))

    def failure(age: sp.Expr) -> sp.Expr:
        return failure_cost * (life.F(age) if rate == 0 else sp.Integral(density, (s, 0, age)))

    density, kept = sp.exp(-rate * s) * life.f(s), sp.exp(-rate * period) * life.R(period)
    cycle = failure(period) + kept * (preventive_cost + later(j - 1, r))
    blocks: list[Block] = [
        paragraph(
            "Here {} is the cost to come for a new unit when {} of the warranty is left. "
            "Conditioning on that unit's life gives",
            later(j, r),
            j * period + r,
        ),
        equation(
            later(sp.S.Zero, r),
            failure(r) + after_failure(sp.S.Zero, r, sp.S.Zero, r),
        ),
        equation(
            later(j, r),
            cycle + after_failure(j, r, sp.S.Zero, r) + after_failure(j - 1, period + r, r, period),
        ),
    ]
    return blocks
