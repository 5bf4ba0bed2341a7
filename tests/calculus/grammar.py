"""Random problems from the whole formula language. It imports nothing from the package.

To grow it, add a line to a table. A `<hole>` is filled from the rule of that name, and `x` is the
variable at hand: the decision T, or u under an integral sign. A formula's number sets its theme.
"""

import random
import re
from dataclasses import dataclass, field

SETS = 10
"""The sets of values to a formula, so that a seed is the formula's number and one more digit."""
THEMES = (
    *("general", "constraints", "ties", "general", "irrationals"),
    *("general", "mixtures", "long ranges", "constraints", "ties"),
)
RULES = {
    "cost": [
        "<amount> + <amount>*<rising>",
        "<amount> + <amount>*<rising> + <amount>*<any>",
        "<amount> + <amount>*<rising> - <amount>*<bounded>",
        "<amount>*<falling> + <amount>*<rising>",
        "<amount>*<falling> + <amount>*<rising> + <amount>*<any>",
        "<amount> + <amount>*<any> + <amount>*<area>",
        "<amount>*<falling> + <amount>*<area>",
        "<amount> + if(<test>, <amount>*<any>, <amount>*<rising>)",
        "<amount> + <amount>*<rising> + if(<test>, <amount>, 0)",
        "(<amount> + <amount>*<rising>)*<any>",
    ],
    "length": [
        *["x"] * 4,
        "x + <time>",
        "integral(R(u), u, 0, x)",
        "<time> + integral(R(u), u, 0, x)",
        "1 - exp(-x/<scale>)",
        "x + <time>*F(x)",
        "x^<power>",
        "min(x, <scale>)",
        "log(1 + x)",
    ],
    "rising": [
        *["H(<age>)", "F(<age>)"] * 3,
        "x",
        "x^2",
        "x^<power>",
        "exp(x/<scale>)",
        "log(1 + <age+>)",
        "sqrt(<age+>)",
        "max(x - <time>, 0)",
        "max(H(x) - H(<time>), 0)",
        "erf(x/<scale>)",
        "M(x)",
        "gammainc(<count>, <mean>)",
        "H_job(x)",
        "sum(F(j*x), j, 1, <count>)",
        "<steps>",
        "<rising>*<rising>",
        "min(<rising>, <amount>)",
    ],
    "falling": [
        *["R(<age>)", "exp(-x/<scale>)"] * 2,
        "1/(x + <time>)",
        "x^(-<power>)",
        "erfc(x/<scale>)",
        "max(<time> - x, 0)",
        "H(<time> - x)",
        "<share>^x",
        "gammaincc(<count>, <mean>)",
        "R_job(x)",
        "product(R(x/j), j, 1, <count>)",
        "sum(0.5^j*R(j*x), j, 0, inf)",
        "integral(1/(1 + u^2), u, -x - 1, -x)",
    ],
    "bounded": [
        "F(<age>)",
        "R(<age>)",
        "exp(-x/<scale>)",
        "x/(x + <scale>)",
        "x*exp(-x)",
        "exp(-(x - <time>)^2)",
        "F(x)^<power>",
        "min(x, <time>)",
        "if(<test>, 1, <share>)",
    ],
    "any": [
        *["<rising>", "<falling>", "<bounded>"] * 3,
        "h(<age>)",
        "f(<age>)",
        "abs(x - <time>)",
        "(x - <time>)^2",
        "(a - b)*<rising>",
        "(<power> - 1)*<rising>",
        "x*log(x)",
        "m(x)",
        "x^<count>*exp(-x)/factorial(<count>)",
        "sum(binomial(3, j)*F(x)^j*R(x)^(3 - j), j, <count>, 3)",
        "x^<power>*h(x)",
        "x*R(<time>)",
        "gamma(1 + x/<scale>)",
        "<rising>*<falling>",
        "<rising>/(1 + <rising>)",
        "max(<rising>, <falling>)",
    ],
    "area": [
        *["integral(<integrand>, u, 0, x)"] * 4,
        "integral(<integrand>, u, 0, min(x, <time>))",
        "integral(<integrand>, u, x, x + <time>)",
        "integral(<integrand>, u, <time>, x)",
        "integral((x - u)*f(u), u, 0, x)",
        "integral(u*f(u), u, x, inf)",
        "integral(f(u), u, x, inf)",
        "integral(u*h(u + <time>), u, 0, x)",
        "integral(exp(-u/<scale>)*R(u), u, x, inf)",
        "integral(if(u < <share>*x, <amount>, <amount>)*h(u), u, 0, x)",
        "integral(exp(-u)*F(x + u), u, 0, <time>)",
    ],
    "integrand": ["<rising@u>", "<bounded@u>", "<bounded@u>*h(u)", "<bounded@u>*f(u)", "u*f(u)"],
    "steps": ["floor(x/<scale>)", "ceil(x/<scale>)", "min(floor(x), <count>)"],
    "mean": ["x", "H(x)"],
    "count": ["i", "i", "2"],
    "whole cost": [
        "<cost>",
        "<amount> + <amount>*<series>",
        "<amount> + <amount>*<series> + <amount>*<any>",
        "<amount>*<falling> + <amount>*<series>",
    ],
    "whole length": ["x", "x", "x + <time>", "<scale> + <series>", "<length>"],
    "series": [
        "sum(<rising@j>, j, 1, x)",
        "sum(<bounded@j>, j, 0, x - 1)",
        "sum(j^<power>, j, <count>, x)",
        "product(1 + <share>/j, j, 1, x)",
        "binomial(x + <count>, <count>)",
        "gammaincc(x, <time>)",
        "<time>^x/factorial(x)",
        "gamma(x + 1/<scale>)/gamma(x)",
    ],
    "cost of two": [
        "<amount> + <amount>*N*<rising> + <amount>*<rising@N>",
        "<amount> + <amount>*(N - 1) + <amount>*sum((1 + <share>)^j, j, 1, N)*<rising>",
        "<amount>*<falling> + <amount>*<rising>*<falling@N> + <amount>*N",
        "<amount> + <amount>*<rising> + <amount>*(N - x)^2",
    ],
    "length of two": ["N*x", "x", "N + x"],
    # No level is one that a function only tends to: there rounding decides what is allowed.
    "constraint": [
        "x <= <time>",
        "x >= <time>",
        "R(x) >= 0.9*<share>",
        "<rising> <= <amount> + 0.01",
        "<any> >= 0.9*<share> + 0.01",
    ],
    "age": [*["x"] * 6, "x + <time>", "x - <time>", "<share>*x", "min(x, <time>)"],
    "age+": ["x", "x + <time>", "<share>*x"],
    "test": [
        *["x <relation> <time>"] * 4,
        "<time> < x <= <time>",
        "x < <time> or x > <time>",
        "x > <time> and b >= c",
        "x^2 >= <time>",
        "<rising> < <share>",
        "a <relation> b",
    ],
    "relation": ["<", "<", "<=", ">", ">=", "=="],
    "amount": ["a", "b", "c", "a", "b", "c", "3"],
    "time": ["w", "w", "v", "2"],
    "scale": ["s", "s", "4"],
    "power": ["k", "k", "2"],
    "share": ["p", "p", "0.5"],
    "usual cost": [
        *["<amount> + <amount>*H(x)", "<amount> + <amount>*F(x)"] * 2,
        "<amount> + <amount>*<rising>",
        "<amount>*<falling> + <amount>*<rising>",
    ],
    "usual length": ["x", "x", "x + <time>", "integral(R(u), u, 0, x)"],
    "hard constraint": [
        *["<risk> <= 0.9*<share>"] * 4,
        "<risk> >= 0.3*<share>",
        "R(x + <time>)/R(x) >= 0.7*<share>",
        "f(x)/(1 - F(x)) <= <amount> + 0.01",
        "f(x)/R(x) <= 0.9*<share>",
        "H(x + <time>) - H(x) <= 0.9*<share>",
        "F(x)/x <= 0.3*<share>",
        "(1 - exp(-x/<scale>))/x <= 0.13*<share>",
        "1 - F(x) >= <share>/10^20",
        "(x - <time>)^2 >= 0.9*<share>",
        "if(x > 0, x, 9) <= <time>",
        "sqrt(x + 10^9) - sqrt(10^9) <= <time>/10^5",
        "<constraint>",
    ],
    "risk": ["(F(x + w) - F(x))/R(x)", "(F(x + 2) - F(x))/R(x)", "(R(x) - R(x + w))/R(x)"],
    # The value of o is a whole multiple of that of d, in decimals but seldom in doubles.
    "tied cost": [
        "<amount> + <amount>*<rising> + <amount>*<tie>",
        "<amount>*<falling> + <amount>*<tie>*<rising>",
        "<amount>*<falling> + <amount>*<tied steps>",
        "<amount>*<rising> + <amount>*(x - o)^2 - <amount>*min(<tied steps>, 9)",
        "<amount> + <amount>*<rising> + if(x <relation> <multiple>, <amount>, 0)",
    ],
    "tied whole cost": [
        "<amount>*<falling> + <amount>*<tie>*x",
        "<amount>*<falling> + <amount>*ceil(x*d/o)",
        "<amount>*<falling> + <amount>*floor(x*d/o)",
        "<amount>*<falling> + if(x*d <relation> o, 0, <amount>*x)",
        "<amount>*(x - o/d)^2 + <amount>*sum(j, j, 1, x*d/d)",
    ],
    "tie": [
        *["floor(<ratio>)", "ceil(<ratio>)", "sum(j, j, 1, <ratio>)"] * 2,
        "product(1 + 1/j, j, 1, <ratio>)",
        "if(<tied test>, 1, 4)",
        "if(<tied test>, 1, 4)",
    ],
    "ratio": ["o/d", "o/d", "o/d", "0.3/0.1", "2.1/0.7", "(o + d)/d"],
    "tied test": ["3*0.1 <relation> 0.3", "3*d <relation> o", "o/d <relation> 3"],
    "tied steps": ["floor(x/d)", "ceil(x/d)", "floor(x/0.1)", "ceil(x/o)", "floor(o/(x + d))"],
    "multiple": ["o", "o", "3*d", "o + d"],
    "tied constraint": ["x*d <= o", "x*d >= o", "x*d < o", "x*0.1 <= 0.3", "x*d + d <= o"],
    "irrational cost": [
        "<constant>*<amount> + <amount>*<rising>",
        "<amount> + <constant>*<amount>*F(x)",
        "<amount>*<falling> + <constant>*<rising>",
        "<amount> + <amount>*H(<constant>*x)",
        "<amount> + <amount>*max(F(x) - F(2), 0) + <constant>*x^2",
        "<amount> + <amount>*<rising> + if(x <relation> <constant>, <amount>, 0)",
        "<amount>*(x - <constant>)^2 + <amount>*<bounded>",
        "<amount> + <amount>*x^sqrt(2) + <constant>*<any>",
    ],
    "constant": [
        *["sqrt(2)", "pi", "F(2)"] * 2,
        *["exp(1)", "log(3)", "exp(-H(5))", "R(1)", "erf(1)", "gamma(1/3)", "2^(1/3)"],
    ],
    "irrational constraint": ["x <= <constant>", "x >= <constant>", "R(x) >= 1/sqrt(2)"],
    "mixed cost": [
        *["<amount> + 9*<amount>*F(x)", "<amount> + <amount>*H(x)"] * 2,
        *["<amount> + 30*<amount>*M(x)"] * 3,
        "<amount>*R(x) + <amount>*x/l",
        "<amount> + <amount>*h(x)*l + <amount>*x/l",
    ],
    "long cost": [
        "<amount> + <amount>*H(x/l)",
        "<amount> + <amount>*<rising of a share>",
        "<amount>*l/x + <amount>*<rising of a share>",
        "<amount>*l + <amount>*sum(j/l, j, 1, x)",
        "<amount>*l + <amount>*sum(H(j/l), j, 1, x)",
        "<amount> + <amount>*abs(x - l)/l",
        "<amount> + <amount>*(x/l)^2 - if(x > 2*l, <amount>, 0)",
        "<amount> + <amount>*x/l - <amount>*exp(-((x - l)/30)^2)",
        "<amount>*l/x + <amount>*ceil(x/l)",
        "<amount>*R(x/l) + <amount>*x/l",
        "<amount> + <amount>*(F(x/100 + w) - F(x/100))/R(x/100) + l/x",
    ],
    "rising of a share": ["(x/l)^2", "F(x/l)", "exp(x/l)", "(x/l)^<power>", "max(x/l - 1, 0)"],
    "long constraint": ["x <= l", "x >= 2*l", "R(x/l) >= 0.9*<share>"],
}
DOMAINS = [*[("0", "inf")] * 6, ("0", "w + v"), ("w", "inf"), ("w", "w + v"), ("-v", "w")]

