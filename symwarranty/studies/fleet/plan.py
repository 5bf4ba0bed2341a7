"""A plan for a fleet: what to replace when, and the failures, cost and spares of each period."""

from __future__ import annotations

import math
import os
from typing import Any, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, listing, optional_module, unknown
from ...fielddata.checking.checks import Checks
from ...fielddata.fitting.estimate import percent, single
from ...fielddata.fitting.from_file import Recipe
from ...fielddata.fitting.region import checked_confidence
from ...fielddata.forecasting.forecast import checked_periods
from ...fielddata.reading.in_use import InUse, read_in_use
from ...fielddata.reading.observations import counted
from ...fielddata.reading.options import READING_OPTIONS, ReadingOptions
from ...lifetimes.lifetime import checked_numbers
from ...models import Model
from ...numerics.programs.arrays import Array
from ...parametric.parameter import Domain
from ...progress import Progress
from ...render.display import Displayable, strict_json
from ...render.document import Block, Bullets, Heading, number, paragraph, say, table
from ...render.units import heading, with_unit
from ...tables.cells import normalised
from ...tables.dates import iso_date
from ...tables.frames import Frame
from ...tables.results import save_table
from ...tables.table import Tabular, is_tabular
from ...tables.units import DAYS_IN
from .expectation import expected_events
from .policy import Policy, terms_of
from .spares import spares_needed, with_doubt

_SHOWN_UNITS = 10


def plan(
    model: Model,
    units: Tabular | ArrayLike,
    periods: int,
    period_length: float = 1.0,
    *,
    at: float | None = None,
    confidence: float = 0.95,
    **reading: Unpack[ReadingOptions],
) -> Plan:
    """Run the optimal policy, or the one with the decision `at`, on units of the given ages.

    `units` is a list of ages, or a file or a frame that is read as for `fit`. `period_length` is in
    the lifetime's unit of time. A unit at or past the planned age is replaced at once.

    >>> import symwarranty as sw
    >>> model = sw.AgeReplacement(sw.Weibull(scale=10, shape=3), preventive_cost=1, failure_cost=9)
    >>> found = sw.plan(model, [0.5, 2.4, 6], periods=3)
    >>> found.due_now, found.planned.round(2).tolist()
    (1, [1.0, 0.95, 0.0])
    """
    for name in reading.keys() - set(READING_OPTIONS):
        raise unknown("argument", name, ["at", "confidence", *READING_OPTIONS])
    terms, confidence = terms_of(model), checked_confidence(confidence)
    edges = single("period_length", period_length, Domain.POSITIVE) * np.arange(
        checked_periods(periods) + 1
    )
    if is_tabular(units):
        fleet = read_in_use(units, model.units.time, _as_fitted(model, units, reading))
    elif reading:
        raise InputError(f"{next(iter(reading))} is for a file or a frame. Leave it out.")
    else:
        ages = np.atleast_1d(checked_numbers(units, "age", np.inf))
        if ages.ndim != 1 or not ages.size or np.isinf(ages).any():
            raise InputError("units must be a list of finite ages, one for each unit.")
        fleet = InUse(np.arange(1, ages.size + 1), ages, np.ones(ages.size))
    if at is None:
        best = model.solve_rows(certify=False)
        futile = best.saving_share is not None and best.saving_share < 1e-9
        interval = math.inf if futile else float(best.optimum)
    else:
        interval = math.inf if at == math.inf else single("at", at, Domain.POSITIVE)
    if not interval > 0:
        raise InputError(
            "the model's optimum is to replace without pause. Give the planned replacement a cost, "
            "or name an age with --at."
        )
    with np.errstate(all="ignore"):
        return Plan(
            model, Policy(model.lifetimes["lifetime"], terms, interval), fleet, edges, confidence
        )


