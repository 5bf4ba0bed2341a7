"""Each bound that branch and bound relies on holds the values that mpmath finds inside it."""

import math

import mpmath as mp
import numpy as np
import pytest

import symwarranty as sw
from symwarranty.certification.arithmetic import sums
from symwarranty.certification.arithmetic.evaluator import Evaluator
from symwarranty.certification.arithmetic.interval import Interval
from symwarranty.certification.bounds.by_levels import ByLevels
from symwarranty.certification.bounds.region import Region
from symwarranty.certification.result import Budget
from symwarranty.numerics.programs.precise import working_bits

SIDES = {
    "N": [(1, 1), (3, 3), (2, 5), (4, 90), (1, math.inf), (12, math.inf)],
    "T": [(0, 0.7), (0.5, 0.55), (2, 2.3), (3, 11), (8, math.inf), (4, 4)],
}


def H(t):
    return (mp.mpf(t) / 5) ** 2


def rest(n, x):
    return mp.gammainc(n, x, regularized=True)


# Each is A and D for the level 0.7, in the product's words and in mpmath's.
FORMULAS = {
    "gamma shares": (
        ("N*gammainc(N, T) + T*gammaincc(N, T)", "1"),
        lambda n, t: n * (1 - rest(n, t)) + t * rest(n, t) - 0.7,
    ),
    "poisson": (
        ("9 - 5*T*H(T)^N*R(T)/factorial(N)", "1"),
        lambda n, t: 8.3 - 5 * t * H(t) ** n * mp.exp(-H(t)) / mp.factorial(n),
    ),
    "signed sum": (
        ("sum((j - T)*(-0.8)^j, j, 0, N - 1)", "1"),
        lambda n, t: sum((j - t) * mp.mpf(-0.8) ** j for j in range(n)) - 0.7,
    ),
    "gained hazard": (
        ("sum(H(j*T/3 + T) - H(j*T/3), j, 0, N - 1)", "N*T"),
        lambda n, t: sum(H(j * t / 3 + t) - H(j * t / 3) for j in range(n)) - 0.7 * n * t,
    ),
    "slow series": (
        ("9 - sum(1/(j + T)^2, j, 1, inf)", "N"),
        lambda n, t: 9 - mp.zeta(2, 1 + t) - 0.7 * n,
    ),
    "kinked": (
        ("(T - 2.1)^2*N - T^3/9 + max(T, 2.2)", "1"),
        lambda n, t: (t - 2.1) ** 2 * n - t**3 / 9 + max(t, 2.2) - 0.7,
    ),
    "mass of a count": (
        ("N + T", "integral(gammaincc(N, H(u)), u, 0, inf)"),
        lambda n, t: n + t - 3.5 * mp.rf(n, 0.5),
    ),
    "mass of a share": (
        ("N + T", "integral(R(u)^(1/T), u, 0, inf)"),
        lambda n, t: n + t - 1.75 * mp.sqrt(mp.pi * t),
    ),
    "all failed": (
        ("N/9", "T^2*(1 - F(T)^N)"),
        lambda n, t: mp.mpf(n) / 9 - 0.7 * t**2 * (1 - (-mp.expm1(-H(t))) ** n),
    ),
}


def inside(side, whole):
    a, b = side
    points = np.geomspace(a or b * 1e-4, b if b < math.inf else 25 * a, 5)
    return {int(x + 0.5) for x in points} if whole else set(np.clip(points, a, b))


@pytest.mark.parametrize("name", FORMULAS)
def test_no_point_of_a_box_lies_below_its_bound(name, monkeypatch):
    monkeypatch.setattr(sums, "_MOST_TERMS", 40)  # more is left to the integral test
    (cost, length), exact = FORMULAS[name]
    life = sw.Weibull(scale=5, shape=2) if any(c in cost + length for c in "HRF") else None
    model = sw.Custom(life, cost=cost, length=length, decision=["N", "T"], integer=["N"])
    (batch,) = model.batches()[1]
    finite = 0
    with working_bits(96), np.errstate(all="ignore"):
        problem = batch.structure
        evaluator = Evaluator(problem.laws, batch.values, Budget(10**7), 2.0**-38)
        function = ByLevels(Region(problem.objective, evaluator)).main
        for counts in SIDES["N"]:
            for ages in SIDES["T"]:
                bound = function.least((counts, ages), Interval.of(0.7), (3, 2.1))
                values = [exact(n, t) for n in inside(counts, True) for t in inside(ages, False)]
                assert float(bound) <= min(values) + 1e-11 * (1 + abs(min(values))), (counts, ages)
                finite += bound.is_finite()
    assert finite >= 12
