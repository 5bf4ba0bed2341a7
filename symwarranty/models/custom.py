"""The user's own objective."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
import sympy as sp

from ..calculus.objective import Constraint, Decision, Objective
from ..calculus.quotient import as_rate
from ..errors import InputError
from ..lifetimes import Lifetime
from ..parametric.parameter import Domain, Given, Parameter
from ..parametric.symbols import SymbolTable
from ..render.document import Chain
from ..solving.problem import Problem, Wording
from ..symbolic.algebra import substitute
from ..symbolic.budget import within_budget
from ..symbolic.nodes import AGE, BySign, LifetimeFunction, label_of, unit_of
from ..symbolic.parser import named
from ..symbolic.ranges import rebound
from .common import PER_UNIT_TIME
from .model import Model
from .statement import KEYS, read_statement

_QUOTIENT = "the numerator and the denominator"


class Custom(Model):
    """Your own cost: a total, or with a `length` the rate cost/length.

    Formulas are text or SymPy, and may call h, H, R, F, f, M, m, integral, sum and product. Up to
    three names are decisions, of which those in `integer` are whole numbers. `subject_to` lists
    constraints, `where` named parts, and `lifetimes` further laws, whose functions are R_name and
    so on. Every other name is a parameter, given as a keyword or in `parameters`.

    >>> import symwarranty as sw
    >>> model = sw.Custom(
    ...     sw.Weibull(scale=4, shape=2), decision="T", length="T",
    ...     cost="c_p + c_m*H(T) - salvage*exp(-T/2)", c_p=100, c_m=30, salvage=40,
    ... )
    >>> round(model.solve().optimum, 4)
    7.1103
    """

    name = "custom"
    table = "objective"
    """The table of a problem file that holds its `statement`, which may have the `table_keys`."""
    table_keys: tuple[str, ...] = KEYS

    def __init__(
        self,
        lifetime: Lifetime | None = None,
        *,
        cost: str | sp.Expr,
        length: str | sp.Expr | None = None,
        decision: str | sp.Symbol | Sequence[str | sp.Symbol] | None = None,
        domain: Sequence[Given] | Mapping[Any, Sequence[Given]] | None = None,
        integer: Sequence[str | sp.Symbol] | None = None,
        maximise: bool | None = None,
        subject_to: Sequence[str | sp.Basic] | None = None,
        where: Mapping[Any, str | sp.Expr] | None = None,
        lifetimes: Mapping[str, Lifetime] | None = None,
        parameters: Mapping[Any, Given] | None = None,
        **values: Given,
    ) -> None:
        given = (cost, length, decision, domain, integer, maximise, subject_to, where, lifetimes)
        self.statement: dict[str, Any] = dict(zip((*KEYS, "lifetimes"), given, strict=True))
        # In release 0.1, the later of these keywords were free to name parameters.
        for name in list(self.statement)[4:]:
            if isinstance(self.statement[name], Real | np.ndarray) and not isinstance(
                self.statement[name], bool
            ):
                values[name], self.statement[name] = self.statement[name], None
        laws = _by_role(lifetime, self.statement.pop("lifetimes") or {})
        self._stated = stated = read_statement(self.statement)
        require_lifetimes(stated.formulas, laws)
        self.decision_name = stated.innermost_last()[-1].name if stated.decisions else "T"
        own = [
            Parameter(name, name, "parameter of the cost", Domain.SIGNED)
            for name in stated.parameter_names
        ]
        values = {
            getattr(key, "name", key): value for key, value in (parameters or {}).items()
        } | values
        for name in values.keys() & {part.name for part, _ in stated.parts if not part.arguments}:
            raise InputError(f"{name} is both a named part and a parameter. Remove one of them.")
        self._options = {}
        self._start(laws, own, values, (stated, frozenset(self._theirs())))

    def _theirs(self) -> set[sp.Symbol]:
        """The user's own symbols, in which results are handed back."""
        given = sp.flatten(
            v.values() if isinstance(v, Mapping) else [v] for v in self.statement.values()
        )
        return {
            symbol for item in given if isinstance(item, sp.Basic) for symbol in item.free_symbols
        }

    @property
    def wording(self) -> Wording:  # type: ignore[override]
        name, stated = self.decision_name, self._stated
        noun = PER_UNIT_TIME if stated.length is not None else "expected total cost"
        return Wording(
            "A custom model",
            "objective" if stated.maximise else noun,
            "decision",
            f"Choose {name} = {{}}.",
            f"No finite {name} does better than the limit as {name} grows.",
            f"letting {name} grow without end",
            parts=_QUOTIENT if stated.maximise else Wording.parts,
            sense=-1 if stated.maximise else 1,
        )

    def _reserved_names(self) -> tuple[str, ...]:
        # A parameter of the cost may be called t, but in a lifetime's formula that is the age.
        in_laws = {name for life in self.lifetimes.values() for name in life.user_symbols()}
        return (*(x.name for x in self._stated.decisions), *(in_laws & {AGE.name}))

    def _decided(self, values: Mapping[str, sp.Expr]) -> dict[sp.Symbol, sp.Symbol]:
        """Our symbol for each decision, with the sign that its domain gives it."""
        stated, found = self._stated, {}
        for x, (start, _) in zip(stated.decisions, stated.domains, strict=True):
            lower = substitute(start, {named(name): e for name, e in values.items()})
            # Only the innermost real decision has its lower end looked at apart.
            apart = x.name == self.decision_name and x not in stated.whole
            exact = x in stated.whole or any(f.has(BySign) for f in stated.formulas)
            sign = (
                "real"
                if not lower.is_nonnegative
                else "positive"
                if lower.is_positive or apart or not exact
                else "nonnegative"
            )
            found[x] = sp.Symbol(x.name, **{sign: True})
        return found

    def _variables(self, table: SymbolTable) -> tuple[sp.Symbol, sp.Symbol]:
        x = self._decided(table.expressions).get(named(self.decision_name), sp.Dummy())
        return x, table.fresh("u", positive=True)

    def _build(self, table: SymbolTable) -> Problem:
        problem = super()._build(table)
        typed = problem.objective
        objective = within_budget(lambda: as_rate(typed, problem.laws), typed)
        if objective is not typed:
            problem = replace(
                problem, objective=objective, wording=replace(problem.wording, parts=_QUOTIENT)
            )
        theirs = {symbol.name: symbol for symbol in self._theirs()}
        ours = table.inputs | {d.symbol.name: d.symbol for d in objective.decisions}
        table.users.update({ours[name]: theirs[name] for name in theirs.keys() & ours.keys()})
        return problem

    def build_objective(self, p: SimpleNamespace, x: sp.Symbol, u: sp.Symbol) -> Objective:
        stated, decided = self._stated, self._decided(vars(p))
        ours = {named(name): value for name, value in vars(p).items()} | decided
        sense = -1 if stated.maximise else 1

        def adopt(formula: sp.Expr | None, *bound: sp.Symbol) -> sp.Expr:
            free = {old: new for old, new in ours.items() if old not in bound}
            result = None if formula is None else rebound(formula, free, u)
            if result is not None and result.has(sp.nan, sp.zoo, sp.I):
                raise InputError(
                    f"{formula} is undefined for these values. Check those that are 0 or negative."
                )
            return result

        if (length := adopt(stated.length)) == 0:
            raise InputError("the length is 0 for these values. Make it positive.")
        slacks = [a - b if ">" in sign else b - a for (a, sign, b), _ in stated.constraints]
        objective = Objective(
            sense * adopt(stated.cost),
            length,
            sense=sense,
            constraints=tuple(
                Constraint(adopt(slack), "=" not in sign, Chain(adopt(a), sign, adopt(b)), text)
                for slack, ((a, sign, b), text) in zip(slacks, stated.constraints, strict=True)
            ),
            parts=tuple(
                (part.head, *(adopt(e, *part.arguments) for e in (part.body, whole)))
                for part, whole in stated.parts
            ),
            as_typed=(adopt(stated.as_typed[0]), adopt(stated.as_typed[1]))
            if stated.parts
            else None,
        )
        if not stated.decisions:
            return objective
        domains = dict(zip(stated.decisions, stated.domains, strict=True))
        *others, own = (
            Decision(decided[y], adopt(domains[y][0]), adopt(domains[y][1]), y in stated.whole)
            for y in stated.innermost_last()
        )

        def at_lower(formula: sp.Expr) -> sp.Expr | None:
            if not formula.has(BySign):
                return None
            return rebound(formula, ours | {named(x.name): own.lower}, u)

        return replace(
            objective,
            decision=x,
            lower=own.lower,
            upper=own.upper,
            whole=own.whole,
            at_lower=at_lower(sense * stated.cost / (stated.length or 1)),
            constraints=tuple(
                constraint._replace(at_lower=at_lower(slack))
                for constraint, slack in zip(objective.constraints, slacks, strict=True)
            ),
            others=tuple(others),
            order=tuple(decided.values()),
        )

    def further_lifetimes(self) -> dict[str, Lifetime]:
        """Those of [lifetimes], by their names."""
        return {
            role.partition(".")[2]: life for role, life in self.lifetimes.items() if "." in role
        }

    def _rebuilt(self, changes: Mapping[str, Any]) -> Self:
        own = {name: value for name, value in self.given.items() if "." not in name}
        lifetime = changes.get("lifetime")
        return type(self)(
            lifetime, **self.statement, lifetimes=self.further_lifetimes(), parameters=own
        )

    def __repr__(self) -> str:
        given = [f"{name}={value!r}" for name, value in self.statement.items() if value is not None]
        return f"{super().__repr__()[:-1]}, {', '.join(given)})".replace("(, ", "(")