def _as_fitted(model: Model, units: Tabular, given: ReadingOptions) -> ReadingOptions:
    """The file that the lifetime was fitted to is read the same way, unless told otherwise."""
    recipe = getattr(model.lifetimes["lifetime"].fitted_by, "recipe", None)
    paths = (units, getattr(recipe, "source", None))
    files = [path for path in paths if isinstance(path, str | os.PathLike) and os.path.isfile(path)]
    if not (isinstance(recipe, Recipe) and files[1:] and os.path.samefile(*files)):
        return given
    options: dict[str, Any] = dict(recipe.reading)
    for key, value in given.items():
        if isinstance(value, dict) and isinstance(options.get(key), dict):
            told = set(map(normalised, value))
            options[key] = {
                k: v for k, v in options[key].items() if normalised(k) not in told
            } | value
        elif value:
            options[key] = value
    return cast(ReadingOptions, options)


class Plan(Displayable):
    """`failures`, `planned`, `cost` and `spares` have an entry for each period, and `due_in` one
    for each row of units."""

    def __init__(self, model: Model, policy: Policy, fleet: InUse, edges: Array, confidence: float):
        self._fleet, self._policy, self._edges = fleet, policy, edges
        self._wording, self._money = model.wording, model.units.money
        self.time_unit: str = model.units.time or fleet.time_unit
        self.confidence, self.period_length = confidence, float(edges[1])
        self.interval: float = policy.interval
        """The planned age, or the time between planned replacements; inf if there are none."""
        self.due_in: Array = np.maximum(policy.interval - fleet.ages, 0)
        """The time until each unit's planned replacement."""
        self.due_now = int(fleet.counts[self.due_in == 0].sum())
        ages = np.minimum(fleet.ages, policy.interval)
        if (impossible := (policy.level(ages) >= 1e300) & (self.due_in > 0)).any():
            raise InputError(
                "the lifetime lets no unit reach the age of "
                f"{listing(fleet.labels[impossible], 3)}. "
                "Check the ages and their unit."
            )
        with Progress("steps of the plan", 2) as progress:
            failures, covered, planned = expected_events(policy, ages, fleet.counts, edges)
            progress.advance()
            means = policy.terms.fatal_share * failures + planned
            means = np.append(means, means.sum())
            spares = spares_needed(policy, ages, fleet.counts, edges, means, confidence)
            spares = with_doubt(spares, policy, ages, fleet.counts, edges, means, confidence)
        self.failures: Array = failures
        self.planned: Array = planned
        self.cost: Array = policy.cost(failures, covered, planned)
        self.spares: Array = spares[:-1]
        """The new units that suffice in each period alone, with the `confidence`."""
        self.total_spares = int(spares[-1])
        """Those that suffice for all the periods together."""
        # The log of the units is often that of the fit, and then it has been checked.
        known = {check.name for check in model.checks}
        own = Checks(check for check in fleet.checks if check.name not in known)
        own.warn()
        self.checks = Checks((*model.checks, *own))
        """Whether the records bear the lifetime out. If not, the `confidence` is not claimed."""
        remarks = {
            "The spares allow for chance, and for the doubt of the fit.": policy.life.fitted_by,
            "The costs of each period are not discounted.": model.numbers().get("discount_rate"),
            "Each unit's age is taken as the time since its last planned replacement.": (
                policy.terms.by_calendar
            ),
            "A repair needs no spare unit.": policy.terms.fatal_share < 1,
        }
        self.notes: tuple[str, ...] = (
            *fleet.notes,
            *(text for text, holds in remarks.items() if holds),
        )

    @property
    def spares_heading(self) -> str:
        """It claims the confidence only if every check has passed."""
        passed = self.checks.passed
        return f"spares for {percent(self.confidence)}" if passed else "spares, if the model held"

    @property
    def periods(self) -> dict[str, Array]:
        """The table of the periods, by column."""
        found = {"period": np.arange(1, self._edges.size), "start": self._edges[:-1]}
        found |= self._dates("start_date", self._edges[:-1])
        return found | {
            name: getattr(self, name) for name in ("failures", "planned", "cost", "spares")
        }

    @property
    def units(self) -> dict[str, Array]:
        """The table of the units, by column, the most urgent first. `risk` is the chance to fail
        before the unit is due, or else before the plan ends. For one that is due now it is 0, and
        `risk_if_kept` is its chance to fail within the first period if it is not replaced."""
        fleet, order = self._fleet, np.argsort(-self._fleet.ages, kind="stable")
        ages, due = fleet.ages[order], self.due_in[order]
        level = self._policy.level
        risk = -np.expm1(level(ages) - level(ages + np.minimum(due, self._edges[-1]))) + 0.0
        counts = {"count": fleet.counts[order].astype(int)} if (fleet.counts != 1).any() else {}
        found = {"unit": fleet.labels[order], **counts, "age": ages, "due_in": due}
        found |= self._dates("due_date", due) | {"risk": risk}
        if self.due_now:
            kept = -np.expm1(level(ages) - level(ages + self.period_length))
            found["risk_if_kept"] = np.where(
                due > 0, np.nan, np.where(level(ages) < 1e300, kept, 1)
            )
        return found

    def _dates(self, name: str, times: Array) -> dict[str, Array]:
        """Hours may be running hours, which say nothing of the calendar."""
        today, length = self._fleet.today, DAYS_IN.get(self.time_unit, 0)
        if today is None or length < 1:
            return {}
        days, day = np.unique(np.floor(today + times * length), return_inverse=True)
        return {name: np.array([iso_date(d) if d < 3e6 else "" for d in days], dtype=object)[day]}

    def to_frame(self) -> Frame:
        """A pandas DataFrame of the `periods`."""
        return optional_module("pandas", "pandas").DataFrame(self.periods)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the periods as CSV or TSV; or as xlsx, with sheets for the units and any checks."""
        save_table(
            {"periods": self.periods, "units": self.units}
            | ({"checks": self.checks.columns()} if self.checks else {}),
            path,
        )

    def to_dict(self) -> dict[str, object]:
        """What `plan --json` prints."""
        names = (
            "interval due_now failures planned cost spares total_spares confidence period_length "
            "time_unit units notes"
        )
        return strict_json(
            {name: getattr(self, name) for name in names.split()}
            | {"checks": self.checks.to_list()}
        )

    def as_blocks(self) -> list[Block]:
        size, periods, units = int(self._fleet.counts.sum()), self.periods, self.units
        action = self._wording.never
        if self.interval < math.inf:
            action = self._wording.action.replace(
                "{}", with_unit(number(self.interval), self.time_unit)
            )
            verb = "is" if self.due_now == 1 else "are"
            action += f" Of {counted(size, 'unit')}, {self.due_now:,} {verb} due now."
        starts = periods.get("start_date", list(map(number, periods["start"])))
        rows = [
            (
                str(k + 1),
                start,
                f"{self.failures[k]:,.2f}",
                f"{self.planned[k]:,.2f}",
                f"{self.cost[k]:,.2f}",
                f"{self.spares[k]:,}",
            )
            for k, start in enumerate(starts)
        ]
        totals = (f"{column.sum():,.2f}" for column in (self.failures, self.planned, self.cost))
        header = (
            "period",
            "from",
            "failures",
            "planned",
            heading("cost", self._money),
            self.spares_heading,
        )
        formats = {
            "age": number,
            "due_in": lambda t: "now" if t == 0 else "never" if t == math.inf else number(t, 4),
            "risk": "{:.1%}".format,
            "risk_if_kept": lambda risk: "" if math.isnan(risk) else f"{risk:.1%}",
        }
        shown = [
            [formats.get(name, str)(cell) for cell in cells[:_SHOWN_UNITS]]
            for name, cells in units.items()
        ]  # type: ignore[operator]
        more = len(units["age"]) - _SHOWN_UNITS
        return [
            paragraph("{}", action),
            *self.checks.as_blocks(),
            table(header, [*rows, ("all", "", *totals, f"{self.total_spares:,}")]),
            Heading("The oldest units" if more > 0 else "The units"),
            table([name.replace("_", " ") for name in units], list(zip(*shown, strict=True))),
            paragraph(
                "The risk is the chance to fail before the unit is due or the plan ends.{}",
                " For a unit that is due now, 0.0% assumes that it is replaced now. If it is kept, "
                "the last column has its chance to fail in the first period." * bool(self.due_now),
            ),
            *([Bullets(tuple(say("{}", note) for note in self.notes))] if self.notes else []),
        ]

    def __repr__(self) -> str:
        return f"<Plan of {self.failures.size} periods, with {self.due_now} due now>"
