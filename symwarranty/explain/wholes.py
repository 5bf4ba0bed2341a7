"""The derivation for a whole number, by differences."""

from __future__ import annotations

import sympy as sp

from ..calculus.differences import WholeTheorem
from ..render.document import (
    Block,
    Bullets,
    Chain,
    Equation,
    Reference,
    Statement,
    Text,
    equation,
    listed,
    paragraph,
    say,
)
from ..render.text import inline
from ..solving.solution import Status
from . import argument, roots
from .names import Names
from .shape import MOVES, reasons_for, second_order_step
from .step import Step, step
from .subject import Subject
from .theorem import Case, Theorem, in_the_limit, proviso


def whole_steps(subject: Subject) -> tuple[list[Step], sp.Rel, Theorem | None]:
    """The steps, the condition that the optimum is the first to meet, and the theorem."""
    names, found = Names(subject, in_steps=True), subject.whole_theorem
    relation = ">=" if names.sense > 0 else "<="
    condition = sp.Rel(names.sense * found.steps.indicator, 0, relation, evaluate=False)
    meets = step(
        "condition",
        paragraph("Going from {} to {} gains nothing where", names.x, names.x + 1),
        Equation(sp.Rel(names.call("Q"), 0, relation, evaluate=False), label="condition"),
        expression=condition,
    )
    steps = [_differences(names, found), meets, *_shape(subject, names, found)]
    if found.trend is None:
        unproved = paragraph(
            "No theorem follows from these rules: they cannot show that {} changes sign only once. "
            "The optimum is found by trying one {} after another.",
            names.call("Q"),
            names.x,
        )
        return [*steps, step("theorem", unproved)], condition, None
    theorem = _theorem(subject, names, found, condition)
    cases = sp.Tuple(*(sp.Tuple(sp.Tuple(*c.conditions), c.optimum) for c in theorem.cases))
    blocks = [*theorem.as_blocks(), *_beside_the_real(subject, names, found)]
    return [*steps, step("theorem", *blocks, expression=cases)], condition, theorem


def _differences(names: Names, found: WholeTheorem) -> Step:
    steps, sense, n = found.steps, names.sense, names.x

    def gap(letter: str) -> sp.Expr:
        return names.call(letter, at=n + 1) - names.call(letter)

    if steps.length is None:
        lead = paragraph(
            "Since {} is a whole number, take the step {}, which is",
            n,
            Chain(names.call("Q"), "==", gap(names.objective)),
        )
        return step("differences", lead, equation(names.call("Q"), sense * steps.indicator))
    g, indicator = names.call("g"), names.call("Q")
    return step(
        "differences",
        paragraph("Since {} is a whole number, take steps in place of derivatives:", n),
        equation(gap("N"), sense * steps.cost),
        equation(gap("D"), steps.length),
        paragraph(
            "Let {} be the first of these over the second, and {}. Then",
            g,
            Chain(indicator, "==", g * names.call("D") - names.call("N")),
        ),
        equation(g, sense * steps.marginal),
        equation(gap("C"), gap("D") * indicator / (names.call("D") * names.call("D", at=n + 1))),
    )


def _shape(subject: Subject, names: Names, found: WholeTheorem) -> list[Step]:
    if found.trend is None:
        return []
    indicator = names.call("Q")
    if found.relaxed is not None:
        blocks = [
            paragraph("The formula holds for a real {} too.", names.x),
            *argument.derivative_step(subject).blocks,
            *second_order_step(subject).blocks,
            paragraph(
                "The same is then true of its values at whole numbers, "
                "so {} changes sign at most once.",
                indicator,
            ),
        ]
        return [step("second-order", *blocks)]
    assert found.trend.proof is not None
    blocks = []
    if found.steps.length is not None:
        n, g = names.x, names.call("g")
        rise = (names.call("g", at=n + 1) - g) * names.call("D", at=n + 1)
        lead = "Since {}, the function {} rises and falls with {}."
        blocks.append(
            paragraph(
                lead,
                Chain(names.call("Q", at=n + 1) - indicator, "==", rise),
                names.letter("Q"),
                names.letter("g"),
            )
        )
    if hypotheses := subject.relations(found.hypothesis):
        blocks.append(paragraph("Suppose that {}.", listed(hypotheses)))
    blocks += (
        [Bullets(reasons)]
        if (reasons := tuple(dict.fromkeys(reasons_for(found.trend.proof))))
        else []
    )
    moves = MOVES[found.trend.proof.direction * names.sense, found.trend.strict]
    return [step("second-order", *blocks, paragraph("So {} {}.", indicator, moves))]


def _theorem(subject: Subject, names: Names, found: WholeTheorem, condition: sp.Rel) -> Theorem:
    assert found.trend is not None
    objective, n, indicator = subject.problem.objective, names.x, names.call("Q")
    letter, endless = names.letter(names.objective), objective.upper is sp.oo
    last = (Status.NEVER if endless else Status.BOUNDARY), objective.upper

    def case(status: Status, place: sp.Basic, words: Text) -> Case:
        return Case((), status, place, inline(words), words)

    if found.trend.climbs:
        shape, claim = "unimodal", say("{} is unimodal.", letter)
        tie = say("If {} there, the next whole number is just as good.", Chain(indicator, "==", 0))
        first = say(
            "{} is the least {} that meets {}, if there is one. {}",
            names.best,
            Chain(n, ">=", objective.lower),
            Reference("condition"),
            tie,
        )
        never = in_the_limit(subject, names, strict=True)
        otherwise = never if endless else say("{} is the greatest {} allowed", names.best, n)
        where = () if endless else say(" below {}", objective.upper)
        cases = [
            case(Status.INTERIOR, condition, first),
            case(*last, say("If there is none{}, then {}.", where, otherwise)),
        ]
    else:
        shape = "no dip"
        claim = say(
            "{} has no {}, and its {} is the {} of these candidates.",
            letter,
            *map(names.word, ("dip", "minimum", "cheapest")),
        )
        cases = [
            case(Status.BOUNDARY, objective.lower, say("The least {} allowed.", n)),
            case(
                *last, say("The limit as {} grows." if endless else "The greatest {} allowed.", n)
            ),
        ]
    hypotheses = subject.relations(found.hypothesis)
    statement = Statement(
        "Theorem", (*proviso(subject, hypotheses), *claim), tuple(c.words for c in cases)
    )
    return Theorem(tuple(hypotheses), shape, tuple(cases), statement)


def _beside_the_real(subject: Subject, names: Names, found: WholeTheorem) -> list[Block]:
    if found.relaxed is None or len(subject.pieces) > 1:
        return []
    (piece,) = subject.pieces
    if (root := roots.closed_form(subject, piece, roots.written_out(subject, piece))) is None:
        return []
    lead = paragraph(
        "Inside the range, {} is one of the two whole numbers beside the real optimum,", names.best
    )
    return [lead, equation(names.x, root)]
