"""Whether a fit is borne out: the checks are calm on clean records, and name what is wrong."""

import json
import pickle
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from field_records import TODAY, dates, log
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import symwarranty as sw
from symwarranty.fielddata.checking.axis import Axis, Bins
from symwarranty.fielddata.checking.comparison import Comparison

LOG = {"renewals": True, "as_of": "2024-12-31"}
RANDOM = np.random.default_rng(3)
BENT = np.r_[8 * RANDOM.weibull(3, 25), 100 * RANDOM.weibull(4, 55)]


def failures(result):
    return [check.name for check in result.checks if not check.passed]


def named(result, name):
    return next(check for check in result.checks if check.name == name)


def test_two_levels_are_a_binomial_test():
    observed, expected = np.array([30.0, 70.0]), np.array([10.0, 40.0])
    found = Comparison(Axis("x", "{}", ""), Bins(levels=("a", "b")), observed, expected)
    assert found.p_value == pytest.approx(2 * stats.binom.sf(29, 100, 0.2))


def censored(random):
    lives, ends = 100 * random.weibull(2, 150), random.uniform(0, 150, 150)
    return {"times": np.minimum(lives, ends), "failed": lives < ends}


def inspected(random):
    lower = 20 * np.floor(5 * random.weibull(2, 300))
    return {"times": lower, "upper": lower + 20}


@pytest.mark.parametrize("make", [censored, inspected, lambda r: {"times": r.weibull(0.7, 25)}])
def test_clean_records_seldom_fail(make):
    runs = [sw.fit("weibull", **make(np.random.default_rng(seed))) for seed in range(300)]
    assert sum(not found.checks.passed for found in runs) <= stats.binom.ppf(0.95, 300, 0.05)


def test_clean_logs_seldom_fail():
    def with_a_crew(seed):
        found = log(seed, assets=30)
        return found.assign(Crew=np.random.default_rng(seed).choice([*"ABC"], len(found)))

    assert sum(not sw.fit("weibull", with_a_crew(k), **LOG).checks.passed for k in range(40)) <= 3


@given(st.integers(0, 1000), st.sampled_from([1e-6, 1.0, 1e9]))
def test_the_checks_do_not_depend_on_the_unit_of_time(seed, unit):
    data = censored(np.random.default_rng(seed))
    plain, scaled = (sw.fit("weibull", data["times"] * u, data["failed"]) for u in (1.0, unit))
    assert named(scaled, "age").p_value == pytest.approx(named(plain, "age").p_value, abs=1e-3)


def test_expected_failures_are_the_hazard_that_units_went_through():
    data = censored(np.random.default_rng(0))
    found = sw.fit("weibull", **data)
    test = named(found, "age").comparison
    life = stats.weibull_min(found.parameters["shape"], scale=found.parameters["scale"])
    through = [-life.logsf(np.minimum(data["times"], cut)).sum() for cut in test.bins.cuts]
    assert np.cumsum(test.expected)[:-1] == pytest.approx(through)
    assert test.observed.sum() == data["failed"].sum()


def test_a_failed_check_stands_beside_the_headline_and_withdraws_the_confidence():
    with pytest.warns(sw.FitWarning, match="Check of age: At ages .* the model expects"):
        found = sw.fit("weibull", BENT)
    model = sw.AgeReplacement(found.lifetime, preventive_cost=1, failure_cost=9)
    for result in (found, model.solve(), sw.plan(model, [5, 50], 2, 10, at=40)):
        assert failures(result) == ["age"]
        assert str(result).split("\n\n")[1].startswith("The records do not bear the model out")
        assert "95%" not in str(result)
        assert set(result.to_dict()["checks"][0]) == {"name", "passed", "p_value", "finding"}
    assert pickle.loads(pickle.dumps(found)).checks == found.checks
    assert sw.sweep(model, {"failure_cost": [5]})["checks"].tolist() == ["failed: age"]
    assert "not checked" in sw.sweep(model, {"lifetime.shape": [8]})["checks"][0]
    assert "not checked" in sw.sweep(model, {"lifetime.threshold": [50]})["checks"][0]


def test_a_slight_departure_in_very_many_records_passes():
    lives = np.random.default_rng(0).gamma(1.25, 1, 300_000)
    check = named(sw.fit("weibull", lives), "age")
    assert check.p_value < 1e-6 and check.passed and "too little to matter" in check.finding


def test_too_few_failures_are_a_finding():
    assert failures(sw.fit("weibull", [3, 5, 9], [1, 1, 0])) == ["number of failures"]


