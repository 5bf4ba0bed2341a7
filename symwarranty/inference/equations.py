"""The likelihood and its equations, to be read: the same formulas that the fit computes with."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import sympy as sp

from ..render.display import Displayable
from ..render.document import Block, Heading, equation, listed, paragraph, say
from ..render.printing import plain
from ..symbolic.algebra import derivative, multiplied_out, without_care
from ..symbolic.nodes import AGE, Life
from .likelihood import log_of
from .observations import Observations
from .unknowns import Unknowns

_FAILURE, _EXIT, _ENTRY, _LOWER, _UPPER = (
    sp.Symbol(name, positive=True) for name in ("t_i", "x_j", "e_j", "l_k", "u_k")
)


@dataclass(frozen=True, repr=False, eq=False)
class LikelihoodEquations(Displayable):
    """`log_likelihood` and each of `scores` are SymPy expressions, with sums over the data."""

    log_likelihood: sp.Expr
    scores: dict[str, sp.Expr]
    """The derivative by each fitted parameter; the estimate makes them all 0."""
    _steps: tuple[Block, ...]

    def _blocks(self) -> list[Block]:
        return list(self._steps)

    def to_dict(self) -> dict[str, Any]:
        scores = {name: plain(score) for name, score in self.scores.items()}
        return {"log_likelihood": plain(self.log_likelihood), "scores": scores}


def likelihood_equations(unknowns: Unknowns, data: Observations) -> LikelihoodEquations:
    law, life = unknowns.law, Life()
    hazard, cumulative = (without_care(unknowns.formula(e)) for e in (law.hazard, law.cumulative))
    taken = {symbol.name for symbol in law.symbols}
    sums = _Sums(data, taken)
    total = sums.of(log_of(hazard), cumulative)
    scores = {axis.name: sums.of(log_of(hazard), cumulative, axis.symbol) for axis in unknowns.axes}
    level = sp.Symbol("L'" if "L" in taken else "L")
    steps: list[Block] = [
        Heading("The likelihood"),
        paragraph("{}. The log-likelihood is", sums.legend()),
        equation(level, sums.of(sp.log(life.h(AGE)), life.H(AGE))),
        paragraph("with the cumulative hazard and the hazard"),
        equation(life.H(AGE), cumulative),
        equation(life.h(AGE), hazard),
    ]
    if scores:
        names = [sp.Symbol(f"U_{axis.symbol.name}") for axis in unknowns.axes]
        steps += [
            paragraph(
                "The likelihood equations set to 0 the derivative of {} by {}:",
                level,
                listed([say("{} ({})", axis.symbol, axis.name) for axis in unknowns.axes]),
            ),
            *map(equation, names, scores.values()),
            paragraph("The second derivatives give Newton's steps and the standard errors."),
        ]
    return LikelihoodEquations(total, scores, tuple(steps))


class _Sums:
    """The sums that these data call for, and no others."""

    def __init__(self, data: Observations, taken: set[str]) -> None:
        def unused(name: str) -> sp.Symbol:
            return sp.Symbol(name + "'" * (name in taken), integer=True)

        self._recurrent, tally = data.recurrent, data.tally()
        self._late = tally["entered_late"] > 0
        self._bracketed = tally["failed_within_interval"]
        self._exact = tally["failed"] - self._bracketed
        self._units = tally["running"] + (0 if data.recurrent else tally["failed"])
        self._ranges = [(unused(i), 1, unused(n)) for i, n in ("ir", "jn", "km")]

    def legend(self) -> tuple[Any, ...]:
        r, n, m = (limits[2] for limits in self._ranges)
        seen = "is watched until" if self._recurrent else "was last known to work at"
        parts = [say("Each of {} = {} units {} the age {}", n, f"{self._units:,}", seen, _EXIT)]
        if self._late:
            parts.append(say("it came under observation at {}", _ENTRY))
        if self._exact:
            parts.append(say("{} = {} failed at the ages {}", r, f"{self._exact:,}", _FAILURE))
            if self._recurrent:
                parts[-1] = say("there were {} = {} failures, at {}", r, self._exact, _FAILURE)
        if self._bracketed:
            count = f"{self._bracketed:,}"
            parts.append(say("{} = {} failed between {} and {}", m, count, _LOWER, _UPPER))
        return listed(parts, ", and ")

    def of(self, log_hazard: sp.Expr, cumulative: sp.Expr, by: sp.Symbol | None = None) -> sp.Expr:
        """The log-likelihood, or its derivative by a parameter."""

        def between(formula: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
            return formula.xreplace({AGE: end}) - formula.xreplace({AGE: start})

        rise = between(cumulative, _LOWER, _UPPER)
        bracket = sp.log(1 - sp.exp(-rise))
        if by is not None:
            log_hazard, cumulative = (
                multiplied_out(derivative(e, by)) for e in (log_hazard, cumulative)
            )
            bracket = between(cumulative, _LOWER, _UPPER) / (sp.exp(rise) - 1)
        survived = (
            between(cumulative, _ENTRY, _EXIT) if self._late else cumulative.xreplace({AGE: _EXIT})
        )
        terms = (log_hazard.xreplace({AGE: _FAILURE}), -survived, bracket)
        present = (self._exact, True, self._bracketed)
        return sp.Add(
            *(
                -sp.Sum(-term, limits) if term.could_extract_minus_sign() else sp.Sum(term, limits)
                for term, limits, wanted in zip(terms, self._ranges, present, strict=True)
                if wanted and term != 0
            )
        )
