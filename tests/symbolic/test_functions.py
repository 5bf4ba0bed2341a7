"""Every function's record means the same in doubles, mpmath, Arb, plain SymPy and scripts."""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from scipy import special as sc

from symwarranty.certification.arithmetic.evaluator import Evaluator
from symwarranty.certification.arithmetic.interval import Interval, Undefined
from symwarranty.certification.result import Budget
from symwarranty.exporting.code import Names, Printer
from symwarranty.exporting.routines import ROUTINES
from symwarranty.numerics.compiler.kernel import Kernel
from symwarranty.numerics.programs.precise import Balls, working_bits
from symwarranty.solving.floats import Floats
from symwarranty.symbolic import nodes
from symwarranty.symbolic import special as ours
from symwarranty.symbolic.algebra import derivative, to_sympy
from symwarranty.symbolic.parser import read_formula

x, k = sp.symbols("x k", real=True)
K, NAN, INF = mp.mpf(5) / 2, mp.nan, mp.inf
POINTS = [-math.inf, -2.5, -0.3, 0.0, 1e-9, 0.3, 1.0, 2.5, 3.0, 40.0, math.inf]


def upper(z):
    return mp.gammainc(K, z, regularized=True)


def from_zero(function, at_zero, at_infinity):
    def twin(z):
        return NAN if z < 0 else at_zero if z == 0 else at_infinity if z == INF else function(z)

    return twin


def everywhere(function, before, beyond):
    return lambda z: before if z == -INF else beyond if z == INF else function(z)


def gamma(z):
    return None if z <= 0 and z == mp.floor(z) else mp.gamma(z)


def failed(y):
    return -mp.expm1(-y)


def mixed(z):
    return (mp.exp(-z) + 3 * mp.exp(-1)) / 4


