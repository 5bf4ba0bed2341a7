"""A forecast as its user meets it: figures, checks, tables and words."""

from __future__ import annotations

import os
from functools import cached_property

import numpy as np

from ...numerics.programs.arrays import Array
from ...render.display import Displayable, strict_json
from ...render.document import Block, Bullets, Heading, number, paragraph, say, table
from ...tables.results import save_table
from ..checking.checks import Checks, judged
from ..fitting.estimate import percent
from ..reading.chart import CONVENTIONS
from ..reading.observations import counted
from .backtest import Backtest
from .claims import Outlook
from .field import Field
from .prediction import RATES, Prediction


class Forecast(Displayable):
    """Arrays have an entry for each coming period. Money is None where no cost is known."""

    def __init__(
        self,
        prediction: Prediction,
        field: Field,
        sales: Array,
        warranty: float | None,
        claim_cost: float | None,
        backtest: Backtest | None = None,
        peers: int = 1,
    ) -> None:
        outlook, self.confidence = prediction.outlook, prediction.fit.confidence
        if claim_cost is not None:
            outlook = Outlook.at_costs(outlook.by_period, outlook.overall, np.array([claim_cost]))
        self._outlook, self._costs = outlook, field.costs
        self.fit = prediction.fit
        """The lifetime of each unit's first claim. The forecast rests on it if `model` names it."""
        self.model: str = prediction.model
        """A family's name, "claim rates" or "by group"."""
        self.why: str = prediction.why
        self.period: str = field.period
        """What one period is, in words, where that is known."""
        self.convention, self.warranty, self.future_sales = field.convention, warranty, sales
        self.observed: Array = field.observed
        """The returns of each past period."""
        self.expected: Array = outlook.expected
        self.total = float(self.expected.sum())
        self.reserve_returns: int = outlook.overall.quantile(self.confidence)
        """The number of returns, over all periods, that is not exceeded with this confidence."""
        self.claim_cost = float(field.costs.mean()) if field.costs.size else claim_cost
        """As given, or the mean of the claims so far."""
        self.unreported: dict[str, float | None] | None = None
        """The `claims` that have come about and are not yet recorded, and their `cost`."""
        if prediction.unreported:
            count, cost = prediction.unreported
            self.unreported = {
                "claims": count,
                "cost": cost if claim_cost is None else count * claim_cost,
            }
        self.records: dict[str, int] | None = field.account.rows if field.account else None
        """The numbers of sales and claims that were read, used, and left out for each reason."""
        self.money_left_out: dict[str, float] | None = (
            field.account.money if field.account else None
        )
        """The cost of the claims that were left out, for each reason."""
        self.nevada: dict[str, Array] | None = field.nevada
        """The Nevada chart of those sales and their first claims, by column."""
        self.backtest, self.remarks = backtest, list[str]()
        self.unpriced: dict[str, float] | None = None
        """The `claims` in the table that have no cost yet, and their `cost` at the mean."""
        if (
            field.costs.size
            and field.history
            and (count := field.history.costs.size - field.costs.size)
        ):
            self.unpriced = {"claims": count, "cost": count * field.costs.mean()}
            self.remarks.append(
                f"Claims in the table with no cost yet: {count:,}. At the mean cost they come to "
                f"{self.unpriced['cost']:,.2f}. If that is still to pay, add it to the reserve."
            )
        peers += len(prediction.groups)
        self.groups: dict[str, Forecast] = {
            name: Forecast(own, field.groups[name], sales, warranty, claim_cost, peers=peers)
            for name, own in prediction.groups.items()
        }
        """With `by`, each group's own forecast."""
        findings = [
            *field.findings,
            *prediction.findings,
            *([backtest.comparison()] if backtest else ()),
        ]
        parts = [("", judged(findings, peers)), *((n, g.checks) for n, g in self.groups.items())]
        self.checks: Checks = Checks.of_groups(parts)
        """Whether the records bear the model out. If not, the `confidence` is not claimed."""

    @property
    def cost(self) -> Array | None:
        """The expected cost of each period."""
        return self._outlook.cost

    @property
    def total_cost(self) -> float | None:
        return None if self.cost is None else float(self.cost.sum())

    @cached_property
    def reserve(self) -> float | None:
        """The money that pays for all periods with this confidence."""
        return self._outlook.reserve(self.confidence)

    @cached_property
    def intervals(self) -> Array:
        """A row for each period: the ends of a two-sided prediction interval for its returns."""
        return self._outlook.intervals(self.confidence)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the periods as CSV or TSV; or as xlsx, with its other tables and the checks."""

        def columns(found: Forecast | Backtest, first: int) -> dict[str, Array]:
            periods, (low, high) = first + np.arange(found.expected.size), found.intervals.T
            return {"period": periods, "expected": found.expected, "low": low, "high": high}

        sheets = {"forecast": columns(self, 1) | ({} if self.cost is None else {"cost": self.cost})}
        if past := self.backtest:
            sheets["backtest"] = columns(past, 1 - past.actual.size) | {"actual": past.actual}
        if self.nevada:
            sheets["nevada"] = self.nevada
        if self.groups:
            sheets["groups"] = {"group": np.array([*self.groups], object)} | {
                key: np.array([getattr(own, key) for own in self.groups.values()], object)
                for key in ("model", "total", "reserve_returns", "total_cost", "reserve")
            }
        save_table(sheets | {"checks": self.checks.columns()}, path)

    def to_dict(self) -> dict[str, object]:
        """What `forecast --json` prints."""
        names = (
            "expected intervals total cost total_cost reserve_returns reserve confidence "
            "convention period warranty claim_cost future_sales observed records money_left_out "
            "model why unreported unpriced remarks"
        )
        found = {name: getattr(self, name) for name in names.split()}
        found["backtest"] = self.backtest and self.backtest.to_dict()
        found["checks"] = self.checks.to_list()
        found["groups"] = {name: own.to_dict() for name, own in self.groups.items()}
        return strict_json(found | {"parameters": self.fit.parameters, "fit": self.fit.to_dict()})

    def as_blocks(self) -> list[Block]:
        level = f"{percent(self.confidence)} interval" if self.checks.passed else "interval"
        rows = [
            [str(k + 1), f"{mean:,.2f}", f"{low:,} to {high:,}"]
            + ([] if self.cost is None else [f"{self.cost[k]:,.2f}"])
            for k, (mean, (low, high)) in enumerate(zip(self.expected, self.intervals, strict=True))
        ]
        basis: list[Block] = [Heading("The fit"), *self.fit.description()]
        if self.model == RATES or self.groups:
            notes = tuple(say("{}", note) for note in self.fit.data.notes)
            basis = [Heading("The records"), Bullets(notes)] if notes else []
        return [
            paragraph("{}", self._headline()),
            *self.checks.as_blocks(),
            *(paragraph("{}", remark) for remark in self.remarks),
            *self._group_blocks(),
            table(["period", "expected returns", level, "expected cost"][: len(rows[0])], rows),
            table((), self._assumptions()),
            *(self.backtest.as_blocks(self.confidence) if self.backtest else ()),
            *basis,
        ]

    def _headline(self) -> str:
        periods = counted(self.expected.size, "period").removeprefix("1 ")
        returns = f"for {counted(self.reserve_returns, 'return')}"
        costing, reserve = "", returns
        if self.cost is not None:
            costing = f", costing {self.total_cost:,.2f}"
            reserve = f"of {self.reserve:,.2f}" + f", {returns}," * (not self._costs.size)
        claim = f"suffices with {percent(self.confidence)} confidence"
        claim += ", allowing for the uncertainty of the fit" * bool(self.fit.standard_errors)
        if not self.checks.passed:
            claim = "would do if the model held, but no confidence can be claimed for it"
        expected = f"Expect {self.total:,.2f} returns in the next {periods}{costing}."
        return f"{expected} A reserve {reserve} {claim}."

    def _group_blocks(self) -> list[Block]:
        def row(name: str, own: Forecast) -> list[str]:
            money = [] if own.cost is None else [f"{own.total_cost:,.2f}", f"{own.reserve:,.2f}"]
            figures = [f"{own.total:,.2f}", *(money or [f"{own.reserve_returns:,}"])]
            return [name, "" if own is self else own.model, *figures]

        if not self.groups:
            return []
        last = ["returns to reserve for"] if self.cost is None else ["expected cost", "reserve"]
        rows = [*(row(name, own) for name, own in self.groups.items()), row("all", self)]
        return [table(["group", "model", "expected returns", *last], rows)]

    def _assumptions(self) -> list[tuple[str, str]]:
        sales = self.future_sales.sum()
        found = [
            ("Model", f"{self.model}. {self.why}"),
            ("Checks", self.checks.verdict()),
            ("Period", self.period)
            if self.period
            else ("Convention", f"{self.convention}: {CONVENTIONS[self.convention]}"),
            (
                "Warranty",
                f"until the age of {number(self.warranty)}, in periods"
                if self.warranty
                else "no limit: every failure is a claim",
            ),
            ("Future sales", f"{sales:,.0f} units in all" if sales else "none"),
        ]
        if self._costs.size:
            basis = f"the mean of {self._costs.size:,}; the reserve allows for their spread"
            found.append(("Cost of a claim", f"{self.claim_cost:,.2f}, {basis}"))
        if waiting := self.unreported:
            cost = "" if waiting["cost"] is None else f", costing {waiting['cost']:,.2f}"
            text = f"{waiting['claims']:,.2f} claims{cost}; each counts in the period of its report"
            found.append(("Not yet reported", text))
        if used := self.records:
            counts = (used[key] for key in ("units", "sales", "rows_used", "claims"))
            text = "{:,} of {:,} sales, {:,} of {:,} claims".format(*counts)
            if money := sum((self.money_left_out or {}).values()):
                text += f"; those left out cost {money:,.2f}"
            found.append(("Rows used", text))
        return found

    def __repr__(self) -> str:
        return (
            f"Forecast(total={self.total:.6g}, reserve_returns={self.reserve_returns}, "
            f"convention={self.convention!r})"
        )
