"""Plots with matplotlib. Each takes an Axes as `ax`, or makes one, and returns it."""

from .checks import checks
from .costs import cost_curve, policy_map, sensitivity, sweep
from .fleets import plan
from .lifetimes import fit, forecast, hazard, posterior, probability
from .surface import contours

__all__ = [
    "checks",
    "contours",
    "cost_curve",
    "fit",
    "forecast",
    "hazard",
    "plan",
    "policy_map",
    "posterior",
    "probability",
    "sensitivity",
    "sweep",
]
