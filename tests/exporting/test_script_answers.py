"""Scripts at ties, jumps and limits, against answers that were worked out by hand."""

import math
import subprocess
import sys

import pytest

import symwarranty as sw

LIFE = sw.Weibull(scale=10, shape=2)  # H(t) = t^2/100
HINGED = sw.Lifetime.from_hazard("if(t <= w, 1, 5)", w=0.3)
INF, NAN = math.inf, math.nan


def whole(cost, life=None, decision="N", **more):
    return sw.Custom(life, cost=cost, decision=decision, integer=["N"], **more)


def real(cost, life=None, decision="T", **more):
    return sw.Custom(life, cost=cost, decision=decision, **more)


def most(constraint, life=None, **values):
    return whole("1/N", life, subject_to=[constraint], **values)


def optimum(model):
    exec(sw.export(model), script := {})
    return script["optimum"]()


def test_a_real_power_in_a_constraint_ends(tmp_path):
    path = tmp_path / "power.py"
    path.write_text(sw.export(real("T", subject_to=["q^T <= 0.5"], q=0.9)), encoding="utf-8")
    run = subprocess.run([sys.executable, path], capture_output=True, text=True, timeout=60)
    assert float(run.stdout.split()[-1]) == pytest.approx(math.log(0.5) / math.log(0.9))


TIES = {
    "a cumulative hazard": (most("H(N) <= 0.04", LIFE), 2),
    "a strict one": (most("H(N) < 0.49", LIFE), 6),
    "just short of one": (most("H(N) <= 0.039999999999996", LIFE), 1),
    "a gain in one": (most("H(N + 1) - H(N) <= 0.15", LIFE), 7),
    "an integral": (most("integral(h(u), u, 0, N) <= 0.04", LIFE), 2),
    "a sum": (most("sum(p, j, 1, N) <= 0.3", p=0.1), 3),
    "a product": (whole("N", subject_to=["product(q, j, 1, N) <= 0.001"], q=0.1), 3),
    "a root": (most("sqrt(N)*p <= 0.3", p=0.1), 9),
    "a complement": (most("N*(1 - q) <= 0.0003", q=0.9999), 3),
    "a margin": (whole("(N - floor(c/(a - b)))^2 + 1", c=0.3, a=100.2, b=100.1), 3),
    "logarithms": (whole("(N - ceil(log(a)/log(q)))^2 + 1", a=0.9801, q=0.99), 2),
    "a choice": (whole("if(H(N) <= 0.04, 0, 9) + 1/N", LIFE, domain=[1, 9]), 2),
    "a hazard's hinge": (whole("h(N*p) + 1/N", HINGED, p=0.1, domain=[1, 9]), 3),
    "a density's hinge": (whole("f(N*p) + 1/N", HINGED, p=0.1, domain=[1, 4]), 3),
}


@pytest.mark.parametrize("name", TIES)
def test_a_tie_is_kept(name):
    model, best = TIES[name]
    assert optimum(model)[0] == best


BOWL = "(T - 2)^2 + (S - 1)^2"
ANSWERS = {
    "level, and then rising": (whole("max(5 - N, 0) + 1 + max(N - 100, 0)"), (5, 1)),
    "a level sum under a constraint": (
        whole("2 - sum(if(j < 3, 0.5, 0), j, 1, N)", subject_to=["N <= 1000"]),
        (2, 1),
    ),
    "a limit that is out of sight": (whole("1 + 1/log(N + 1)"), (math.inf, math.nan)),
    "the end of a life": (
        whole("f(N*p) + N/100", sw.Uniform(low=0, high=2.1), p=0.7, domain=[1, 9]),
        (3, 0.03),
    ),
    "a switch at 0": (real(f"if(T > 0, 12, 0) + {BOWL}", None, ["T", "S"]), (0, 1, 4)),
    "the other order": (real(f"if(T > 0, 12, 0) + {BOWL}", None, ["S", "T"]), (1, 0, 4)),
    "two switches": (
        real(f"if(T > 0, 12, 0) + if(S > 0, 3, 0) + {BOWL}", None, ["S", "T"]),
        (0, 0, 5),
    ),
    "a switch at the upper end": (
        real(f"if(T < 5, 12, 0) + {BOWL}", None, ["S", "T"], domain={"T": [0, 5], "S": [0, 9]}),
        (1, 5, 9),
    ),
    "a switch in a constraint": (
        real("T + (S - 1)^2 + 1", None, ["S", "T"], subject_to=["if(T > 0, 5, 0) <= T"]),
        (1, 0, 1),
    ),
    "no cost at an end": (real("1/T + T + 4/S + S", None, ["S", "T"]), (2, 1, 6)),
    "a jump past a tight constraint": (
        real("if(T > 5, 0, 100) + 1/T", LIFE, subject_to=["H(T) <= 0.25"]),
        (5, 100.2),
    ),
    "one that is no decimal": (
        real("if(3*T > 10, 0, 100) + 1/T", subject_to=["sqrt(3*T/10) <= 1"]),
        (10 / 3, 100.3),
    ),
    "a constraint that cancels": (
        real("-T", subject_to=["sqrt(T + 10^8) - 10^4 <= 6/10^5"], domain=[1, 2]),
        (1.2, -1.2),
    ),
    "one allowed point": (real("T", LIFE, subject_to=["H(T) <= 0.25", "T >= 5"]), (5, 5)),
    "an integer cost": (real("if(T > 0, 3, 1)"), (0, 1)),
    "an integer limit": (real("if(T > 1, 3, 5)"), (INF, 3)),
    "an integer's power": (real("T + 1/T + max(if(T > 1, 2, 3), 1)^(-2)"), (1, 2 + 1 / 9)),
    "a quick fall": (whole("1 + exp(-N)"), (INF, 1)),
    "a slow fall": (whole("1 + 1/N"), (INF, 1)),
    "a fall to 0": (whole("R(N)", LIFE), (INF, 0)),
    "a rise": (whole("F(N)", LIFE, maximise=True), (INF, 1)),
    "a fall after a dip": (whole("if(N == 3, 1.001, 1 + 50/N)"), (INF, 1)),
    "a dip below the limit": (whole("if(N == 3, 0.999, 1 + 50/N)"), (3, 0.999)),
    "a falling sum": (whole("2 - sum(1/2^j, j, 1, N)"), (INF, 1)),
    "a fall beside a real": (whole("1 + exp(-N) + (T - 2)^2", None, ["N", "T"]), (INF, 2, 1)),
    "a slow one": (whole("1 + 1/N + (T - 2)^2", None, ["N", "T"]), (INF, NAN, 1)),
    "a fall inside a whole number": (
        sw.Custom(cost="1 + 1/N + (K - 2)^2", decision=["K", "N"], integer=["K", "N"]),
        (2, INF, 1),
    ),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_script_gives_the_answer(name):
    model, answer = ANSWERS[name]
    assert optimum(model) == pytest.approx(answer, nan_ok=True)


@pytest.mark.parametrize("end", [{"domain": [1, 1000]}, {"subject_to": ["N <= 1000"]}])
def test_a_level_stretch_that_ends_is_not_never(end):
    best, cost = optimum(whole("if(N < 5, 3, 1)", **end))
    assert 5 <= best <= 1000 and cost == 1