# What a name's value is drawn from. Small pools make parameters hit 1 and each other.
_AMOUNTS, _TIMES = [1, 1, 2, 3, 5, 30, 100], [0.5, 1, 2, 2, 4, 7]
POOLS = dict.fromkeys("abc", _AMOUNTS) | dict.fromkeys("wvseg", _TIMES)
POOLS |= dict.fromkeys("kn", [0.5, 1, 1, 2, 2, 3]) | dict.fromkeys("pq", [0.25, 0.5, 0.5, 1])
POOLS |= {"r": [0.1, 0.5, 1, 2], "z": _TIMES, "y": _TIMES, "i": [1, 2, 3]}
POOLS |= {"d": [0.1, 0.1, 0.2, 0.7, 0.35, 1.1], "o": [3, 3, 3, 6, 7], "l": [1000, 2500, 7000, 9000]}
MAY_VANISH, MAY_BE_NEGATIVE = "abcwvkpgz", "abck"

# Each law is H, then h, in the age t. Both are written by hand.
FAMILIES = [
    *[("weibull", {"scale": "e", "shape": "n"}, "(t/e)^n", "n/e*(t/e)^(n - 1)")] * 3,
    ("exponential", {"rate": "r"}, "r*t", "r"),
    ("gompertz", {"level": "r", "growth": "q"}, "r/q*expm1(q*t)", "r*exp(q*t)"),
    (
        "log-logistic",
        {"scale": "e", "shape": "n"},
        "log1p((t/e)^n)",
        "n/e*(t/e)^(n - 1)/(1 + (t/e)^n)",
    ),
    (
        "gamma",
        {"scale": "e", "shape": "2"},
        "if(t < e/10^5, (t/e)^2/2 - (t/e)^3/3, t/e - log1p(t/e))",
        "t/e/(e + t)",
    ),
    (
        "lognormal",
        {"mu": "r", "sigma": "q"},
        "-log_normal_tail((log(t) - r)/q)",
        "if(t == 0, 0, exp(-((log(t) - r)/q)^2/2 - log_normal_tail((log(t) - r)/q))"
        "/(q*t*sqrt(2*pi)))",
    ),
    (
        "uniform",
        {"low": "0", "high": "e"},
        "if(t < e, -log1p(-t/e), inf)",
        "if(t < e, 1/(e - t), inf)",
    ),
]
RENEWALS = {
    "exponential": {"M": "r*t", "m": "r"},
    "gamma": {"M": "t/e/2 + expm1(-2*t/e)/4", "m": "-expm1(-2*t/e)/2/e"},
}
# A few early failures, and the rest after thousands. Each part is its keys, H and h.
EARLY = [
    ({"family": "exponential", "rate": "r"}, "r*t", "r"),
    ({"family": "weibull", "scale": "e", "shape": "n"}, "(t/e)^n", "n/e*(t/e)^(n - 1)"),
]
LATE = [
    (
        {"family": "gamma", "scale": "l", "shape": "2"},
        "if(t < l/10^5, (t/l)^2/2 - (t/l)^3/3, t/l - log1p(t/l))",
        "t/l/(l + t)",
    ),
    ({"family": "weibull", "scale": "l", "shape": "3"}, "(t/l)^3", "3/l*(t/l)^2"),
]
JOB = {"H_job": "(t/y)^2", "h_job": "2*t/y^2", "R_job": "exp(-H_job(t))"}
MODIFIERS = {
    "threshold": ("g", "if(t > g, {H}(t - g), 0)", "if(t >= g, {h}(t - g), 0)"),
    "susceptible": (
        "q",
        "if(q < 1, -log1p(q*expm1(-{H}(t))), {H}(t))",
        "if(q == 1, {h}(t), if({H}(t) == inf, 0, q*{h}(t)/(q + (1 - q)*exp({H}(t)))))",
    ),
    "survived": ("z", "{H}(z + t) - {H}(z)", "{h}(z + t)"),
}
TERMS = [
    ("r*t", "r"),
    ("(t/e)^n", "n/e*(t/e)^(n - 1)"),
    ("z*t^2/20", "z*t/10"),
    ("r*e*(exp(t/e) - 1)", "r*exp(t/e)"),
    ("n*log(1 + t/e)", "n/(e + t)"),
    ("r*(t - log(1 + t))", "r*t/(1 + t)"),
    ("r*max(t - g, 0)^2/2", "r*max(t - g, 0)"),
    ("q*t + (r - q)*max(t - g, 0)", "if(t < g, q, r)"),
    ("r*t + z*(1 - exp(-t))", "r + z*exp(-t)"),
    ("r*((1 + z + t)*log(1 + z + t) - (1 + z)*log(1 + z) - t)", "r*log(1 + z + t)"),
    ("r*t + (1 - q)*t^3/3", "r + (1 - q)*t^2"),
    ("r*(t - max(t - e, 0))^2/2 + r*e*max(t - e, 0)", "r*min(t, e)"),
]
SPELLINGS = [
    *[("hazard", "{h}")] * 3,
    ("cumulative_hazard", "{H}"),
    ("survival", "exp(-({H}))"),
    ("cdf", "1 - exp(-({H}))"),
    ("pdf", "({h})*exp(-({H}))"),
]


