"""The derivation as a whole."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import partial
from typing import Any

import sympy as sp

from ..calculus.conclusion import cases_of
from ..render.display import Displayable
from ..render.document import Block, Chain, Heading, paragraph
from ..render.printing import latex, plain
from ..symbolic.budget import within_budget
from ..symbolic.parts import named_again
from . import argument, family, roots, setting, several
from .explicit import Explicit, explicit
from .names import Names
from .shape import second_order_step
from .step import Step, step
from .subject import Subject
from .theorem import Theorem, theorem_step
from .wholes import whole_steps

_SECTIONS = {
    "rules": "The policy",
    "notation": "Notation",
    "assumptions": "Assumptions",
    "parts": "Expected cost",
    "cycle": "From the rules to one cycle",
    "series": "Expected cost",
    "cost": "Expected cost",
    "variance": "Expected cost",
    "nesting": "Derivative",
    "differences": "Differences",
    "derivative": "Derivative",
    "condition": "Optimality condition",
    "second-order": "Shape of the cost",
    "theorem": "Existence and uniqueness",
    "lifetime": "The lifetime put in",
    "closed-form": "Closed form",
    "others": "The other decisions",
    "constraints": "Constraints",
    "numbers": "Numbers",
}
_FOR_GAINS = {"Expected cost": "Objective", "Shape of the cost": "Shape of the objective"}
_LONGEST_SLOPE = 150  # operations; a longer derivative is kept as data, and not displayed


@dataclass(frozen=True, repr=False)
class Derivation(Displayable):
    """Print it, or call `markdown()` or `latex()`. Jupyter typesets it."""

    title: str
    steps: tuple[Step, ...]
    conditions: tuple[sp.Eq, ...] = ()
    """The optimality condition in each regime, left to right, in h, H, R and F."""
    condition: sp.Eq | None = None
    """The same as one equation: with several regimes, a Piecewise that equals 0."""
    closed_forms: tuple[sp.Expr | None, ...] = ()
    """Each regime's root, where it has a formula. It is the optimum only if it lies there."""
    closed_form: sp.Expr | None = None
    """The optimum's formula where it is finite and inside the range; None if there is none."""
    theorem: Theorem | None = None
    """None where the rules prove nothing; the second-order step then names what blocks them."""
    further_conditions: tuple[sp.Basic, ...] = ()
    """With several decisions, the fields above are about the innermost. These are the others'."""
    maximises: bool = False
    subject: Callable[[], Subject] | None = field(default=None, compare=False)

    def explicit(self, values: bool = False) -> Explicit:
        """The objective, derivative and condition with the lifetime put in, in stock SymPy.

        With `values`, each parameter that has a single number is replaced by it.
        """
        assert self.subject is not None
        return explicit(self.subject(), values)

    def as_blocks(self) -> list[Block]:
        blocks: list[Block] = [Heading(self.title, 1)]
        section = ""
        for item in self.steps:
            title = _SECTIONS.get(item.name, section)
            if item.name == "closed-form" and section == _SECTIONS["lifetime"]:
                title = section
            if title != section:
                section = title
                blocks.append(
                    Heading(_FOR_GAINS.get(section, section) if self.maximises else section)
                )
            blocks += item.blocks
        return blocks

    def _repr_latex_(self) -> str:
        return self.latex()

    def to_dict(self) -> dict[str, Any]:
        """What `derive --json` prints."""

        def both(expr: sp.Basic | None) -> dict[str, str] | None:
            return None if expr is None else {"text": plain(expr), "latex": latex(expr)}

        theorem = self.theorem and {
            "hypotheses": [both(item) for item in self.theorem.hypotheses],
            "shape": self.theorem.shape,
            "cases": [
                {"status": c.status.value, "sentence": c.sentence} for c in self.theorem.cases
            ],
        }
        return {
            "title": self.title,
            "steps": [
                {"name": s.name, "sentence": s.sentence, "expression": both(s.expression)}
                for s in self.steps
            ],
            "conditions": [both(item) for item in self.conditions],
            "closed_forms": [both(item) for item in self.closed_forms],
            "further_conditions": [both(item) for item in self.further_conditions],
            "theorem": theorem,
        }

    def __repr__(self) -> str:
        return f"<Derivation of {self.title!r}, in {len(self.steps)} steps>"


