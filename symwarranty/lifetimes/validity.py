"""Looks, on a wide grid of ages, for a reason why a typed formula is no lifetime."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..numerics.compiler.kernel import Kernel, law_kernel
from ..numerics.programs.arrays import Array, Values, chunks, take
from ..symbolic.law import Law
from ..symbolic.nodes import AGE
from ..symbolic.special import Summed

_DECADES = 10.0 ** np.arange(-24, 24.1, 0.5)[:, None]
_OVER = 700  # H beyond which no unit is left, in doubles
_ROUNDED = 37  # H where weights that add up to 1 leave only their rounding
_FALLS = {
    "hazard": "it is negative",
    "pdf": "it is negative",
    "cumulative_hazard": "it falls",
    "cdf": "it falls",
    "survival": "it rises",
}
_UNDEFINED = {
    "pdf": "its integral passes 1, or it is undefined,",
    "cdf": "it is above 1, or undefined,",
    "survival": "it is below 0, or undefined,",
}


def first_fault(law: Law, kind: str, values: Values, rows: int) -> str | None:
    for chunk in chunks(rows, 256):
        if fault := _fault(law, kind, take(values, chunk), chunk.stop - chunk.start):
            return fault
    return None


def _fault(law: Law, kind: str, values: Values, rows: int) -> str | None:
    both = law_kernel(law, law.cumulative, law.hazard).bind(values)

    def sample(ages: Array) -> list[Array]:
        return [np.broadcast_to(a, (len(ages), rows)) for a in (ages, *both(ages))]

    _, coarse, _ = sample(_DECADES)
    begun = np.clip(np.argmax(~(np.abs(coarse) < 1e-9), axis=0) - 1, 0, None)
    ended = np.argmax(np.vstack([~(coarse[:-1] < _OVER), np.ones(rows, dtype=bool)]), axis=0)
    fine = np.geomspace(_DECADES[begun, 0], _DECADES[ended, 0], 600)
    marks = Kernel([], {0: law}, AGE)
    marks.outputs = marks.marks(law)
    places = [np.where(age > 0, age, 1.0) for age in marks(values)]
    near = [age * side for age in places for side in (1 - 1e-9, 1 + 1e-9)]
    near += places[: len(law.hinges)]  # a formula may have a value of its own there
    grid = np.vstack(
        [np.broadcast_to(a, (len(np.atleast_2d(a)), rows)) for a in (_DECADES, fine, *near)]
    )
    ages, cumulative, hazard = sample(np.sort(np.minimum(grid, 1e300), axis=0))
    over = ((cumulative > _OVER) & (cumulative < np.inf)) | (
        ages >= law_kernel(law, law.end)(values)[0]
    )
    # A cdf that merely passes through 1 is infinite at one age, and undefined at the next.
    over[:-1] |= (
        (cumulative[:-1] == np.inf) & (cumulative[1:] == np.inf) & (ages[1:] > ages[:-1] * 1.0001)
    )
    alive = ~np.logical_or.accumulate(over, axis=0)
    (total,) = law_kernel(law, law.total)(values)
    falling = (hazard < 0) | (
        np.diff(cumulative, axis=0, prepend=0) < -1e-9 * np.abs(cumulative) - 1e-13
    )
    falling[0] = hazard[0] < 0
    if falling.any() and np.isfinite(cumulative[falling]).any():
        return f"{_FALLS[kind]} near t = {ages[falling].min():.4g}"
    if (wrong := ~(np.abs(total - 1) <= 1e-6)).any():
        return f"its probabilities add up to {np.ravel(total)[np.ravel(wrong)][0]:.7g}, not to 1"
    if (undefined := alive & np.isnan(cumulative)).any():
        if law.cumulative.has(Summed) and not np.isnan(hazard[undefined]).any():
            raise InputError(
                f"this {kind} cannot be used: its integral has no formula, and near t = "
                f"{ages[undefined].min():.4g} there are too many steps to add up. Cap the steps "
                "with min, or use a smooth formula."
            )
        return f"{_UNDEFINED.get(kind, 'it is undefined')} near t = {ages[undefined].min():.4g}"
    _, far, _ = sample(np.array([[1e-280], [1e-140], [1e140], [1e280]]))
    (end,) = law_kernel(law, law.end)(values)
    _, last, _ = sample(
        np.where(end < np.inf, end, 1.0) * (1 - np.array([[1e-6], [1e-9], [1e-12]]))
    )
    if (
        sudden := (end < np.inf) & (last[2] < 20) & (last[2] - last[1] < 0.5 * (last[1] - last[0]))
    ).any():
        share = np.exp(-last[2][sudden][0])
        return f"a share of {share:.3g} would fail all at once at its end; it must be continuous"
    if (coarse[0] == np.inf).any():
        return "its cumulative hazard overflows at every age"
    if ((np.abs(far[0]) > 1e-9) & ~(np.abs(far[0]) < 0.5 * np.abs(far[1]))).any():
        return "at age 0 the chance of having failed is not 0"
    step = np.diff(cumulative, axis=0)
    jumps = (step > 1e-3) & (step < np.inf) & (np.diff(ages, axis=0) < 3e-9 * ages[1:]) & alive[1:]
    if (jumps := jumps & (step > 10 * (hazard[1:] + hazard[:-1]) * np.diff(ages, axis=0))).any():
        return f"it jumps at t = {ages[1:][jumps].min():.4g}, and a lifetime must be continuous"
    level = (far[3] < np.inf) & (far[3] - far[2] <= 1e-6 * far[3])
    if (stuck := level & (far[3] < 30)).any():
        return f"a share of {np.exp(-far[3][stuck][0]):.4g} of the units never fails"
    (final,) = law_kernel(law, law.final_cumulative)(values)
    if (unknown := level & ~(final < np.inf) & ~(np.abs(far[3] - _ROUNDED) < 4)).any():
        return (
            f"its cumulative hazard levels off near {far[3][unknown][0]:.4g}, "
            "and no formula for that limit is found"
        )
    return None
