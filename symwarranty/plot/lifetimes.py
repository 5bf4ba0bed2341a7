"""Plots of lifetimes, beliefs and data."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..errors import InputError, unknown
from ..fielddata.fitting.estimate import Fit
from ..fielddata.forecasting.forecast import Forecast
from ..lifetimes import Lifetime
from ..lifetimes.bayesian import BayesianWeibull
from ..render.units import Measure, Units, heading
from .axes import BLUE, GREY, ORANGE, Axes, labelled, literal, prepared
from .chart import draw
from .paper import probability_chart

_MOST_STEPS = 2000


def hazard(
    lifetime: Lifetime, *, until: float | None = None, time: str = "", ax: Axes | None = None
) -> Axes:
    """The hazard, by default up to the age that 99% of units do not reach.

    `time` names the unit of the ages, here and in the plots of a fit, whose records may name it.
    """
    if lifetime.batch_shape():
        raise InputError("a hazard plot needs single values, not arrays. Draw each on one Axes.")
    failing = lifetime.cdf(np.inf)
    until = until or min(lifetime.quantile(0.99 * failing), 8 * lifetime.quantile(0.75 * failing))
    ages = np.linspace(0, until, 500)[1:]
    rates, ax = lifetime.hazard(ages), prepared(ax)
    ax.plot(ages, rates, color=None if ax.lines else BLUE)
    finite = rates[np.isfinite(rates)]
    top = 1.08 * min(finite.max(), 2 * finite[5:].max())
    ax.set(xlim=(0, until), ylim=(0, max(top, ax.get_ylim()[1] if len(ax.lines) > 1 else 0)))
    return labelled(
        ax, heading("age", time), heading("hazard", Units(time).label(Measure.PER_TIME))
    )


def posterior(belief: BayesianWeibull, parameter: str = "shape", *, ax: Axes | None = None) -> Axes:
    """The prior against the posterior, for the `shape` or the `coefficient`."""
    if not isinstance(belief, BayesianWeibull):
        raise InputError("only a BayesianWeibull has a prior and a posterior.")
    if parameter not in ("shape", "coefficient"):
        raise unknown("parameter", parameter, ("shape", "coefficient"))
    ax, stages = prepared(ax), (("prior", belief.prior, GREY), ("posterior", belief, BLUE))
    if parameter == "shape":
        for side, (label, stage, colour) in zip((-1, 1), stages, strict=True):
            cells = stage.single_posterior()
            width = (
                0.42
                * (stage.values["shape_prior.high"] - stage.values["shape_prior.low"])
                / stage.points
            )
            ax.bar(cells.shapes + side * width / 2, cells.weights, width, color=colour, label=label)
        return labelled(ax, "shape", "probability")
    spans = [stage.credible_intervals(0.998)["coefficient"] for _, stage, _ in stages]
    alpha = np.unique([np.linspace(*span, 300) for span in spans])[:, None]
    for label, stage, colour in stages:
        cells = stage.single_posterior()
        shape = cells.gamma_shape
        logs = shape * cells.log_rates + special.xlogy(shape - 1, alpha) - cells.rates * alpha
        ax.plot(
            alpha, np.exp(logs - special.gammaln(shape)) @ cells.weights, color=colour, label=label
        )
    ax.set(xlim=(0, None), ylim=(0, None))
    return labelled(ax, "coefficient", "density")


def fit(result: Fit, *, time: str = "", ax: Axes | None = None) -> Axes:
    """The fitted lifetime against an estimate that assumes no family."""
    ax, steps, life = prepared(ax), result.empirical, result.lifetime
    kept = np.unique(
        np.linspace(0, steps.ages.size - 1, min(steps.ages.size, _MOST_STEPS)).astype(int)
    )
    ages = np.linspace(0, 1.08 * (steps.ages[-1] if steps.ages.size else life.quantile(0.5)), 300)
    ax.step(
        np.r_[0, steps.ages[kept]],
        np.r_[0, steps.values[kept]],
        where="post",
        color=GREY,
        label=f"data ({steps.method})",
    )
    repaired = result.data.recurrent
    ax.plot(
        ages,
        life.cumulative_hazard(ages) if repaired else life.cdf(ages),
        color=BLUE,
        label=literal(f"fit ({life.title})"),
    )
    ax.set(xlim=(0, ages[-1]), ylim=(0, None))
    height = "mean number of failures of a unit" if repaired else "share failed"
    return labelled(ax, heading("age", time or result.time_unit or ""), height)


def probability(result: Fit, *, time: str = "", ax: Axes | None = None) -> Axes:
    """A fit and its data on Weibull paper, where a Weibull lifetime is a straight line."""
    return draw(probability_chart(result, time), ax)


def forecast(result: Forecast, *, ax: Axes | None = None) -> Axes:
    """Past returns, then the expected ones with their prediction intervals."""
    ax, coming = prepared(ax), np.arange(1, result.expected.size + 1)
    ax.bar(np.arange(1 - result.observed.size, 1), result.observed, color=GREY, label="observed")
    ax.bar(coming, result.expected, color=BLUE, label="expected")
    ax.vlines(
        coming,
        *result.intervals.T,
        color=ORANGE,
        label=f"{100 * result.confidence:g}% interval"
        if result.checks.passed
        else "interval, if the model held",
    )
    if past := result.backtest:
        held = np.arange(1 - past.actual.size, 1)
        ax.vlines(held, *past.intervals.T, color=ORANGE)
        ax.plot(held, past.expected, "o", color=BLUE, label="expected in the backtest")
    ax.locator_params("x", integer=True)
    ax.legend(frameon=False, fontsize="small", loc="upper left")
    return labelled(ax, "period (0 is the last one observed)", "returns", legend=False)
