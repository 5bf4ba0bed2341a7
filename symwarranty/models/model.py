"""What every model can do, given only its parameters and its cost."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..errors import InputError, unknown
from ..numerics.programs.arrays import Array
from ..parametric.parameter import Domain, Given
from ..render.markdown import to_markdown
from ..simulation.result import Simulation
from ..simulation.run import simulate
from ..solving.decisions import outer_values
from ..solving.evaluation import at_decisions, checked_decision, evaluate, require_in_range
from ..solving.formulas import evaluate_slope, required_branches
from ..solving.solution import Solution
from ..solving.solve import solve
from .beliefs import cost_interval
from .declaration import Declaration

if TYPE_CHECKING:
    from ..explain.derivation import Derivation
    from ..explain.subject import Subject

MODELS: dict[str, type[Model]] = {}
"""Every model that a problem file can name."""
Decided = float | Sequence[float] | Mapping[str, float]
"""One decision, or several in their order or by name."""


class Model(Declaration):
    """A policy for a lifetime. Values that are left out stay symbols."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if vars(cls).get("name"):
            MODELS[cls.name] = cls

    def derive(self, *, certify: bool = False) -> Derivation:
        """The cost, its optimality condition and its theorem, step by step. It needs no numbers.

        With all of them, the last step is the solution, as `solve(certify=certify)` gives it.
        """
        from ..explain.derivation import derive

        return replace(derive(self.subject(), self.title, certify), subject=self.subject)

    def subject(self) -> Subject:
        from ..explain.subject import Subject

        problem = self.structure()
        solvable = (
            not self.missing_names()
            and not self.batch_shape()
            and all(law.cumulative is not None for law in problem.laws.values())
        )
        witness = self.symbol_values(problem, self.first_row())
        subject = Subject(
            problem,
            witness | outer_values(problem, witness, solvable),
            self.values,
            dict(zip(problem.laws, self.lifetimes.values(), strict=True)),
            tuple(self.build_asides(self._namespace(problem.table), problem.u)),
            self.solve if solvable else None,
            self.labels,
        )
        # A name that the user brought has no example of its own.
        table = problem.table
        free = [n for n in self.missing_names() if table.parameters[n].domain is Domain.SIGNED]
        return subject.in_its_useful_case([table.inputs[name] for name in free])

    def solve(self, *, certify: bool = False, digits: int | None = None) -> Solution:
        """The global optimum, with its status and guarantee.

        With `certify`, an optimum that no theorem covers is enclosed by interval arithmetic. With
        `digits`, the optimum and its cost are mpmath numbers of that accuracy.
        """
        solution, shape = self.solve_rows(certify), self.batch_shape()
        if digits is not None:
            from ..solving.polish import polished

            if shape:
                raise InputError("digits needs single values, not arrays. Solve one row at a time.")
            (batch,) = self.batches()[1]
            solution = polished(batch.structure, batch.values, solution, digits)
        lifetimes = self._nested.lifetimes.values()
        if shape or not any(life.fitted_by or life.believed for life in lifetimes):
            return solution
        from ..fielddata.fitting.uncertainty import assess

        return replace(solution, uncertainty=assess(self, solution))

    def solve_rows(self, certify: bool, rows: tuple[int, ...] = ()) -> Solution:
        """The bare solution; as a batch of this shape, even if no value is an array."""
        solution = solve(*self.batches(np.zeros(rows) if rows else None), certify)
        if checks := self.checks:
            solution = replace(solution, checks=checks)
        return replace(solution, labels=self.labels) if self.units else solution

    @property
    def checks(self) -> Sequence[Any]:
        """Whether the records bear out each lifetime that came from them."""
        found = {role: life.checks for role, life in self._nested.lifetimes.items() if life.checks}
        if len(found) < 2:
            return next(iter(found.values()), ())
        from ..fielddata.checking.checks import Checks

        return Checks.of_groups(found.items())

    def evaluate(self, at: Any = None) -> Any:
        """The objective at this decision, which may be inf. Give none if nothing is decided.

        Give several decisions as a mapping by name, or as a tuple in their order.
        """
        return evaluate(*self.batches(checked_decision(self.structure(), at, self.name)))

    def lambdify(
        self, what: Literal["objective", "derivative", "condition"] = "objective"
    ) -> Callable[..., Array | float]:
        """A NumPy function of the decision. Keywords replace values, as in `with_values`.

        Several decisions are one argument, as for `evaluate`.
        The "condition" has the sign of the derivative, and so is 0 at an interior optimum.
        """
        if what not in (known := ("objective", "derivative", "condition")):
            raise unknown("formula", what, known)
        if what != "objective":
            required_branches(self.structure(), what)

        def function(at: Decided | Array | None = None, /, **values: Given) -> Array | float:
            model = self.with_values(values) if values else self
            if what == "objective":
                return model.evaluate(at)
            at = checked_decision(model.structure(), at, model.name)
            return evaluate_slope(what, *model.batches(at))

        return function

    def simulate(
        self, at: Any = None, *, samples: int = 100_000, seed: int | None = 0
    ) -> Simulation:
        """Play the policy out failure by failure, at this decision or else at the optimum."""
        if self.play is None:
            raise InputError(
                f"a {self.name} model is a formula with no process behind it, so it cannot be "
                "simulated."
            )
        if self.batch_shape(
            at if at is None else checked_decision(self.structure(), at, self.name)
        ):
            raise InputError("a simulation needs single values, not arrays. Run one row at a time.")
        (batch,) = self.batches()[1]
        problem = batch.structure
        if problem.objective.decision is not None and at is None:
            at = self.solve_rows(certify=False).optimum
        if (at := checked_decision(problem, at, self.name)) is not None:
            require_in_range(problem, batch.values, at)
        numbers = {p.name: None for p in self.declared} | problem.numbers(batch.values)
        settings = SimpleNamespace(**numbers, **self._options)
        return simulate(
            self.play,
            list(self.lifetimes.values()),
            settings,
            at,
            samples,
            seed,
            self.wording.cost,
            self.labels,
        )

    def credible_interval(
        self, at: Decided | None = None, *, confidence: float = 0.95
    ) -> tuple[float, float]:
        """Under a belief, an interval for the true cost at this decision or the optimum."""
        if self.decision is not None and at is None:
            at = self.solve_rows(certify=False).optimum
        self.evaluate(at)
        (batch,) = self.batches(checked_decision(self.structure(), at, self.name))[1]
        values, innermost = at_decisions(batch)
        return cost_interval(batch.structure, values, self.lifetimes, innermost, confidence)

    def _repr_markdown_(self) -> str:
        from ..explain.setting import summary

        return to_markdown(summary(self.subject()))