def test_a_lifetime_that_is_given_in_full_is_checked_in_total():
    lives = 100 * np.random.default_rng(0).weibull(2, 80)
    assert failures(sw.fit(sw.Weibull(shape=2, scale=150), lives)) == ["age"]


def two_kinds():
    random = np.random.default_rng(1)
    kind = random.integers(0, 2, 300)
    lives, ends = (100 + 60 * kind) * random.weibull(2, 300), random.uniform(50, 200, 300)
    status = np.where(lives < ends, "failed", "running")
    return pd.DataFrame({"hours": np.minimum(lives, ends), "status": status}), kind


@pytest.mark.parametrize(
    "column",
    [
        lambda k: np.where(k, "x", "y"),
        lambda k: 20 * k + np.random.default_rng(0).normal(50, 5, 300),
    ],
)
def test_an_unused_column_that_matters(column):
    records, kind = two_kinds()
    assert failures(sw.fit("weibull", records.assign(Load=column(kind)))) == ["column 'Load'"]
    assert sw.fit("weibull", records.assign(Load=kind), by="Load").checks.passed


def test_a_column_that_is_filled_in_at_failure_is_no_axis():
    records, _ = two_kinds()
    names = np.where(records["status"] == "failed", np.resize(["Ann", "Bo"], 300), "")
    assert sw.fit("weibull", records.assign(Technician=names)).checks.passed
    bills = (records["status"] == "failed") * np.resize(np.arange(20, 60), 300)
    assert sw.fit("weibull", records.assign(**{"Repair cost": bills})).checks.passed


def test_failures_that_are_missing_from_some_dates():
    random = np.random.default_rng(2)
    starts, lives = -random.integers(1, 1500, 1500), np.ceil(1500 * random.weibull(1.5, 1500))
    seen = (starts + lives <= -200) & (starts + lives > -1500)
    records = {
        "Installed": dates(starts),
        "Failure date": dates(np.where(seen, starts + lives, np.nan)),
    }
    found = sw.fit("weibull", pd.DataFrame(records), as_of="2024-12-31")
    check = named(found, "calendar date")
    assert not check.passed and check.finding.startswith("On dates past 2024-06")


def follow_ups(clean):
    later = clean[clean["Event"] == "corrective"].iloc[::8]
    later = later.assign(Date=later["Date"] + pd.to_timedelta(1 + np.arange(len(later)) % 3, "D"))
    return pd.concat([clean, later[later["Date"] <= TODAY]])


def idle_rows(clean, count, **label):
    random = np.random.default_rng(0)
    rows = {"Machine": random.choice(clean["Machine"], count), "Event": "preventive"}
    rows |= {"Date": dates(-1800 * random.random(count))} | {k: v[1] for k, v in label.items()}
    return pd.concat([clean.assign(**{k: v[0] for k, v in label.items()}), pd.DataFrame(rows)])


