"""The public face of every lifetime."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import sympy as sp

from ..errors import InputError, NumericalError, unknown
from ..numerics.compiler.kernel import law_functions, law_kernel
from ..numerics.programs.arrays import Array, Values
from ..parametric.base import Parametric, adopt_hooks, shown, unbatched
from ..parametric.parameter import Given, Parameter
from ..parametric.symbols import SymbolTable
from ..render.document import Block, paragraph
from ..symbolic.algebra import textbook, to_sympy
from ..symbolic.law import Law, mean_life, put_in
from ..symbolic.nodes import AGE, Life
from .modifiers import MODIFIERS, in_steps, modified

FAMILIES: dict[str, type[Lifetime]] = {}
"""Every lifetime that a problem file can name."""
_KINDS: dict[str, Callable[..., Lifetime]] = {}


@dataclass(frozen=True)
class LifetimeStructure:
    table: SymbolTable
    law: Law


class Drawn(NamedTuple):
    level: Callable[[float | Array], Array]
    """H at an age."""
    age: Callable[[Array, Array], Array]
    """(levels, rows) -> the ages at which those units' H reaches them."""


class Lifetime(Parametric[LifetimeStructure]):
    """The law of a unit's age at failure.

    Each function of age takes numbers or arrays and gives numbers. Given a SymPy expression, or no
    age at all, it gives its formula.

    A named family also takes `threshold`, `susceptible` and `survived`. To make one an unknown,
    for a derivation or a fit, use `with_values(threshold=None)`.

    >>> import symwarranty as sw
    >>> life = sw.Weibull(scale=1000, shape=2.5)
    >>> round(life.survival(500), 4)
    0.838
    >>> life.cumulative_hazard()
    (t/eta)**beta
    """

    family: ClassVar[str] = ""
    declared: ClassVar[tuple[Parameter, ...]] = ()
    usual: ClassVar[bool] = True
    """Whether a search for the family that fits best tries this one unasked."""
    believed: ClassVar[bool] = False
    """Whether all units share parameters that are uncertain, so that a cost takes E[H] for H."""
    fitted_by: Any = None
    """The fit that gave these values, until one of them is changed."""
    belief_checks: Any = ()
    """For a belief that was updated with a file of records, the checks of its family."""
    modifiers: tuple[str, ...] = ()
    """Those of threshold, susceptible and survived that it has, known or not."""

    def __init_subclass__(cls) -> None:
        adopt_hooks(cls, _law="build_law")
        if vars(cls).get("family"):
            FAMILIES[cls.family] = cls
        if "declared" in vars(cls) and "__init__" not in vars(cls):
            keyword = inspect.Parameter.KEYWORD_ONLY
            keys = [*(p.name for p in cls.declared), *cls.optional_keys()]
            names = [inspect.Parameter(key, keyword, default=None) for key in keys]
            cls.__signature__ = inspect.Signature(names)  # type: ignore[attr-defined]

    def __init__(self, **values: Given) -> None:
        self._start(self.declared, None, values)

    def _start(self, parameters: Any, form: Hashable, values: Mapping[str, Given]) -> None:
        self.own_parameters = {parameter.name: parameter for parameter in parameters}
        self.form, self.given = form, {}
        self._bind({k: v for k, v in values.items() if v is not None or k not in MODIFIERS})

    @property
    def checks(self) -> Any:
        """Whether the records that it came from bear it out; empty if there were none."""
        return self.fitted_by.checks if self.fitted_by else self.belief_checks

    @classmethod
    def optional_keys(cls) -> list[str]:
        """The modifiers that this kind takes: a typed formula and a belief take none."""
        own = [parameter.name for parameter in cls.declared]
        return [key for key in MODIFIERS if key not in own] if own and not cls.believed else []

    def _bind(self, given: Mapping[str, Given]) -> None:
        if given:
            self.fitted_by = None
        if new := [name for name in given if name not in self.own_parameters]:
            self._admit(new)
        super()._bind(given)
        if self.modifiers:
            self._check_modifiers()

    def _admit(self, names: list[str]) -> None:
        keys, known = self.optional_keys(), self.parameters_by_name()
        for name in names:
            if name in MODIFIERS and name not in keys and name not in known:
                raise InputError(
                    f"only a named family with known parameters takes {name}. Write it into the "
                    "formula, or use such a family."
                )
            if name not in keys and name not in known:
                raise unknown("parameter", name, [*known, *keys])
        self.modifiers = tuple(
            key for key in keys if key in self.modifiers or (key in names and key not in known)
        )
        added = {key: MODIFIERS[key] for key in self.modifiers if key not in known}
        self.own_parameters = self.own_parameters | added

    def _check_modifiers(self) -> None:
        numbers = self.numbers()
        if np.any(numbers.get("susceptible", 1) == 0):
            raise InputError("susceptible = 0 leaves no unit that can fail. Give a share above 0.")
        if "survived" in self.modifiers and not self.missing_names():
            if self.structure().law.hinges:
                new = self.with_values(survived=0.0) if np.any(numbers["survived"]) else None
                if new and np.any(new.cumulative_hazard(numbers["survived"]) == np.inf):
                    raise InputError(
                        "no unit lives to the age given as survived. Give a lower one."
                    )

    def build_law(self, symbols: Mapping[str, sp.Expr]) -> Law:
        """H in the age `t` and these symbols, with the facts that proofs may use."""
        raise NotImplementedError

    def whole_law(self, symbols: Mapping[str, sp.Expr]) -> Law:
        """The family's law, with any threshold, susceptible share and age survived."""
        return modified(self.build_law(symbols), {key: symbols[key] for key in self.modifiers})

    def law_in_model(self, table: SymbolTable, role: str) -> tuple[Law, tuple[sp.Symbol, ...]]:
        """The law that a cost takes, and any symbols in it that are no parameters."""
        return self.whole_law(table.under(role)), ()

    def hidden_values(self, numbers: Mapping[str, Array]) -> list[Array]:
        """The values of those symbols."""
        return []

    def explanation(self, life: Life, symbols: Mapping[str, sp.Expr]) -> list[Block]:
        """What a derivation says of this lifetime, where its H and h would not be enough."""
        keys = {key: symbols[key] for key in self.modifiers if symbols[key] != 0}
        if len(keys) < 2:
            return []
        opening = paragraph(
            "The law is {}. Step by step, its cumulative hazard is", self.description
        )
        return [opening, *in_steps(textbook(self.build_law(symbols).cumulative), keys, life.H(AGE))]

    def drawn(self, count: int, rng: np.random.Generator) -> Drawn:
        """H and its inverse, for `count` simulated units."""
        return Drawn(self.cumulative_hazard, lambda level, rows: self.age_at_level(level))

    def stand_in(self, position: int) -> Lifetime:
        """A lifetime with a formula, on which claims about this one can be tried."""
        return self

    def as_table(self) -> dict[str, Any]:
        """Its table in a problem file."""
        return {"family": self.family, **self._own_numbers()}

    def _own_numbers(self) -> dict[str, Array]:
        return {n: value for n, value in self.numbers().items() if n in self.own_parameters}

    def _build(self, table: SymbolTable) -> LifetimeStructure:
        return LifetimeStructure(table, self.whole_law(table.expressions))

    def _reserved_names(self) -> tuple[str, ...]:
        return (AGE.name,)

    @property
    def title(self) -> str:
        """The kind of lifetime, in words."""
        return self.family.replace("-", " ")

    @property
    def description(self) -> str:
        """The title, and what the modifiers make of it."""
        words = {
            "threshold": "after a time free of failures",
            "susceptible": "in the share of the units that can fail",
            "survived": "counted from an age already reached",
        }
        present = [key for key in self.modifiers if np.any(self.given.get(key) != 0)]
        return ", ".join([self.title, *(words[key] for key in present)])

    @staticmethod
    def from_hazard(formula: str | sp.Expr, /, **values: Given) -> Lifetime:
        """A lifetime from h(t), as text or SymPy. Every name but t is a parameter."""
        return _KINDS["typed"]("hazard", formula, values)

    @staticmethod
    def from_cumulative_hazard(formula: str | sp.Expr, /, **values: Given) -> Lifetime:
        """A lifetime from H(t)."""
        return _KINDS["typed"]("cumulative_hazard", formula, values)

    @staticmethod
    def from_cdf(formula: str | sp.Expr, /, **values: Given) -> Lifetime:
        """A lifetime from F(t)."""
        return _KINDS["typed"]("cdf", formula, values)

    @staticmethod
    def from_survival(formula: str | sp.Expr, /, **values: Given) -> Lifetime:
        """A lifetime from R(t)."""
        return _KINDS["typed"]("survival", formula, values)

    @staticmethod
    def from_pdf(formula: str | sp.Expr, /, **values: Given) -> Lifetime:
        """A lifetime from f(t)."""
        return _KINDS["typed"]("pdf", formula, values)

    @staticmethod
    def from_scipy(distribution: Any) -> Lifetime:
        """The lifetime for a frozen scipy.stats distribution of a catalogue family."""
        return _KINDS["scipy"](distribution)

    @staticmethod
    def abstract(
        *,
        increasing: bool = False,
        decreasing: bool = False,
        initial_hazard: Given = None,
        final_hazard: Given = None,
    ) -> Lifetime:
        """An unspecified positive hazard, for derivations.

        It may be declared strictly increasing or decreasing, with its limits at 0 and infinity.
        """
        return FAMILIES["abstract"](
            increasing=increasing,
            decreasing=decreasing,
            initial_hazard=initial_hazard,
            final_hazard=final_hazard,
        )

    def hazard(self, t: Given = AGE) -> Any:
        """h(t), the failure rate of a unit that has reached age t."""
        return self._function(Life().h(AGE), t)

    def cumulative_hazard(self, t: Given = AGE) -> Any:
        """H(t), the integral of the hazard."""
        return self._function(Life().H(AGE), t)

    def survival(self, t: Given = AGE) -> Any:
        """R(t) = exp(-H(t))."""
        return self._function(Life().R(AGE), t)

    def cdf(self, t: Given = AGE) -> Any:
        """F(t) = 1 - R(t)."""
        return self._function(Life().F(AGE), t)

    def pdf(self, t: Given = AGE) -> Any:
        """f(t) = h(t) R(t)."""
        return self._function(Life().f(AGE), t)

    def quantile(self, probability: Given) -> Any:
        """The age by which this share of units has failed. With no closed form, a formula is the
        equation that defines it."""
        if isinstance(probability, sp.Expr) and probability.free_symbols:
            inverse = self.structure().law.inverse
            if inverse is None:
                return sp.Eq(self.cdf(), probability, evaluate=False)
            return self._formula(inverse, -sp.log(1 - probability))
        share = checked_numbers(probability, "probability", 1.0)
        with np.errstate(all="ignore"):
            return self.age_at_level(-np.log1p(-share))

    def mean(self, *, symbolic: bool = False) -> Any:
        """The mean life, which may be inf. A formula if `symbolic`, or if a value is missing."""
        if symbolic or self.missing_names() or self.structure().law.cumulative is None:
            law = self.structure().law
            return self._formula(mean_life(0, law) if law.mean is None else law.mean, AGE)
        return self._compute(
            lambda law, values, _: law_kernel(law, mean_life(0, law))(values)[0], None
        )

    def typical_life(self) -> Any:
        """The median life of the units that fail at all."""
        return self.quantile(self.cdf(np.inf) / 2)

    def age_at_level(self, level: Array) -> Any:
        """The age at which H reaches each level; inf if it never does."""

        def solve(law: Law, values: Values, level: Array) -> Array:
            end, final = law_kernel(law, law.end, law.final_cumulative)(values)
            usual = np.minimum(1.0, final / 2)
            inside = np.where((level > 0) & (level < final), level, usual)
            start = law_functions(law).inverse(values, usual)
            ages = law_functions(law).inverse(values, inside, start)
            return np.where(level == 0, 0.0, np.where(level >= final, end, ages))

        return self._compute(solve, level)

    def _function(self, node: sp.Expr, t: Given) -> Any:
        if isinstance(t, sp.Expr) and t.free_symbols:
            return self._formula(node, t)
        ages = checked_numbers(t, "age", np.inf)
        return self._compute(lambda law, values, at: law_kernel(law, node)(values, at)[0], ages)

    def _formula(self, expr: sp.Expr, t: sp.Expr) -> sp.Expr:
        structure = self.structure()
        formula = to_sympy(put_in(expr, {0: structure.law}))
        return formula.xreplace({**structure.table.users, AGE: t})

    def _compute(self, function: Callable[[Law, Values, Any], Any], argument: Any) -> Any:
        shape, batches = self.batches(argument)
        result = np.empty(int(np.prod(shape)))
        with np.errstate(all="ignore"):
            for batch in batches:
                result[batch.rows] = function(batch.structure.law, batch.values, batch.argument)
        if np.isnan(result).any():
            raise NumericalError(f"{self!r} cannot be evaluated there in double precision.")
        return unbatched(result + 0.0, shape)

    def __deepcopy__(self, memo: object) -> Lifetime:
        """It is immutable, and a fitted one would take all its records along."""
        return self

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={shown(value)}" for name, value in self.given.items())
        return f"{type(self).__name__}({values})"


def checked_numbers(value: Any, what: str, most: float) -> Any:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"the {what} {value!r:.60} is not a number.") from None
    if not (good := (array >= 0) & (array <= most)).all():
        allowed = "0 or more" if most > 1 else f"0 to {most:g}"
        raise InputError(f"the {what} {array[~good].flat[0]:g} is not allowed. Give {allowed}.")
    return array[()]
