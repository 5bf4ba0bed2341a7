"""Holds each thing that is said of one problem against the others, and against the reference."""

import math
import re
import traceback
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import sympy as sp
from grammar import SETS, problem
from truth import TOLERANCE, Truth

import symwarranty as sw

RIGHT = ("proved", "certified", "searched", "refused")
FAULTS = (
    "wrong under a guarantee",
    "crashed",
    "hung",
    "wrong while searched",
    "wrongly refused",
    "wrong script",
    "wrong explanation",
)
"""The gravest comes first. A problem counts once, under its gravest fault."""
_NO_SLOPES = {"integer", "subject_to", "maximise", "pdf", "parts"}  # the last two to save time
_SPELLINGS = {"oo": "inf", "E": "exp(1)", "ceiling": "ceil", "Summed": "sum"}
_SPELLINGS |= {name: name.lower() for name in ("Integral", "Min", "Max", "Abs", "LambertW")}
_HOLDS = {"<": (-1,), "<=": (-1, 0), ">": (1,), ">=": (0, 1), "==": (0,)}


class Disagreement(Exception):
    """Unlike an assertion, it cannot come from inside the package."""


def require(claim, otherwise):
    if not claim:
        raise Disagreement(otherwise)


class Truths(dict):
    """The truth at each value of a second decision N, or at None where T is the only one."""

    def __init__(self, formula, values):
        self.formula, self.numbers = formula, values
        ends = formula.objective["domain"]
        tried = [n for n in (1, 2, 3, 4, 6, 20) if "N" in ends and n <= float(ends["N"][1])]
        self.rivals = {n: self[n] for n in tried or [None]}
        self.first = next(iter(self.rivals.values()))

    def __missing__(self, n):
        self[n] = Truth(self.formula, self.numbers | ({} if n is None else {"N": n}))
        return self[n]


def check_refusal(truths, model, error):
    cancelled = re.search("unknown parameter|is not in the cost", str(error))
    immortal = model is None and truths.first.quick("H(T)", T=1e30) < 30
    endless = len(truths.rivals) > 1 or truths.first.is_least_far_out()
    unsettled = endless and "Give the decision an upper end" in str(error)
    hopeless = any(truth.may_lack_a_minimum() for truth in truths.rivals.values())
    require(cancelled or immortal or hopeless or unsettled, f"refused: {error}")


def check_answer(truths, decisions, value, found):
    """The decisions must be allowed, cost what is said, and be beaten by none."""
    x, n, cost = decisions["T"], decisions.get("N"), truths.first.sense * value
    if n != math.inf:
        truth = truths[n]
        room = 1e-15 * abs(x) if x < math.inf else 0
        require(truth.lower - room <= x <= truth.upper + room, f"outside the range: {found}")
        require(truth.allows(x), f"breaks a constraint: {found}")
        require(truth.reaches(x, cost), f"wrong cost: {found}")
    for other, rival in (truths.rivals | ({} if n == math.inf else {n: truths[n]})).items():
        better = rival.cheaper_than(cost)
        require(better is None, f"beaten: {found}, at {better}" + f", {other}" * bool(other))


def check_solution(truths, found):
    check_answer(truths, found.decisions, found.cost, repr(found))
    x, n = found.decisions["T"], found.decisions.get("N")
    if math.inf in (x, n):
        return
    truth = truths[n]
    cost, inside = truth.sense * found.cost, found.status == "interior"
    require(not truth.whole or isinstance(x, int), f"not whole: {found!r}")
    if found.attained and inside and truth.lower < x < truth.upper:
        require(truth.has(x, cost), f"wrong cost: {found!r}")
    decimal = float(f"{x:.7g}")
    if found.attained and math.isclose(x, decimal, rel_tol=1e-14):
        # At a short decimal, a tie has one right side. A cost of 0/0 there is taken as its limit.
        met = truth.has(x, cost) or truth.has(decimal, cost)
        undefined = math.isnan(truth.exact(truth.unconstrained, T=decimal)) if not met else False
        require(met or undefined, f"only approached, but said to be attained: {found!r}")
    if truth.whole and found.guarantee != "searched" and not truth.has_integral:
        # In the thousands, neighbours differ by less than the usual tolerance.
        better = truth.cheaper_than(truth.cost(x), 1e-9)
        require(better is None, f"beaten: {found!r}, at {better}")
    if inside and not truth.whole:
        beside = np.clip(x * (1 + 2 * TOLERANCE * np.array([-1, 1])), truth.lower, truth.upper)
        noise = 1e-7 * truth.slack(cost)
        lowest = truth.bears_out(lambda here, *rest: not min(rest) < here - noise, x, *beside)
        require(lowest, f"not at the bottom: {found!r}")


