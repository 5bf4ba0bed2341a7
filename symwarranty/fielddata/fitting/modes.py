"""Competing failure modes. A failure in one mode is a suspension for each of the others."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from scipy import linalg

from ...errors import InputError, SymwarrantyError
from ...lifetimes.combinations import Competing
from ...numerics.programs.arrays import Array
from ...render.document import Block, paragraph
from ..reading.observations import Observations, counted
from .estimate import Fit
from .likelihood import Likelihood, Point, Terms
from .region import Region
from .unknowns import Unknowns


@dataclass(frozen=True, eq=False)
class _Joint(Likelihood):
    """The sum of the modes' likelihoods, whose coordinates stand side by side."""

    parts: tuple[Likelihood, ...] = ()

    def _split(self, points: Array) -> list[Array]:
        ends = np.cumsum([len(part.unknowns.axes) for part in self.parts])
        return np.split(points, ends[:-1], axis=-1)

    def at(self, z: Array) -> Point:
        return _joined([part.at(own) for part, own in zip(self.parts, self._split(z), strict=True)])

    def values(self, points: Array) -> Array:
        pairs = zip(self.parts, self._split(points), strict=True)
        return np.sum([part.values(own) for part, own in pairs], axis=0)


def _joined(points: list[Point]) -> Point:
    return Point(
        np.concatenate([point.z for point in points]),
        sum(point.value for point in points),
        np.concatenate([point.gradient for point in points]),
        linalg.block_diag(*(point.hessian for point in points)),
    )


class ModesFit(Fit):
    """A `Competing` lifetime with a part for each mode. `modes` has each one's own fit."""

    def __init__(self, data: Observations, fit_one: Callable[[Observations], Fit]) -> None:
        if data.bracketed.any():
            raise InputError(
                "failure modes need exact ages, since within an interval the modes hide each "
                "other. Give one age for each failure, or fit without the modes."
            )
        self.modes, notes = {}, []
        for code in dict.fromkeys(data.modes[data.exact].tolist()):
            name, own = data.mode_names[code], data.exact & (data.modes == code)
            alone = replace(data, upper=np.where(own, data.upper, np.inf), mode_names=(), notes=())
            try:
                self.modes[name] = fit_one(alone)
            except SymwarrantyError as error:
                count = counted(round(data.counts[own].sum()), "failure")
                raise InputError(
                    f"for the mode {name!r:.40}, with {count}, {error} A rare mode can also be "
                    "given the name of another."
                ) from None
            notes += [f"For {name}: {note}" for note in self.modes[name].notes]
        fits = list(self.modes.values())
        unknowns = Unknowns(Competing([fit.unknowns.template for fit in fits]), {})
        if len(unknowns.axes) != sum(len(fit.unknowns.axes) for fit in fits):
            raise InputError("the modes would share an unknown value. Fit each mode's own values.")
        joint = _Joint(unknowns, Terms.of(data), None, tuple(f.region.likelihood for f in fits))
        region = Region(joint, _joined([fit.region.peak for fit in fits]))
        self._settle(region, data, fits[0].confidence, notes)
        self.pinned = {
            f"parts.{k}.{name}": ends
            for k, fit in enumerate(fits)
            for name, ends in fit.pinned.items()
        }

    def derive(self) -> NoReturn:
        raise InputError("each mode has equations of its own. Fit one, with --failed-value MODE.")

    def to_dict(self) -> dict[str, object]:
        return super().to_dict() | {"modes": {n: fit.to_dict() for n, fit in self.modes.items()}}

    def description(self) -> list[Block]:
        opening, *rest = super().description()
        parts = [
            f"parts.{k} is {name} ({counted(fit.data.tally()['failed'], 'failure')})"
            for k, (name, fit) in enumerate(self.modes.items())
        ]
        return [opening, paragraph("Of the modes, {}.", "; ".join(parts)), *rest]