# For each record: a call in x and k = 2.5, and its twin in mpmath. None is a pole or no limit.
TWINS = {
    sp.Pow: (sp.sqrt(x), lambda z: None if z == -INF else NAN if z < 0 else mp.sqrt(z)),
    sp.exp: (sp.exp(x), everywhere(mp.exp, 0, INF)),
    sp.log: (sp.log(x), from_zero(mp.log, -INF, INF)),
    sp.floor: (sp.floor(x / k * 10), lambda z: mp.floor(4 * z)),
    sp.ceiling: (sp.ceiling(x * 10 / 3), lambda z: mp.ceil(z * 10 / 3 - mp.mpf(10) ** -40)),
    nodes.Larger: (nodes.Larger(x, k), lambda z: max(z, K)),
    nodes.Smaller: (nodes.Smaller(x, k), lambda z: min(z, K)),
    nodes.BySign: (nodes.BySign(25 * x / 3 - k, 1, 2, 3), lambda z: 2 + mp.sign(z - mp.mpf("0.3"))),
    nodes.Count: (nodes.Count(x, 0), lambda z: mp.ceil(z) - 1 if 0 < z < INF else None),
    sp.erf: (sp.erf(x), mp.erf),
    sp.erfc: (sp.erfc(x), mp.erfc),
    sp.gamma: (sp.gamma(x), everywhere(gamma, None, INF)),
    sp.loggamma: (sp.loggamma(x), from_zero(mp.loggamma, None, INF)),
    sp.polygamma: (sp.polygamma(0, x), lambda z: mp.digamma(z) if 0 < z < INF else None),
    ours.Factorial: (ours.Factorial(x), everywhere(lambda z: gamma(z + 1), None, INF)),
    ours.Binomial: (ours.Binomial(x, 2), everywhere(lambda z: z * (z - 1) / 2, None, None)),
    ours.Remainder: (ours.Remainder(k, x), lambda z: K - z if -INF < z <= K else None),
    ours.Softplus: (ours.Softplus(x), everywhere(lambda z: mp.log1p(mp.exp(z)), 0, INF)),
    ours.Logistic: (ours.Logistic(x), everywhere(lambda z: 1 / (1 + mp.exp(-z)), 0, 1)),
    ours.NormalCumulative: (
        ours.NormalCumulative(x),
        everywhere(lambda z: -mp.log(mp.ncdf(-z)), 0, INF),
    ),
    ours.NormalHazard: (
        ours.NormalHazard(x),
        everywhere(lambda z: mp.npdf(z) / mp.ncdf(-z), 0, INF),
    ),
    ours.NormalInverse: (
        ours.NormalInverse(x),
        from_zero(lambda z: mp.sqrt(2) * mp.erfinv(1 - 2 * mp.exp(-z)), -INF, INF),
    ),
    ours.GammaCumulative: (
        ours.GammaCumulative(x, k),
        from_zero(lambda z: -mp.log(upper(z)), 0, INF),
    ),
    ours.GammaHazard: (
        ours.GammaHazard(x, k),
        from_zero(lambda z: z ** (K - 1) * mp.exp(-z) / mp.gammainc(K, z), 0, 1),
    ),
    ours.GammaByShape: (
        ours.GammaByShape(x, k, 1),
        from_zero(
            lambda z: mp.diff(lambda a: -mp.log(mp.gammainc(a, z, regularized=True)), K), 0, None
        ),
    ),
    ours.GammaShare: (ours.GammaShare(x, k), from_zero(lambda z: 1 - upper(z), 0, 1)),
    ours.GammaRest: (ours.GammaRest(x, k), from_zero(upper, 1, 0)),
    ours.PowerCumulative: (
        ours.PowerCumulative(x, k),
        from_zero(lambda z: -mp.log(1 - failed(z) ** K), 0, INF),
    ),
    ours.PowerHazard: (
        ours.PowerHazard(x, k),
        from_zero(lambda z: K * mp.exp(-z) * failed(z) ** (K - 1) / (1 - failed(z) ** K), 0, 1),
    ),
    ours.OddsLog: (ours.OddsLog(x), from_zero(lambda z: -mp.expm1(z) * mp.log(failed(z)), 0, 1)),
    ours.MixtureCumulative: (
        ours.MixtureCumulative(k / 10, x, 1 - k / 10, 1),
        lambda z: None if z == -INF else -mp.log(mixed(z)),
    ),
    ours.MixtureShare: (
        ours.MixtureShare(k / 10, x, 1 - k / 10, 1),
        lambda z: None if z == -INF else mp.exp(-z) / 4 / mixed(z),
    ),
    ours.SeriesSum: (
        ours.SeriesSum(x, 3),
        everywhere(lambda z: 1 + mp.exp(-z) + mp.exp(-2 * z), None, 1),
    ),
    ours.SeriesMean: (
        ours.SeriesMean(x, 2),
        everywhere(lambda z: mp.exp(-z) / (1 + mp.exp(-z)), None, 0),
    ),
}
KINDS = pytest.mark.parametrize("kind", TWINS, ids=lambda kind: kind.__name__)
BRANCHING = (nodes.Larger, nodes.Smaller, nodes.BySign)
WIDE = pytest.mark.parametrize(
    "kind",
    [kind for kind in TWINS if ours.FUNCTIONS[kind].precise or kind in BRANCHING],
    ids=lambda kind: kind.__name__,
)


def cases(kind, points=POINTS):
    with mp.workdps(60):
        values = [(z, TWINS[kind][1](mp.mpf(repr(z)))) for z in points]
    return [(z, float(value)) for z, value in values if value is not None]


def near(value, rel=1e-12):
    return pytest.approx(value, rel=rel, abs=1e-300, nan_ok=True)


def test_every_record_has_a_twin():
    assert TWINS.keys() == ours.FUNCTIONS.keys()


@KINDS
def test_doubles(kind):
    kernel, (points, values) = Kernel([TWINS[kind][0]], {}, x), zip(*cases(kind), strict=True)
    rel = 1e-8 if kind is ours.GammaByShape else 1e-10  # the first comes from differences
    with np.errstate(all="ignore"):
        assert kernel({k: np.float64(K)}, np.array(points))[0].tolist() == near(values, rel)
        singly = [float(kernel({k: np.float64(K)}, np.float64(z))[0]) for z in points]
    assert singly == near(values, rel)


@WIDE
def test_mpmath(kind):
    floats = Floats(50, None, {})
    for z, value in cases(kind):
        scope = floats.scope_of({x: z, k: 2.5})
        assert float(floats.evaluate(TWINS[kind][0], scope)) == near(value), z


@WIDE
def test_arb(kind):
    for z, value in cases(kind):
        assert float(Balls().sharp(TWINS[kind][0], {x: z, k: 2.5}).mid()) == near(value), z


