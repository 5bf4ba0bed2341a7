"""Plans against closed forms, and against a fleet that is played out event by event."""

import numpy as np
import openpyxl
import pytest
from scipy import stats

import symwarranty as sw

LIFE = sw.Weibull(scale=10, shape=2.2)
AGES = [0, 0.7, 1.9, 3.1, 4.4, 8, 13]


def played(ages, interval, periods, length, fatal, calendar, warranty, runs=6000):
    """By (run, period): failures, those within the warranty, planned and all replacements."""
    random, counts = np.random.default_rng(1), np.zeros((4, runs, periods + 1))
    for start in ages:
        now, age = np.zeros(runs), np.full(runs, float(start))
        due = np.maximum(interval - age, 0)
        while (now < periods * length).any():
            reached = 10 * ((age / 10) ** 2.2 + random.exponential(size=runs)) ** (1 / 2.2)
            fails = now + reached - age < due
            now = np.where(fails, now + reached - age, due)
            renewed = ~fails | (random.random(runs) < fatal)
            period = np.minimum(now / length + 1e-9, periods).astype(int)
            kinds = (fails, fails & (reached <= warranty), ~fails, renewed)
            counts[:, np.arange(runs), period] += kinds
            due = np.where(~fails if calendar else renewed, now + interval, due)
            age = np.where(renewed, 0, reached)
    return counts[:, :, :-1]


POLICIES = {
    "age": (
        sw.AgeReplacement(LIFE, preventive_cost=10, failure_cost=50, warranty=3, refund=20),
        (1, False, 3),
        (50, -20, 10),
    ),
    "never": (
        sw.AgeReplacement(LIFE, preventive_cost=60, failure_cost=50),
        (1, False, 0),
        (50, 0, 60),
    ),
    "periodic": (
        sw.PeriodicReplacement(
            LIFE, replacement_cost=10, repair_cost=30, downtime_cost=5, warranty=2
        ),
        (0, False, 2),
        (35, -30, 10),
    ),
    "block": (
        sw.BlockReplacement(LIFE, preventive_cost=10, failure_cost=60),
        (1, True, 0),
        (60, 0, 10),
    ),
    "two failures": (
        sw.TwoFailureReplacement(
            LIFE,
            fatal_probability=0.4,
            replacement_cost=10,
            failure_cost=50,
            warranty=2,
            repair_cost=20,
        ),
        (0.4, False, 2),
        (0.4 * 50 + 0.6 * 20, -0.6 * 20, 10),
    ),
}


@pytest.mark.parametrize("name", POLICIES)
def test_a_plan_agrees_with_the_fleet_played_out(name):
    model, rules, prices = POLICIES[name]
    found = sw.plan(model, AGES, 6, 3, confidence=0.9)
    failures, covered, planned, used = played(AGES, found.interval, 6, 3, *rules)
    cost = np.tensordot(prices, [failures, covered, planned], 1)
    for ours, runs in ((found.failures, failures), (found.planned, planned), (found.cost, cost)):
        assert (np.abs(ours - runs.mean(0)) <= 4 * stats.sem(runs) + 1e-9).all()
    assert (np.mean(used <= found.spares, 0) > 0.88).all()
    assert (np.mean(used < found.spares, 0) < 0.92).all()
    assert found.due_now == sum(age >= found.interval for age in AGES)


def test_a_constant_hazard_fails_at_its_rate_whatever_the_policy():
    model = sw.AgeReplacement(sw.Exponential(rate=0.3), preventive_cost=1, failure_cost=5)
    ages = np.random.default_rng(0).uniform(0, 9, 20_000)
    assert sw.plan(model, ages, 5, 2, at=4).failures == pytest.approx([12_000] * 5, rel=1e-4)
    found = sw.plan(model, ages, 5, 2)
    assert found.spares == pytest.approx([stats.poisson.ppf(0.95, 12_000)] * 5, abs=3)
    assert found.total_spares == pytest.approx(stats.poisson.ppf(0.95, 60_000), abs=6)


def test_rare_failures_in_a_large_fleet_need_the_poisson_quantile():
    model = sw.AgeReplacement(sw.Exponential(rate=1e-4), preventive_cost=1, failure_cost=5)
    assert sw.plan(model, np.zeros(40_000), 1).spares.tolist() == [stats.poisson.ppf(0.95, 4)]


@pytest.mark.parametrize("name", ["age", "never", "two failures"])
def test_far_ahead_the_cost_is_the_models_rate(name):
    model = POLICIES[name][0]
    found = sw.plan(model, np.linspace(0, 4, 50), 2, 400)
    assert found.cost[1] / 50 / 400 == pytest.approx(model.solve().cost, rel=2e-3)


