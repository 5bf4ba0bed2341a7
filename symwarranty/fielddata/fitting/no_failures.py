"""With no failure yet there is no estimate, but there is a bound on one unknown value."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NoReturn

import numpy as np

from ...errors import InputError
from ...render.document import Block, Bullets, number, paragraph, say
from ..checking.checks import FitCheck
from ..checking.comparison import Comparison
from ..reading.observations import Observations
from .estimate import Fit, percent
from .figures import Bounded, Figure
from .likelihood import Likelihood, Point, Terms
from .region import Region
from .unknowns import Unknowns


def no_estimate() -> InputError:
    return InputError(
        "there is no finite estimate: no unit has failed, so the longer the life, the likelier the "
        "data. Check the status. For a lower bound on the life, run fit with one family and all "
        "but one value fixed, as in --family weibull --set shape=2."
    )


class BoundOnly(Fit):
    """Its `lifetime` is the shortest that the data allow: under it, seeing no failure has the
    chance 1 - confidence. Its `parameters` hold the limit that the likelihood rises towards."""

    def __init__(self, unknowns: Unknowns, data: Observations, terms: Terms, confidence: float):
        if len(unknowns.axes) != 1 or not terms.exits.size:
            raise no_estimate()
        likelihood, level = Likelihood(unknowns, terms), math.log1p(-confidence)
        far = np.geomspace(1e-3, 600 if unknowns.logarithmic[0] else 1e15, 120)
        grid = np.r_[-far[::-1], far]
        values = likelihood.thinned(64).values(grid[:, None])
        allowed = values > level
        if np.count_nonzero(np.diff(allowed)) != 1:
            raise no_estimate()
        k = int(np.diff(allowed).argmax())
        low, high = grid[max(k - 1, 0)], grid[min(k + 2, grid.size - 1)]
        for _ in range(60):
            middle = (low + high) / 2
            rises = (likelihood.values(np.array([[middle]]))[0] > level) == allowed[-1]
            low, high = (low, middle) if rises else (middle, high)
        self._limit = float(unknowns.axes[0].value(np.inf if allowed[-1] else -np.inf))
        edge = Point(np.array([high]), 0.0, np.zeros(1), np.full((1, 1), np.nan))
        self._settle(Region(likelihood, edge), data, confidence, ())
        self.lifetime.fitted_by = None

    @property
    def parameters(self) -> dict[str, float]:
        return super().parameters | {self.unknowns.names[0]: self._limit}

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        name = self.unknowns.names[0]
        low, high = sorted((super().parameters[name], self._limit))
        return {name: (low, high)}

    def _bounded(self, figure: Figure, if_immortal: float) -> Bounded:
        return Bounded(if_immortal, *sorted((float(figure(self.lifetime)), if_immortal)))

    def derive(self) -> NoReturn:
        raise InputError("with no failure, the likelihood equations have no root. Leave them out.")

    def findings(self) -> list[FitCheck | Comparison]:
        """The bound is exact for any number of units, and no failure can speak against it."""
        return []

    def description(self) -> list[Block]:
        ((name, (low, high)),) = self.intervals.items()
        fixed = [
            f"{key} = {number(value)}" for key, value in self.parameters.items() if key != name
        ]
        return [
            paragraph(
                "Lifetime: {}. No failure yet among {}, so there is no estimate.{}",
                self.lifetime.description,
                str(self.data).partition(":")[0],
                f" Ages are in {self.time_unit}." if self.time_unit else "",
            ),
            paragraph(
                "With {} confidence, {} is {}{}. The bound is one-sided.",
                percent(self.confidence),
                name,
                f"at least {number(low)}" if high == self._limit else f"at most {number(high)}",
                f", if {' and '.join(fixed)}" if fixed else "",
            ),
            *self._figure_blocks(),
            *([Bullets(tuple(say("{}", note) for note in self.notes))] if self.notes else []),
        ]
