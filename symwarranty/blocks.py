"""The blocks that the built-in models are written from, for a cost of your own in SymPy.

>>> import sympy, symwarranty as sw
>>> from symwarranty.blocks import F, R, integral
>>> T, u, c_p, c_f = sympy.symbols("T u c_p c_f")
>>> model = sw.Custom(
...     sw.Weibull(), decision=T, cost=c_p * R(T) + c_f * F(T), length=integral(R(u), u, 0, T)
... )
>>> model.derive().condition
Eq(h(T)*Integral(R(u), (u, 0, T)) - F(T), c_p/(c_f - c_p))
"""

from .models.common import F, H, M, R, f, h, positive_part, present_value
from .symbolic.algebra import integral

__all__ = ["F", "H", "M", "R", "f", "h", "integral", "positive_part", "present_value"]