def test_a_replacement_on_a_border_counts_in_the_later_period():
    found = sw.plan(POLICIES["periodic"][0], [0.0], 4, 0.1, at=0.3)
    assert (found.planned.tolist(), found.spares.tolist()) == ([0, 0, 0, 1], [0, 0, 0, 1])


MODEL = POLICIES["age"][0].with_units(time="days")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Tag,Days in service,Site / A,1,N / B,3,S / C,3,N", {}),
        ("Age,Number of units / 1,1 / 3,2", {}),
        ("Serial,Age,Status / A,1,running / X,5,failed / B,3,running / C,3,running", {}),
        ("Asset,Part,Age / A,fan,1 / A,hub,9 / B,fan,3 / C,fan,3", {"only": {"part": "fan"}}),
        (
            "Asset,Installed,Removed / A,2024-03-09, / X,2024-01-01,2024-02-01 / B,2024-03-07, / "
            "C,2024-03-07,",
            {"as_of": "2024-03-10"},
        ),
        (
            "Asset,Date,Event / A,2024-01-01,installed / A,2024-03-09,corrective / "
            "B,2024-03-07,installed / C,2024-03-07,preventive",
            {"as_of": "2024-03-10", "renewals": True},
        ),
    ],
)
def test_the_ways_to_give_the_units(saved, text, options):
    found = sw.plan(MODEL, saved(text), 3, **options)
    assert found.cost == pytest.approx(sw.plan(MODEL, [1, 3, 3], 3).cost)


@pytest.mark.parametrize(
    ("model", "text", "message"),
    [
        (MODEL, "unit,age (hours) / A,1", "the ages are in hours, and the problem is in days"),
        (MODEL, "unit,installed / A,2024-01-01", "--as-of"),
        (MODEL, "unit,age / A,-1", "line 2: the age -1"),
        (MODEL.with_values(scale=1e-4), "age / 0", "generations"),
        (MODEL.with_values(failure_cost=None), "age / 0", "no value for failure_cost"),
        (sw.RepairWarranty(LIFE, warranty=1, repair_cost=1), "age / 1", "Use one of: age-"),
    ],
)
def test_a_plan_that_cannot_be_made_says_why(saved, model, text, message):
    with pytest.raises(sw.InputError, match=message):
        sw.plan(model, saved(text), 3)


def test_the_command_hands_over_tables_and_a_chart(run_cli, saved, tmp_path):
    run_cli("new", "age-replacement", "-o", "p.toml")
    command = ["plan", "p.toml", saved("unit,age / young,0.5 / old,900"), "--periods", 2]
    printed = run_cli(*command, "--json").json
    run_cli(*command, "-o", "plan.xlsx", "--schedule", "due.csv", "--chart", "plan.png")
    periods = list(openpyxl.load_workbook("plan.xlsx")["periods"].values)
    assert [row[2] for row in periods] == ["failures", *map(pytest.approx, printed["failures"])]
    assert (tmp_path / "due.csv").read_text().splitlines()[1] == "old,900.0,0.0,0.0,1.0"
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_an_asset_that_was_only_inspected_stays_in_the_plan(saved):
    rows = "A,2020-01-01,installed / B,2020-02-01,inspection / A,2024-12-01,corrective"
    path = saved(f"asset,date,event / {rows} / B,2024-06-01,inspection")
    model = sw.AgeReplacement(sw.Weibull(scale=900, shape=3), preventive_cost=1, failure_cost=9)
    with pytest.warns(sw.ReadingWarning, match="no installation or replacement for 'B'"):
        found = sw.plan(model, path, 2, 90, renewals=True, as_of="2024-12-31", time_unit="days")
    assert (found.units["unit"].tolist(), found.units["age"].tolist()) == (["B", "A"], [1826, 30])
    kept = 1 - np.exp((1826 / 900) ** 3 - (1916 / 900) ** 3)
    assert found.due_now == 1 and found.units["risk_if_kept"][0] == pytest.approx(kept)
    assert "assumes that it is replaced now" in " ".join(str(found).split())


def test_spares_allow_for_the_doubt_of_the_fit():
    covered = 0
    for seed in range(40):
        random = np.random.default_rng(seed)
        life = sw.fit("weibull", 100 * random.weibull(2, 12)).lifetime
        model = sw.AgeReplacement(life, preventive_cost=1, failure_cost=5)
        spares = sw.plan(model, np.zeros(300), 1, 150, at=np.inf).total_spares
        covered += np.sum(np.cumsum(100 * random.weibull(2, (300, 12)), axis=1) < 150) <= spares
    assert covered >= 35  # chance alone covers about 24
