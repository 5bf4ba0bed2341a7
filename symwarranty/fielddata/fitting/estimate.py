"""A fitted lifetime, with its standard errors and likelihood-ratio intervals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...lifetimes import Lifetime
from ...numerics.programs.arrays import Array
from ...parametric.base import shown
from ...parametric.parameter import Domain, Parameter
from ...render.display import Displayable, strict_json
from ...render.document import Block, Bullets, number, paragraph, say, table
from ..checking.checks import Checks, FitCheck, enough
from ..checking.comparison import Comparison
from ..reading.observations import Observations
from .empirical import Empirical, empirical
from .figures import Bounded, Figure, bounded, further_hazard, further_mean, further_quantile
from .goodness import comparisons
from .likelihood import Likelihood, Point, Terms
from .maximise import SEARCH_AGES, maximum, spread
from .region import Region, directions, radius
from .unknowns import Unknowns

if TYPE_CHECKING:
    from .equations import LikelihoodEquations

_CLOSE_AIC = 2.0


@dataclass(frozen=True)
class Ranked:
    """One candidate of a ranking: its fit, or the reason why it has none."""

    name: str
    fit: Fit | None
    reason: str = ""


class Fit(Displayable):
    """A maximum-likelihood estimate. Intervals are worked out when first asked for."""

    modes: Mapping[str, Fit] = MappingProxyType({})
    """Where the records name failure modes, each one's own fit."""
    recipe: object = None
    """A problem file's instructions for this fit, kept for other records of the kind."""

    def __init__(self, unknowns: Unknowns, data: Observations, terms: Terms, confidence: float):
        likelihood = Likelihood(unknowns, terms)
        with np.errstate(all="ignore"):
            peak, remarks = maximum(likelihood)
            region = Region(likelihood.thinned(SEARCH_AGES, peak), peak)
        self._settle(region, data, confidence, remarks)

    def _settle(
        self, region: Region, data: Observations, confidence: float, remarks: Sequence[str]
    ) -> None:
        self.region, self.unknowns = region, region.likelihood.unknowns
        self.data, self.confidence = data, confidence
        self.log_likelihood: float = region.peak.value
        self.notes: tuple[str, ...] = (*data.notes, *remarks)
        self.ranking: tuple[Ranked, ...] = ()
        """Where several lifetimes were tried, all of them, the least AIC first."""
        self.pinned: dict[str, tuple[float, float]] = {}
        """The interval of each value whose estimate is an end of its range."""
        self.figures: dict[str, Bounded] = {}
        """What `fit` was asked to read off, by name."""
        self.lifetime: Lifetime = _lifetime_at(self.unknowns, region.peak)
        if self.unknowns.axes:
            self.lifetime.fitted_by = self

    @cached_property
    def checks(self) -> Checks:
        """Whether the records bear the fit out: by age, by date, and by each unused column."""
        return self.data.scrutiny.checks(self.findings())

    def findings(self) -> list[FitCheck | Comparison]:
        """What `checks` judges."""
        values = len(self.unknowns.axes) + len(self.pinned)
        found: list[FitCheck | Comparison] = [
            enough(self.data.counts[~self.data.running].sum(), values)
        ]
        if self.data.running.all():
            return found
        ends = [self.parameters[name] for name in self.pinned]
        ended = bool(ends and np.isclose(ends, self.data.lower.max(), 1e-9, 0).any())
        with np.errstate(all="ignore"):
            return found + comparisons(self.region, self.data, ended)

    @property
    def interval_heading(self) -> str:
        """It claims the confidence only if every check has passed."""
        return (
            f"{percent(self.confidence)} interval"
            if self.checks.passed
            else "interval, if the model held"
        )

    def reliability(self, span: float, survived: float = 0.0) -> Bounded:
        """The chance that a unit of the age `survived` lasts this much longer."""
        figure = further_hazard(_age("age", span), _age("survived", survived))
        value, high, low = np.exp(-np.array(self._bounded(figure, 0.0))).tolist()
        return Bounded(value, low, high)

    def quantile(self, share: float, survived: float = 0.0) -> Bounded:
        """How long until this share of the units of the age `survived` has failed. B10 is 0.1."""
        if not isinstance(share, Real) or not 0 < share < 1:
            raise InputError(f"the share {share!r} is not allowed. Give one between 0 and 1.")
        return self._bounded(further_quantile(float(share), _age("survived", survived)), np.inf)

    def mean_life(self, survived: float = 0.0) -> Bounded:
        """The mean life that is left to a unit of the age `survived`."""
        return self._bounded(further_mean(_age("survived", survived)), np.inf)

    def _bounded(self, figure: Figure, if_immortal: float) -> Bounded:
        with np.errstate(all="ignore"):
            found = bounded(figure, self.lifetime, self.region, self._edge, radius(self.confidence))
        return (
            found if self.unknowns.axes or not self.pinned else Bounded(found.value, np.nan, np.nan)
        )

    def hazard_band(self, ages: Array) -> tuple[Array, Array]:
        """The ends of the likelihood-ratio interval for H at each of these ages."""
        with np.errstate(all="ignore"):
            points = (
                np.vstack([self.region.peak.z, self._edge])
                if self._edge.size
                else self.region.peak.z[None]
            )
            levels = self.region.likelihood.cumulative_hazards(points, ages)
        return np.fmin.reduce(levels, axis=1), np.fmax.reduce(levels, axis=1)

    @cached_property
    def _edge(self) -> Array:
        if not (size := len(self.unknowns.axes)):
            return np.empty((0, 0))
        around = self.region.place(radius(self.confidence) * directions(size, 8 * size))
        return np.vstack([around, self.limits[0].reshape(-1, size)])

    @property
    def parameters(self) -> dict[str, float]:
        """Every value of the lifetime, whether fitted or fixed."""
        numbers = self.lifetime.numbers()
        return {name: float(numbers[name]) for name in self.lifetime.parameters_by_name()}

    @property
    def time_unit(self) -> str | None:
        """The unit of the ages, where a heading or the dates tell."""
        return self.data.time_unit

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of fitted values, less twice the log-likelihood."""
        return 2 * (len(self.unknowns.axes) + len(self.pinned)) - 2 * self.log_likelihood

    @property
    def covariance(self) -> Array:
        """From the observed information, in the order of `standard_errors`."""
        return self._error_factors @ self._error_factors.T

    @property
    def standard_errors(self) -> dict[str, float]:
        """For each fitted value."""
        errors = np.hypot.reduce(self._error_factors, axis=1, initial=0.0)
        return dict(zip(self.unknowns.names, errors.tolist(), strict=True))

    @property
    def _error_factors(self) -> Array:
        peak = self.region.peak
        return self.unknowns.jacobian(peak.z) @ spread(peak.hessian)

    @cached_property
    def limits(self) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            return self.region.limits(radius(self.confidence))

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """Likelihood-ratio intervals. One that the data do not close runs to 0 or infinity."""
        unknowns, (points, closed) = self.unknowns, self.limits
        size = len(unknowns.axes)
        ends = np.where(closed, np.einsum("ksk->ks", points), [-np.inf, np.inf])
        with np.errstate(all="ignore"):
            found = unknowns.parameters(ends.T)
            if sum(bool(axis.ceiling) for axis in unknowns.axes) > 1:
                # A last weight has no axis of its own, and depends on several that move together.
                around = self.region.place(radius(self.confidence) * directions(size, 200))
                edge = unknowns.parameters(np.vstack([around, points.reshape(-1, size)]))
                found = edge | {axis.name: found[axis.name] for axis in unknowns.axes}
        return {n: (float(np.min(v)), float(np.max(v))) for n, v in found.items()} | self.pinned

    def estimates(self) -> dict[str, Bounded]:
        """Each fitted value and each of the `figures`, with the ends of its interval."""
        values = self.parameters
        return {n: Bounded(values[n], *ends) for n, ends in self.intervals.items()} | self.figures

    @cached_property
    def empirical(self) -> Empirical:
        """The estimate that assumes no family: of H under minimal repair, and otherwise of F."""
        with np.errstate(all="ignore"):
            return empirical(self.data)

    def derive(self) -> LikelihoodEquations:
        """The log-likelihood and the likelihood equations, ready to typeset."""
        from .equations import likelihood_equations

        return likelihood_equations(self.unknowns, self.data)

    def to_dict(self) -> dict[str, object]:
        """What `fit --json` prints. Infinity becomes None."""
        names = (
            "parameters",
            "standard_errors",
            "intervals",
            "confidence",
            "log_likelihood",
            "aic",
        )
        ranking = [
            {"family": entry.name, "reason": entry.reason}
            | {key: entry.fit and getattr(entry.fit, key) for key in (*names[:1], *names[4:])}
            for entry in self.ranking
        ]
        return strict_json(
            {"family": self.lifetime.family or None}
            | {name: getattr(self, name) for name in names}
            | {"data": self.data.tally() | {"recurrent": self.data.recurrent}}
            | {
                "figures": {
                    name: dict(zip(("value", "low", "high"), found, strict=True))
                    for name, found in self.figures.items()
                }
            }
            | {"time_unit": self.time_unit, "notes": self.notes, "ranking": ranking}
            | {"checks": self.checks.to_list()}
        )

    def as_blocks(self) -> list[Block]:
        opening, *rest = self.description()
        return [opening, *self.checks.as_blocks(), *rest]

    def description(self) -> list[Block]:
        """Without the failed checks, for an answer that tells them beside its own headline."""
        errors, rows = self.standard_errors, []
        for name, value in self.parameters.items():
            if name in errors:
                rows.append(
                    (name, number(value), number(errors[name], 4), span(self.intervals[name]))
                )
            elif name in self.pinned:
                rows.append((name, number(value), "none", span(self.pinned[name])))
            else:
                rows.append((name, shown(value), "fixed", ""))
        header = ("parameter", "estimate", "standard error", self.interval_heading)
        blocks: list[Block] = [
            paragraph(
                "Lifetime: {}. Fitted to {}.{}",
                _title(self.lifetime),
                str(self.data),
                f" Ages are in {self.time_unit}." if self.time_unit else "",
            ),
            table(header, rows),
            paragraph(
                "Log-likelihood {}, AIC {}. The intervals are by likelihood ratio. Checks: {}.",
                f"{self.log_likelihood:.3f}",
                f"{self.aic:.2f}",
                self.checks.verdict(),
            ),
            *self._figure_blocks(),
            *self._ranking_blocks(),
        ]
        return blocks + ([Bullets(tuple(say("{}", n) for n in self.notes))] if self.notes else [])

    def _figure_blocks(self) -> list[Block]:
        rows = [
            (name, number(value), span((low, high)))
            for name, (value, low, high) in self.figures.items()
        ]
        return [table(("figure", "estimate", self.interval_heading), rows)] * bool(rows)

    def _ranking_blocks(self) -> list[Block]:
        if not self.ranking:
            return []
        fits = [(entry.name, entry.fit) for entry in self.ranking if entry.fit]
        rows = [
            (name, f"{fit.log_likelihood:.3f}", f"{fit.aic:.2f}", f"{fit.aic - self.aic:.2f}")
            for name, fit in fits
        ]
        blocks: list[Block] = [table(("family", "log-likelihood", "AIC", "above the best"), rows)]
        if close := [name for name, fit in fits[1:] if fit.aic - self.aic < _CLOSE_AIC]:
            blocks.append(
                paragraph(
                    "Within 2 of the least AIC, and so about as well supported: {}. The intervals "
                    "do not include the doubt about the family.",
                    ", ".join(close),
                )
            )
        failures = (entry for entry in self.ranking if not entry.fit)
        return blocks + [paragraph("For {}, {}", entry.name, entry.reason) for entry in failures]

    def __repr__(self) -> str:
        return f"Fit({self.lifetime!r}, log_likelihood={self.log_likelihood:.6f})"


def _lifetime_at(unknowns: Unknowns, peak: Point) -> Lifetime:
    values = unknowns.parameters(peak.z)
    try:
        return unknowns.template.with_values(values)
    except InputError as error:
        where = ", ".join(f"{name} = {number(float(value))}" for name, value in values.items())
        raise InputError(f"the likelihood is greatest at {where}, but there {error}") from None


def _age(name: str, value: float) -> float:
    return single(name, value, Domain.NONNEGATIVE)


def single(name: str, value: object, domain: Domain) -> float:
    """An argument that must be one number."""
    checked = Parameter(name, "", "", domain).checked(value)  # type: ignore[arg-type]
    if not isinstance(checked, float):
        raise InputError(f"{name} = {value!r:.60} is not one number. Give {domain.value}.")
    return float(checked)


def _title(lifetime: Lifetime) -> str:
    text = getattr(lifetime, "text", None)
    return f"{lifetime.title}, {text}" if text else lifetime.description


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def span(ends: tuple[float, float]) -> str:
    if np.isnan(ends[0]):
        return "unknown"
    return f"{number(ends[0], 4)} to {number(ends[1], 4)}"
