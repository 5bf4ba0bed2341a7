"""Weibull age replacement in each library, and in mpmath."""

from __future__ import annotations

from typing import Any

import mpmath as mp
import numpy as np
import surpyval
from reliability.Repairable_systems import optimal_replacement_time
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from repyability import NonRepairable

import symwarranty as sw


def ours(scale: Any, shape: Any, preventive: Any, failure: Any, discount: float = 0.0) -> Any:
    life = sw.Weibull(scale=scale, shape=shape)
    costs = {"preventive_cost": preventive, "failure_cost": failure, "discount_rate": discount}
    return sw.AgeReplacement(life, **costs).solve().optimum


def relife(scale: Any, shape: Any, preventive: Any, failure: Any, discount: float = 0.0) -> Any:
    policy = AgeReplacementPolicy(Weibull(shape, 1 / scale))
    return np.squeeze(policy.compute_optimal_ar(discount, cf=failure, cp=preventive))


def repyability(scale: float, shape: float, preventive: float, failure: float) -> float:
    part = NonRepairable(surpyval.Weibull.from_params([scale, shape]))
    part.set_costs_planned_and_unplanned(preventive, failure)
    return part.find_optimal_replacement()


def reliability(scale: float, shape: float, preventive: float, failure: float) -> float:
    quiet = {"show_time_plot": False, "show_ratio_plot": False, "print_results": False}
    return optimal_replacement_time(preventive, failure, scale, shape, q=0, **quiet).ORT


def repyability_renewals(scale: float, times: Any) -> Any:
    return (
        NonRepairable(surpyval.Gamma.from_params([2, 1 / scale])).failures(times).expected_failures
    )


def exact(
    scale: float, shape: float, preventive: float, failure: float, discount: float = 0.0
) -> float:
    """The root of the textbook condition at 25 digits, with quadrature for a discount."""
    if shape <= 1 or failure <= preventive:
        return np.inf

    def condition(log_age: Any) -> Any:
        age, rate = mp.exp(log_age), discount * scale
        area = mp.gammainc(1 / mp.mpf(shape), 0, age**shape) / shape
        if discount:
            area = mp.quad(lambda t: mp.exp(-rate * t - t**shape), [0, age / 100, age])
        failed = 1 - mp.exp(-rate * age - age**shape) - rate * area
        return mp.log((shape * age ** (shape - 1) * area - failed) * (failure / preventive - 1))

    with mp.workdps(25):
        return float(scale * mp.exp(mp.findroot(condition, (-4, 3), solver="anderson")))
