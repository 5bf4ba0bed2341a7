"""How far the optimum and its cost could move, given what is unknown about the lifetime."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np
from scipy import special

from ...errors import InputError, NumericalError, SymwarrantyError
from ...lifetimes import Lifetime
from ...lifetimes.bayesian import BayesianWeibull, tail_probabilities
from ...lifetimes.families import Weibull
from ...numerics.programs.arrays import Array
from ...parametric.parameter import Given
from ...render.display import Displayable, strict_json
from ...render.document import Block, number, paragraph, table
from ...render.units import Labels, with_unit
from ...solving.problem import Problem
from ...solving.solution import Solution, Status
from ...symbolic.nodes import Renewal, RenewalReward
from ..reading.observations import counted
from .estimate import Fit, percent, span
from .region import directions, radius

_BELIEF_CONFIDENCE = 0.95
_BELIEF_POINTS = 1000
_EDGE_POINTS, _FEW_EDGE_POINTS, _MANY_FAILURES = 32, 8, 30
_OPEN_ENDED = "The data leave a parameter's interval open at one end, so these may be wider."
_ONLY_THE_COST = (
    "That is the cost of this decision. The optimum's own interval is unknown, since this model "
    "is slow to solve: solve it again at the ends of the parameters' intervals."
)


class Solvable(Protocol):
    """What is needed of a model."""

    @property
    def lifetimes(self) -> Mapping[str, Lifetime]: ...
    def with_values(self, values: Mapping[str, Given] | None = None, /) -> Self: ...
    def solve(self) -> Solution: ...
    def evaluate(self, at: Given | Mapping[str, Given]) -> Array: ...
    def credible_interval(
        self, at: Mapping[str, float] | None, *, confidence: float
    ) -> tuple[float, float]: ...
    def structure(self) -> Problem: ...


@dataclass(frozen=True, repr=False)
class Uncertainty(Displayable):
    """An interval is None where there is nothing to decide, or where `reason` says why."""

    method: str
    """"likelihood-ratio" for a fit, or "posterior" for a belief."""
    confidence: float
    lifetimes: dict[str, dict[str, object]]
    """By role: the fit, or the belief's intervals, as a dictionary."""
    optimum: tuple[float, float] | None = None
    cost: tuple[float, float] | None = None
    """For a fit, of the least cost. For a belief, of the true cost of the decision given."""
    may_be_useless: bool | None = None
    """Whether never acting is best for some lifetime that the data allow."""
    reason: str = ""
    _basis: tuple[Block, ...] = ()
    _inaction: str = ""
    _labels: Labels = Labels()
    _sense: int = 1
    decisions: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The interval of each decision, by its name. `optimum` is that of a lone one."""
    _borne_out: bool = True

    def to_dict(self) -> dict[str, object]:
        return strict_json({k: value for k, value in vars(self).items() if not k.startswith("_")})

    def as_blocks(self) -> list[Block]:
        kind = "credible" if self.method == "posterior" else "confidence"
        rows = []
        for name, (low, high) in self.decisions.items():
            unit = self._labels.of(name)
            ends = with_unit(span((low, high)) if low < high < math.inf else number(low, 4), unit)
            ends += " to never" * (high == math.inf)
            rows.append(("Optimum" if self.optimum else name, ends if low < math.inf else "never"))
        if self.cost:
            title = "Cost" if self._sense > 0 else "Value"
            rows.append((title, with_unit(span(self.cost), self._labels.cost)))
        blocks: list[Block] = []
        if rows:
            blocks += [
                paragraph("{} {} intervals:", percent(self.confidence), kind)
                if self._borne_out
                else paragraph("Intervals, if the model held:"),
                table((), rows),
            ]
        if self.may_be_useless and self.optimum and self.optimum[0] < math.inf:
            blocks.append(
                paragraph(
                    "The data cannot rule out that replacing early is useless, nor that it pays: "
                    "{} is best for only some of the lifetimes that they allow.",
                    self._inaction,
                )
            )
        return [*blocks, *([paragraph("{}", self.reason)] if self.reason else []), *self._basis]

    def __repr__(self) -> str:
        return (
            f"Uncertainty(optimum={self.optimum}, cost={self.cost}, "
            f"may_be_useless={self.may_be_useless})"
        )


def assess(model: Solvable, solution: Solution, basis: bool = True) -> Uncertainty:
    """It never fails a solve: an interval that cannot be had is None, with the reason.

    Without `basis`, it leaves out the description of the fits.
    """
    lifetimes = model.lifetimes.items()
    fits = {role: life.fitted_by for role, life in lifetimes if life.fitted_by}
    beliefs = {role: life for role, life in lifetimes if isinstance(life, BayesianWeibull)}
    confidence = max((fit.confidence for fit in fits.values()), default=_BELIEF_CONFIDENCE)
    method = "likelihood-ratio" if fits else "posterior"
    found = Uncertainty(
        method,
        confidence,
        {},
        _inaction=solution.wording.inaction,
        _labels=solution.labels,
        _sense=solution.wording.sense,
        _borne_out=not solution.checks or solution.checks.passed,
    )
    try:
        with np.errstate(all="ignore"):
            found = _with_basis(found, fits, beliefs) if basis else found
            if len(beliefs) + bool(fits) > 1:
                raise InputError("a belief cannot be combined with a second uncertain lifetime.")
            if fits:
                return _over_region(found, model, solution, fits)
            return _over_belief(found, model, solution, *beliefs.popitem())
    except (SymwarrantyError, ArithmeticError, np.linalg.LinAlgError) as error:
        return replace(found, reason=f"The intervals are unknown: {error}")


def _with_basis(
    found: Uncertainty, fits: dict[str, Fit], beliefs: dict[str, BayesianWeibull]
) -> Uncertainty:
    described, blocks = {}, []
    for role, fit in fits.items():
        described[role] = fit.to_dict()
        blocks += [paragraph("For the {} unit:", role)] * (role != "lifetime") + fit.description()
    for role, belief in beliefs.items():
        intervals = belief.credible_intervals(found.confidence)
        failures = sum(len(unit.failures) for unit in belief.observed)
        described[role] = {
            "intervals": intervals,
            "failures": failures,
            "units": len(belief.observed),
        }
        blocks.append(
            paragraph(
                "The belief rests on its prior, {} and {}. It puts the shape at {}, and the "
                "coefficient at {}.",
                counted(len(belief.observed), "unit"),
                counted(failures, "failure"),
                span(intervals["shape"]),
                span(intervals["coefficient"]),
            )
        )
    return replace(found, lifetimes=described, _basis=tuple(blocks))


def _is_plain(fit: Fit) -> bool:
    """With two values and many failures, and not too few of the units, it is nearly an ellipse."""
    failed, running, *_ = fit.data.tally().values()
    return fit.region.peak.z.size == 2 and failed >= max(_MANY_FAILURES, running / 10)


class _Joint:
    """The likelihood-ratio region of all fitted lifetimes. Their coordinates stand side by side."""

    def __init__(self, fits: dict[str, Fit], confidence: float) -> None:
        # Two roles fitted to the same data share one uncertain lifetime.
        self.fits = list({repr(fit): fit for fit in fits.values()}.values())
        self._roles = [[r for r in fits if repr(fits[r]) == repr(fit)] for fit in self.fits]
        self._radius = radius(confidence)
        self.peak = np.concatenate([fit.region.peak.z for fit in self.fits])
        ends = np.cumsum([0, *(fit.region.peak.z.size for fit in self.fits)])
        self._columns = list(map(slice, ends, ends[1:]))

    def edge(self, units: Array) -> Array:
        """The points of the edge in the directions of these unit vectors."""
        pairs = zip(self.fits, self._columns, strict=True)
        return np.hstack(
            [fit.region.place(self._radius * units[:, own], _is_plain(fit)) for fit, own in pairs]
        )

    def corners(self) -> Array:
        """Where each parameter is least and greatest. That is where wear-out vanishes first."""
        points = np.tile(self.peak, (2 * self.peak.size, 1))
        for fit, own in zip(self.fits, self._columns, strict=True):
            points[2 * own.start : 2 * own.stop, own] = np.concatenate(fit.limits[0])
        return points

    def values(self, points: Array) -> dict[str, Array]:
        """By the model's names, in which a user's own symbol has no role before it."""
        return {
            f"{role}.{name}" if name in fit.lifetime.own_parameters else name: column
            for fit, roles, own in zip(self.fits, self._roles, self._columns, strict=True)
            for name, column in fit.unknowns.parameters(points[:, own]).items()
            for role in roles
        }


def _over_region(
    found: Uncertainty, model: Solvable, solution: Solution, fits: dict[str, Fit]
) -> Uncertainty:
    """The extremes of the optimum and of its cost on the edge of the likelihood-ratio region.

    After points all round the edge, it tries those at which a linear fit puts the extremes.
    """
    joint = _Joint(fits, found.confidence)
    objective = model.structure().objective.expression
    too_slow = objective.has(RenewalReward)  # each of its solves takes seconds

    def outcomes(points: Array) -> Array:
        varied = model.with_values(joint.values(points))
        if not too_slow:
            return _outcomes(varied.solve())
        costs = varied.evaluate(float(solution.optimum))
        if np.isnan(costs).any():
            raise NumericalError("the cost is undefined for some lifetimes that the data allow.")
        return np.array([np.full(len(points), np.nan), costs])

    count = _FEW_EDGE_POINTS if objective.has(Renewal, RenewalReward) else _EDGE_POINTS
    around = directions(joint.peak.size, count * max(joint.peak.size // 2, 1))
    first = outcomes(joint.edge(around))
    aimed = joint.edge(np.vstack([_aims(around, row) for row in first]))
    plain = all(map(_is_plain, joint.fits))
    second = outcomes(aimed if plain else np.vstack([aimed, joint.corners()]))
    figures = np.hstack([first, second, _outcomes(solution)])
    optima, costs = figures[:-1], figures[-1]
    found = replace(found, cost=(float(costs.min()), float(costs.max())))
    if too_slow:
        return replace(found, reason=_ONLY_THE_COST)
    if not (plain or all(fit.limits[1].all() for fit in joint.fits)):
        found = replace(found, reason=_OPEN_ENDED)
        # Points far along an open end stand for its limit, and so does an optimum that follows.
        far = 1e4 * np.where(optima[:, -1:] == 0, np.inf, optima[:, -1:])
        optima = np.where(optima > far, np.inf, optima)
    if solution.optimum is None:
        return found
    return _with_decisions(found, solution, optima.min(axis=1), optima.max(axis=1))


def _with_decisions(
    found: Uncertainty, solution: Solution, lows: Array, highs: Array
) -> Uncertainty:
    spans = list(zip(lows.tolist(), highs.tolist(), strict=True))
    found = replace(found, decisions=dict(zip(solution.decisions, spans, strict=True)))
    if spans[1:]:
        return found
    return replace(found, optimum=spans[0], may_be_useless=spans[0][1] == math.inf)


def _outcomes(solution: Solution) -> Array:
    """A row for each decision, or one of NaN where there is none, and a row of costs."""
    if (failed := np.ravel(solution.status == Status.FAILED)).any():
        reason = np.ravel(solution.reason)[failed][0]
        raise NumericalError(f"some lifetimes that the data allow have no solution. {reason}")
    costs = np.ravel(np.asarray(solution.cost, dtype=float))
    optima = np.nan if solution.optimum is None else np.asarray(solution.optimum, dtype=float)
    if solution.optimum is not None and np.isnan(optima).any():
        raise NumericalError("for some lifetimes that the data allow, doubles lose the optimum.")
    if np.ndim(solution.cost) and solution.never_cost is not None:
        optima = np.where(solution.saving_share < 1e-9, np.inf, optima)  # acting gains nothing
    rows = max(len(solution.decisions), 1)
    return np.vstack([np.broadcast_to(np.reshape(optima, (rows, -1)), (rows, costs.size)), costs])


def _aims(around: Array, results: Array) -> Array:
    """Unit vectors towards the least and the greatest result, and between those and the best."""
    usable = np.isfinite(results)
    if usable.sum() <= around.shape[1] + 1 or np.ptp(results[usable]) == 0:
        return around[:0]
    around, results = around[usable], results[usable]
    levels = np.log(results) if results.min() > 0 else results
    design = np.column_stack([around, np.ones(len(around))])
    slope = np.linalg.lstsq(design, levels, rcond=None)[0][:-1]
    slope /= np.linalg.norm(slope) or 1.0
    least, greatest = around[levels.argmin()], around[levels.argmax()]
    aims = np.array([-slope, slope, least - slope, greatest + slope])
    return aims / np.maximum(np.linalg.norm(aims, axis=1, keepdims=True), 1e-9)


def _over_belief(
    found: Uncertainty, model: Solvable, solution: Solution, role: str, belief: BayesianWeibull
) -> Uncertainty:
    """The optimum's interval comes from solving for equally likely Weibull laws."""
    at = {name: float(value) for name, value in solution.decisions.items()} or None
    try:
        found = replace(found, cost=model.credible_interval(at, confidence=found.confidence))
    except InputError as error:
        reason = "never acting has only a limit." if at and math.inf in at.values() else error
        found = replace(found, reason=f"The cost has no interval: {reason}")
    if at is None:
        return found
    posterior, rank = belief.posterior, np.arange(_BELIEF_POINTS) + 0.5
    cells = np.searchsorted(np.cumsum(posterior.weights), rank / _BELIEF_POINTS)
    amounts = special.gammaincinv(posterior.gamma_shape, rank * (np.sqrt(5) - 1) / 2 % 1)
    known = Weibull(
        shape=posterior.shapes[cells],
        coefficient=np.maximum(amounts / posterior.rates[cells], 1e-300),
    )
    optima = _outcomes(model.with_values({role: known}).solve())[:-1]
    ends = np.quantile(optima, tail_probabilities(found.confidence), axis=1, method="nearest")
    return _with_decisions(found, solution, *ends)
