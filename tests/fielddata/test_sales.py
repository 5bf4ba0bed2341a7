"""From a table of sales and a table of claims to a reserve."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import symwarranty as sw

MONTH, TODAY = 365.25 / 12, pd.Timestamp("2024-12-31")
RANDOM = np.random.default_rng(5)
AGES, LIVES = RANDOM.integers(0, 700, 900), np.ceil(1500 * RANDOM.weibull(1.5, 900))
BACK = np.minimum(AGES, 365) >= LIVES
SALES = pd.DataFrame({"Serial": np.arange(900) + 100, "Sold": TODAY - pd.to_timedelta(AGES, "D")})
CLAIMS = pd.DataFrame(
    {"S/N": SALES["Serial"], "Date": SALES["Sold"] + pd.to_timedelta(LIVES, "D")}
)[BACK]


def forecast(sales=SALES, claims=CLAIMS, family="weibull", **options):
    options = {"as_of": "2024-12-31", "periods": 3, "warranty": 12} | options
    return sw.forecast(family, sales=sales, claims=claims, **options)


def test_the_forecast_is_the_sum_over_the_units():
    found, ages = forecast(), np.minimum(AGES[~BACK] / MONTH, 12)
    data = stats.CensoredData(LIVES[BACK] / MONTH, right=ages[ages > 0])
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    life = stats.weibull_min(shape, scale=scale)
    total = np.sum(1 - life.sf(np.minimum(ages + 3, 12)) / life.sf(ages))
    assert found.total == pytest.approx(total, rel=1e-4)
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()


def test_every_row_is_used_or_counted():
    serial, day = CLAIMS.iloc[0]
    fresh, old = SALES["Serial"][AGES.argmin()], SALES["Serial"][np.argmax(AGES * ~BACK)]
    strays = [
        (serial, day + pd.Timedelta(1, "D")),
        (7, TODAY),
        (fresh, "2020-01-01"),
        (old, TODAY),
        (old, "2025-02-01"),
        (old, None),
    ]
    claims = pd.concat([CLAIMS, pd.DataFrame(strays, columns=CLAIMS.columns)])
    claims["S/N"] = [f"{number:06}" for number in claims["S/N"]]
    more = pd.DataFrame([(old, TODAY), (5000, "2025-01-05"), (5001, None)], columns=SALES.columns)
    with pytest.warns(sw.ReadingWarning) as warned:
        found = forecast(pd.concat([SALES, more]), claims)
    assert found.total == pytest.approx(forecast().total)
    left_out = {
        key: count
        for key, count in found.records.items()
        if key.startswith(("sales_", "claims_")) and key != "claims_used"
    }
    doubts = [each for each in warned if each.category is sw.ReadingWarning]
    assert (list(left_out.values()), len(doubts)) == ([1] * 9, 7)


def test_the_reserve_allows_for_the_spread_of_costs():
    costs = RANDOM.gamma(2, 100, BACK.sum())
    life = sw.Weibull(shape=1.5, scale=50)
    found = forecast(claims=CLAIMS.assign(Paid=costs), family=life)
    assert found.total_cost == pytest.approx(found.total * costs.mean())
    ages, random = np.minimum(AGES[~BACK] / MONTH, 12), np.random.default_rng(0)
    chances = 1 - life.survival(np.minimum(ages + 3, 12)) / life.survival(ages)
    counts = np.sum(random.random((4000, ages.size)) < chances, axis=1)
    paid = [random.choice(random.choice(costs, costs.size), count).sum() for count in counts]
    assert np.mean(np.less_equal(paid, found.reserve)) == pytest.approx(0.95, abs=0.012)
    assert forecast(claims=CLAIMS.assign(Paid=80)).reserve == 80 * forecast().reserve_returns


def test_a_backtest_is_the_forecast_of_that_day_with_the_later_sales():
    found = forecast(backtest=2)
    then = forecast(as_of="2024-10-31", periods=2)
    life, later = then.fit.lifetime, 2 - (61 - AGES[AGES < 61]) / MONTH
    assert found.backtest.expected.sum() == pytest.approx(
        then.total + life.cdf(np.maximum(later, 0)).sum(), 1e-4
    )
    months = CLAIMS["Date"].dt.strftime("%Y-%m")
    assert found.backtest.actual.tolist() == [(months == m).sum() for m in ("2024-11", "2024-12")]


def test_a_backtest_of_a_chart():
    found = sw.forecast("weibull", [(100, [3, 3, 5]), (140, [2, 4]), (150, [4])], backtest=1)
    then = sw.forecast("weibull", [(100, [3, 3]), (140, [2])], 1, future_sales=150)
    assert (found.backtest.expected, found.backtest.actual) == (pytest.approx(then.expected), [13])


@pytest.mark.parametrize(("period", "warranty", "code"), [("month", 12, "M"), ("quarter", 4, "Q")])
def test_the_nevada_chart_is_a_pivot_that_reads_back(run_cli, period, warranty, code):
    SALES.to_csv("s.csv", index=False)
    CLAIMS.to_csv("c.csv", index=False)
    common = ["--periods", 2, "--warranty", warranty, "--json"]
    tables = ["--sales", "s.csv", "--claims", "c.csv", "--as-of", "2024-12-31", "--period", period]
    run_cli("forecast", *tables, *common, "--nevada", "n.csv")
    chart = pd.read_csv("n.csv", index_col=0)
    assert (
        chart["shipped"].tolist() == SALES.groupby(SALES["Sold"].dt.to_period(code)).size().tolist()
    )
    returns = CLAIMS.groupby(CLAIMS["Date"].dt.to_period(code)).size().tolist()
    assert [n for n in run_cli("forecast", "n.csv", *common).json["observed"] if n] == returns


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"as_of": None}, "--as-of 2024-12-3"),
        (
            {"claims": CLAIMS.assign(Status=np.resize(["Paid", "Rejected"], BACK.sum()))},
            "--only Status=Paid",
        ),
        ({"claims": CLAIMS.assign(**{"S/N": CLAIMS["S/N"] + 9000})}, "Write them alike"),
        ({"claims": CLAIMS.assign(**{"Parts cost": 1.5, "Labour cost": 2.5})}, "could be the cost"),
        ({"sales": SALES.assign(Qty=np.resize([1, 2], 900))}, "a serial is one unit"),
        ({"backtest": 40}, "Hold back fewer"),
        ({"claims": None}, "both --sales and --claims"),
    ],
)
def test_doubts_are_questions(changes, message):
    with pytest.raises(sw.InputError, match=message):
        forecast(**changes)
