"""The answer is the best of the decisions that the range, the constraints and the roots allow."""

import math

import numpy as np
import pytest

import symwarranty as sw

LIFE, BOUNDED = sw.Weibull(scale=10, shape=2.5), sw.Uniform(low=2, high=10)


def real(cost, life=None, **more):
    return sw.Custom(life, cost=cost, decision="T", **more)


def whole(cost, **more):
    return sw.Custom(cost=cost, decision="N", integer=["N"], **more)


def pair(cost, integer, decision=("N", "T"), **more):
    return sw.Custom(cost=cost, decision=list(decision), integer=integer, **more)


# Each with its optimum and its cost, both found by hand or by trying every value.
CASES = {
    "two steps at one point": (
        real("T + if(T <= 3, 0, 5)", subject_to=["floor(T) + ceil(T) > 5"]),
        3,
        3,
    ),
    "a logarithm of 0": (whole("(N - 3.1)^2", subject_to=["log((N - 3)^2) <= 5"]), 4, 0.81),
    "a strict constraint that jumps elsewhere": (
        real("T + if(T <= 20/3, 0, 5)", subject_to=["floor(T) + T > 6 + 20/3"]),
        20 / 3,
        35 / 3,
    ),
    "the logarithm of a square": (whole("N", subject_to=["log(N^2 - 10) <= 5"]), 4, 4),
    "a slack strict constraint": (
        real("if(T > 0, 10, 0) + T", LIFE, subject_to=["F(T) < 0.1"]),
        0,
        0,
    ),
    "one that has no value before the range": (
        real("if(T > 1, 10, 0) + (T - 3)^2", domain=[1, 10], subject_to=["sqrt(T - 1) < 3"]),
        1,
        4,
    ),
    "a strict constraint that jumps": (real("ceil(T) + T", subject_to=["floor(T) > 4"]), 5, 10),
    "the logarithm of a chance": (
        real("1 + T*(7 - T)", LIFE, subject_to=["log(F(T)) <= -2"]),
        0,
        1,
    ),
    "an equation in two spellings": (
        real("T", LIFE, subject_to=["F(T) >= 0.1", "R(T) >= 0.9"]),
        10 * (-math.log(0.9)) ** 0.4,
        10 * (-math.log(0.9)) ** 0.4,
    ),
    "past a jump": (real("if(T <= 5, 0, 10) + T", subject_to=["T > 5"]), 5, 15),
    "past a jump at 0": (real("if(T > 0, 10, 0) + T + 1", subject_to=["T > 0"]), 0, 11),
    "past a jump at a third": (
        real("if(3*T <= 10, 0, 10) + T", subject_to=["3*T > 10"]),
        10 / 3,
        40 / 3,
    ),
    "two bounds that nearly meet": (
        pair("N + T", ["N"], domain={"N": [1, 9]}, subject_to=["N*T >= 1", "T <= 0.3333333333333"]),
        (4, 0.25),
        4.25,
    ),
    "one point, on a step": (
        real("floor(3*T) + T", subject_to=["3*T <= 1", "3*T >= 1"]),
        1 / 3,
        4 / 3,
    ),
    "a root beside a max": (real("max(T, 1)*sqrt(10 - T) + 1"), 10, 1),
    "a root beside an if": (real("if(T < 2, 3, 1)*sqrt(10 - T) + 1/T"), 10, 0.1),
    "where a logarithm starts": (whole("N", subject_to=["log(N - 3) <= 5"]), 4, 4),
    "a tie among the values": (
        real("if(o/d < 3, 1, 4)*T", domain=["o", "3*o"], o=3.3, d=1.1),
        3.3,
        13.2,
    ),
    "a step just past the end": (
        real("10*floor(L/T) + H(T)", LIFE, domain=[0, 1.2], L=6),
        1,
        50 + 0.1**2.5,
    ),
    "a step just past an end that is no decimal": (
        real("10*floor(L/T) - T", domain=[2, "L/3"], L=7),
        7 / 3,
        30 - 7 / 3,
    ),
    "a ceiling just past the end": (real("T - ceil(T/0.1)", domain=[0.1, 0.3]), 0.2, -2.8),
    "a switch just past the end": (
        real("10 + H(T) - if(T > w, 5, 0) - T + floor(T/9)", LIFE, domain=[0, "w"], w=0.3),
        0.3,
        9.7 + 0.03**2.5,
    ),
    "a root that starts inside the range": (whole("sqrt(N - 2) + 10*N + 20/N"), 2, 30),
    "a root in a constraint": (real("T + 1", subject_to=["sqrt(T - 3) <= 5"]), 3, 4),
    "a root that is switched off": (real("if(T < 10, 1, 0)*sqrt(10 - T) + (T - 15)^2 + 1"), 15, 1),
    "some must be alive": (real("1/T", BOUNDED, subject_to=["R(T) > 0"]), 10, 0.1),
    "some are always alive": (real("1 + 1/T", LIFE, subject_to=["R(T) > 0"]), math.inf, 1),
    "some must have failed": (real("T", BOUNDED, subject_to=["F(T) > 0"]), 2, 2),
    "a strict step": (real("T", subject_to=["floor(T) > 1"]), 2, 2),
    "a strict step in a whole number": (whole("1/N", subject_to=["ceil(N/5) < 3"]), 10, 0.1),
    "a strict bound at the end of a range": (
        pair("N + T", ["N"], domain={"N": [1, 9], "T": [1, 5]}, subject_to=["T < N"]),
        (2, 1),
        3,
    ),
    "only multiples": (whole("N + 300/N", subject_to=["N - 7*floor(N/7) <= 0"]), 21, 21 + 300 / 21),
    "one point, which is no double": (
        pair(
            "T + 2.7*N",
            ["N"],
            domain={"N": [1, 9]},
            subject_to=["T*N >= w", "T*N <= w"],
            w=25,
        ),
        (3, 25 / 3),
        25 / 3 + 8.1,
    ),
    **{
        f"one point, at the end of the range {w}/3": (
            real("T", domain=[0, "w/3"], subject_to=["3*T >= w"], w=w),
            w / 3,
            w / 3,
        )
        for w in (1, 7)
    },
    "a bound that cancels": (
        real("1/T", subject_to=["sqrt(T + 10^9) - sqrt(10^9) <= 2/10^5"]),
        4e-5 * 10**4.5 + 4e-10,
        1 / (4e-5 * 10**4.5 + 4e-10),
    ),
}


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("name", CASES)
def test_the_best_allowed_decision_is_found(name, certify):
    model, optimum, cost = CASES[name]
    solution = model.solve(certify=certify)
    assert solution.optimum == pytest.approx(optimum, rel=1e-9)
    assert solution.cost == pytest.approx(cost, rel=1e-9)


def test_a_face_with_no_value_rules_out_no_box():
    model = pair("sqrt(N - K - 10) + N + 300/K - 3*floor(N/3)/2", ["N", "K"], "NK")
    solution = model.solve(certify=True)
    assert (solution.optimum, solution.guarantee) == ((36, 26), "certified")


def test_a_strict_constraint_that_leaves_nothing_is_refused():
    with pytest.raises(sw.InputError, match="No decision in the range meets"):
        real("T", domain=[1, 5], subject_to=["T < 1"]).solve()


def test_a_tie_is_kept_in_a_batch_of_any_size():
    powers = np.arange(3000) % 12 + 1
    model = sw.Custom(cost="floor(log(n)/log(10))", n=10.0**powers)
    assert model.solve().cost.tolist() == powers.tolist()