@WIDE
def test_intervals(kind):
    """Tight at each point, and around every value over each range between two points."""
    with working_bits(96):
        evaluator = Evaluator({}, {k: np.float64(K)}, Budget(10**6), 1e-13)
        for z, value in cases(kind, POINTS[1:-1]):
            over = evaluator.over({x: Interval.decimal(z)})
            if math.isnan(value):
                with pytest.raises(Undefined):
                    over(TWINS[kind][0])
            else:
                assert over(TWINS[kind][0]).in_doubles() == near((value, value), 1e-10), z
        known = [pair for pair in cases(kind) if not math.isnan(pair[1])]
        for i, j in zip(*np.triu_indices(len(known), 1), strict=True):
            side = Interval.decimal(known[i][0]).hull(Interval.decimal(known[j][0]))
            low, high = evaluator.over({x: side})(TWINS[kind][0]).in_doubles()
            for z, value in known[i : j + 1]:
                assert low <= value <= high or value in (near(low), near(high)), (side.lo, z)


@KINDS
def test_plain_sympy(kind):
    """At finite points, which is where `subs` is defined."""
    plain = to_sympy(TWINS[kind][0])
    for z, value in cases(kind, [-2.5, -0.3, 0.3, 1.0, 2.5, 3.0]):
        if kind is ours.GammaByShape:
            found = plain.doit().subs({x: z, k: 2.5}).evalf(30)
        elif kind is ours.NormalInverse:  # SymPy evaluates erfinv, and not erfcinv
            found = plain.rewrite(sp.erfinv).subs(x, sp.Rational(repr(abs(z)))).evalf(30)
        else:
            found = plain.subs({x: sp.Rational(repr(z)), k: sp.Rational(5, 2)}).evalf(30)
        if not math.isnan(value):
            assert complex(found) == near(value, 1e-9), z


@pytest.mark.parametrize(
    "kind",
    [kind for kind in TWINS if kind not in (sp.loggamma, ours.GammaByShape)],
    ids=lambda kind: kind.__name__,
)
def test_scripts(kind):
    space = {"np": np, "special": sc, "Fraction": Fraction}
    exec("\n".join(ROUTINES.values()), space)
    script = eval(f"lambda x, k: {Printer(Names([])).doprint(TWINS[kind][0])}", space)
    with np.errstate(all="ignore"):
        for z, value in cases(kind):
            assert script(np.float64(z), 2.5) == near(value, 1e-9), z


@pytest.mark.parametrize(
    "kind",
    [kind for kind in TWINS if kind not in (ours.NormalInverse, ours.GammaByShape, nodes.Count)],
    ids=lambda kind: kind.__name__,
)
def test_derivatives(kind):
    slope = Kernel([derivative(TWINS[kind][0], x)], {}, x)
    for z in (0.41, 1.73):
        with mp.workdps(40), np.errstate(all="ignore"):
            expected = float(mp.diff(TWINS[kind][1], mp.mpf(z)))
            assert slope({k: np.float64(K)}, np.float64(z))[0] == near(expected, 1e-10)


@KINDS
def test_what_a_record_declares(kind):
    record, known = ours.FUNCTIONS[kind], cases(kind, [*POINTS, *np.linspace(-3, 6, 37).tolist()])
    values = np.array([v for z, v in sorted(known) if z >= max(record.monotone_from, record.start)])
    steps = np.diff(values[np.isfinite(values)]) if record.monotone_from < math.inf else np.zeros(1)
    assert (steps >= 0).all() or (steps <= 0).all()
    assert not (record.never_negative and any(value < 0 for _, value in known))
    assert all(math.isnan(value) for z, value in known if z < record.start)
    assert all(dict(known)[end] == limit for end, limit in record.limits.items())
    for end, leading in record.equivalents.items():
        z = 1e-9 if end == 0 else 3e4 * (1 if end > 0 else -1)
        with mp.workdps(60):
            form = to_sympy(leading(*TWINS[kind][0].args)).subs({x: z, k: sp.Rational(5, 2)})
            with mp.workdps(60 if kind not in (ours.PowerCumulative, ours.PowerHazard) else 14_000):
                exact = TWINS[kind][1](mp.mpf(z))
            if kind is ours.NormalCumulative and z < 0:
                exact = mp.ncdf(z)  # -log(1 - p) is p
            assert float(mp.mpf(form.evalf(30)) / exact) == pytest.approx(1, rel=0.01)


def test_the_parser_knows_each_name():
    for record in ours.FUNCTIONS.values():
        for name, build in record.typed.items():
            arguments = [k, x][-build.__code__.co_argcount :]
            assert read_formula(f"{name}({', '.join(map(str, arguments))})", "cost") == build(
                *arguments
            )
