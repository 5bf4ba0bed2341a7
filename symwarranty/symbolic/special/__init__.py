"""The functions of the language, each with its node and its record.

To add one, write its class in the file of its kind, under `@defined(Function(...))`. The parser,
doubles, mpmath, Arb, the limit rules, plain SymPy and scripts all read that record, and
tests/symbolic/test_functions.py holds every record to one meaning on all of them.
"""

from .elementary import Logistic, Remainder, Softplus, StandardCumulative, logarithm
from .exponentiated import OddsLog, PowerCumulative, PowerHazard, log_complement, power_cumulative
from .gamma import Binomial, Factorial
from .hints import Careful, Stable
from .incomplete_gamma import (
    GammaByShape,
    GammaCumulative,
    GammaHazard,
    GammaRest,
    GammaShare,
    poisson,
)
from .mixtures import Mixed, MixtureCumulative, MixtureShare
from .normal import NormalCumulative, NormalHazard, NormalInverse
from .record import FUNCTIONS, Function, Special
from .series import Multiplied, Repeated, SeriesMean, SeriesSum, Summed

IMPORTED = {kind: build for f in FUNCTIONS.values() for kind, build in f.imported.items()}
"""How each of SymPy's functions that has a node of ours is read."""

__all__ = [
    "IMPORTED",
    "FUNCTIONS",
    "Binomial",
    "Careful",
    "Factorial",
    "Function",
    "GammaByShape",
    "GammaCumulative",
    "GammaHazard",
    "GammaRest",
    "GammaShare",
    "Logistic",
    "Mixed",
    "MixtureCumulative",
    "MixtureShare",
    "Multiplied",
    "NormalCumulative",
    "NormalHazard",
    "NormalInverse",
    "OddsLog",
    "PowerCumulative",
    "PowerHazard",
    "Remainder",
    "Repeated",
    "SeriesMean",
    "SeriesSum",
    "Softplus",
    "Special",
    "Stable",
    "StandardCumulative",
    "Summed",
    "log_complement",
    "logarithm",
    "poisson",
    "power_cumulative",
]
