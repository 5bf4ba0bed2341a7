"""The calculus of a derivation: derivative, optimality condition and second-order argument."""

from __future__ import annotations

import sympy as sp

from ..calculus.analysis import Piece
from ..calculus.condition import Condition
from ..render.document import Block, Chain, Equation, equation, listed, paragraph, say
from ..render.printing import comparison, is_negated
from ..symbolic.nodes import AGE, Excess, Life
from .step import Step, step
from .subject import Names, Subject
from .theorem import Prover, Trend


def as_equation(condition: Condition) -> sp.Eq:
    """Q = 0, with what varies on the left."""
    if condition.constant == 0:
        terms = sp.Add.make_args(condition.varying)
        left = sp.Add(*(term for term in terms if not is_negated(term)))
        return sp.Eq(left, left - condition.varying, evaluate=False)
    return sp.Eq(condition.varying, condition.constant / condition.factor, evaluate=False)


def derivative_step(subject: Subject) -> Step:
    names = Names(subject)
    conditions = [(i, piece.condition) for i, piece in enumerate(subject.pieces) if piece.condition]
    slopes = [equation(names.indicator(i), condition.indicator) for i, condition in conditions]
    if not names.is_rate:
        return step(
            "derivative", paragraph("Differentiating with respect to {} gives", names.x), *slopes
        )
    g, length, pace = names.call("g"), names.call("D"), names.call("D", primes=1)
    return step(
        "derivative",
        paragraph(
            "The marginal cost of running on, {}, is",
            Chain(g, "==", names.call("N", primes=1) / pace),
        ),
        *(equation(names.call("g", i), condition.marginal) for i, condition in conditions),
        paragraph("By the quotient rule, the slope of the cost is"),
        equation(names.call("C", primes=1), pace * names.indicator(None) / length**2),
        paragraph(
            "Here {}, which comes to",
            Chain(names.indicator(None), "==", g * length - names.call("N")),
        ),
        *slopes,
    )


def condition_step(subject: Subject) -> Step:
    names = Names(subject)
    equations = [
        Equation(as_equation(piece.condition), names.range_of(piece, i))
        for i, piece in enumerate(subject.pieces)
        if piece.condition
    ]
    where = " inside a regime" if names.several else ""
    blocks: list[Block] = [
        paragraph(
            "The slope vanishes{} where {}, that is where",
            where,
            Chain(names.indicator(None), "==", 0),
        ),
        *equations,
    ]
    if names.is_rate:
        optimal = Chain(names.call("C", at=names.best), "==", names.call("g", at=names.best))
        blocks.append(paragraph("At such a point the cost equals the marginal cost: {}.", optimal))
    return step("condition", *blocks)


def second_order_step(subject: Subject, prover: Prover) -> Step:
    names, pieces = prover.names, subject.pieces
    lead = paragraph("The second derivative is")
    if names.is_rate:
        slope = Chain(names.call("Q", primes=1), "==", names.call("g", primes=1) * names.call("D"))
        lead = paragraph(
            "Since {}, the function {} rises and falls with the marginal cost, whose slope is",
            slope,
            sp.Symbol("Q"),
        )
    bends = [
        names.call("g", i, 1) if names.is_rate else names.call("E", i, 2)
        for i in range(len(pieces))
    ]
    blocks: list[Block] = [
        lead,
        *(equation(name, p.bend) for name, p in zip(bends, pieces, strict=True)),
    ]
    if any(prover.trends):
        blocks += _facts(subject, prover)
    if (
        len(set(prover.trends)) == 1
        and prover.trends[0]
        and prover.trends[0].kind in ("rising", "falling")
    ):
        blocks.append(_conclusion(names, None, prover.trends[0]))
    else:
        for i, (piece, trend) in enumerate(zip(pieces, prover.trends, strict=True)):
            blocks.append(
                _conclusion(names, i, trend) if trend else _obstacle(subject, piece, bends[i])
            )
    return step("second-order", *blocks)


def _facts(subject: Subject, prover: Prover) -> list[Block]:
    hypotheses = prover.hypotheses()
    sentences = [say("Suppose that {}.", listed(hypotheses))] if hypotheses else []
    for unit, law in subject.problem.laws.items():
        options = [
            (law.monotone(1, True), "is strictly increasing"),
            (law.monotone(-1, True), "is strictly decreasing"),
            (law.monotone(-1, False), "never rises"),
            (law.monotone(1, False), "never falls"),
            (law.hump, "rises to a single peak and then falls"),
        ]
        for cases, words in options:
            if any(hypothesis <= prover.assumed for hypothesis in cases):
                sentences.append(say("The hazard {} {}.", Life(unit).h(AGE), words))
                break
    return [paragraph(" ".join(["{}"] * len(sentences)), *sentences)] if sentences else []


def _conclusion(names: Names, regime: int | None, trend: Trend) -> Block:
    indicator, objective = names.indicator(regime), sp.Symbol(names.objective)
    each = " in each regime" if names.several and regime is None else " there" * names.several
    if trend.kind in ("hump", "valley"):
        course = "rises and then falls" if trend.kind == "hump" else "falls and then rises"
        return paragraph(
            "So {} {}. It turns at {}, the point of its range that is nearest to the hazard's "
            "peak, and {} has at most one local minimum{}.",
            indicator,
            course,
            names.turn(regime or 0),
            objective,
            each,
        )
    if trend.kind == "falling":
        return paragraph(
            "So {} never rises, and {} has no dip{}: its least value is at an end.",
            indicator,
            objective,
            each,
        )
    course = "is strictly increasing" if trend.strict else "never falls"
    shape = (
        "unimodal (which does not make it convex)"
        if names.is_rate
        else "strictly " * trend.strict + "convex"
    )
    return paragraph("So {} {}, and {} is {}{}.", indicator, course, objective, shape, each)


def _obstacle(subject: Subject, piece: Piece, bend: sp.Expr) -> Block:
    """Says what stops a proof. It claims nothing about the true sign."""
    if not piece.sound:
        return paragraph(
            "The rules cannot show that the cost is smooth{} here, so the sign of {} would not "
            "settle its shape.",
            "" if piece.length is None else " and the length positive and increasing",
            bend,
        )
    if cases := piece.monotone(1, False) + piece.monotone(-1, False):
        nearest = min(cases, key=lambda case: sum(not subject.number(i.expr) >= 0 for i in case))
        needs = [
            comparison(item.expr, ">" if item.strict else ">=") for item in sorted(nearest, key=str)
        ]
        return paragraph(
            "{} would keep one sign if {}, which does not hold here.", bend, listed(needs)
        )
    blocker = piece.signs.blocker(piece.bend)
    if blocker == piece.bend and blocker.is_Add:
        return paragraph("The sign of {} is unknown: its terms pull in opposite directions.", bend)
    return paragraph("The sign of {} is unknown, because that of {} is.", bend, blocker)


def excess_note(blocks: list[Block]) -> list[Block]:
    """Defines K, if the blocks use it."""
    nodes = {
        n for block in blocks if isinstance(block, Equation) for n in block.relation.atoms(Excess)
    }
    return [
        paragraph(
            "Here {}.",
            Chain(node.at(AGE), "==", AGE * Life(node.unit).h(AGE) - Life(node.unit).H(AGE)),
        )
        for node in sorted(nodes, key=str)
    ]
