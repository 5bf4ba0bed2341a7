"""The long run outlives its problems, and its reference is itself right."""

import math
import os
import re

import mpmath as mp
import pytest
from grammar import formula, problem, theme
from long_run import outcomes
from reference import Doubles, Exact

SQUARE = {"H": "t^2", "h": "2*t"}


def troubled(seed):
    while seed == 3:
        pass
    if seed == 8:
        os._exit(7)
    return "proved", [1 / (seed - 11)]


def test_a_crash_or_a_hang_costs_one_problem():
    found = list(outcomes(troubled, range(25), workers=2, seconds=0.5))
    assert [seed for seed, _, _ in found] == list(range(25))
    troubles = {seed: kind for seed, kind, _ in found if kind != "proved"}
    assert troubles == {3: "hung", 8: "crashed", 11: "crashed"}


def test_every_seed_is_a_problem():
    for seed in range(0, 5000, 7):
        drawn, values = problem(seed)
        assert not re.search(r"<[a-z][a-z +@N]*>", str(drawn.problem_file(values)))


@pytest.mark.parametrize("reader", [Doubles, Exact])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("floor(0.3/0.1) + ceil(2.1/0.7)", 6),
        ("if(3*0.1 <= 0.3, 1, 0) + if(0.3 - 3*0.1 == 0, 1, 0)", 2),
        ("if(0.30000000000001 <= 3*0.1, 1, 0)", 0),
        ("sum(j, j, 1, 0.3/0.1) + sum(j, j, 3, 1)", 6),
        ("sum(j, j, 1, 9000)", 9000 * 9001 / 2),
        ("(F(50 + 0.01) - F(50))/R(50)", -math.expm1(-1.0001)),
        ("integral(u^(-1.05), u, 1, inf)", 20),
        ("integral(u^(-0.5), u, 1, inf)", math.inf),
    ],
)
def test_the_reference_knows_decimals_cancellation_and_tails(reader, text, expected):
    assert float(reader(SQUARE, {})(text)) == pytest.approx(expected, rel=1e-8)


def test_a_distribution_never_reaches_one():
    assert Exact(SQUARE, {})("F(T) < 1", T=1e6)


def test_the_renewal_function_of_a_mixture_solves_the_renewal_equation():
    mixtures = (formula(number) for number in range(200) if theme(number) == "mixtures")
    drawn = next(drawn for drawn in mixtures if "M" in drawn.functions)
    value = Exact(drawn.functions, drawn.value_sets[0])
    convolution = mp.quad(lambda u: value("M(900 - u)*f(u)", u=u), [0, 3, 30, 300, 870, 900])
    assert float(value("M(900) - F(900)")) == pytest.approx(float(convolution), rel=1e-8)
