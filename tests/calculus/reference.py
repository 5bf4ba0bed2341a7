"""The value of a typed formula, by Python's own parser. It shares no code with the package.

Doubles are quick, and serve to look around. mpmath has the last word wherever they disagree.
A number is the decimal that prints as it. Neither arithmetic holds 0.1 exactly, so each takes two
numbers that differ only in its last few digits to be equal.
"""

import ast
import operator
import re
from functools import cache, reduce
from itertools import pairwise

import mpmath as mp
import numpy as np
from scipy import special

_OPERATORS = {
    ast.Add: operator.add,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.And: operator.and_,
    ast.Or: operator.or_,
}
_OF_A_LIFE = {"R": "exp(-H(t))", "F": "-expm1(-H(t))", "f": "if(H(t) == inf, 0, h(t)*R(t))"}
_ENOUGH_TERMS, _MOST_TERMS = 60, 400  # the grammar's endless sums halve at each term
_LONGEST_SERIES = 200_000
_DECADES = [*(10.0**n for n in range(-12, -2, 3)), 0.01, 0.1, 0.3, *(2.0**n for n in range(8))]
_DECADES += [300.0, 3e3, 6e3, 2e4, 4e4, *(10.0**n for n in range(3, 50))]
DIGITS = 150

# These cancel in any precision at a great enough age, so each is read as its identity in H.
_IDENTITIES = [
    (r"\(F\(([^()]+)\) - F\(([^()]+)\)\)/R\(\2\)", r"(-expm1(H(\2) - H(\1)))"),
    (r"\(R\(([^()]+)\) - R\(([^()]+)\)\)/R\(\1\)", r"(-expm1(H(\1) - H(\2)))"),
    (r"R\((T \+ \w)\)/R\(T\)", r"exp(H(T) - H(\1))"),
    (r"f\(T\)/(R\(T\)|\(1 - F\(T\)\))", "h(T)"),
    (r"\(1 - F\(T\) >=", "(R(T) >="),
]


@cache
def _tree(text):
    for pattern, identity in _IDENTITIES:
        text = re.sub(pattern, identity, text)
    return ast.parse(text.replace("if(", "choice(").replace("^", "**"), mode="eval").body


@cache
def _tanh_sinh(step):
    """Nodes in (0, 1), and their weights."""
    t = np.arange(-4, 3.1, step)
    nodes, mirrored = special.expit(np.pi * np.sinh(t)), special.expit(-np.pi * np.sinh(t))
    return nodes, step * np.pi * np.cosh(t) * nodes * mirrored


def _upper_gamma(a, x):
    return mp.gammainc(a, x, regularized=True) if x < 1e45 else mp.mpf(0)


def _short_of_one(value, argument):
    """What only tends to 1 must not be rounded to it, or F(T) < 1 would turn false."""
    most = 1 - mp.mpf(10) ** (30 - DIGITS)
    return mp.sign(value) * most if most < abs(value) <= 1 and mp.isfinite(argument) else value


def _far(lower):
    return np.float64(max(1e13, 1e9 * float(lower)))


def _uses(node, names):
    return any(isinstance(part, ast.Name) and part.id in names for part in ast.walk(node))


