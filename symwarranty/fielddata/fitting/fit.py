"""From ages at failure, in arrays or a file, to a fitted lifetime."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, SymwarrantyError, unknown
from ...lifetimes import FAMILIES, Lifetime
from ...parametric.parameter import Domain
from ...render.document import number
from ...tables.cells import normalised
from ...tables.table import Tabular, is_tabular
from ..reading.observations import Observations, from_arrays
from ..reading.options import READING_OPTIONS, ReadingOptions
from ..reading.records import read_table
from ..reading.roles import as_list
from .edges import at_an_edge, require_possible, starting_guess
from .estimate import Fit, Ranked, single
from .figures import Bounded
from .groups import Fits, fit_groups
from .likelihood import Terms
from .modes import ModesFit
from .no_failures import BoundOnly, no_estimate
from .region import checked_confidence
from .unknowns import Unknowns

__all__ = ["Fit", "fit"]

BEST = "best"
Candidates = str | Lifetime | Sequence[str | Lifetime]


def fit(
    family: Candidates,
    times: ArrayLike | Tabular,
    failed: ArrayLike | None = None,
    *,
    upper: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    counts: ArrayLike | None = None,
    units: ArrayLike | None = None,
    recurrent: bool | None = None,
    confidence: float = 0.95,
    guess: Mapping[str, float] | None = None,
    by: str | Sequence[str] | None = None,
    reliability_at: ArrayLike = (),
    b_life: ArrayLike = (),
    mean_life: bool = False,
    survived: float = 0.0,
    **reading: Unpack[ReadingOptions],
) -> Fit | Fits:
    """Fit a lifetime by maximum likelihood.

    `family` is a name, or a lifetime whose missing values are fitted. A list of them, or "best"
    for the whole catalogue, gives the fit with the least AIC, and all of them in its `ranking`.

    `times` holds an age for each row, and `failed` is false where the unit was still running.
    With `upper`, the failure lies between the two ages. `entry` is the age at which observation
    began, and `counts` the number of like rows. `units` labels the rows of units under minimal
    repair, whose running row ends their observation; `recurrent=True` alone means one such unit.

    `times` may be a file or a data frame instead, read with the options `columns`, `ignore`,
    `only`, `without`, `failed_value`, `renewals`, `follow_up`, `as_of`, `dates`, `time_unit`,
    `decimal`, `encoding` and `sheet`.
    With `by`, a column or several, the result is `Fits`: a fit for each group of rows.

    `reliability_at` (ages), `b_life` (percentages) and `mean_life` fill the result's `figures`,
    for new units or for those of the age `survived`. Each of its `checks` that fails is a
    `FitWarning` too.

    >>> found = fit("weibull", [1, 2, 3, 4, 5, 6], [1, 1, 1, 1, 1, 0], counts=[1, 1, 1, 1, 1, 100])
    >>> {name: round(value, 4) for name, value in found.parameters.items()}
    {'shape': 1.2155, 'scale': 71.8322}
    """
    arrays = {"failed": failed, "upper": upper, "entry": entry, "counts": counts, "units": units}
    for name in reading.keys() - set(READING_OPTIONS):
        raise unknown(
            "argument", name, [*arrays, "recurrent", "confidence", "guess", *READING_OPTIONS]
        )

    def fitted(data: Observations) -> Fit:
        found = fit_observations(family, data, confidence, guess, bounds=True)
        found.figures = _figures(found, reliability_at, b_life, mean_life, survived)
        return found

    if is_tabular(times):
        for name in (name for name, array in arrays.items() if array is not None):
            raise InputError(f"{name} is for arrays. Name a file's columns with columns={{...}}.")
        records = read_table(times, recurrent, reading, by)
        if by:
            return _warning(fit_groups(records, fitted))
        data = records.observations().noting(*records.notes())
    elif reading or by:
        raise InputError(f"{next(iter(reading), 'by')} is for a file or a frame. Leave it out.")
    else:
        repaired = units is not None if recurrent is None else recurrent
        data = from_arrays(cast(ArrayLike, times), failed, upper, entry, counts, units, repaired)
    return _warning(fitted(data))


def _warning(found: Fit | Fits) -> Fit | Fits:
    found.checks.warn()
    return found


def _figures(
    found: Fit, ages: ArrayLike, percents: ArrayLike, mean: bool, survived: float
) -> dict[str, Bounded]:
    given = f" after {number(survived)}" if single("survived", survived, Domain.NONNEGATIVE) else ""
    figures = {}
    for age in np.ravel(ages).tolist():
        value = found.reliability(age, survived)
        figures[f"reliability {'for' if given else 'at'} {number(age)}{given}"] = value
    for share in np.ravel(percents).tolist():
        if not 0 < single("b_life", share, Domain.REAL) < 100:
            raise InputError(f"b_life = {share:g} is not allowed. Give a percentage, such as 10.")
        figures[f"B{number(share)}{given}"] = found.quantile(share / 100, survived)
    if mean or (given and not figures):
        figures[f"mean life{given}"] = found.mean_life(survived)
    return figures


def fit_observations(
    family: Candidates,
    data: Observations,
    confidence: float = 0.95,
    guess: Mapping[str, float] | None = None,
    bounds: bool = False,
) -> Fit:
    """`bounds` allows a mere bound where no unit has failed."""
    confidence = checked_confidence(confidence)
    if not isinstance(guess, Mapping | None):
        raise InputError(f"guess = {guess!r:.60} must be a table of names and numbers.")
    if isinstance(family, str) and normalised(family) == BEST:
        family = named_families()
    if data.mode_names and not data.running.all():
        return ModesFit(data, partial(fit_observations, family, confidence=confidence, guess=guess))
    terms = Terms.of(data)

    def one(template: Lifetime, guess: Mapping[str, float] | None = guess) -> Fit:
        if data.running.all() and template.missing_names():
            if not bounds or isinstance(family, list | tuple):
                raise no_estimate()
            with np.errstate(all="ignore"):
                return BoundOnly(Unknowns(template, {}), data, terms, confidence)
        require_possible(template, data)
        unknowns = Unknowns(template, starting_guess(template, data) | dict(guess or {}))
        try:
            with np.errstate(all="ignore"):
                return Fit(unknowns, data, terms, confidence)
        except SymwarrantyError:
            if found := at_an_edge(template, data, partial(one, guess=None)):
                return found
            raise

    if not isinstance(family, list | tuple):
        return one(template_for(family))
    ranking, faults = [], []
    for template in [template_for(candidate) for candidate in family]:
        name = template.family if template.declared and not template.values else repr(template)
        try:
            ranking.append(Ranked(name, one(template)))
        except SymwarrantyError as fault:
            faults.append(fault)
            ranking.append(Ranked(name, None, str(fault).partition(". ")[0] + "."))
    ranking.sort(key=lambda entry: entry.fit.aic if entry.fit else np.inf)
    if not ranking or (best := ranking[0].fit) is None:
        raise faults[0] if faults else InputError("the list of families is empty. Name one.")
    best.ranking = tuple(ranking)
    return best


def named_families(usual: bool = True) -> list[str]:
    """The families that a name alone is enough to fit; by default, those that a ranking tries."""
    return [
        name
        for name, kind in FAMILIES.items()
        if kind.declared and (kind.usual or not usual) and not hasattr(kind, "update")
    ]


def template_for(family: object, fixed: Mapping[str, object] | None = None) -> Lifetime:
    """The lifetime whose missing values are to be fitted."""
    if isinstance(family, type) and issubclass(family, Lifetime):
        family = family.family
    if isinstance(family, str):
        name = normalised(family).replace("_", "-")
        if name not in (known := named_families(usual=False)):
            raise unknown("family", family, [*known, BEST], " to fit by name")
        return FAMILIES[name](**(fixed or {}))
    if not isinstance(family, Lifetime):
        raise InputError(
            f'{family!r:.60} is not a family. Give one first, as in fit("weibull", times).'
        )
    if family.family == "bayesian-weibull":
        raise InputError("a belief is updated, not fitted. Use its update(failures, until).")
    if family.family == "abstract":
        raise InputError("an abstract lifetime has nothing to fit. Use a family or a formula.")
    if family.batch_shape():
        raise InputError("a fixed value must be one number, not an array. Fit each in turn.")
    return family


def estimating(template: Lifetime, keys: str | Sequence[str] | None) -> Lifetime:
    """The lifetime with more unknowns, such as a threshold."""
    for key in as_list(keys):
        if key not in template.optional_keys():
            raise unknown("value to estimate", key, template.optional_keys())
        if key in template.values:
            raise InputError(f"{key} is both given and to be estimated. Choose one.")
    return template.with_values(dict.fromkeys(as_list(keys)))