@dataclass(frozen=True)
class Formula:
    """A problem without its numbers, and the sets of numbers to try."""

    objective: dict
    """The table of that name in a problem file."""
    lifetime: dict
    """Likewise, but that a family's keys hold names or numbers as text."""
    functions: dict = field(repr=False)
    """For the reference: H, h and what they call, as formulas in t."""
    value_sets: list = field(repr=False)

    def problem_file(self, values):
        def numbers(texts):
            return {name: values[name] for name in _names(texts)}

        def filled(life):
            if "parts" in life:
                return life | {"parts": [filled(part) for part in life["parts"]]}
            if "family" not in life:
                return life | numbers(life.values())
            keys = list(life.items())[1:]
            return life | {k: values[v] if v in values else float(v) for k, v in keys}

        tables = {"model": "custom", "objective": self.objective, "lifetime": filled(self.lifetime)}
        if "_job" in str(self.objective):
            tables["lifetimes"] = {"job": {"family": "weibull", "scale": values["y"], "shape": 2}}
        return tables | {"parameters": numbers(self.objective.values())}


def theme(number):
    return THEMES[number % len(THEMES)]


def problem(seed):
    """A formula and one set of its values. Neighbours share a formula, and so its algebra."""
    drawn = formula(seed // SETS)
    return drawn, drawn.value_sets[seed % SETS]


def formula(number):
    """The same number always gives the same formula, and the same values."""
    rng = random.Random(number)
    if theme(number) == "mixtures":
        lifetime, functions = _mixed_life(rng)
    else:
        lifetime, functions = _named_life(rng) if rng.random() < 0.55 else _typed_life(rng)
    objective = None
    while objective is None or (re.search(r"\b[Mm]\(", str(objective)) and "M" not in functions):
        objective = _OBJECTIVES[theme(number)](rng)
    names = _names([*objective.values(), *lifetime.values(), "y" * ("_job" in str(objective))])
    return Formula(objective, lifetime, functions | JOB, list(_value_sets(rng, names, SETS)))


def _objective(rng):
    form = rng.choice([*["{}"] * 14, *["whole {}"] * 4, "{} of two"])
    objective = {"decision": "T", "cost": _filled(rng, f"<{form.format('cost')}>", "T")}
    if rng.random() < 0.65:
        objective["length"] = _filled(rng, f"<{form.format('length')}>", "T")
    if rng.random() < 0.15:
        objective |= {"cost": f"-({objective['cost']})", "maximise": True}
    if rng.random() < 0.15:
        objective["subject_to"] = [_filled(rng, "<constraint>", "T")]
    if form == "whole {}":
        domain = ["1", rng.choice(["inf", "inf", "inf", "5*w + 1"])]
        return objective | {"integer": ["T"], "domain": domain}
    if form == "{} of two":
        domain = {"T": ["0", "inf"], "N": ["1", rng.choice(["6", "6", "inf"])]}
        whole = {"integer": ["N"]} if "sum" in objective["cost"] or rng.random() < 0.7 else {}
        return objective | {"decision": ["T", "N"], "domain": domain} | whole
    lower, upper = rng.choice(DOMAINS)
    if lower.startswith("-") and re.search(r"length|sqrt|log|gamma|T\^\(?-?k|/\(", str(objective)):
        lower = "0"  # it would have no meaning below 0
    return objective | {"domain": [lower, upper]} if "T" in objective["cost"] else None


def _drawn(rng, cost, length=None, domain=("0", "inf"), constraint=None, whole=False):
    objective = {"decision": "T", "cost": _filled(rng, cost, "T")}
    objective["domain"] = [_filled(rng, end, "T") for end in domain]
    if length:
        objective["length"] = _filled(rng, length, "T")
    if constraint:
        objective["subject_to"] = [_filled(rng, constraint, "T")]
    if whole:
        objective["integer"] = ["T"]
    return objective if "T" in objective["cost"] else None


def _constrained(rng):
    whole = rng.random() < 0.2
    domain = ("1", rng.choice(["inf", "200"])) if whole else rng.choice(DOMAINS[:-1])
    return _drawn(rng, "<usual cost>", "<usual length>", domain, "<hard constraint>", whole)


def _tied(rng):
    length = rng.choice([None, "x"])
    if rng.random() < 0.55:
        domain = rng.choice([("0", "inf"), ("0", "o"), ("d", "o"), ("o", "3*o"), ("0", "3*d")])
        constraint = rng.choice([None, None, None, "x <= <multiple>", "x >= <multiple>"])
        return _drawn(rng, "<tied cost>", length, domain, constraint)
    domain = rng.choice([("1", "inf"), ("1", "30"), ("1", "<ratio>"), ("<ratio>", "inf")])
    constraint = rng.choice([None, "<tied constraint>"])
    return _drawn(rng, "<tied whole cost>", length, domain, constraint, whole=True)


def _irrational(rng):
    domain = rng.choice([*[("0", "inf")] * 4, ("0", "pi"), ("sqrt(2)", "inf")])
    constraint = rng.choice([None, None, None, "<irrational constraint>"])
    length = rng.choice([None, "<usual length>", "<usual length>"])
    return _drawn(rng, "<irrational cost>", length, domain, constraint)


def _mixed(rng):
    constraint = rng.choice([None, None, None, "R(x) >= 0.9*<share>"])
    objective = _drawn(rng, "<mixed cost>", constraint=constraint)
    if "/l" in objective["cost"]:
        return objective
    return objective | {"length": "integral(R(u), u, 0, T)" if "F" in objective["cost"] else "T"}


def _long(rng):
    domain = ("1", rng.choice(["inf", "inf", "4*l", "3000"]))
    constraint = rng.choice([None, None, None, "<long constraint>"])
    objective = _drawn(rng, "<long cost>", None, domain, constraint, whole=True)
    falls = re.search(r"l/T|R\(|abs|exp\(-|if\(", objective["cost"])
    return objective if falls else objective | {"length": "T"}


_OBJECTIVES = {
    "general": _objective,
    "constraints": _constrained,
    "ties": _tied,
    "irrationals": _irrational,
    "mixtures": _mixed,
    "long ranges": _long,
}


def _filled(rng, text, x, depth=0):
    def fill(hole):
        rule, _, variable = hole[1].partition("@")
        short = [option for option in RULES[rule] if f"<{rule}>" not in option]
        option = rng.choice(RULES[rule] if depth < 2 else short)
        return _filled(rng, option, variable or x, depth + 1)

    return re.sub(r"<([a-z][a-z +@N]*)>", fill, re.sub(r"\bx\b", x, text))


def _named_life(rng):
    family, keys, cumulative, hazard = rng.choice(FAMILIES)
    lifetime, functions = {"family": family, **keys}, {"H": cumulative, "h": hazard}
    for key, (name, *changes) in MODIFIERS.items():
        if rng.random() < 0.13 and (family, key) != ("uniform", "survived"):
            lifetime[key], inner = name, {letter: f"{letter}_{key}" for letter in "Hh"}
            for letter, change in zip("Hh", changes, strict=True):
                functions |= {inner[letter]: functions[letter], letter: change.format(**inner)}
    if family in RENEWALS and len(functions) == 2:
        functions |= RENEWALS[family]
    return lifetime, functions


def _typed_life(rng):
    terms = rng.sample(TERMS, rng.choice([1, 1, 2]))
    functions = dict(zip("Hh", map(" + ".join, zip(*terms, strict=True)), strict=True))
    kind, spelling = rng.choice(SPELLINGS)
    return {kind: spelling.format(**functions)}, functions


def _mixed_life(rng):
    share, early, late = rng.choice([0.02, 0.02, 0.3, 0.7]), rng.choice(EARLY), rng.choice(LATE)
    rest = round(1 - share, 2)
    parts = [early[0] | {"weight": str(share)}, late[0] | {"weight": str(rest)}]
    functions = dict(zip(("H_1", "h_1", "H_2", "h_2"), (*early[1:], *late[1:]), strict=True))
    functions["H"] = (
        f"if(H_2(t) < 1, -log1p({share}*expm1(-H_1(t)) + {rest}*expm1(-H_2(t))),"
        f" if(H_1(t) < H_2(t), H_1(t) - log({share} + {rest}*exp(H_1(t) - H_2(t))),"
        f" H_2(t) - log({rest} + {share}*exp(H_2(t) - H_1(t)))))"
    )
    functions["h"] = (
        f"h_1(t)/(1 + {rest}/{share}*exp(H_1(t) - H_2(t)))"
        f" + h_2(t)/(1 + {share}/{rest}*exp(H_2(t) - H_1(t)))"
    )
    if (early, late) == (EARLY[0], LATE[0]):
        functions["M"] = _mixed_renewals(share, rest)
    return {"family": "mixture", "parts": parts}, functions


def _mixed_renewals(share, rest):
    """The Laplace transform of m is a quadratic over s (s^2 + B s + C), so M has three terms."""
    linear, constant = f"(2/l + {rest}*r)", f"({share}/l^2 + 2*{rest}*r/l)"
    fast = f"(-({linear} + sqrt({linear}^2 - 4*{constant}))/2)"
    slow = f"({constant}/{fast})"
    terms = [
        f"({share}*r*({s} + 1/l)^2 + {rest}*({s} + r)/l^2)/({s}^2*({s} - {other}))*expm1({s}*t)"
        for s, other in ((fast, slow), (slow, fast))
    ]
    return " + ".join([f"r/l^2/{constant}*t", *terms])


def _names(texts):
    return sorted(set(re.findall(r"\b[a-z]\b", str(list(texts)))) & POOLS.keys())


def _value_sets(rng, names, count):
    """Every other set has one value that is 0 or negative. New signs cost new symbolic work."""
    odd = [(name, 0) for name in names if name in MAY_VANISH] * 3
    odd += [(name, -1) for name in names if name in MAY_BE_NEGATIVE]
    name, sign = rng.choice(odd or [(names[0], 1)])
    for index in range(count):
        rough = rng.choice([0, 0.3, 1])
        values = {n: rng.choice(POOLS[n]) for n in names}
        for n in names:
            if rng.random() < rough and n not in "ido":
                values[n] = round(values[n] * rng.uniform(0.6, 1), None if n == "l" else 3)
        if "o" in values:
            values["o"] = round(values["o"] * values.get("d", 0.1), 6)
        yield values | {name: sign * values[name]} if index % 2 else values