class _Reader:
    def __init__(self, functions, values):
        self.functions, self.values = _OF_A_LIFE | functions, values
        with mp.workdps(DIGITS):
            self.names = {name: self.number(value) for name, value in values.items()}
        self.names |= {"inf": self.number(np.inf), "pi": self.pi}

    def __call__(self, text, **names):
        with np.errstate(all="ignore"), mp.workdps(DIGITS):
            return self.value(_tree(text), {n: self.number(v) for n, v in names.items()})

    def value(self, node, bound):
        match node:
            case ast.Constant(value):
                return self.number(value)
            case ast.Name(name):
                return bound[name] if name in bound else self.names[name]
            case ast.UnaryOp(ast.USub(), operand):
                return -self.value(operand, bound)
            case ast.BinOp(left, ast.Mult(), right):  # a term that is switched off is absent
                return self.times(self.value(left, bound), self.value(right, bound))
            case ast.BinOp(left, ast.Sub(), right):
                return self.minus(self.value(left, bound), self.value(right, bound))
            case ast.BinOp(left, op, right):
                rule = (_OPERATORS | {ast.Div: self.divide, ast.Pow: self.power})[type(op)]
                return rule(self.value(left, bound), self.value(right, bound))
            case ast.BoolOp(op, parts):
                return reduce(_OPERATORS[type(op)], (self.value(part, bound) for part in parts))
            case ast.Compare(left, relations, rights):
                sides = pairwise(self.value(side, bound) for side in (left, *rights))
                links = zip(relations, sides, strict=True)
                return reduce(operator.and_, [self.compare(type(r), *s) for r, s in links])
            case ast.Call(ast.Name("choice"), [test, *branches]):
                return self.choose(self.value(test, bound), branches, bound)
            case ast.Call(ast.Name("integral"), [body, ast.Name(u), *ends]):
                return self.integral(body, u, *(self.value(end, bound) for end in ends), bound)
            case ast.Call(ast.Name("sum" | "product" as name), [body, ast.Name(j), *ends]):
                first, last = (self.value(end, bound) for end in ends)
                last = self.call("floor", self.whole_if_tied(last))
                last = first + _ENOUGH_TERMS if np.all(last == np.inf) else last
                return self.repeated(name == "sum", body, j, first, last, bound)
            case ast.Call(ast.Name(name), [age]) if name in self.functions:
                age, early = self.value(age, bound), ast.Constant(int(name == "R"))
                branches = [early, _tree(self.functions[name])]
                return self.choose(self.compare(ast.Lt, age, 0), branches, {"t": age})
            case ast.Call(ast.Name("abs"), [inner]):
                sides = [ast.UnaryOp(ast.USub(), inner), inner]
                return self.value(ast.Call(ast.Name("max"), sides), bound)
            case ast.Call(ast.Name("min" | "max" as name), sides):
                a, b = (self.value(side, bound) for side in sides)
                first = self.compare(ast.Lt if name == "min" else ast.Gt, a, b)
                return self.choose(first, [ast.Name("a"), ast.Name("b")], {"a": a, "b": b})
            case ast.Call(ast.Name("floor" | "ceil" as name), [inner]):
                return self.call(name, self.whole_if_tied(self.value(inner, bound)))
            case ast.Call(ast.Name(name), arguments):
                return self.call(name, *(self.value(argument, bound) for argument in arguments))
        raise SyntaxError(ast.dump(node))

    def compare(self, relation, left, right):
        return _OPERATORS[relation](self.tied_to(left, right), right)

    def minus(self, a, b):
        return self.tied_to(a, b) - b

    def tail(self, body, u, start, bound):
        """The integral from far out to infinity, where the integrand is taken as a power of u."""
        reader = Doubles(self.functions, self.values)
        bound = {name: np.asarray(value, float)[()] for name, value in bound.items()}
        near, far = (x * reader.value(body, bound | {u: x}) for x in (start / 10, start))
        decay = np.log(near / far) / np.log(10)
        return np.where(abs(far) > 0, far / np.where(decay > 1e-9, decay, 0), 0)[()]

    def cuts(self, body, u, lower, upper, bound):
        """The ends, the decades between them, and each place where the integrand switches."""
        lower, upper = float(lower), float(upper)
        cuts = {lower, upper, *(x for x in (0, *_DECADES) if lower < x < upper)}
        spy = Doubles(self.functions, self.values)
        bound = {name: np.float64(value) for name, value in bound.items()}

        def outcomes(points):
            spy.outcomes = [points < 0]
            spy.value(body, bound | {u: points})
            return np.array([o for o in spy.outcomes if np.shape(o) == points.shape])

        points = np.unique([np.linspace(a, b, 9) for a, b in pairwise(sorted(cuts))])
        for _ in range(7):
            found = outcomes(points)
            changes = np.flatnonzero((found[:, 1:] != found[:, :-1]).any(axis=0))[:12]
            if not changes.size:
                return sorted(cuts)
            switches = points[changes + 1]
            points = np.unique(np.linspace(points[changes], switches, 200))
        return sorted({*cuts, *switches})


