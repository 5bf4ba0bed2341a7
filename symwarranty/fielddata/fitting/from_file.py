"""The lifetime of a problem file whose table names a file of data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...errors import InputError, SymwarrantyError
from ...lifetimes import Lifetime
from ...lifetimes.bayesian import BayesianWeibull, History
from ...tables.cells import normalised
from ...tables.table import Tabular
from ..checking.checks import Checks
from ..checking.comparison import Comparison
from ..reading.advice import advice_as_keys
from ..reading.observations import Observations
from ..reading.options import READING_OPTIONS, ReadingOptions
from ..reading.records import read_records
from .fit import BEST, estimating, fit_observations

_MOST_UNITS = 1_000_000


@dataclass(frozen=True)
class Recipe:
    """How a problem file makes a lifetime of data, so that other data can be treated alike."""

    template: Lifetime | str
    source: Tabular | None = None
    recurrent: bool | None = None
    reading: ReadingOptions = field(default_factory=ReadingOptions)
    confidence: float = 0.95
    guess: Mapping[str, float] | None = None

    def read(self, path: Path) -> Observations:
        with advice_as_keys():
            return read_records(path, recurrent=self.recurrent, **self.reading)

    def lifetime(self, data: Observations) -> Lifetime:
        if isinstance(self.template, BayesianWeibull):
            return _updated(self.template, data)
        found = fit_observations(self.template, data, self.confidence, self.guess)
        found.recipe = self
        return found.lifetime


def recipe_in(
    values: Mapping[str, Any], folder: Path, build: Callable[[dict[str, Any]], Lifetime]
) -> Recipe:
    """The recipe in a lifetime's table. `build` makes a lifetime of the table's other keys."""
    rest = dict(values)
    path, recurrent = folder / rest.pop("data"), rest.pop("recurrent", None)
    reading, fitting = (
        {key: rest.pop(key) for key in keys if key in rest}
        for keys in (READING_OPTIONS, ("confidence", "guess"))
    )
    template: Lifetime | str = BEST
    further = rest.pop("estimate", None) if normalised(str(rest.get("family"))) != BEST else None
    if normalised(str(rest.get("family"))) == BEST:
        for key in rest.keys() - {"family"}:
            raise InputError(f'{key} cannot be fixed with family = "{BEST}". Name one family.')
    elif isinstance(template := estimating(build(rest), further), BayesianWeibull):
        for key in fitting:
            raise InputError(f"{key} is for a fit, and a belief is updated. Remove it.")
    elif not template.missing_names():
        raise InputError("every value is given, so data has nothing to fit. Leave some out.")
    return Recipe(template, path, recurrent, cast(ReadingOptions, reading), **fitting)


def lifetime_from_data(
    values: Mapping[str, Any], folder: Path, build: Callable[[dict[str, Any]], Lifetime]
) -> Lifetime:
    """Fit what the table leaves out, or update its belief."""
    recipe = recipe_in(values, folder, build)
    life = recipe.lifetime(recipe.read(folder / values["data"]))
    Checks(life.checks).warn()
    return life


def _updated(belief: BayesianWeibull, data: Observations) -> BayesianWeibull:
    """The posterior depends on the ages of failures and of ends, and not on whose they are."""
    tally = data.tally()
    if tally["failed_within_interval"] or tally["entered_late"]:
        raise InputError(
            "a bayesian-weibull needs exact ages, of units watched from new. For intervals or "
            'late entry, fit family = "weibull".'
        )
    if data.counts.sum() > _MOST_UNITS:
        raise InputError(f'over {_MOST_UNITS:,} units outweigh any prior. Fit family = "weibull".')
    counts = data.counts.astype(int)
    failures = np.repeat(data.lower, counts * data.exact).tolist()
    watched = (data.lower > 0) & (data.running | (not data.recurrent))
    ends = np.sort(np.repeat(data.lower, counts * watched)).tolist()
    histories = [History((), end) for end in ends[:-1]]
    histories += [History(tuple(failures), end) for end in ends[-1:]]
    updated = belief.with_values()
    updated.observed = (*belief.observed, *histories)
    # The prior makes up for few failures, and so only the family is on trial.
    with suppress(SymwarrantyError):
        findings = fit_observations("weibull", data).findings()
        tests = [test for test in findings if isinstance(test, Comparison)]
        updated.belief_checks = data.scrutiny.checks(tests)
    return updated
