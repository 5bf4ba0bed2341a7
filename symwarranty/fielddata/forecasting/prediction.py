"""Chooses the model of a forecast, checks it against the records, and looks ahead with it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import SymwarrantyError, cause_of
from ...numerics.programs.arrays import Array
from ...progress import Progress
from ...render.document import joined_by_and, number
from ..checking.checks import LEVEL, FitCheck, enough, failed
from ..checking.comparison import Comparison
from ..fitting.estimate import Fit
from ..reading.observations import Observations
from .claim_checks import claim_comparisons
from .claims import Outlook, future_claims
from .field import Field
from .history import History
from .rates import ClaimRates

RATES = "claim rates"
_FEWEST_FOR_RATES = 10
_MUCH = 0.2
_TREND = 2.6  # standard errors: 1% by chance
_DEPARTURES = {
    "age": "a Weibull lifetime does not fit the ages",
    "date of sale": "the months of sale differ",
    "cost by age": "the cost changes with age",
    "cost by date of sale": "the cost changes with the month of sale",
}


@dataclass(frozen=True)
class Method:
    fit: Callable[[Observations], Fit]
    named: bool
    """Whether the user named the family, which is then used whatever the records show."""
    warranty: float
    with_doubt: bool = True
    """Without it only the expected figures hold, and they come sooner."""


@dataclass(frozen=True, eq=False)
class Prediction:
    fit: Fit
    """Of each unit's first claim, whichever model is used."""
    model: str
    why: str
    outlook: Outlook
    findings: list[FitCheck | Comparison]
    unreported: tuple[float, float | None] | None = None
    groups: dict[str, Prediction] = field(default_factory=dict)


def predicted(whole: Field, method: Method, sales: Array) -> Prediction:
    fit = method.fit(whole.data)
    if not whole.groups:
        return _alone(whole, fit, method, sales, 0)
    groups = {}
    with Progress("groups", len(whole.groups)) as progress:
        for seed, (name, own) in enumerate(whole.groups.items()):
            try:
                groups[name] = _alone(own, method.fit(own.data), method, sales, seed)
            except SymwarrantyError as error:
                groups[name] = _like_the_rest(own, whole, fit, method, sales, error)
            groups[name] = replace(groups[name], outlook=_priced(groups[name].outlook, whole))
            progress.advance()
    waiting = [group.unreported for group in groups.values() if group.unreported]
    costs = [cost for _, cost in waiting if cost is not None]
    return Prediction(
        fit,
        "by group",
        "Each group has a model of its own. They are taken as independent, so the whole needs "
        "less than the sum of their reserves.",
        Outlook.pooled([group.outlook for group in groups.values()]),
        [],
        (sum(count for count, _ in waiting), sum(costs) if costs else None) if waiting else None,
        groups,
    )


def _priced(outlook: Outlook, whole: Field) -> Outlook:
    """A group with no cost of its own takes those of all."""
    if outlook.money is None:
        return Outlook.at_costs(outlook.by_period, outlook.overall, whole.costs)
    return outlook


def _by_family(own: Field, fit: Fit, method: Method, sales: Array) -> Outlook:
    with np.errstate(all="ignore"):
        return Outlook.at_costs(
            *future_claims(fit.region, own, sales, method.warranty, method.with_doubt), own.costs
        )


def _like_the_rest(
    own: Field, whole: Field, fit: Fit, method: Method, sales: Array, error: SymwarrantyError
) -> Prediction:
    cause = cause_of(error)
    text = f"It has no fit of its own, because {cause}. It was taken to be like all units together."
    outlook = _by_family(replace(own, costs=whole.costs), fit, method, sales)
    finding = failed("number of failures", f"{text} Join it with a group that is like it.")
    return Prediction(fit, _name(fit), text, outlook, [finding])


def _name(fit: Fit) -> str:
    return fit.lifetime.family or "typed"


