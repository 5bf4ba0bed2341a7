"""A derivation's steps, as data."""

from __future__ import annotations

from dataclasses import dataclass, field

import sympy as sp

from ..render.document import Block, Equation, Paragraph, Statement
from ..render.text import inline


@dataclass(frozen=True)
class Step:
    """One step of the argument. Steps with one `name` make one section."""

    name: str
    blocks: tuple[Block, ...] = field(repr=False)
    expression: sp.Basic
    """The step's result; a Tuple if it has several."""
    sentence: str


def step(name: str, *blocks: Block, expression: sp.Basic | None = None) -> Step:
    relations = [block.relation for block in blocks if isinstance(block, Equation)]
    if expression is None:
        expression = relations[0] if len(relations) == 1 else sp.Tuple(*relations)
    words = [inline(block.text) for block in blocks if isinstance(block, Paragraph | Statement)]
    return Step(name, blocks, expression, " ".join(words))