def check_certificate(found):
    require(found.certificate or found.guarantee != "certified", f"no certificate: {found!r}")
    if not found.certificate:
        return
    (least, most), places = found.certificate.cost, np.reshape(found.certificate.optimum, (-1, 2))
    require(least <= found.cost <= most, f"outside its certificate: {found!r}")
    for x, (first, last) in zip(found.decisions.values(), places, strict=True):
        room = TOLERANCE * min(abs(x), 1e300)
        require(first - room <= x <= last + room, f"outside its certificate: {found!r}")


def check_script(truths, model, solution):
    try:
        text = sw.export(model, "python")
    except sw.InputError as error:
        renewals = re.search(r"\b[Mm]\(", truths.first.text)
        require(renewals, f"no script: {error}")
        return
    script = {"__name__": "exported"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            exec(text, script)
            *place, value = script["optimum"]()
            check_scripted_cost(truths, script["cost"])
        except Disagreement:
            raise
        except Exception as error:
            raise Disagreement(f"the script fails: {error!r}") from error
    if math.isnan(value):  # as a script says that a whole number should grow for ever
        agreed = zip(place, solution.decisions.values(), strict=True)
        require((math.inf, math.inf) in agreed, f"the script gives {place}, not {solution!r}")
    else:
        decisions = dict(zip(solution.decisions, map(float, place), strict=True))
        check_answer(truths, decisions, value, f"the script's {value} at {decisions}")


def check_scripted_cost(truths, scripted):
    """The marks are where a cost may jump, and where decimals tie."""
    n, truth = next(iter(truths.rivals.items()))
    marks = np.unique(np.rint(truth.marks)) if truth.whole else truth.marks
    for x in marks[(marks > 0) & (marks >= truth.lower)][:: 12 if truth.has_integral else 1]:
        expected = truth.quick(truth.text, T=x)
        if abs(expected) < 1e12 and truth.quick("H(T)", T=x) < 30:
            value = truth.sense * scripted(float(x), *[n] * (n is not None))
            same = abs(value - expected) <= truth.slack(expected) or truth.has(x, value)
            require(same, f"the script's cost at {x} is {value}, not {expected}")


def value_of(truth, model, expr):
    """A formula of a derivation, read by the reference. NaN if the reference cannot read it."""
    values = {symbol: model.values[name] for name, symbol in model.symbols.items()}
    words = _SPELLINGS | {str(symbol): f"({float(value)!r})" for symbol, value in values.items()}
    text = re.sub(r"\w+", lambda word: words.get(word[0], word[0]), str(expr))
    text = re.sub(r", \((\w+, (?:[^()]|\([^()]*\))+)\)\)", r", \1)", text)  # SymPy's limits
    try:
        return float(truth.exact(text))
    except (AttributeError, KeyError, SyntaxError, TypeError, ValueError):
        return math.nan


def check_derivation(truth, model, solution):
    derivation, number = model.derive(), partial(value_of, truth, model)
    for page in (str(derivation), derivation.latex()):
        require(not re.search(r"\b(nan|zoo|NaN)\b|tilde\{\\infty", page), "nan or zoo is printed")
    if solution is None or len(solution.decisions) > 1:
        return
    x, cost, theorem = solution.optimum, truth.sense * solution.cost, derivation.theorem
    if derivation.closed_form is not None:
        root = number(derivation.closed_form)
        if truth.lower < root < truth.upper or (
            solution.status == "interior" and not math.isnan(root)
        ):
            same = math.isclose(root, x, rel_tol=TOLERANCE) or truth.has(root, cost)
            require(same, f"wrong closed form: {root} for {solution!r}")
    if theorem is None:
        return

    def holds(relation):
        """None where it has no number, or rounding decides."""
        gap = number(relation.lhs - relation.rhs)
        return None if not abs(gap) > 1e-9 and gap != 0 else np.sign(gap) in _HOLDS[relation.rel_op]

    def is_best(case):
        if isinstance(case.optimum, sp.Eq):
            return solution.status == case.status
        place = number(case.optimum)
        return math.isnan(place) or math.isclose(place, x) or truth.reaches(place, cost)

    require(False not in map(holds, theorem.hypotheses), "a hypothesis is false")
    check_shape(truth, theorem.shape)
    if truth.whole or "subject_to" in truth.keys:
        return
    bowl = "convex" if truth.sense > 0 else "concave"
    verdicts = [(case, set(map(holds, case.conditions))) for case in theorem.cases]
    possible = [case for case, verdict in verdicts if False not in verdict]
    flat = any(isinstance(case.optimum, sp.Eq) for case in possible) and solution.saving_share == 0
    require(flat or any(map(is_best, possible)), f"no case of the theorem gives: {solution!r}")
    for case, verdict in verdicts if theorem.shape in ("unimodal", bowl) else ():
        if verdict <= {True} and not isinstance(case.optimum, sp.Eq):
            require(is_best(case), f"false case: {case.sentence} But {solution!r}")


def check_shape(truth, shape):
    """A unimodal cost has no peak, and one with no dip has none."""
    way = {"unimodal": 1, "convex": 1, "concave": -1, "no dip": -1}.get(shape, 0)
    way *= truth.sense if shape in ("convex", "concave") else 1
    usable = np.isfinite(truth.costs) & (truth.grid > truth.lower)
    grid, costs = truth.grid[usable], way * truth.costs[usable]
    if way and costs.size:
        walls = np.maximum(np.minimum.accumulate(costs), np.minimum.accumulate(costs[::-1])[::-1])
        peak = np.argmax((costs - walls) / (np.abs(costs) + truth.floor))
        points = grid[[costs[: peak + 1].argmin(), peak, peak + costs[peak:].argmin()]]
        require(
            truth.bears_out(
                lambda a, b, c: not way * b > max(way * a, way * c) + truth.slack(b), *points
            ),
            f"not {shape} at {points}",
        )


def check_sensitivity(truth, model, solution):
    """Each slope must be that of the answer itself, as the parameter moves up or down."""
    step, weights = 2e-4, np.array([-11, 18, -9, 2]) / 6
    for name, effect in sw.sensitivity(model, solution=solution).effects.items():
        if effect.cost_derivative is None:
            continue
        sides, scale = [], abs(effect.value) or 0.01
        for move in (step * scale, -step * scale)[: 1 + bool(effect.value)]:
            try:
                moved = model.with_values({name: effect.value + move * np.arange(1, 4)}).solve()
            except sw.InputError:
                continue
            columns = np.r_[solution.cost, moved.cost], np.r_[solution.optimum, moved.optimum]
            with np.errstate(invalid="ignore"):
                sides.append([(c @ weights / move, np.diff(c, 3)[0] / move) for c in columns])
        claims = (
            (effect.cost_derivative, solution.cost),
            (effect.optimum_derivative, solution.optimum),
        )
        for (slope, level), estimates in zip(claims, zip(*sides, strict=True), strict=False):
            room = TOLERANCE * (abs(slope or 0) + max(abs(level), truth.floor) / scale)
            agree = (not abs(slope - e) > room + 2 * abs(error) for e, error in estimates)
            corner = abs(estimates[0][0] - estimates[-1][0]) > 1e3 * room
            require(
                slope is None or corner or any(agree),
                f"wrong slope: {name}: {slope}, not {estimates}",
            )


def examine(formula, values, script=True, explanation=True):
    """The kind of outcome, which is one of RIGHT or FAULTS, and a line on each fault."""
    faults = []

    @contextmanager
    def blamed(kind):
        try:
            yield
        except Disagreement as error:
            faults.append((kind, str(error)))
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            faults.append(
                ("crashed", f"{error!r:.200} in {Path(frame.filename).name}, {frame.name}")
            )

    def blame_for(found):
        return blamed("wrong while searched" if found.guarantee == "searched" else FAULTS[0])

    truths, model, plain, final = Truths(formula, values), None, None, None
    with blamed("wrongly refused"):
        try:
            model = sw.from_dict(formula.problem_file(values))
            plain = model.solve()
        except (sw.InputError, sw.NumericalError) as error:
            check_refusal(truths, model, error)
    if plain is not None:
        with blame_for(plain):
            check_solution(truths, plain)
        with blamed("wrongly refused"):
            try:
                final = model.solve(certify=True)
            except (sw.InputError, sw.NumericalError) as error:
                check_refusal(truths, model, error)
    if final is not None:
        with blame_for(final):
            check_certificate(final)
            if repr(final) != repr(plain):
                check_solution(truths, final)
        if not faults:
            with blame_for(plain):
                same = abs(final.cost - plain.cost) <= truths.first.slack(final.cost)
                require(same, f"{plain!r} is corrected to {final!r}")
    if script and final is not None and not faults:
        with blamed("wrong script"):
            check_script(truths, model, final)
    if explanation and model is not None and all(kind == "wrong script" for kind, _ in faults):
        with blamed("wrong explanation"):
            check_derivation(truths.first, model, plain)
            if plain is not None and not {*formula.objective, *formula.lifetime} & _NO_SLOPES:
                if len(plain.decisions) == 1:
                    check_sensitivity(truths.first, model, plain)
    if faults:
        gravest = min((kind for kind, _ in faults), key=FAULTS.index)
        return gravest, [line for _, line in faults]
    return "refused" if final is None else final.guarantee.value, []


def examine_seed(seed):
    """The slow checks go by the seed alone, so that one seed can be run again by itself."""
    return examine(*problem(seed), script=seed % SETS < 3, explanation=seed % SETS < 2)
