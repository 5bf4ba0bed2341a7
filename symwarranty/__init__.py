"""Warranty and replacement decisions, with the reasoning shown and the guarantee stated."""

from __future__ import annotations

import importlib
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `symwarranty --help` imports no SymPy.
_HOMES = {
    "errors": "InputError MissingDependencyError NumericalError SymwarrantyError",
    "explain.derivation": "Derivation",
    "inference.fitting": "Fit fit",
    "inference.forecast": "Forecast forecast",
    "io.problem_file": "from_dict load",
    "lifetimes": "Lifetime",
    "lifetimes.bayesian": "BayesianWeibull",
    "lifetimes.combinations": "Competing Mixture",
    "lifetimes.families": (
        "Exponential Gamma GeneralizedExponential Gompertz LogLogistic Lognormal Weibull"
    ),
    "lifetimes.renewal": "renewal_density renewal_function renewal_variance",
    "models": "Model",
    "models.age_replacement": "AgeReplacement",
    "models.block_replacement": "BlockReplacement",
    "models.custom": "Custom",
    "models.periodic_replacement": "PeriodicReplacement",
    "models.post_warranty_replacement": "PostWarrantyReplacement",
    "models.repair_warranty": "RepairWarranty",
    "models.replacement_warranty": "ReplacementWarranty",
    "models.single_replacement": "SingleReplacement",
    "models.two_failure_replacement": "TwoFailureReplacement",
    "reporting.report": "Report report",
    "simulation.result": "Simulation",
    "studies.check": "Check Verdict check",
    "studies.compare": "Comparison compare",
    "studies.sensitivity": "Sensitivity sensitivity",
    "studies.sweep": "Sweep sweep",
    "studies.warranty_length": "longest_warranty",
    "solving.solution": "Guarantee Solution Status",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}
_MODULES = ("blocks", "plot")
__all__ = sorted([*_HOME_OF, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f".{name}", __name__)
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f".{_HOME_OF[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
