"""The maker's cost of a pro-rata warranty, which may begin with a free period."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace

import sympy as sp

from ..calculus.objective import Objective
from ..numerics.programs.rounding import Signed
from ..parametric.parameter import Domain, Parameter
from ..render.units import Measure
from ..simulation import warranties
from ..solving.problem import Aside, Wording
from ..symbolic.algebra import integral
from ..symbolic.nodes import BySign, Smaller
from ..symbolic.special import Stable
from .common import DISCOUNT_RATE, F, cost, f, present_value
from .model import Model


class RebateWarranty(Model):
    """The maker's expected refund: at the first failure, a share of the price that falls to 0.

    The whole price is refunded during the free period. With none, this is the pro-rata warranty.
    """

    name = "rebate-warranty"
    declared = (
        cost("price", "P", "price of a unit", 150),
        Parameter("warranty", "w", "length of the warranty", example=3, measure=Measure.TIME),
        Parameter(
            "free_period",
            "w_1",
            "time with a full refund",
            Domain.NONNEGATIVE,
            1,
            0,
            measure=Measure.TIME,
        ),
        replace(DISCOUNT_RATE, meaning="continuous discount rate"),
    )
    ordered = (("free_period", "warranty"),)
    wording = Wording(
        "Cost of a rebate warranty",
        "expected warranty cost of a unit sold",
        assumptions=(
            "A unit that fails within the warranty earns one refund, and the warranty then ends.",
            "Every such failure is claimed.",
        ),
    )
    play = staticmethod(warranties.rebate_warranty)

    def build_objective(self, p: SimpleNamespace, x: sp.Symbol, u: sp.Symbol) -> Objective:
        w, free = p.warranty, p.free_period
        in_full = present_value(f, F, p.discount_rate, u, sp.S.Zero, free)
        in_part = integral((w - u) * sp.exp(-p.discount_rate * u) * f(u), u, free, w)
        if in_part != 0:
            # Where the periods are equal it is 0, but has no slope: a root of 0 says both.
            none = Stable(sp.S.Zero, sp.sqrt(Signed(w - free)))
            in_part = BySign(w - free, 0, none, in_part / (w - free))
        return Objective(p.price * (in_full + in_part))

    def build_asides(self, p: SimpleNamespace, u: sp.Symbol) -> list[Aside]:
        w, free = p.warranty, p.free_period
        share = (w - u) / w if free == 0 else 1 if free == w else Smaller(1, (w - u) / (w - free))
        refund = sp.Function("q")(u)
        return [
            Aside(
                "series", "A failure at an age within the warranty earns", refund, p.price * share
            ),
            Aside(
                "series",
                "Only the first failure counts, so weigh each refund by the density of the life.",
                sp.Symbol("E"),
                sp.Integral(refund * sp.exp(-p.discount_rate * u) * f(u), (u, 0, w)),
            ),
        ]
