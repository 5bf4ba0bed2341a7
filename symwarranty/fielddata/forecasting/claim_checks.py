"""The claims and the money that a forecast's model expects, beside those that came."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import flag
from ...numerics.programs.arrays import Array
from ..checking.axis import Axis, Bins, Departure
from ..checking.comparison import Comparison
from .history import History

BY_RATES = "Leave out --family, and the forecast allows for that."
_LOOK = "Look at those claims. If they are of another kind, forecast them apart."
_FEWEST_COSTS, _TRIMMED = 20, 0.95


def claim_comparisons(
    history: History, rates: Array | None, prices: Array | None
) -> Iterator[Comparison]:
    """`rates` and `prices` are by cohort and step of age.

    A family has neither. Its own fit is checked by age, so here each age has the rate that it
    showed, and every claim the mean cost.
    """
    advice = _LOOK if rates is not None else BY_RATES
    by_age = Axis("age", "at ages {}" + " days" * (history.month > 1), advice)
    by_sale = Axis("date of sale", "for units sold {}", advice)
    times, counts = history.claim_times, history.counts
    dates = Bins.around(times, counts, history.show)
    counted = partial(Comparison, noun="claims", dispersion=history.dispersion)
    if rates is None:
        rates = np.tile(history.rates_by_age, (history.cohorts.size, 1))
    else:
        ages = Bins(history.edges[1:-1][history.edges[1:-1] < history.oldest])
        expected = ages.totals(history.edges[1:], np.sum(history.exposure() * rates, axis=0))
        yield counted(by_age, ages, ages.totals(history.claim_ages, counts), expected)

    def along_calendar(axis: Axis, bins: Bins, rates: Array) -> Comparison:
        totals = [np.sum(history.exposure(until=cut) * rates) for cut in (*bins.cuts, np.inf)]
        return counted(axis, bins, bins.totals(times, counts), np.diff(totals, prepend=0))

    each = np.sum(history.time_seen() * rates[history.cohort], axis=1)
    cohorts = Bins(history.cohorts.cuts[history.cohorts.cuts < 0], show=history.show)
    sold = history.sale_times[history.sale]
    expected = cohorts.totals(history.sale_times, each * history.units)
    yield counted(by_sale, cohorts, cohorts.totals(sold, counts), expected)
    calendar = Axis("calendar date", "on dates {}", partial(_on_dates, history))
    yield along_calendar(calendar, dates, rates)
    if history.unit_sale.size:
        first = Bins(np.array([times.min() - 0.5]), show=history.show)
        mend = flag("claims-since", history.show(times.min() + 0.5))
        start = Axis(
            "start of the claims",
            "on dates {}",
            f"The table may begin later than the sales. If so, give its first date, as in {mend}.",
        )
        yield along_calendar(start, first, history.rates_by_age)
    columns = [(axis, axis.bins(np.ones(axis.values.size))) for axis in history.axes]
    for axis, bins in columns:
        observed = bins.totals(axis.values[history.owner], counts)
        yield counted(axis, bins, observed, bins.totals(axis.values, each[history.unit_sale]))
    changed = (
        "Prices may have changed: bring the costs to today's, or give --claim-cost. Leave the cost "
        "of an open claim blank."
    )
    yield from _of_money(
        history,
        prices,
        [
            (by_age, Bins.around(history.claim_ages, counts), history.claim_ages),
            (by_sale, Bins.around(sold, counts, history.show), sold),
            (replace(calendar, advice=changed), dates, times),
            *((axis, bins, axis.values[history.owner]) for axis, bins in columns),
        ],
    )
    if np.mean(zero := history.costs == 0) > 0.02:
        mend = "These may be open claims whose cost is still to come. If so, give --open-at-zero."
        places = [(replace(calendar, advice=mend), dates, times)]
        for name, axis in history.labels.items():
            own = replace(axis, advice=f"{mend} If they cost nothing, give {flag('ignore', name)}.")
            places.append((own, axis.bins(counts), axis.values))
        known = ~np.isnan(history.costs)
        for axis, bins, values in places:
            yield Comparison(
                replace(axis, name=f"claims at 0 by {axis.name}"),
                bins,
                bins.totals(values, zero),
                bins.totals(values, known * zero.sum() / known.sum()),
                "claims at 0",
            )


def _of_money(
    history: History, prices: Array | None, axes: list[tuple[Axis, Bins, Array]]
) -> Iterator[Comparison]:
    known = ~np.isnan(history.costs)
    if (costs := history.costs[known]).size < _FEWEST_COSTS or not np.ptp(costs):
        return
    means = costs.mean() + 0 * costs if prices is None else prices[history.claim_cells][known]
    # The dearest claims are trimmed for the test, so that a few cannot fail it.
    ratios = costs / means
    ratios = np.minimum(ratios, np.quantile(ratios[ratios > 0], _TRIMMED))
    if not ratios.var() > 0:
        return
    for axis, bins, values in axes:
        total = partial(bins.totals, values[known])
        yield Comparison(
            axis,
            bins,
            total(costs),
            total(means),
            "money",
            ratios.var() / ratios.mean(),
            tested=(total(ratios), total(ratios.mean() + 0 * ratios)),
        )


def _on_dates(history: History, found: Departure) -> str:
    last = found.stop == found.bins.size
    if (last and not found.is_excess) or (found.start == 0 and found.is_excess):
        advice = (
            "The latest claims may not be in the file yet. Add the date on which each was "
            "recorded, or give an earlier --as-of."
        )
    elif found.is_excess:
        advice = "A campaign or a season may lie behind them. Leave out claims that will not recur."
    else:
        advice = "Claims may be missing from those dates, or follow the seasons. Check the table."
    return _of_a_kind(history, advice, found) if found.is_excess else advice


def _of_a_kind(history: History, otherwise: str, found: Departure) -> str:
    """Names a label that is common in the stretch, and is found over a short time only."""
    (low, high), times = found.ends, history.claim_times
    inside = (times > low) & (times <= high)
    for name, axis in history.labels.items():
        within = np.bincount(axis.values, inside, len(axis.levels))
        for k in np.flatnonzero(within > 0.25 * inside.sum()).tolist():
            first, last = np.quantile(times[axis.values == k], [0.05, 0.95])
            if last - first < 0.25 * np.ptp(times):
                return (
                    f"Of those claims, {within[k]:,.0f} have {axis.levels[k]!r:.40} under "
                    f"{name!r:.40}. If such claims will not recur, as with a campaign, give "
                    f"{flag('without', axis.levels[k], name)}."
                )
    return otherwise