class Doubles(_Reader):
    """For arrays too, whose integrals are only rough."""

    pi, divide, power, outcomes = np.pi, np.divide, np.power, None
    CALLS = {
        "erf": special.erf,
        "erfc": special.erfc,
        "gamma": special.gamma,
        "factorial": lambda n: special.gamma(n + 1),
        "binomial": special.binom,
        "gammainc": special.gammainc,
        "gammaincc": special.gammaincc,
        "log_normal_tail": lambda z: special.log_ndtr(-z),
    }

    def number(self, value):
        return np.asarray(value, float)[()]

    def tied_to(self, a, b):
        return np.where(abs(a - b) < 1e-15 * abs(b), b, a)[()]

    def whole_if_tied(self, x):
        return self.tied_to(x, np.rint(x))

    def times(self, a, b):
        return a * b if np.ndim(a) or a != 0 else a

    def call(self, name, *arguments):
        if self.outcomes is not None and name in ("floor", "ceil"):
            self.outcomes.append(np.floor(np.minimum(*arguments, 12)))
        return (self.CALLS.get(name) or getattr(np, name))(*arguments)

    def compare(self, relation, left, right):
        if self.outcomes is not None:
            self.outcomes.append(left < right)
        return super().compare(relation, left, right)

    def choose(self, test, branches, bound):
        if not np.ndim(test):
            return self.value(branches[not test], bound)
        return np.where(test, *(self.value(branch, bound) for branch in branches))

    def repeated(self, adding, body, j, first, last, bound):
        if not np.ndim(first) and not _uses(body, [n for n in bound if np.ndim(bound[n])]):
            # One running total serves every upper end.
            counts = np.maximum(last - first + 1, 0)
            known = counts <= _LONGEST_SERIES
            counts = np.where(known, counts, 0).astype(int)
            index = first + np.arange(np.max(counts))
            terms = np.r_[not adding, self.value(body, bound | {j: index}) + 0 * index]
            return np.where(known, (terms.cumsum() if adding else terms.cumprod())[counts], np.nan)[
                ()
            ]
        index = first + np.arange(min(np.max(last - first) + 1, _MOST_TERMS))
        inner = {name: np.asarray(value)[..., None] for name, value in bound.items()}
        taken = index <= np.asarray(last)[..., None]
        terms = np.where(taken, self.value(body, inner | {j: index}), not adding)
        total = terms.sum(axis=-1) if adding else terms.prod(axis=-1)
        return np.where(last - first < _MOST_TERMS, total, np.nan)[()]

    def integral(self, body, u, lower, upper, bound):
        if np.ndim(lower) or np.ndim(upper) or any(map(np.ndim, bound.values())):
            nodes, weights = _tanh_sinh(1 / 12)
            lower, width = np.asarray(lower)[..., None], np.asarray(upper - lower)[..., None]
            if np.isinf(width).all():
                if np.isinf(beyond := self.tail(body, u, _far(np.max(lower)), bound)).all():
                    return beyond
                width = 1 / (1 - nodes)
                weights = weights * width
            inner = {name: np.asarray(value)[..., None] for name, value in bound.items()}
            return np.sum(
                self.value(body, inner | {u: lower + width * nodes}) * width * weights, -1
            )
        if not lower < upper:
            return -self.integral(body, u, upper, lower, bound) if upper < lower else upper - lower
        if upper == np.inf:
            far = _far(lower)
            return self.integral(body, u, lower, far, bound) + self.tail(body, u, far, bound)
        cuts = np.array(self.cuts(body, u, lower, upper, bound))[:, None]
        (nodes, weights), widths = _tanh_sinh(1 / 8), np.diff(cuts, axis=0)
        heights = self.value(body, bound | {u: cuts[:-1] + widths * nodes})
        return np.sum(np.where(np.isnan(heights) & (cuts[:-1] > 99), 0, heights) * widths * weights)