def shared_names(clean, column):
    number = clean["Machine"].str[1:].astype(int)
    return clean.assign(
        Machine="M" + (number // 2).astype(str), **{column: "Z" + (number % 2).astype(str)}
    )


TROUBLES = {
    "follow-up orders": follow_ups,
    "cancelled orders": lambda clean: idle_rows(clean, 150, State=("closed", "cancelled")),
    "those in other words": lambda clean: idle_rows(clean, 150, Stage=("fertig", "storno")),
    "services": lambda clean: idle_rows(clean, 1200, Text=("new seal", "grease")),
    "two sites": lambda clean: shared_names(clean, "Site"),
    "two of something else": lambda clean: shared_names(clean, "Zone"),
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_the_first_flag_that_a_log_draws_mends_it(run_cli, tmp_path, trouble):
    clean = log(4)
    TROUBLES[trouble](clean).to_csv(tmp_path / "log.csv", index=False)
    command = ["fit", "log.csv", "--renewals", "--as-of", "2024-12-31", "--family", "weibull"]
    finding = re.search("warning: Check of .*", run_cli(*command).err)[0]
    advice = shlex.split(re.search(r"--[a-z-]+ (?:'[^']*'|[^ ;.])+", finding)[0])
    mended = run_cli(*command, *advice, "--json").json
    assert all(check["passed"] for check in mended["checks"])
    assert mended["parameters"] == pytest.approx(sw.fit("weibull", clean, **LOG).parameters)


def test_shared_names_show_without_installations():
    records = shared_names(log(4, assets=100), "Zone")
    found = sw.fit("weibull", records[records["Event"] != "installed"], **LOG)
    assert "asset names by 'Zone'" in failures(found)


def test_a_problem_file_is_advised_in_its_own_keys(run_cli, tmp_path):
    TROUBLES["cancelled orders"](log(4)).to_csv(tmp_path / "log.csv", index=False)
    text = (
        'model = "age-replacement"\n[parameters]\npreventive_cost = 1\nfailure_cost = 8\n'
        '[lifetime]\nfamily = "weibull"\ndata = "log.csv"\nrenewals = true\nas_of = "2024-12-31"\n'
    )
    (tmp_path / "p.toml").write_text(text)
    key = re.search(r"without = \{.*?\}", run_cli("solve", "p.toml").err)[0]
    swept = json.loads(run_cli("sweep", "p.toml", "--vary", "failure_cost=5,6", "--json").out)
    assert not all(check["passed"] for check in swept[0]["checks"])
    (tmp_path / "p.toml").write_text(text + key)
    assert all(check["passed"] for check in run_cli("solve", "p.toml", "--json").json["checks"])


def test_orders_of_one_day_are_one_event():
    clean = log(5)
    morning = clean.assign(Date=clean["Date"] + pd.Timedelta(8, "h"))
    again = clean[clean["Event"] == "corrective"].iloc[::2]
    again = again.assign(Date=again["Date"] + pd.Timedelta(15, "h"))
    twice, once = (sw.fit("weibull", own, **LOG) for own in (pd.concat([morning, again]), morning))
    assert twice.parameters == pytest.approx(once.parameters)


def test_parts_that_last_hours_keep_their_clock_times():
    hours = np.cumsum(np.random.default_rng(0).uniform(3, 9, 40)).round()
    when = TODAY - pd.to_timedelta(hours[-1] - hours, "h")
    records = pd.DataFrame({"Machine": "A", "Date": when, "Event": "corrective"})
    assert sw.fit("weibull", records, **LOG).data.tally()["failed"] == 39


def test_the_plots_have_a_panel_for_each_check_and_a_band():
    found = sw.fit("weibull", follow_ups(log(4)), **LOG)
    titles = [ax.get_title() for ax in sw.plot.checks(found).figure.axes]
    assert len(titles) == len(found.checks) - 1 and titles[0].endswith("failed")
    fit = sw.fit("weibull", **censored(np.random.default_rng(0)))
    curve, _, low, high = (line.get_ydata() for line in sw.plot.probability(fit).lines)
    assert (low < curve).all() and (curve < high).all()
    ends = -np.log(fit.reliability(50)[:0:-1])
    assert np.ravel(fit.hazard_band(np.array([50.0]))) == pytest.approx(ends, rel=0.01)


def test_a_plan_reads_the_log_as_its_fit_did(run_cli, tmp_path):
    TROUBLES["services"](log(4)).to_csv(tmp_path / "log.csv", index=False)
    log(4).to_csv(tmp_path / "clean.csv", index=False)
    (tmp_path / "p.toml").write_text(
        'model = "age-replacement"\n[parameters]\npreventive_cost = 1\nfailure_cost = 8\n'
        '[lifetime]\nfamily = "weibull"\ndata = "log.csv"\nrenewals = true\nas_of = "2024-12-31"\n'
        'without = {Text = "grease"}'
    )
    flags = ["--renewals", "--as-of", "2024-12-31", "--periods", 2, "--period-length", 90, "--json"]
    same, clean = (
        run_cli("plan", "p.toml", name, *flags).json for name in ("log.csv", "clean.csv")
    )
    assert same["due_now"] == clean["due_now"] > 0


def test_a_share_that_is_pinned_at_1_fails_nothing():
    lives = 100 * np.random.default_rng(0).weibull(1.5, 4000)
    lower = 10 * np.floor(np.minimum(lives, 30) / 10)
    life = sw.Weibull().with_values(susceptible=None)
    assert sw.fit(life, lower, upper=np.where(lives < 30, lower + 10, np.inf)).checks.passed


@pytest.mark.parametrize(
    "command",
    [
        "evaluate --at 40",
        "simulate --samples 500",
        "sensitivity",
        "compare --vary failure_cost=5,6",
    ],
)
def test_other_commands_tell_a_failed_check(run_cli, tmp_path, command):
    pd.DataFrame({"hours": BENT}).to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "p.toml").write_text(
        'model = "age-replacement"\n[parameters]\npreventive_cost = 1\nfailure_cost = 30\n'
        '[lifetime]\nfamily = "weibull"\ndata = "d.csv"'
    )
    name, *flags = command.split()
    assert run_cli(name, "p.toml", *flags).out.startswith("The records do not bear the model out")
    assert not all(c["passed"] for c in run_cli(name, "p.toml", *flags, "--json").json["checks"])
