"""The cumulative hazard of a mixture, and each part's share of its survivors."""

from __future__ import annotations

import numpy as np
import sympy as sp

from .record import Array, Function, Primitives, Special, Wide, defined


def _relative_survivors(pairs: tuple[Array, ...]) -> tuple[Array, list[Array]]:
    weights, cumulatives = pairs[::2], pairs[1::2]
    least = cumulatives[0]
    for cumulative in cumulatives[1:]:
        least = np.minimum(least, cumulative)
    gaps = [np.where(cumulative == least, 0.0, least - cumulative) for cumulative in cumulatives]
    return least, [weight * np.exp(gap) for weight, gap in zip(weights, gaps, strict=True)]


def _mixture_cumulative(*pairs: Array) -> Array:
    total = sum(pairs[::2])
    failed = -sum(w * np.expm1(-h) for w, h in zip(pairs[::2], pairs[1::2], strict=True)) / total
    least, survivors = _relative_survivors(pairs)
    return np.where(failed < 0.5, -np.log1p(-failed), least - np.log(sum(survivors) / total))


def _mixture_share(*pairs: Array) -> Array:
    _, survivors = _relative_survivors(pairs)
    return survivors[0] / sum(survivors)


def _survivors(m: Primitives, pairs: tuple[Wide, ...]) -> list[Wide]:
    return [w * m.call("exp", -h) for w, h in zip(pairs[::2], pairs[1::2], strict=True)]


class Mixed(Special):
    """A function of a mixture's parts, given as (weight, cumulative hazard) pairs in a row."""

    def survivors(self) -> list[sp.Expr]:
        pairs = zip(self.args[::2], self.args[1::2], strict=True)
        return [weight * sp.exp(-cumulative) for weight, cumulative in pairs]

    def share(self, part: int) -> sp.Expr:
        args = self.args
        return MixtureShare(
            *args[2 * part : 2 * part + 2], *args[: 2 * part], *args[2 * part + 2 :]
        )


@defined(
    Function(
        _mixture_cumulative,
        lambda m, *pairs: -m.call("log", sum(_survivors(m, pairs)) / sum(pairs[::2])),
        script="mixture_cumulative({all})",
        routine='''
def mixture_cumulative(*pairs):
    """The cumulative hazard of a mixture, from each part's weight and cumulative hazard."""
    return -np.logaddexp.reduce(np.log(pairs[::2]) - pairs[1::2]) + np.log(sum(pairs[::2]))
''',
        smooth_from=None,
    )
)
class MixtureCumulative(Mixed):
    """The cumulative hazard of the mixture. The weights add up to 1, but for rounding."""

    def textbook(self) -> sp.Expr:
        return -sp.log(sp.Add(*self.survivors()))

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        share = self.share((argindex - 1) // 2)
        if argindex % 2 == 0:
            return share
        return 1 / sp.Add(*self.args[::2]) - share / self.args[argindex - 1]


@defined(
    Function(
        _mixture_share,
        lambda m, *pairs: _survivors(m, pairs)[0] / sum(_survivors(m, pairs)),
        script="mixture_share({all})",
        routine='''
def mixture_share(*pairs):
    """The first part's share of the survivors."""
    return special.softmax(np.log(pairs[::2]) - pairs[1::2])[0]
''',
        smooth_from=None,
        never_negative=True,
    )
)
class MixtureShare(Mixed):
    """The first part's share of the survivors."""

    def textbook(self) -> sp.Expr:
        return self.survivors()[0] / sp.Add(*self.survivors())

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        part = (argindex - 1) // 2
        slope = self * (self.share(part) - int(part == 0))
        return slope if argindex % 2 == 0 else -slope / self.args[argindex - 1]
