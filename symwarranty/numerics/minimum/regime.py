"""One regime of an objective, compiled: its cost and its indicator Q."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ...calculus.inversion import crossing
from ...calculus.piece import Piece
from ...calculus.regimes import landmarks, rounded, switch_test, switches
from ...symbolic.algebra import depends, derivative, multiplied_out, symbols_in
from ...symbolic.fractions import hazard_form
from ...symbolic.law import put_in
from ...symbolic.nodes import CumulativeHazard, LifetimeFunction, Renewal
from ...symbolic.special import Careful, Repeated
from ..compiler.kernel import Kernel
from ..methods.roots import Evaluator, rising_root
from ..programs.arrays import Array, Values, every, filled, some, spread, take
from ..programs.precise import exact_rising_root, in_doubles
from ..programs.rounding import as_typed

_MOST_CANCELLATION = 1e4
_MOST_EXACT_ROWS = 100
_LONGEST = 6000  # nodes


class Steps(NamedTuple):
    """Something that the cost rounds. The cost jumps where it is a whole number."""

    value: Kernel
    """Its value at a decision."""
    place: Kernel
    """The decision at which it has a value."""

    def near(self, values: Values, x: Array, offsets: Array | float = 0.0) -> Array:
        """The jump that is nearest x, or those so many further on."""
        return self.place(values, np.rint(self.value(values, x)[0]) + offsets)[0]


class CompiledRegime:
    def __init__(self, piece: Piece, careful: bool = False) -> None:
        self.piece, self._careful = piece, careful

    def _watched(self, *formulas: sp.Expr) -> list[sp.Expr]:
        return [Careful(formula) if self._careful else formula for formula in formulas]

    def _kernel(self, *outputs: sp.Expr) -> Kernel:
        return Kernel(outputs, self.piece.laws, self.piece.x)

    @cached_property
    def frame(self) -> Kernel:
        """The two ends, then a typical value of the decision."""
        ends = self.piece.lower, self.piece.upper
        kernel = self._kernel(*(map(as_typed, ends) if self.piece.budgeted else ends))
        laws = list(self.piece.laws.values())
        kernel.outputs.append(kernel.typical_age(laws[0]) if laws else kernel.constant(1.0))
        return kernel

    @cached_property
    def cost(self) -> Kernel:
        return self._kernel(*self._watched(self.piece.expression))

    @cached_property
    def cost_terms(self) -> Kernel:
        terms = sp.Add.make_args(multiplied_out(self.piece.cost))
        return self._kernel(*(term / (self.piece.length or 1) for term in terms))

    @cached_property
    def newton(self) -> Kernel:
        condition = self.piece.condition
        assert condition is not None
        # Bisection needs no slope, and is quicker than deriving that of so long a formula.
        long = sum(1 for _ in sp.preorder_traversal(condition.indicator)) > _LONGEST
        slope = sp.nan if long else self.piece.indicator_slope
        outputs = (condition.indicator, slope, condition.constant)
        # In one spelling, the cost and Q share their integrals.
        outputs = tuple(map(hazard_form, (*outputs, self.piece.expression)))
        return Kernel(self._watched(*outputs), self.piece.laws, self.piece.x, iterated=True)

    @cached_property
    def survey(self) -> Kernel:
        """The cost, then the terms of Q, whose sizes show when its sign is mere rounding."""
        condition = self.piece.condition
        if condition is None:
            return self._kernel(*self._watched(self.piece.expression))
        terms = [condition.factor * term for term in sp.Add.make_args(condition.varying)]
        outputs = (self.piece.expression, *terms, -condition.constant)
        return self._kernel(*self._watched(*map(hazard_form, outputs)))

    @cached_property
    def _slope(self) -> Kernel:
        return self._kernel(derivative(self.piece.expression, self.piece.x))

    def rescued(self, indicator: Any, values: Values, x: Any) -> Array:
        """Q, or the cost's own slope where Q has overflowed because D' in it has vanished."""
        if not (self.piece.budgeted and self.piece.length is not None) or every(
            known := np.isfinite(indicator)
        ):
            return indicator
        (slope,) = self._slope(values, x)
        return np.where(known | ~(np.abs(slope) > 0), indicator, np.sign(slope) * np.inf)

    @cached_property
    def marks(self) -> Kernel:
        """Values of the decision near which the cost changes character."""
        piece, x = self.piece, self.piece.x
        kernel = self._kernel(*landmarks(piece.expression, x))
        for law in piece.laws.values():
            kernel.outputs += kernel.knots(law)
        return kernel

    @cached_property
    def scales(self) -> Kernel:
        """The typical age of every part of every lifetime, and the places that the cost names."""
        kernel = self._kernel(*landmarks(self.piece.expression, self.piece.x))
        kernel.outputs += [age for law in self.piece.laws.values() for age in kernel.scales(law)]
        return kernel

    @cached_property
    def kinks(self) -> Kernel:
        """Expressions that change sign at a kink which the regimes have not resolved."""
        piece, x = self.piece, self.piece.x
        # Q shows the kinks that the cost hides under an integral sign.
        both = sp.Tuple(piece.expression, piece.condition.indicator if piece.condition else 0)
        tests = [switch_test(switch) for switch in switches(both, x)]
        nodes = [node for node in both.atoms(LifetimeFunction) if depends(node, x)]
        nodes = [node for node in nodes if symbols_in(node) <= symbols_in(piece.expression)]
        tests += [node.age - hinge for node in nodes for hinge in piece.laws[node.unit].hinges]
        tests += [sp.floor(e) - 2 * sp.floor(e / 2) - sp.S.Half for e in self._rounded]
        return self._kernel(*dict.fromkeys(tests))

    @cached_property
    def _rounded(self) -> list[sp.Expr]:
        """What the cost rounds to a whole number."""
        cost = self.piece.expression
        return [e for e in rounded(cost, self.piece.x) if symbols_in(e) <= symbols_in(cost)]

    @cached_property
    def steps(self) -> list[Steps]:
        """Those of them that can be solved for the decision."""
        n, laws = sp.Dummy(real=True), self.piece.laws
        places = {e: crossing(e - n, self.piece.x) for e in self._rounded}
        return [Steps(self._kernel(e), Kernel([p[0]], laws, n)) for e, p in places.items() if p]

    @cached_property
    def outlived(self) -> Kernel:
        """Terms of the cost, such as H(w), that are inf when a fixed age lies past a life's end."""
        piece = self.piece
        terms = [
            node
            for node in piece.cost.atoms(CumulativeHazard)
            if piece.laws[node.unit].end is not sp.oo
            and symbols_in(node) <= symbols_in(piece.cost) - {piece.x}
        ]
        return self._kernel(*terms)

    def far_limit(self, values: Values, x: Array) -> Array:
        """The cost at points ever further out, in Arb where doubles might cancel."""
        formula = put_in(self.piece.expression, self.piece.laws)
        if formula.has(sp.Integral, Renewal, Repeated) or x.shape[1] > _MOST_EXACT_ROWS:
            return np.broadcast_to(self.cost(values, x)[0], x.shape)
        costs = np.empty(x.shape)
        for step, row in np.ndindex(x.shape):
            point = {symbol: float(value) for symbol, value in take(values, np.intp(row)).items()}
            point[self.piece.x] = float(x[step, row])
            costs[step, row] = in_doubles(formula, point)
        return costs

    def root(self, values: Values, lower: Array, upper: Array, start: Array) -> tuple[Array, Array]:
        """Where Q rises through 0 in each row's bracket, and the cost there."""
        origin = np.minimum(lower, 0.0)
        shifted = bool(some(origin))
        costs = filled(lower.size, np.nan)

        def bind(rows: Array | None) -> Evaluator:
            here = values if rows is None else take(values, rows)
            function, chosen = self.newton.bind(here), slice(None) if rows is None else rows

            def evaluate(x: Array) -> Any:
                x = x + origin[chosen] if shifted else x
                x = x[0] if x.shape == (1,) else x
                # The last iterate is so near the bottom that its cost is the least, to rounding.
                indicator, slope, level, costs[chosen] = function(x)
                return self.rescued(indicator, here, x), slope, level

            return evaluate

        if shifted:
            x = rising_root(bind, lower - origin, upper - origin, start - origin) + origin
        else:
            x = rising_root(bind, lower, upper, start)
        if some(lost := ~np.isfinite(costs)):  # it fell just past the end of a bounded life
            costs[lost] = self.cost(take(values, lost), x[lost])[0]
        return x, costs

    def confirmed_root(self, values: Values, start: Array, x: Array) -> Array:
        """Roots far out, where Q may overflow or be mostly rounding; inf if out of reach."""
        assert self.piece.condition is not None
        _, *terms = self.survey(values, x * (1 + 1e-9))
        size, level = spread(sum(map(np.abs, terms)), x.size), self.newton(values, x)[2]
        x = np.where(np.isfinite(size), x, np.inf)
        formula = put_in(self.piece.condition.indicator, self.piece.laws)
        doubtful = ~(size < _MOST_CANCELLATION * np.abs(level))
        for row in (
            np.flatnonzero(doubtful) if not formula.has(sp.Integral, Renewal, Repeated) else ()
        ):
            point = {symbol: float(value) for symbol, value in take(values, row).items()}
            x[row] = exact_rising_root(formula, point, self.piece.x, start[row], x[row])
        return x
