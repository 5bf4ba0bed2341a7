"""The forecast that would have been made some periods ago, beside what happened."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...errors import InputError, SymwarrantyError, cause_of
from ...numerics.programs.arrays import Array
from ...render.document import Block, Heading, number, paragraph, table
from ..checking.axis import Axis, Bins
from ..checking.comparison import Comparison
from ..fitting.estimate import percent
from ..reading.observations import counted
from .claims import Claims
from .field import Field
from .prediction import Method, predicted


@dataclass(frozen=True, eq=False)
class Backtest:
    """Arrays have an entry for each period that was held back. Its sales are taken as known."""

    expected: Array
    intervals: Array
    actual: Array
    reserve_returns: int
    parameters: dict[str, float]
    p_value: float = 1.0
    """At most the chance that a right model misses some period, or the total, so widely."""

    @property
    def outside(self) -> Array:
        """Whether each period's returns lay outside its interval."""
        return (self.actual < self.intervals[:, 0]) | (self.actual > self.intervals[:, 1])

    def to_dict(self) -> dict[str, object]:
        return vars(self) | {"outside": self.outside}

    def comparison(self) -> Comparison:
        periods = [str(k + 1 - self.actual.size) for k in range(self.actual.size)]
        advice = (
            "Something may have changed since, which the model does not follow. Look at the claims "
            "of those periods."
        )
        axis = Axis("backtest", "in period {}", advice)
        return _Predicted(
            axis,
            Bins(levels=periods),
            self.actual,
            self.expected,
            "returns",
            of_total=True,
            p=self.p_value,
        )

    def as_blocks(self, confidence: float) -> list[Block]:
        rows = [
            (
                str(k + 1 - self.actual.size),
                f"{mean:,.2f}",
                f"{low:,} to {high:,}",
                f"{actual:,.0f}",
                "" if low <= actual <= high else "outside",
            )
            for k, (mean, (low, high), actual) in enumerate(
                zip(self.expected, self.intervals, self.actual, strict=True)
            )
        ]
        return [
            Heading("Backtest"),
            paragraph(
                "With the last {} held back, the forecast is {} returns, and there were {}. The "
                "reserve for {} would {}have sufficed. Outside their "
                "intervals: {} of {}, where chance gives {}.",
                counted(self.actual.size, "period").removeprefix("1 "),
                f"{self.expected.sum():,.2f}",
                f"{self.actual.sum():,.0f}",
                f"{self.reserve_returns:,}",
                "not " * bool(self.actual.sum() > self.reserve_returns),
                str(self.outside.sum()),
                counted(self.actual.size, "period"),
                number((1 - confidence) * self.actual.size, 2),
            ),
            table(
                ("period", "expected returns", f"{percent(confidence)} interval", "actual", ""),
                rows,
            ),
        ]


@dataclass(frozen=True, eq=False)
class _Predicted(Comparison):
    """Its expected counts were forecast, so their own laws give the p-value."""

    p: float = 1.0

    @property
    def p_value(self) -> float:
        return self.p


def _surprise(claims: Claims, count: float) -> float:
    """The two-sided chance of a count so far out."""
    above = claims.exceeding(int(count) - 1) if count else 1.0
    return 2 * min(above, 1 - claims.exceeding(int(count)))


def backtested(field: Field, periods: int, method: Method) -> Backtest:
    if field.earlier is None:
        raise InputError(
            "a backtest needs the calendar. Give a Nevada chart, or --sales and --claims."
        )
    try:
        then, actual = field.earlier(periods)
        found = predicted(then, method, np.zeros(periods))
    except SymwarrantyError as error:
        cause = cause_of(error)
        raise InputError(
            f"with {counted(periods, 'period')} held back, {cause}. Hold back fewer."
        ) from None
    outlook, confidence = found.outlook, found.fit.confidence
    chances = list(map(_surprise, [*outlook.by_period, outlook.overall], [*actual, actual.sum()]))
    return Backtest(
        outlook.expected,
        outlook.intervals(confidence),
        actual,
        outlook.overall.quantile(confidence),
        found.fit.parameters,
        float(np.clip(min(chances) * len(chances), 0, 1)),
    )
