"""Random problems, on which everything that is said must agree, and agree with mpmath."""

import signal
from collections import Counter
from contextlib import contextmanager
from dataclasses import replace

import pytest
from agreement import FAULTS, examine, examine_seed
from grammar import SETS, THEMES, Formula, theme
from long_run import SECONDS, report

import symwarranty as sw

QUICK_FORMULAS, QUICK_SETS = 20, 3
LEAST_GUARANTEED = 0.5


@contextmanager
def without_hanging():
    """Counts processor time, so that a busy machine does not fail it."""
    signal.signal(signal.SIGPROF, lambda *_: pytest.fail(f"a problem took over {SECONDS} seconds"))
    signal.setitimer(signal.ITIMER_PROF, SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


@pytest.mark.parametrize("chosen", sorted(set(THEMES)))
def test_answers_certificates_scripts_and_derivations_agree_with_the_reference(chosen):
    numbers = [number for number in range(QUICK_FORMULAS) if theme(number) == chosen]
    tally, reports = Counter(), []
    for seed in (number * SETS + index for number in numbers for index in range(QUICK_SETS)):
        with without_hanging():
            kind, faults = examine_seed(seed)
        tally[kind] += 1
        if kind in FAULTS:
            reports.append(report(seed, kind, faults))
    assert not reports, "\n".join(reports)
    assert tally["proved"] + tally["certified"] >= LEAST_GUARANTEED * tally.total(), tally


def periodic(**more):
    """With a = 4 it costs 4/T + T, which is least at T = 2."""
    objective = {"decision": "T", "cost": "a + H(T)", "length": "T", "domain": ["0", "inf"]}
    return Formula(objective | more, {"hazard": "2*t"}, {"H": "t^2", "h": "2*t"}, [])


@pytest.mark.parametrize(
    ("guarantee", "kind"),
    [("proved", "wrong under a guarantee"), ("searched", "wrong while searched")],
)
@pytest.mark.parametrize(
    ("more", "x", "cost", "words"),
    [
        ({}, 2.0, 4.00001, "wrong cost"),
        ({}, 1.0, 5.0, "beaten"),
        ({"subject_to": ["T <= 1"]}, 2.0, 4.0, "breaks a constraint"),
        ({"cost": "a + H(T) + floor(T/0.1/3)*50"}, 0.3, 4 / 0.3 + 0.3, "only approached"),
    ],
)
def test_a_wrong_answer_would_be_caught(monkeypatch, more, x, cost, words, guarantee, kind):
    right = sw.from_dict(periodic().problem_file({"a": 4})).solve()
    said = {"guarantee": sw.Guarantee(guarantee), "status": sw.Status("breakpoint")}
    wrong = replace(right, optimum=x, decisions={"T": x}, cost=cost, certificate=None, **said)
    monkeypatch.setattr(sw.Custom, "solve", lambda *_, **__: wrong)
    found, faults = examine(periodic(**more), {"a": 4})
    assert found == kind
    assert words in faults[0]


def test_a_wrong_script_would_be_caught(monkeypatch):
    assert examine(periodic(), {"a": 4}) == ("proved", [])
    other = sw.export(sw.from_dict(periodic().problem_file({"a": 5})), "python")
    monkeypatch.setattr(sw, "export", lambda *_: other)
    assert examine(periodic(), {"a": 4})[0] == "wrong script"
