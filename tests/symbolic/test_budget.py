"""Limits on symbolic work count steps: no clock, no hook, and no memory of earlier problems."""

import itertools
import math
import sys
import threading
import time

import pytest
import sympy as sp

import symwarranty as sw
from symwarranty.calculus.monotony import Monotony
from symwarranty.calculus.signs import Signs
from symwarranty.symbolic import guarded
from symwarranty.symbolic.budget import spend, within_budget

x, a, b, c = sp.symbols("x a b c", positive=True)
LIFE = sw.Weibull(scale=10, shape=2)


def steps_allowed():
    taken = []

    def endless():
        for n in itertools.count():
            spend(1)
            taken.append(n)

    assert within_budget(endless, "spent", 50) == "spent"
    return len(taken)


def test_a_budget_allows_just_its_steps():
    assert steps_allowed() == 50


def test_a_budget_inside_another_is_separate():
    def outer():
        spend(9)
        inner = steps_allowed()
        spend(1)
        return inner

    assert within_budget(outer, None, 10) == 50
    assert within_budget(outer, None, 9) is None


def test_each_thread_has_its_own_meter():
    done = []

    def outer():
        thread = threading.Thread(target=lambda: done.append(spend(1000)))
        thread.start()
        thread.join()
        spend(10)
        return "kept"

    assert within_budget(outer, "spent", 10) == "kept" and done == [None]


def test_a_profiler_and_a_racing_clock_change_nothing(monkeypatch):
    clock, seen = itertools.count(step=100.0), set()
    monkeypatch.setattr(time, "thread_time", lambda: next(clock))
    sys.setprofile(lambda frame, event, arg: seen.add(frame.f_code))
    try:
        found = sw.Custom(LIFE, decision="T", cost="17/7 + 3*H(T)", length="T").solve()
    finally:
        sys.setprofile(None)
    assert found.guarantee == "proved" and Monotony.proofs.__code__ in seen


def test_work_costs_the_same_when_it_was_done_before():
    expr = a * x**2 * sp.exp(x) + sp.log(1 + b * x) * sp.sqrt(x + c)

    def least_budget(signs):
        budgets = itertools.count(step=5)
        return next(n for n in budgets if within_budget(lambda: signs.when(expr, 1, True), (), n))

    fresh, used = (Signs(x, sp.S.Zero, sp.oo, {}) for _ in range(2))
    used.when(expr, 1, True)
    assert least_budget(used) == least_budget(fresh) > 50


@pytest.mark.parametrize("rewrite", ["factor", "cancel", "together", "expand"])
@pytest.mark.parametrize(
    "expr",
    [
        (a + b + c + x) ** 30 / a + 1 / x,
        (sp.exp(997 * x / 1000) + a) * (sp.exp(x / 1000) + 1) + 1 / x,
        sp.log((a + b + x) ** 900 + 1) * (1 + 1 / x) + a,
        sp.Add(*(1 / (x + n * a) for n in range(1, 40))),
    ],
)
def test_a_vast_expansion_is_refused(rewrite, expr):
    assert getattr(guarded, rewrite)(expr) is expr


def test_a_small_expansion_is_made():
    assert guarded.factor(x**2 - a**2) == (x - a) * (x + a)
    assert guarded.cancel((x**2 - a**2) / (x - a)) == x + a
    assert guarded.apart(1 / (x * (x + 1)), x) == 1 / x - 1 / (x + 1)
    assert guarded.roots_between_0_and_1(x * (2 * x - 1) * (3 * x - 1) * (x - 2), x) == 2
    assert guarded.roots_between_0_and_1(x - sp.sqrt(2) / 2, x) is None


def nested(form, depth, inner):
    for level in range(depth):
        inner = form.format(inner, n=level + 2)
    return inner


@pytest.mark.parametrize(
    "text", [nested("abs({} - {n})", 25, "T"), nested("sqrt({n} - {})", 25, "1") + "*T"]
)
def test_a_formula_that_doubles_at_each_level_is_refused(text):
    with pytest.raises(sw.InputError, match="too large to build"):
        sw.Custom(LIFE, decision="T", cost=text)


def test_a_long_product_is_searched():
    product = "*".join(f"(1 + a*T/{n})" for n in range(1, 121))
    found = sw.Custom(None, decision="T", cost=f"1 + {product}", length="T", a=2).solve()

    def cost(T):
        return (1 + math.prod(1 + 2 * T / n for n in range(1, 121))) / T

    assert found.guarantee == "searched" and found.cost == pytest.approx(cost(found.optimum))
    assert found.cost < min(cost(found.optimum * side) for side in (0.999, 1.001))
