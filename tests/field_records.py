"""Simulated records whose future is known: a maker's sales and claims, and a plant's log."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

TODAY, MONTH = pd.Timestamp("2024-12-31"), 365.25 / 12


def dates(days):
    """Day 0 is today."""
    return TODAY + pd.to_timedelta(np.floor(days), "D")


@dataclass(frozen=True)
class Maker:
    """Each day of cover has its own chance of a claim, so nothing here assumes a family."""

    units: int = 8000
    months: int = 30
    warranty: int = 18
    shape: float = 1.5
    scale: float = 70
    dead: float = 0.0
    """The share that fails on the day of sale."""
    early: float = 0.0
    """The share that fails in the first weeks."""
    repaired: bool = False
    bad_factor: float = 1.0
    """Multiplies the hazard of units sold 3 to 6 months ago."""
    cost_growth: float = 0.0
    lag: float = 0.0

    def run(self, seed):
        """The arguments of `forecast`, and the cost of all claims that are not in the table."""
        random = np.random.default_rng(seed)
        sold = 1 - self.months * MONTH * random.random(self.units)
        ages = np.linspace(0, self.warranty * MONTH, 2000)
        wear = (ages / (self.scale * MONTH)) ** self.shape
        infancy = self.dead * (ages > 0) - self.early * np.expm1(-ages / 20)
        bad = (sold > -6 * MONTH) & (sold < -3 * MONTH)
        owners, lives = [], []
        for factor, these in ((1.0, ~bad), (self.bad_factor, bad)):
            levels = infancy + factor * wear
            unit, level = np.flatnonzero(these), 0.0
            while unit.size:
                level = level + random.exponential(size=unit.size)
                unit, level = unit[level < levels[-1]], level[level < levels[-1]]
                owners.append(unit), lives.append(np.interp(level, levels, ages))
                unit, level = (unit, level) if self.repaired else (unit[:0], level[:0])
        owner, age = np.concatenate(owners), np.concatenate(lives)
        cost = random.gamma(3, 50, age.size) * (1 + self.cost_growth * age / ages[-1])
        failed = np.floor(sold[owner] + age)
        recorded = failed + np.floor(random.exponential(self.lag, age.size))
        claims = {"Serial": owner + 10_000, "Failed": dates(failed), "Paid": cost.round(2)}
        claims |= {"Booked": dates(recorded)} if self.lag else {}
        tables = {
            "sales": pd.DataFrame({"Serial": np.arange(self.units) + 10_000, "Sold": dates(sold)}),
            "claims": pd.DataFrame(claims)[recorded <= 0].reset_index(drop=True),
        }
        options = {"as_of": "2024-12-31", "warranty": self.warranty, "periods": self.warranty + 10}
        return tables | options, cost[recorded > 0].sum()


MAKERS = {
    "clean": Maker(),
    "a young product": Maker(months=8),
    "dead on arrival": Maker(dead=0.015),
    "a bathtub": Maker(early=0.03, shape=4, scale=35),
    "repeated claims": Maker(repaired=True, scale=35),
    "three bad months": Maker(bad_factor=4),
    "cost that trebles with age": Maker(cost_growth=2),
    "late reports": Maker(lag=40),
    "all of these but the youth": Maker(
        dead=0.01, early=0.02, repaired=True, bad_factor=4, cost_growth=2, lag=40
    ),
}


def log(seed, assets=60, shape=3, scale=500, planned=550):
    """Six years of replacements, at failure or at the planned age."""
    random, rows = np.random.default_rng(seed), []
    for asset in range(assets):
        day, event = -2190 + 300 * random.random(), "installed"
        while day < 0:
            rows.append((f"M{asset}", day, event))
            life = scale * random.weibull(shape)
            day, event = day + min(life, planned), "corrective" if life < planned else "preventive"
    found = pd.DataFrame(rows, columns=["Machine", "Date", "Event"])
    return found.assign(Date=dates(found["Date"].to_numpy()))