def _alone(own: Field, fit: Fit, method: Method, sales: Array, seed: int) -> Prediction:
    findings = fit.findings()
    history = own.history and own.history.looking_ahead(sales)
    if history and history.counts.any():
        findings += claim_comparisons(history, None, None)
        if not method.named and (reasons := _against_a_family(history, findings)):
            return _by_rates(history, fit, reasons, sales.size, seed)
    why = "It is the family that was asked for."
    if not method.named:
        why = "It is the usual family, and the sharpest tool where it fits."
    if history:
        if math.ceil(history.oldest) <= len(fit.unknowns.axes):
            findings += _unseen(history, "So few ages cannot test a family")
        why += _beyond_the_records(history, "only the family says what to expect")
    return Prediction(fit, _name(fit), why, _by_family(own, fit, method, sales), findings)


def _unseen(history: History, why: str) -> list[FitCheck]:
    """A failed check, if much of the forecast is for ages that no unit has reached."""
    text = (
        f"Of the cover still to run, {history.share_unseen:.0%} lies past the oldest age seen. "
        f"{why}, so nothing shows how it goes on. Forecast fewer periods, or give a lifetime and a "
        "cost that are known from an earlier product."
    )
    return [failed("ages not yet seen", text)] * (history.share_unseen > _MUCH)


def _has_a_cost_trend(history: History) -> bool:
    """By the correlation of ranks, which finds a steady change sooner than any one stretch does."""
    known = ~np.isnan(history.costs)
    pairs = history.claim_ages[known], history.costs[known]
    if known.sum() < _FEWEST_FOR_RATES or not all(map(np.ptp, pairs)):
        return False
    ranks = [np.sort(x).searchsorted(x) + np.sort(x).searchsorted(x, "right") for x in pairs]
    return abs(np.corrcoef(ranks)[0, 1]) * np.sqrt(known.sum() - 1) > _TREND


def _beyond_the_records(history: History, what: str) -> str:
    oldest = number(history.oldest / history.period, 3)
    return f" Past the oldest age seen, {oldest} periods, {what}." * (history.share_unseen > _MUCH)


def _against_a_family(history: History, findings: list[FitCheck | Comparison]) -> list[str]:
    """A needless change of model costs little, so each test here has the whole 5% to itself."""
    reasons = []
    if history.unit_sale.size and (again := history.owner.size - np.unique(history.owner).size):
        reasons.append(f"some units claim again ({again:,} of {history.owner.size:,} claims)")
    if history.reported.size > 1:
        lag = np.sum(1 - history.reported)
        reasons.append(f"a claim takes {number(lag, 2)} days to be recorded, on average")
    if history.counts.sum() >= _FEWEST_FOR_RATES:
        tests = (test for test in findings if isinstance(test, Comparison))
        reasons += [
            _DEPARTURES[t.name] for t in tests if t.name in _DEPARTURES and t.p_value < LEVEL
        ]
    if _has_a_cost_trend(history):
        reasons.append(_DEPARTURES["cost by age"])
    return list(dict.fromkeys(reasons))


def _by_rates(
    history: History, fit: Fit, reasons: list[str], periods: int, seed: int
) -> Prediction:
    model = ClaimRates(history, seed)
    outlook = model.outlook(periods)
    why = f"No one lifetime serves, because {joined_by_and(reasons)}."
    if features := model.features():
        why += f" The rates allow for {joined_by_and(features)}."
    why += _beyond_the_records(history, "they go on as a power of the age")
    prices = model.prices.rates[0] if model.prices else None
    findings: list[FitCheck | Comparison] = [enough(history.counts.sum(), 2, "claims")]
    findings += claim_comparisons(history, model.claims.rates[0], prices)
    if model.bends:
        findings += _unseen(history, "The rate so far is no power of the age")
    elif model.cost_changes or _has_a_cost_trend(history):
        findings += _unseen(history, "The cost of a claim changes with age")
    if np.sum(history.reported < 0.95) > history.ages.max() / 2:
        findings.append(
            failed(
                "late reports",
                "Some claims take half as long to be recorded as the product has been on sale, so "
                "longer lags cannot have shown yet, and the reserve may be too low. Forecast again "
                "in a few months.",
            )
        )
    unreported = model.unreported() if history.reported.size > 1 else None
    return Prediction(fit, RATES, why, outlook, findings, unreported)