def _by_role(lifetime: Lifetime | None, further: Mapping[str, Lifetime]) -> dict[str, Lifetime]:
    if not isinstance(further, Mapping):
        raise InputError('lifetimes needs a name for each, as in {"job": Gamma(shape=2, scale=4)}.')
    for name in (
        name
        for name in further
        if not (isinstance(name, str) and re.fullmatch(r"[^\W\d_]\w*", name))
    ):
        raise InputError(
            f"{name!r:.40} cannot name a lifetime. Use letters and digits, such as job."
        )
    main = {} if lifetime is None else {"lifetime": lifetime}
    return main | {f"lifetimes.{name}": life for name, life in further.items()}


def require_lifetimes(formulas: Iterable[sp.Expr], laws: Mapping[str, Lifetime]) -> None:
    called = {node.unit for formula in formulas for node in formula.atoms(LifetimeFunction)}
    for unit in sorted(called - set(map(unit_of, laws))):
        if unit == 0:
            raise InputError(
                "the cost calls h, H, R, F, f or M, but there is no lifetime. Give one."
            )
        if (label := label_of(unit)).isdigit():
            raise InputError(
                "write H, not H_1 or H_2. A further lifetime has a name, "
                "as in H_job for [lifetimes.job]."
            )
        raise InputError(
            f"the cost calls a function of the lifetime {label}, which is not given. "
            f"Add [lifetimes.{label}]."
        )
