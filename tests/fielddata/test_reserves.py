"""A reserve provides for all that is still covered, or a check says why it may not."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
from field_records import MAKERS, MONTH, TODAY, Maker, dates
from scipy import integrate, optimize, stats

import symwarranty as sw
from symwarranty.fielddata.forecasting.history import reported_shares

CLEAN, _ = Maker().run(1)
PLAIN = sw.forecast(**CLEAN)
CLAIMS = CLEAN["claims"]


@pytest.mark.parametrize("kind", MAKERS)
def test_the_reserve_covers(kind):
    runs = [MAKERS[kind].run(seed) for seed in range(8)]
    found, truth = [sw.forecast(**tables) for tables, _ in runs], np.array([t for _, t in runs])
    expected, reserves = np.array([(own.total_cost, own.reserve) for own in found]).T
    assert np.sum(truth <= reserves) >= 6  # fewer has the chance 0.006
    assert expected.sum() == pytest.approx(truth.sum(), rel=0.12)
    # With every trouble at once, the few claims of the bad months leave the most doubt.
    assert reserves.sum() < (2 if kind.startswith("all") else 1.5) * truth.sum()


def test_clean_records_keep_the_weibull_and_a_named_family_is_kept_always():
    assert (PLAIN.model, PLAIN.reserve) == ("weibull", sw.forecast("weibull", **CLEAN).reserve)
    for kind, check in (
        ("dead on arrival", "age"),
        ("repeated claims", "repeated claims"),
        ("late reports", "late reports"),
    ):
        tables, _ = MAKERS[kind].run(0)
        named = sw.forecast("weibull", **tables)
        assert named.model == "weibull" and check in [c.name for c in named.checks.failures]
        assert "95%" not in str(named).split("The fit")[0]
        assert sw.forecast(**tables).model == "claim rates"


def test_the_lag_is_estimated_under_truncation():
    random = np.random.default_rng(0)
    lags, waits = random.geometric(0.05, 40_000) - 1, random.integers(0, 200, 40_000)
    found = reported_shares(lags[lags <= waits], waits[lags <= waits])
    assert found[:60] == pytest.approx(stats.geom(0.05).cdf(np.arange(1, 61)), abs=0.01)


def test_claims_on_their_way_are_stated():
    tables, _ = Maker(units=40_000, lag=40).run(0)
    everything, _ = Maker(units=40_000).run(0)
    waiting = len(everything["claims"]) - len(tables["claims"])
    found = sw.forecast(**tables)
    assert found.unreported["claims"] == pytest.approx(waiting, abs=3 * np.sqrt(waiting))


@pytest.mark.parametrize("numbered", [False, True])
def test_the_lines_of_a_claim_are_one_claim(numbered):
    first = CLAIMS.assign(Paid=CLAIMS["Paid"] + 20)
    credit = CLAIMS.assign(Paid=-20, Failed=CLAIMS["Failed"] + pd.Timedelta(2 * numbered, "D"))
    lines = pd.concat([first, credit])
    lines = lines.assign(**{"Claim no": "C" + lines.index.astype(str)}) if numbered else lines
    assert sw.forecast(**CLEAN | {"claims": lines}).reserve == pytest.approx(PLAIN.reserve)


def campaign():
    random = np.random.default_rng(0)
    units = CLEAN["sales"][CLEAN["sales"]["Sold"].between(*dates([-600, -320]))].iloc[:300]
    rows = {"Serial": units["Serial"], "Failed": dates(-300 + 25 * random.random(300)), "Paid": 30}
    return pd.concat([CLAIMS.assign(Scheme="W"), pd.DataFrame(rows | {"Scheme": "R7"})])


DOUBTS = {
    "a campaign": campaign(),
    "a second column of money": CLAIMS.assign(
        Paid=CLAIMS["Paid"] / 4, Spares=(0.75 * CLAIMS["Paid"]).round(2)
    ),
    "a table that begins late": CLAIMS[CLAIMS["Failed"] > dates([-400])[0]],
    "open claims": CLAIMS.assign(Paid=CLAIMS["Paid"] * (CLAIMS["Failed"] < dates([-90])[0])),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_the_first_flag_that_the_claims_draw_mends_them(run_cli, tmp_path, doubt):
    CLEAN["sales"].to_csv(tmp_path / "s.csv", index=False)
    DOUBTS[doubt].to_csv(tmp_path / "c.csv", index=False)
    command = ["forecast", "--sales", "s.csv", "--claims", "c.csv", "--as-of", "2024-12-31"]
    command += ["--warranty", 18, "--periods", 28, "--json"]
    finding = re.search("warning: Check of .*", run_cli(*command).err)[0]
    advice = re.search(r"--[a-z-]+(?: (?:'[^']*'|[^ ;.])+)?", finding)[0]
    mended = run_cli(*command, *shlex.split(advice)).json
    assert all(check["passed"] for check in mended["checks"])
    assert mended["total_cost"] == pytest.approx(PLAIN.total_cost, rel=0.06)


@pytest.mark.parametrize(
    ("column", "factor"), [({"Ccy": ("EUR", "GBP")}, 0.85), ({"Market": ("home", "east")}, 160)]
)
def test_several_currencies_fail_a_check(column, factor):
    abroad = np.arange(len(CLAIMS)) % 9 == 0
    labels = {name: np.where(abroad, pair[1], pair[0]) for name, pair in column.items()}
    claims = CLAIMS.assign(Paid=CLAIMS["Paid"] * np.where(abroad, factor, 1), **labels)
    assert sw.forecast(**CLEAN | {"claims": claims}).checks.failures[0].name == "currencies"


def test_the_money_of_rows_that_are_left_out_is_stated():
    strays = pd.DataFrame({"Serial": range(40), "Failed": TODAY, "Paid": 100.0})
    found = sw.forecast(**CLEAN | {"claims": pd.concat([CLAIMS, strays])})
    assert found.money_left_out["claims_without_sale"] == 4000
    assert "40, costing 4,000.00" in found.checks.failures[0].finding


def test_groups_add_up_and_pool_their_reserves():
    other, _ = Maker(units=4000, scale=50).run(2)
    moved = {
        key: other[key].assign(Serial=other[key]["Serial"] + 50_000) for key in ("sales", "claims")
    }
    sales = pd.concat([CLEAN["sales"].assign(Line="old"), moved["sales"].assign(Line="new")])
    both = CLEAN | {"sales": sales, "claims": pd.concat([CLAIMS, moved["claims"]])}
    assert "column 'Line'" in [check.name for check in sw.forecast(**both).checks.failures]
    found = sw.forecast(**both, by="Line", backtest=3)
    assert found.checks.passed and found.groups["old"].reserve == pytest.approx(PLAIN.reserve)
    assert found.total_cost == pytest.approx(sum(own.total_cost for own in found.groups.values()))
    margins = [own.reserve - own.total_cost for own in found.groups.values()]
    assert found.reserve - found.total_cost == pytest.approx(np.hypot(*margins), rel=0.06)


def test_a_group_with_no_claim_is_provided_for_and_flagged():
    sales = CLEAN["sales"].assign(Line=np.where(CLEAN["sales"]["Sold"] == TODAY, "new", "old"))
    found = sw.forecast(**CLEAN | {"sales": sales}, by="Line")
    assert found.total == pytest.approx(PLAIN.total, rel=1e-3) and found.groups["new"].total > 0
    assert [check.name for check in found.checks.failures] == ["new: number of failures"]


def test_a_backtest_judges_each_period():
    sold = CLAIMS.merge(CLEAN["sales"], how="left")["Sold"]
    moved = (CLAIMS["Failed"].dt.strftime("%Y-%m") == "2024-11") & (sold > dates([-17 * MONTH])[0])
    claims = CLAIMS.assign(Failed=CLAIMS["Failed"] + pd.to_timedelta(31 * moved, "D"))
    found = sw.forecast(**CLEAN | {"claims": claims}, backtest=3)
    assert found.backtest.actual.sum() <= found.backtest.reserve_returns
    assert found.backtest.outside[1:].all()
    assert "backtest" in [check.name for check in found.checks.failures]


CHART = [(2000, [9, 26, 31, 40]), (2500, [12, 30, 41]), (1800, [7, 24]), (2200, [11])]


def test_units_that_are_sold_all_through_a_period():
    def failed_by(periods, shape, scale):
        def share(u):
            return stats.weibull_min.cdf(np.clip(periods - u, 0, 5.5), shape, scale=scale)

        return integrate.quad(share, 0, 1, points=[0.5])[0]

    def minus_log_likelihood(logs):
        shares = [failed_by(k, *np.exp(logs)) for k in range(5)]
        return -sum(
            np.log(np.diff(shares))[: len(own)] @ own + (n - sum(own)) * np.log1p(-shares[len(own)])
            for n, own in CHART
        )

    options = {"xatol": 1e-8, "fatol": 1e-10}
    best = np.exp(
        optimize.minimize(minus_log_likelihood, [0.2, 3.5], method="Nelder-Mead", options=options).x
    )
    found = sw.forecast("weibull", CHART, 8, warranty=5.5, convention="spread")
    assert list(found.fit.parameters.values()) == pytest.approx(best, rel=1e-5)
    rest = [(n - sum(own), failed_by(len(own), *best)) for n, own in CHART]
    total = sum(left * (failed_by(9, *best) - gone) / (1 - gone) for left, gone in rest)
    assert found.total == pytest.approx(total, rel=1e-5)


def test_a_chart_says_when_the_convention_matters():
    with pytest.warns(sw.ReadingWarning, match="--convention spread"):
        assert "--convention spread" in str(sw.forecast("weibull", CHART, 24, warranty=24))
    assert not sw.forecast("weibull", CHART, 24, warranty=24, convention="interval").remarks


def test_a_chart_with_returns_on_arrival():
    chart = [(5000, [100, *[10] * (k - 1)]) for k in range(14, 0, -1)]
    found = sw.forecast(None, chart, 12, warranty=12, convention="interval")
    assert found.model == "claim rates" and found.total == pytest.approx(660, rel=0.02)


def with_claims(**columns):
    return sw.forecast(**CLEAN | {"claims": CLAIMS.assign(**columns)})


SOLD = CLAIMS.merge(CLEAN["sales"], how="left")["Sold"]
CYCLE = np.arange(len(CLAIMS))


@pytest.mark.parametrize(
    "extra",
    [
        {"Install date": SOLD + pd.to_timedelta(CYCLE % 20, "D")},
        {"Payment date": CLAIMS["Failed"] + pd.to_timedelta(80 + CYCLE % 20, "D")},
        {"Status date": (CLAIMS["Failed"] + pd.Timedelta(200, "D")).clip(upper=TODAY)},
        {"Total qty": 1 + CYCLE % 3, "Voltage": 220 + CYCLE % 37 / 100},
        {"Labour hours": np.ceil(CLAIMS["Paid"] / 30) / 2, "Fault": 100 + CYCLE % 30},
        {"Tax": (0.2 * CLAIMS["Paid"]).round(2)},
    ],
)
def test_other_columns_of_the_claims_change_nothing(extra):
    claims = CLAIMS.assign(**extra).rename(columns={"Failed": "Claim date"})
    found = sw.forecast(**CLEAN | {"claims": claims})
    assert found.checks.passed and found.reserve == PLAIN.reserve


@pytest.mark.parametrize(
    ("columns", "check"),
    [
        ({"Dealer parts (net)": CLAIMS["Paid"]}, "columns of money"),
        ({"Parts": 85 * (CYCLE % 4)}, "columns of money"),
        (
            {
                "Country": np.where(CYCLE % 9, "DE", "SE"),
                "Paid": CLAIMS["Paid"] * np.where(CYCLE % 9, 1, 11),
            },
            "currencies",
        ),
        (
            {"Stage": np.where(CYCLE % 5, "x", "y"), "Paid": CLAIMS["Paid"] * (CYCLE % 5 > 0)},
            "claims at 0 by column 'Stage'",
        ),
    ],
)
def test_doubtful_money_fails_a_check(columns, check):
    claims = CLAIMS.assign(**columns).rename(columns={"Paid": "Labour cost"})
    assert [c.name for c in sw.forecast(**CLEAN | {"claims": claims}).checks.failures] == [check]


def test_a_total_must_be_one():
    with pytest.raises(sw.InputError, match="could be the cost"):
        with_claims(**{"Total price": 1.9 * CLAIMS["Paid"]})
    twice = sw.forecast(**CLEAN | {"claims": pd.concat([CLAIMS, CLAIMS])})
    assert twice.reserve == pytest.approx(PLAIN.reserve)


def test_the_number_of_a_sale_joins_no_claims():
    tables, _ = MAKERS["repeated claims"].run(0)
    claims = tables["claims"].assign(**{"Order no": "O" + tables["claims"]["Serial"].astype(str)})
    assert sw.forecast(**tables | {"claims": claims}).records["claims_used"] == len(claims)


def test_claims_with_no_cost_are_stated_beside_the_headline():
    found = with_claims(Paid=CLAIMS["Paid"].where(CYCLE >= 50))
    assert found.unpriced == {"claims": 50, "cost": pytest.approx(50 * CLAIMS["Paid"][50:].mean())}
    assert str(found).split("\n\n")[1].startswith("Claims in the table with no cost yet: 50")


def test_the_claims_of_sales_that_were_not_read_are_no_fault():
    sales = CLEAN["sales"].assign(Line=np.resize([*"AB"], len(CLEAN["sales"])))
    assert sw.forecast(**CLEAN | {"sales": sales}, only={"Line": "A"}).checks.passed


@pytest.mark.parametrize(
    "maker", [Maker(months=7, units=30_000, cost_growth=4), Maker(months=7, early=0.04)]
)
def test_a_change_with_age_is_not_carried_past_the_records_in_silence(maker):
    assert "ages not yet seen" in [c.name for c in sw.forecast(**maker.run(0)[0]).checks.failures]


def test_two_periods_cannot_test_a_family():
    found = sw.forecast(None, [(3000, [70, 9]), (3000, [64])], 12, warranty=12)
    assert [check.name for check in found.checks.failures] == ["ages not yet seen"]


def test_the_backtest_of_a_chart_lets_each_shipment_start_in_its_turn():
    chart = [(5000, [100, *[10] * (k - 1)]) for k in range(14, 0, -1)]
    past = sw.forecast(None, chart, backtest=4, convention="interval").backtest
    assert past.expected == pytest.approx(past.actual, rel=0.02)


def test_dated_records_are_forecast_as_their_sales_and_claims_are():
    tables, _ = MAKERS["dead on arrival"].run(0)
    records = tables["sales"].merge(tables["claims"].drop(columns="Paid"), how="left")
    found = sw.forecast(None, records, 28, warranty=18, as_of="2024-12-31")
    assert (found.model, found.total) == ("claim rates", pytest.approx(sw.forecast(**tables).total))


def test_recorded_dates_as_a_spreadsheet_stores_them():
    tables, _ = MAKERS["late reports"].run(0)
    serials = (tables["claims"]["Booked"] - pd.Timestamp("1899-12-30")).dt.days
    found = sw.forecast(**tables | {"claims": tables["claims"].assign(Booked=serials)})
    assert found.unreported == sw.forecast(**tables).unreported


def test_one_stray_recorded_date_loses_no_column():
    tables, _ = MAKERS["late reports"].run(0)
    tables["claims"].loc[0, "Booked"] = TODAY + pd.Timedelta(10, "D")
    claims = tables["claims"].rename(columns={"Booked": "Received"})
    assert sw.forecast(**tables | {"claims": claims}).unreported["claims"] > 10


def test_doubtful_money_needs_no_telling_heading():
    abroad = CYCLE % 5 < 2
    mixed = with_claims(
        Repair_region=np.where(abroad, "a", "b"), Paid=CLAIMS["Paid"] * (1 + 10 * abroad)
    )
    assert mixed.checks.failures[0].name == "currencies"
    assert with_claims(Labour=600 * (1 + CYCLE % 3)).checks.failures[0].name == "columns of money"
