"""What a model states about itself: its lifetimes, parameters and cost, with their values."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from types import MappingProxyType, SimpleNamespace
from typing import Any, ClassVar, Self

import numpy as np
import sympy as sp

from ..calculus.objective import Objective
from ..calculus.preparation import prepared
from ..errors import InputError, unknown
from ..lifetimes import Lifetime
from ..lifetimes.nesting import Nested
from ..numerics.programs.arrays import Array, Values
from ..parametric.base import Parametric, adopt_hooks, shown
from ..parametric.parameter import Given, Option, Parameter
from ..parametric.symbols import SymbolTable, strip_prefix
from ..render.units import Labels, Units
from ..simulation.processes import Samples
from ..solving.formulas import with_count
from ..solving.measures import labels_of, with_records
from ..solving.problem import Aside, Passage, Problem, Wording
from ..symbolic.algebra import to_sympy
from ..symbolic.budget import within_budget
from ..symbolic.law import at_the_end, put_in
from ..symbolic.nodes import AGE, label_of, owner_of, unit_of
from ..symbolic.special import Careful, Repeated
from .beliefs import require_linear

_UNLABELLED = Labels()


class Declaration(Parametric[Problem]):
    name: ClassVar[str] = ""
    declared: ClassVar[tuple[Parameter, ...]] = ()
    declared_options: ClassVar[tuple[Option, ...]] = ()
    roles: ClassVar[tuple[str, ...]] = ("lifetime",)
    example_lifetime: ClassVar[tuple[float, float]] = (2.5, 4)
    """The Weibull shape and scale that go with the parameters' examples in a starter file."""
    example_tables: ClassVar[Mapping[str, Sequence[tuple[str, str]]]] = {}
    """For a role that is no unit's life: its lines in a starter file, each with a comment."""
    decision_name = "T"
    title = ""
    stated_units = Units()
    source: dict[str, Any] | None = None
    """The problem that this was read from, until a value is changed."""
    wording: Wording
    play: ClassVar[Callable[..., Samples] | None] = None
    """(values, decision, units for each lifetime) -> the samples' costs and cycle lengths."""
    ordered: ClassVar[tuple[tuple[str, str], ...]] = ()
    """Pairs of parameters of which the first may not exceed the second."""
    slow_rows: ClassVar[bool] = False
    """Whether rows may be solved one by one, so that a sweep should report progress often."""

    def __init_subclass__(cls) -> None:
        adopt_hooks(cls, _objective="build_objective", _wording="wording")
        if "declared" in vars(cls):
            kinds = inspect.Parameter
            defaults = {p.name: p.default for p in cls.declared}
            defaults |= {option.name: option.choices[0] for option in cls.declared_options}
            cls.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
                [kinds(role, kinds.POSITIONAL_OR_KEYWORD) for role in cls.roles]
                + [kinds(name, kinds.KEYWORD_ONLY, default=d) for name, d in defaults.items()]
            )

    def __init__(self, *lifetimes: Lifetime, **values: Given) -> None:
        if len(lifetimes) > len(self.roles):
            raise InputError(
                f"{self.name} takes its values by name, such as {self.declared[0].name}=1."
            )
        given = dict(zip(self.roles, lifetimes, strict=False))
        given |= {role: values.pop(role, None) for role in self.roles[len(lifetimes) :]}
        self._options = {
            option.name: option.checked(values.pop(option.name, option.choices[0]))
            for option in self.declared_options
        }
        own = [p for p in self.declared if not p.optional or values.get(p.name) is not None]
        for name in values.keys() - {p.name for p in self.declared}:
            raise unknown("parameter", name, [*(p.name for p in self.declared), *self._options])
        self._start(
            given, own, {p.name: values.get(p.name) for p in own}, tuple(self._options.values())
        )

    def _start(
        self,
        lifetimes: Mapping[str, Any],
        own: Sequence[Parameter],
        values: Mapping[str, Given],
        form: Hashable,
    ) -> None:
        for role, lifetime in lifetimes.items():
            if not isinstance(lifetime, Lifetime):
                raise InputError(
                    f"{role} = {lifetime!r:.60} is not a lifetime. Give one, such as "
                    "Weibull(scale=1000, shape=2.5)."
                )
        self._nested = Nested(lifetimes, _labels(tuple(lifetimes)))
        self.own_parameters = {p.name: p for p in (*own, *self._nested.parameters())}
        self.form = (form, tuple(lifetimes), self._nested.form())
        self.given = self._nested.values()
        self._bind(values)

    def build_objective(self, p: SimpleNamespace, x: sp.Symbol, u: sp.Symbol) -> Objective:
        """The cost, from the parameters `p`, the decision `x` and a variable of integration."""
        raise NotImplementedError

    def build_asides(self, p: SimpleNamespace, u: sp.Symbol) -> Sequence[Aside | Passage]:
        return []

    def _reserved_names(self) -> tuple[str, ...]:
        return (*({self.decision_name, "u"} - self.user_symbols().keys()), AGE.name)

    def _variables(self, table: SymbolTable) -> tuple[sp.Symbol, sp.Symbol]:
        """The decision and a variable of integration. Their names yield to a user's symbols."""
        x, u = (
            (sp.Symbol if name in self._reserved_names() else table.fresh)(name, positive=True)
            for name in (self.decision_name, "u")
        )
        return x, u

    def _namespace(self, table: SymbolTable) -> SimpleNamespace:
        absent = {parameter.name: None for parameter in self.declared}
        return SimpleNamespace(**absent | table.expressions | self._options)

    def _build(self, table: SymbolTable) -> Problem:
        roles = {unit_of(role): role for role in self.lifetimes}
        built = {role: life.law_in_model(table, role) for role, life in self.lifetimes.items()}
        laws = {unit: built[role][0] for unit, role in roles.items()}
        hidden = {role: symbols for role, (_, symbols) in built.items() if symbols}
        x, u = self._variables(table)
        objective = self.build_objective(self._namespace(table), x, u)
        # Nothing is taken on trust in a cost that was typed, or written outside the package.
        if foreign := not (self.declared and type(self).__module__.startswith(__package__)):
            if (ready := within_budget(lambda: prepared(objective, laws), None)) is None:
                raise InputError("the cost takes too long to take apart. Simplify it.")
            objective = ready
        formulas = {n: getattr(objective, n) for n in ("cost", "length", "inaction")}
        objective = replace(
            objective,
            **{n: at_the_end(sp.S(f), laws) for n, f in formulas.items() if f is not None},
        )
        named = all(map(_is_built_in, self.lifetimes.values())) and not any(
            law.cumulative is not None and law.cumulative.has(Careful, sp.Integral, Repeated)
            for law in laws.values()
        )
        problem = Problem(
            table, laws, roles, objective, self.wording, u, foreign, hidden, foreign or not named
        )
        require_linear(problem, self.name)
        return problem

    def symbol_values(self, structure: Problem, row: Mapping[str, Array]) -> Values:
        values = super().symbol_values(structure, row)
        for role, symbols in structure.hidden.items():
            cells = self.lifetimes[role].hidden_values(
                strip_prefix(structure.numbers(values), role)
            )
            values |= dict(zip(symbols, cells, strict=True))
        return values

    def _bind(self, given: Mapping[str, Given]) -> None:
        if new := [name for name in given if name not in self.own_parameters]:
            self._nested = self._nested.admitting(new)
            added = {p.name: p for p in self._nested.parameters() if p.name in new}
            self.own_parameters = self.own_parameters | added
        super()._bind(given)

    def _validate(self, changed: Mapping[str, Given]) -> None:
        self._nested = self._nested.updated(self.given, changed)
        self.form = (*self.form[:2], self._nested.form())
        numbers = self.numbers()
        for small, large in self.ordered:
            if (
                small in numbers
                and large in numbers
                and (wrong := numbers[small] > numbers[large]).any()
            ):
                a, b = (
                    np.broadcast_to(numbers[n], wrong.shape)[wrong].flat[0] for n in (small, large)
                )
                raise InputError(f"{small} = {a:g} is above {large} = {b:g}. Make it no larger.")

    def with_values(self, values: Mapping[Any, Any] | None = None, /, **named: Given) -> Self:
        """A copy with these values. A lifetime's have dotted names, such as "lifetime.shape"."""
        given = {**(values or {}), **named}
        shaping = {*self._options, *self.roles, *(p.name for p in self.declared if p.optional)}
        reshaped = {
            name: given.pop(name)
            for name in [name for name in given if name in shaping]
            if name not in self.own_parameters or given[name] is None
        }
        base = self._rebuilt(reshaped) if reshaped else self
        changed = Parametric.with_values(base, given)
        changed.title, changed.stated_units, changed.source = self.title, self.stated_units, None
        return changed

    def with_units(self, *, time: str = "", money: str = "") -> Self:
        """A copy whose answers say, for example, hours and EUR. No number is converted."""
        changed = self.with_values()
        changed.stated_units = Units(time, money)
        return changed

    @property
    def units(self) -> Units:
        """Its `time` and `money`: as stated, or else as the records of a fit have them."""
        fits = [life.fitted_by for life in self._nested.lifetimes.values() if life.fitted_by]
        return with_records(self.stated_units, (fit.time_unit for fit in fits if fit.time_unit))

    @property
    def labels(self) -> Labels:
        """The unit of each number."""
        return labels_of(self.structure(), self.units) if self.units else _UNLABELLED

    def _rebuilt(self, changes: Mapping[str, Any]) -> Self:
        own = {p.name: self.given[p.name] for p in self.declared if p.name in self.given}
        model = type(self)(**{**self.lifetimes, **self._options, **own, **changes})
        return model.with_values(
            {n: self.given[n] for n in model.user_symbols() if n in self.given}
        )

    @property
    def lifetimes(self) -> Mapping[str, Lifetime]:
        """Each lifetime by its role: "lifetime", or "first" and "second"."""
        return MappingProxyType(self._nested.lifetimes)

    @property
    def options(self) -> Mapping[str, str | bool]:
        """The choices that select among the policy's formulas."""
        return MappingProxyType(self._options)

    @property
    def objective(self) -> sp.Expr:
        """The cost to minimise, with the lifetime's formula put in, in symbols."""
        problem = self.structure()
        expression = problem.objective.sense * with_count(problem.objective.expression, problem)
        return to_sympy(put_in(expression, problem.laws)).xreplace(problem.table.users)

    @property
    def decision(self) -> sp.Symbol | None:
        """The symbol of what is decided, if anything is; the first of several."""
        return next(iter(self.decisions.values()), None)

    @property
    def decisions(self) -> Mapping[str, sp.Symbol]:
        """The symbol of each decision, by its name."""
        problem = self.structure()
        symbols = (decision.symbol for decision in problem.objective.decisions)
        return MappingProxyType({s.name: problem.table.users.get(s, s) for s in symbols})

    @property
    def symbols(self) -> Mapping[str, sp.Symbol]:
        """Each parameter's symbol by name. One that is exactly 0 has dropped out, and has none."""
        table = self.structure().table
        return MappingProxyType({n: table.users.get(s, s) for n, s in table.inputs.items()})

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and self.lifetimes == getattr(other, "lifetimes", None)

    __hash__ = Parametric.__hash__

    def __repr__(self) -> str:
        own = [f"{n}={shown(v)}" for n, v in self.given.items() if "." not in n]
        options = [f"{name}={value!r}" for name, value in self._options.items()]
        arguments = [*map(repr, self.lifetimes.values()), *own, *options]
        return f"{type(self).__name__}({', '.join(arguments)})"


@lru_cache
def _labels(roles: tuple[str, ...]) -> list[tuple[str, str]]:
    return [(label_of(unit), owner_of(unit)) for unit in map(unit_of, roles)]


def _is_built_in(life: Lifetime) -> bool:
    own = type(life).__module__.startswith(Lifetime.__module__.rpartition(".")[0])
    return own and all(map(_is_built_in, getattr(life, "parts", ())))