class Exact(_Reader):
    """For single numbers, to `DIGITS` digits. NaN where there is no real value."""

    pi, TIE = mp.pi, mp.mpf(10) ** (10 - DIGITS)
    CALLS = {
        "exp": lambda x: mp.exp(x if abs(x) < 1e45 else x * mp.inf),
        "expm1": lambda x: _short_of_one(mp.expm1(x if abs(x) < 1e45 else x * mp.inf), x),
        "erf": lambda x: _short_of_one(mp.erf(x), x),
        "erfc": lambda x: mp.erfc(x) if x < 1e6 else mp.exp(-x * x) / x / mp.sqrt(mp.pi),
        "gammainc": lambda a, x: _short_of_one(
            mp.gammainc(a, 0, x, regularized=True) if x < a + 1e4 else mp.mpf(1), x
        ),
        "gammaincc": lambda a, x: (
            1 - Exact.CALLS["gammainc"](a, x) if x < a else _upper_gamma(a, x)
        ),
        "log_normal_tail": lambda z: (
            mp.log(mp.ncdf(-z)) if z > 0 else mp.log1p(-mp.ncdf(z)) if z > -mp.inf else mp.mpf(0)
        ),
    }

    def number(self, value):
        return value if isinstance(value, mp.mpf) else mp.mpf(repr(float(value)))

    def tied_to(self, a, b):
        return b if abs(a - b) < self.TIE * abs(b) else a

    def whole_if_tied(self, x):
        return self.tied_to(x, mp.nint(x)) if mp.isfinite(x) and abs(x) < 1e100 else x

    def times(self, a, b):
        return a * b if a != 0 else a

    def divide(self, a, b):
        return a / b if b else a * mp.inf

    def power(self, a, b):
        return self.call("power", a, b) if a or b >= 0 else mp.inf

    def call(self, name, *arguments):
        try:
            value = (self.CALLS.get(name) or getattr(mp, name))(*arguments)
        except (ValueError, OverflowError):  # at a pole
            return mp.nan
        return value if isinstance(value, mp.mpf) else mp.nan

    def choose(self, test, branches, bound):
        return self.value(branches[not test], bound)

    def repeated(self, adding, body, j, first, last, bound):
        if not last - first < _MOST_TERMS:  # no series cancels, so doubles do for a long one
            bound = {name: np.float64(value) for name, value in bound.items()}
            ends = np.float64(first), np.float64(last)
            reader = Doubles(self.functions, self.values)
            return self.number(reader.repeated(adding, body, j, *ends, bound))
        terms = [self.value(body, bound | {j: first + n}) for n in range(int(last - first + 1))]
        return mp.fsum(terms) if adding else mp.fprod(terms)

    def integral(self, body, u, lower, upper, bound):
        if not lower < upper:
            return -self.integral(body, u, upper, lower, bound) if upper < lower else upper - lower
        if upper == mp.inf:
            if not (far := _far(lower)) < np.inf:
                return mp.nan
            beyond = self.number(self.tail(body, u, far, bound))
            return self.integral(body, u, lower, self.number(far), bound) + beyond

        def height(point):
            value = self.value(body, bound | {u: point})
            return value if mp.isfinite(value) or lower + 1e-9 < point < upper - 1e-9 else 0

        inner = self.cuts(body, u, lower, upper, bound)[1:-1]
        with mp.workdps(20):
            return mp.quad(height, [lower, *inner, upper], maxdegree=3)
