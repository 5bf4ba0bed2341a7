"""A lifetime is its cumulative hazard: families, typed formulas, combinations and beliefs."""

from . import abstract, bayesian, combinations, families, from_scipy, typed  # noqa: F401  (fills the catalogue)
from .lifetime import FAMILIES, Lifetime

__all__ = ["FAMILIES", "Lifetime"]
