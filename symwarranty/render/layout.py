"""Breaking displayed equations so that no line passes the margin."""

from __future__ import annotations

import re

import sympy as sp

from ..symbolic.nodes import BySign
from .document import Equation
from .printing import is_negated, latex, ordered_terms, presentable

LINE_WIDTH = 64  # in average glyphs: a little under the text width of an article at 11 points
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")
_GLYPHS = {"+": 2.2, "-": 2.2, "=": 2.4, "<": 2.4, ">": 2.4, r"\le": 2.4, r"\ge": 2.4, "&": 2.0}
_GLYPHS |= {r"\int": 1.6, r"\sum": 2.6, r"\exp": 3.0, r"\ln": 1.8, r"\max": 3.6, r"\min": 3.3}
_GLYPHS |= {
    r"\left": 0.3,
    r"\right": 0.3,
    "(": 0.75,
    ")": 0.75,
    r"\,": 0.3,
    "'": 0.5,
    r"\sqrt": 1.8,
}
_GLYPHS |= dict.fromkeys((r"\mathrm", r"\mathit", r"\text", r"\operatorname", r"\overline"), 0.0)


def width(source: str) -> float:
    """An estimate of how wide this LaTeX is."""
    source = source.replace(r"\begin{cases}", "(({").replace(r"\end{cases}", "}")
    tokens = _TOKEN.findall(source)[::-1]

    def item() -> float:
        token = tokens.pop() if tokens else "}"
        if token == "{":
            return group()
        if token == r"\frac":
            return max(item(), item()) + 0.5
        if token in ("^", "_"):
            return 0.7 * item()
        return _GLYPHS.get(token, 1.3 if token.isupper() else 1.0)

    def group() -> float:
        lines = [0.0]
        while tokens and tokens[-1] != "}":
            if tokens[-1] == "\\\\":
                lines.append(0.0)
            lines[-1] += item()
        if tokens:
            tokens.pop()
        return max(lines)

    return group()


def latex_lines(equation: Equation) -> list[str]:
    """The rows of an `aligned` block, or one row with no alignment mark."""
    relation = presentable(equation.relation)
    where = "" if equation.where is None else rf", \qquad {latex(equation.where)}"
    if not isinstance(relation, sp.Eq) or width(latex(relation) + where) <= LINE_WIDTH:
        return [latex(relation) + where]
    left, right = relation.args
    taken = {symbol.name for symbol in relation.free_symbols}
    names = (sp.Symbol(f"Psi_{n}") for n in range(1, 10_000) if f"Psi_{n}" not in taken)
    rows: list[str] = []
    waiting = [(left, right)]
    # A wide left side takes lines of its own, and all lines then start at the margin.
    stacked = width(latex(left)) > 16
    room = LINE_WIDTH - 6 - (0 if stacked else width(latex(left)))

    def fitted(value: sp.Expr) -> list[str]:
        while (part := _to_abbreviate(value, room)) is not None:
            short = next(names)
            value = value.xreplace({part: short})
            waiting[:] = [(n, v.xreplace({part: short})) for n, v in waiting] + [(short, part)]
        first, *rest = _wrapped(value, room)
        return [first, *(rf"&\quad {line}" for line in rest)]

    while waiting:
        name, value = waiting.pop(0)
        if stacked and name is left:
            opening, *more = fitted(name)
            rows += [f"&{opening}", *more]
        lead = (
            r"&\quad ="
            if stacked and name is left
            else f"&{latex(name)} ="
            if stacked
            else f"{latex(name)} &="
        )
        first, *rest = fitted(value)
        rows += [f"{lead} {first}", *rest]
        if where and width(rows[-1] + where) > LINE_WIDTH:
            rows.append(rf"&\qquad \text{{for }} {latex(equation.where)}")
        else:
            rows[-1] += where
        where = ""
    return rows


def _wrapped(expr: sp.Expr, room: float) -> list[str]:
    lines = [""]
    for position, term in enumerate(ordered_terms(expr)):
        source = latex(term) if is_negated(term) or position == 0 else "+ " + latex(term)
        if lines[-1] and width(lines[-1] + source) > room:
            lines.append("{}")
        lines[-1] += " " + source
    return [line.strip() for line in lines]


def _to_abbreviate(expr: sp.Expr, room: float) -> sp.Expr | None:
    """The widest part of a term that is too wide for a line, to be named and shown apart."""
    for term in sp.Add.make_args(expr):
        if width(latex(term)) > room:
            parts = [
                part.base if part.is_Pow and part.exp.is_negative else part
                for part in (term.args[1:] if isinstance(term, BySign) else term.args)
                if isinstance(part, sp.Expr)
            ]
            widest = max(parts, key=lambda part: width(latex(part)), default=None)
            if widest is not None and width(latex(widest)) > 6:
                # A name for a mere wrapper would only need another name inside it.
                return _to_abbreviate(widest, room) or widest
    return None
