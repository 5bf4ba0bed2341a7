"""A theorem, in words."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import sympy as sp

from ..calculus import conclusion
from ..calculus.conclusion import Mark
from ..render.display import Displayable
from ..render.document import (
    Block,
    Chain,
    Statement,
    Text,
    equation,
    listed,
    paragraph,
    say,
)
from ..render.printing import comparison
from ..render.text import inline
from ..solving.solution import Status
from ..symbolic.algebra import symbols_in
from ..symbolic.nodes import AGE, Excess, Hazard, Life
from .argument import as_equation
from .names import Names
from .step import Step, step
from .subject import Subject

_MIRROR = str.maketrans("<>", "><")


@dataclass(frozen=True)
class Case:
    """Where the minimum lies when all of `conditions` hold."""

    conditions: tuple[sp.Basic, ...]
    status: Status
    optimum: sp.Basic
    """Its place, or for `interior` the equation that it solves."""
    sentence: str
    words: Text = field(repr=False, compare=False)


@dataclass(frozen=True)
class Theorem(Displayable):
    """What is proved about the minimum, under hypotheses on the parameters."""

    hypotheses: tuple[sp.Basic, ...]
    shape: str
    """One of "convex", "unimodal", "concave", "no dip", "one dip" or "piecewise"."""
    cases: tuple[Case, ...]
    """For the last four shapes these are candidates, of which the cheapest is the optimum."""
    _statement: Statement = field(repr=False)

    def as_blocks(self) -> list[Block]:
        return [self._statement]


def theorem_step(subject: Subject) -> tuple[Step, Theorem | None]:
    names, found = Names(subject), conclusion.cases_of(subject.theorem)
    if found is None:
        unproved = paragraph(
            "No theorem follows from these rules. The {} is the {} of the roots of {}, the ends of "
            "the regimes and any limit at infinity. It is found by a numerical search, which "
            "interval arithmetic may then certify.",
            names.word("minimum"),
            names.word("cheapest"),
            names.condition(),
        )
        return step("theorem", unproved), None
    theorem = _Wording(subject, names).theorem(found)
    blocks = [*_end_values(subject, names), *theorem.as_blocks(), *_other_cases(subject, names)]
    cases = sp.Tuple(*(sp.Tuple(sp.Tuple(*c.conditions), c.optimum) for c in theorem.cases))
    return step("theorem", *blocks, expression=cases), theorem


def proviso(subject: Subject, hypotheses: list[sp.Basic]) -> Text:
    """How a theorem opens: what is held fixed, what is left aside, and what is supposed."""
    objective = subject.problem.objective
    opening = (
        say("Fix {}. ", listed([d.symbol for d in objective.others])) if objective.others else ()
    )
    opening += ("Leave the constraints aside. ",) * bool(objective.constraints)
    if hypotheses:
        return opening + say("Suppose that {}. Then ", listed(hypotheses))
    return (*opening, "Then " if opening else "Under the assumptions above, ")


def in_the_limit(subject: Subject, names: Names, strict: bool) -> Text:
    """What a cost that never rises comes to. It may turn level, as past the end of a life."""
    laws = subject.problem.laws.values()
    if strict and all(law.end is sp.oo and not law.hinges for law in laws):
        words = "no finite {} is optimal: the {} keeps {} towards its limit"
    else:
        words = "no finite {} does better than the limit: the {} keeps {}, or turns level"
    return say(words, names.x, names.word("cost"), names.word("falling"))


def end_values(subject: Subject, names: Names) -> list[tuple[sp.Expr, sp.Expr]]:
    """Q at each end of each regime, where that is known: its name, and its formula."""
    return [
        (names.indicator(i, end.at), names.facing * end.indicator)
        for i, claim in enumerate(subject.theorem.claims)
        for end in (claim.start, claim.finish)
        if end.indicator is not sp.nan
    ]


def _end_values(subject: Subject, names: Names) -> list[Block]:
    values, blocks, indicator = end_values(subject, names), list[Block](), names.indicator(None)
    if values:
        where = "each regime" if names.several else "the range"
        blocks.append(
            paragraph("At the ends of {}, {} has these values or limits.", where, indicator)
        )
        blocks += [equation(*pair) for pair in values]
    for node in sorted({node for _, value in values for node in value.atoms(Excess)}, key=str):
        life = Life(node.unit)
        blocks.append(
            paragraph("Here {}.", Chain(node.at(AGE), "==", AGE * life.h(AGE) - life.H(AGE)))
        )
    if joints := subject.theorem.joints:
        way = "upward" if names.facing > 0 else "downward"
        lead = "Where two regimes meet, the {} is continuous and {} can only jump {}:"
        blocks.append(paragraph(lead, names.word("cost"), indicator, way))
        for i, (jump, _) in enumerate(joints):
            at = subject.pieces[i].upper
            gap = names.indicator(i + 1, at) - names.indicator(i, at)
            blocks.append(equation(gap, names.facing * jump))
    return blocks


def _other_cases(subject: Subject, names: Names) -> list[Block]:
    """Where values were left open, when there would be no dip at all."""
    (claim, *more), table = subject.theorem.claims, subject.problem.table
    if more or not (claim.trend and claim.trend.climbs):
        return []
    piece, open_ = claim.piece, {s for name, s in table.inputs.items() if name not in subject.given}
    others = [
        listed(subject.relations(hypothesis))
        for hypothesis in piece.signs.when(piece.bend, -1, False)[:3]
        if hypothesis and all(symbols_in(item.expr) <= open_ for item in hypothesis)
    ]
    if not others or subject.holding(piece.sound) != frozenset():
        return []
    remark = (
        "If instead {}, then {} has no {}, and its {} is at an end of the range or in the limit."
    )
    alternatives = tuple(part for text in others for part in (", or ", *text))[1:]
    objective = names.letter(names.objective)
    return [paragraph(remark, alternatives, objective, names.word("dip"), names.word("minimum"))]


class _Wording:
    def __init__(self, subject: Subject, names: Names) -> None:
        self.subject, self.names, self.claims = subject, names, subject.theorem.claims
        self.trends = [claim.trend for claim in self.claims if claim.trend]

    def theorem(self, found: list[conclusion.Case]) -> Theorem:
        names, objective = self.names, self.names.letter(self.names.objective)
        monotone = (
            len(found) == 1 and not found[0].tests and not self.subject.problem.analysis.points
        )
        found = [replace(found[0], certain=True)] if monotone else self._each_place_once(found)
        cases = [worded for case in found for worded in self._cases(case)]
        if self.subject.theorem.joints is not None:
            rising = all(trend.kind == "rising" for trend in self.trends)
            shape = names.word("convex") if names.plain_total and rising else "unimodal"
            # Past the end of a life, a cost may be level or infinite.
            endless = all(law.end is sp.oo for law in self.subject.problem.laws.values())
            strictly = "strictly " * (endless and all(trend.strict for trend in self.trends))
            claim = say("{} is {}{}.", objective, strictly, shape)
        else:
            shape = names.word("concave") if names.plain_total else "no dip"
            shape = (
                "piecewise"
                if names.several
                else shape
                if self.trends[0].kind == "falling"
                else "one dip"
            )
            best = names.word("minimum"), objective, names.word("cheapest")
            claim = say("the {} of {} is the {} of these candidates.", *best)
            claim = say("{} is monotone.", objective) if monotone else claim
        hypotheses = self.subject.relations(self.subject.theorem.hypothesis)
        opening = proviso(self.subject, hypotheses)
        statement = Statement("Theorem", (*opening, *claim), tuple(case.words for case in cases))
        if len(cases) == 1:
            statement = Statement("Theorem", (*opening, *claim, " ", *cases[0].words))
        return Theorem(tuple(hypotheses), shape, tuple(cases), statement)

    def _each_place_once(self, found: list[conclusion.Case]) -> list[conclusion.Case]:
        """An end that two regimes share, or at which the cost may jump, is always a candidate."""
        ends = [claim.start.at for claim in self.claims] + [self.claims[-1].finish.at]
        jumps = [at for at in ends if at in self.subject.problem.analysis.points]
        places = [case.marks[0].at for case in found if len(case.marks) == 1]
        kept: dict[object, conclusion.Case] = {}
        for case in found:
            at = case.marks[0].at if len(case.marks) == 1 else case
            kept[at] = replace(case, tests=()) if places.count(at) > 1 or at in jumps else case
        return list(
            ({at: conclusion.Case((), (Mark(0, at),), False) for at in jumps} | kept).values()
        )

    def _place(self, mark: Mark) -> sp.Expr:
        return self.names.turn(mark.regime) if mark.at is None else mark.at

    def _name(self, mark: Mark) -> sp.Expr:
        return self.names.indicator(mark.regime, self._place(mark))

    def _cases(self, case: conclusion.Case) -> list[Case]:
        names, (first, *rest) = self.names, case.marks
        if not rest:
            return [self._case(case, *self._at_end(first.at, case.certain))]
        claim = self.claims[first.regime]
        piece, condition = claim.piece, claim.piece.condition
        assert condition is not None and claim.trend is not None
        between = Chain(self._place(first), "<", names.x, "<", self._place(rest[0]))
        one = "the unique" if claim.trend.strict else "a"
        root = say("{} root of {} in {}", one, names.condition(first.regime), between)
        hinged = any(piece.laws[node.unit].hinges for node in condition.indicator.atoms(Hazard))
        if hinged:
            root = say(
                "the point of {} at which {} changes sign", between, names.indicator(first.regime)
            )
        outcome = (
            say("{} is {}", names.best, root) if case.certain else say("{} is a candidate", root)
        )
        cases = [self._case(case, Status.INTERIOR, as_equation(condition), outcome)]
        if hinged:
            jump = say(
                "That point is a root of {}, or else an age at which the hazard jumps.",
                names.condition(first.regime),
            )
            cases.append(
                replace(cases[0], status=Status.BREAKPOINT, sentence=inline(jump), words=jump)
            )
        return cases

    def _at_end(self, at: sp.Expr, certain: bool) -> tuple[Status, sp.Expr, Text]:
        names = self.names
        if at is sp.oo:
            if certain:
                return Status.NEVER, at, in_the_limit(self.subject, names, self.trends[-1].strict)
            return Status.NEVER, at, say("the limit as {} grows is a candidate", names.x)
        outer = at in (self.claims[0].start.at, self.claims[-1].finish.at)
        outcome = say("{}", Chain(names.best, "==", at))
        if not certain:
            also = ", and so is each one-sided limit there" * (
                at in self.subject.problem.analysis.points
            )
            outcome = say("{} is a candidate{}", Chain(names.x, "==", at), also)
        return Status.BOUNDARY if outer else Status.BREAKPOINT, at, outcome

    def _case(self, case: conclusion.Case, status: Status, place: sp.Basic, outcome: Text) -> Case:
        facing = self.names.facing
        tests = [
            (
                self._name(mark),
                facing * mark.value,
                relation if facing > 0 else relation.translate(_MIRROR),
            )
            for mark, relation in case.tests
        ]
        if len(tests) == 2:
            (low, _, below), (high, _, above) = tests
            text = say(
                "If {}, then {}.", Chain(low, below, 0, above.translate(_MIRROR), high), outcome
            )
        elif tests:
            ((name, value, relation),) = tests
            short = value is not sp.nan and sp.count_ops(value) <= 16
            spelt = say(", that is {}", comparison(value, relation)) if short else ()
            text = say("If {}{}, then {}.", Chain(name, relation, 0), spelt, outcome)
        else:
            start = outcome[0]
            text = (
                start[0].upper() + start[1:] if isinstance(start, str) else start,
                *outcome[1:],
                ".",
            )
        conditions = tuple(
            sp.Rel(name if value is sp.nan else value, 0, relation, evaluate=False)
            for name, value, relation in tests
        )
        return Case(conditions, status, place, inline(text), text)
