"""Warranty returns to come, their cost, and a reserve, from a chart, records or claims."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, SymwarrantyError, unknown, warn
from ...numerics.programs.arrays import Array
from ...parametric.parameter import Domain, Option, Parameter
from ...tables.table import Tabular
from ..fitting.estimate import single
from ..fitting.fit import Candidates, fit_observations
from ..reading.alignment import BLANKS_MEAN, LAYOUTS, ChartOptions
from ..reading.chart import CONVENTIONS, Pairs
from ..reading.observations import counted
from ..reading.options import READING_OPTIONS, ReadingOptions
from ..reading.roles import as_list
from ..reading.sales import SalesOptions
from .backtest import backtested
from .field import Field, read_field
from .from_sales import field_of_sales
from .prediction import Method, predicted
from .result import Forecast

__all__ = ["Forecast", "forecast"]

MOST_PERIODS = 600


def forecast(
    family: Candidates | None = None,
    chart: Tabular | Pairs | None = None,
    periods: int | None = None,
    *,
    sales: Tabular | None = None,
    claims: Tabular | None = None,
    backtest: int | None = None,
    by: str | Sequence[str] | None = None,
    claims_since: object = None,
    open_at_zero: bool = False,
    convention: str | None = None,
    future_sales: ArrayLike = 0,
    warranty: float | None = None,
    claim_cost: float | None = None,
    confidence: float = 0.95,
    layout: str | None = None,
    delay: int | None = None,
    blanks: str | None = None,
    period: str | None = None,
    period_length: float | None = None,
    **reading: Unpack[ReadingOptions],
) -> Forecast:
    """Forecast the returns of each coming period, their cost, and a reserve.

    `family` is as for `fit`, and describes each unit's first claim. Without one, the records choose
    between a Weibull lifetime and rates of all claims by age and month of sale.

    `chart` is a Nevada chart: a file, a data frame, or pairs of the quantity shipped and its
    returns in each period in service. `convention` is "interval" unless given. `future_sales`, one
    number or one for each period, enter service as each period starts; or all through it, under
    "spread". `warranty` is in periods.

    `layout`, `delay`, `blanks` and `as_of` answer the questions that a chart may draw. Unit records
    serve too, read as for `fit`: `period` names the period for dates, and `period_length` is its
    length in ages.

    In place of a chart, `sales` and `claims` are two tables that are joined by serial, and complete
    from `claims_since` until `as_of`. `open_at_zero` takes a cost of 0 as not yet known. `by` names
    a column of the sales or records, whose groups are forecast apart and added up. `backtest` also
    forecasts the last so many periods from those before them.

    >>> chart = [(100, [3, 3, 5]), (140, [2, 4]), (150, [4])]
    >>> forecast("weibull", chart, 2, convention="end-of-period").expected.round(2).tolist()
    [28.59, 42.19]
    """
    for name in reading.keys() - set(READING_OPTIONS):
        raise unknown("argument", name, [*(forecast.__kwdefaults__ or ()), *READING_OPTIONS])
    assumed, by = convention is None, as_list(by)
    convention = str(Option("convention", "", tuple(CONVENTIONS)).checked(convention or "interval"))
    if (sales is None) != (claims is None) or (sales is None) == (chart is None):
        raise InputError("give either a chart, or both --sales and --claims.")
    backtest = None if backtest is None else checked_periods(backtest, "backtest")
    periods = checked_periods(backtest if periods is None else periods)
    coming = Parameter("future_sales", "", "", Domain.WHOLE).checked(future_sales)
    if np.shape(coming) not in ((), (1,), (periods,)):
        raise InputError(
            f"future_sales has {np.size(coming)} values for {counted(periods, 'period')}. Give one "
            "number, or one for each period."
        )
    if by and np.any(coming):
        raise InputError(
            "future sales belong to no group. Leave out --by, and choose one group with --only."
        )
    if warranty is not None:
        warranty = None if warranty == math.inf else single("warranty", warranty, Domain.POSITIVE)
    if claim_cost is not None:
        claim_cost = single("claim_cost", claim_cost, Domain.NONNEGATIVE)
    if period_length is not None:
        period_length = single("period_length", period_length, Domain.POSITIVE)
    for name, value, choices in (("layout", layout, LAYOUTS), ("blanks", blanks, BLANKS_MEAN)):
        if value not in (None, *choices):
            raise InputError(f"{name} = {value!r} is not allowed. Give {' or '.join(choices)}.")
    delay = None if delay is None else int(single("delay", delay, Domain.WHOLE))
    options = ChartOptions(layout, delay, blanks, reading.get("as_of"), warranty or math.inf)
    if chart is not None:
        if claims_since or open_at_zero:
            raise InputError("--claims-since and --open-at-zero are for --claims. Leave them out.")
        field = read_field(chart, convention, options, period, period_length, reading, by)
    elif (
        layout
        or blanks
        or period_length
        or delay is not None
        or convention != "interval"
        or reading.get("failed_value")
    ):
        raise InputError(
            "sales and claims have exact dates. Leave out --layout, --delay, --blanks, "
            "--convention, --period-length and --failed-value."
        )
    else:
        wanted = SalesOptions(by, claims_since, open_at_zero, claim_cost is None, family is None)
        field = field_of_sales(sales, claims, period, options.warranty, wanted, reading)
    fit = partial(fit_observations, "weibull" if family is None else family, confidence=confidence)
    method, coming = (
        Method(fit, family is not None, options.warranty),
        np.broadcast_to(coming, periods),
    )
    prediction = predicted(field, method, coming)
    past = backtested(field, backtest, method) if backtest else None
    found = Forecast(prediction, field, coming, warranty, claim_cost, past)
    if assumed and field.respread:
        found.remarks += _if_spread(field.respread, method, coming, found.total)
    for remark in found.remarks:
        warn(remark)
    found.checks.warn()
    return found


def _if_spread(field: Callable[[], Field], method: Method, sales: Array, total: float) -> list[str]:
    """A warning, where it matters when in their period the units of a chart entered service."""
    with suppress(SymwarrantyError):
        other = predicted(field(), replace(method, with_doubt=False), sales).outlook.expected.sum()
        if abs(other - total) > 0.1 * other:
            return [
                "Each shipment was taken to enter service as its period began. If units are sold "
                f"all through the period, expect {other:,.2f} returns and not {total:,.2f}: give "
                "--convention spread. If not, give --convention interval."
            ]
    return []


def checked_periods(periods: object, name: str = "periods") -> int:
    if periods is None:
        raise InputError("say how many periods to look ahead, as in --periods 12.")
    if not 1 <= (count := int(single(name, periods, Domain.WHOLE))) <= MOST_PERIODS:
        raise InputError(f"{name} = {count} is not allowed. Give 1 to {MOST_PERIODS}.")
    return count