def derive(subject: Subject, title: str = "", certify: bool = False) -> Derivation:
    problem, objective = subject.problem, subject.problem.objective
    opening = [
        *setting.passages(subject, "rules"),
        setting.notation(subject),
        setting.assumptions(subject),
        *setting.part_steps(subject),
    ]
    steps = [*setting.cost_steps(subject), *several.opening_steps(subject)]
    found: dict[str, Any] = {}
    written, solving = [], []
    if objective.whole:
        calculus, condition, found["theorem"] = whole_steps(subject)
        found |= {"conditions": (condition,), "condition": condition}
        steps += calculus
    elif objective.decision is not None:
        calculus, found = _real_steps(subject)
        steps += calculus
        if "theorem" in found:
            written = [roots.written_out(subject, piece) for piece in subject.pieces]
            formulas = [
                roots.closed_form(subject, *p) for p in zip(subject.pieces, written, strict=True)
            ]
            found |= {
                "closed_forms": tuple(formulas),
                "closed_form": roots.optimum_formula(subject, formulas),
            }
            solving = family.solution_step(subject, written, formulas)
    outer, further = several.outer_steps(subject, found.get("closed_form"))
    steps += [*family.family_steps(subject), *solving, *outer, *several.constraint_steps(subject)]
    if objective.parts:
        bodies = {head: body for head, _, body in objective.parts}
        shorter = partial(_mapped, change=lambda e: named_again(e, bodies))
        steps = within_budget(lambda: [replace(s, blocks=shorter(s.blocks)) for s in steps], steps)
    steps = [*opening, *steps, *family.numbers_step(subject, written, certify)]
    derivation = Derivation(
        title or problem.wording.title,
        tuple(steps),
        **found,
        further_conditions=tuple(further),
        maximises=objective.sense < 0,
    )
    users = problem.table.users
    return _mapped(derivation, lambda e: e.xreplace(users)) if users else derivation


def _real_steps(subject: Subject) -> tuple[list[Step], dict[str, Any]]:
    """The calculus of a real decision, and the fields of the derivation that it fills."""
    if not all(piece.condition for piece in subject.pieces):
        return [_search_step(subject, False)], {}
    conditions = tuple(argument.as_equation(p.condition) for p in subject.pieces if p.condition)
    found: dict[str, Any] = {"conditions": conditions, "condition": _as_one(subject, conditions)}
    if (
        subject.problem.objective.inaction is not None
        or sp.count_ops(conditions[0]) >= _LONGEST_SLOPE
    ):
        return [_search_step(subject, True)], found
    proof, found["theorem"] = theorem_step(subject)
    first_order = [argument.derivative_step(subject), argument.condition_step(subject)]
    return [*first_order, second_order_step(subject), proof], found


def _search_step(subject: Subject, differentiable: bool) -> Step:
    objective, names = subject.problem.objective, Names(subject)
    slope = (
        paragraph(
            "Where the cost is smooth, a dip is a root of {}, whose formula is too long to "
            "display.",
            Chain(names.indicator(None), "==", 0),
        )
        if differentiable
        else paragraph(
            "The cost has no derivative in closed form here, so its dips are found from its values."
        )
    )
    blocks = [slope]
    if stairs := objective.staircase:
        blocks.append(
            paragraph(
                "The cost may jump at each {}, so both sides of every such point are candidates "
                "too. From the {}-th of them downward it is at least {}, which ends the search.",
                Chain(names.x, "==", stairs.span / stairs.count),
                stairs.count,
                stairs.least,
            )
        )
    verdict = "No theorem is claimed: the optimum is the best candidate of a numerical search."
    if differentiable and objective.inaction is None and cases_of(subject.theorem) is not None:
        verdict = "A theorem gives the shape of the cost, but it is too long to display as well."
    return step("theorem", *blocks, paragraph(verdict))


def _as_one(subject: Subject, conditions: tuple[sp.Eq, ...]) -> sp.Eq:
    if len(conditions) == 1:
        return conditions[0]
    pairs = zip(conditions, subject.pieces, strict=True)
    branches = [(c.lhs - c.rhs, piece.x < piece.upper) for c, piece in pairs]
    return sp.Eq(sp.Piecewise(*branches[:-1], (branches[-1][0], True)), 0, evaluate=False)


def _mapped(item: Any, change: Callable[[sp.Expr], sp.Expr]) -> Any:
    """The item, with each formula in it changed."""
    if isinstance(item, sp.Rel):
        return item.func(*map(change, item.args), evaluate=False)
    if isinstance(item, sp.Expr):
        return change(item)
    if isinstance(item, sp.Tuple | Chain):
        return item.func(*(_mapped(part, change) for part in item.args))
    if type(item) is tuple:
        return tuple(_mapped(part, change) for part in item)
    if is_dataclass(item) and not isinstance(item, type):
        return replace(
            item, **{f.name: _mapped(getattr(item, f.name), change) for f in fields(item)}
        )
    return item
