"""Whole commands on a company's records, each at its full size and at a tenth of it."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
from measuring import process

COSTS = "[parameters]\npreventive_cost = 1\nfailure_cost = 8\n"
MODEL = 'model = "age-replacement"\n[lifetime]\nfamily = "weibull"\n'


def written(path: Path, header: str, *columns: Iterable[object]) -> Path:
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *rows]))
    return path


def parts(folder: Path, count: int) -> list[object]:
    random = np.random.default_rng(0)
    scales, shapes = (np.repeat(random.uniform(*r, count), 200) for r in ((500, 5000), (1.5, 4)))
    lives, ends = scales * random.weibull(shapes), scales * random.uniform(0, 2, scales.size)
    names = (f"P{k // 200}" for k in range(scales.size))
    ages = np.minimum(lives, ends).round(1) + 0.1
    written(folder / "records.csv", "part,hours,failed", names, ages, (lives < ends) * 1)
    (folder / "parts.toml").write_text(f'{MODEL}data = "records.csv"\n{COSTS}')
    return ["sweep", folder / "parts.toml", "--by", "part", "--rank"]


def fleet(folder: Path, count: int) -> list[object]:
    ages = np.random.default_rng(0).uniform(0, 6, count).round(4)
    units = written(folder / "units.csv", "unit,age", range(count), ages)
    (folder / "fleet.toml").write_text(f"{MODEL}shape = 3\nscale = 10\n{COSTS}")
    return ["plan", folder / "fleet.toml", units, "--periods", 24, "--period-length", 0.25]


def sales(folder: Path, count: int, dead: float = 0.0) -> list[object]:
    random, today = np.random.default_rng(0), np.datetime64("2024-12-31")
    ages, lives = random.integers(0, 1095, count), np.ceil(3950 * random.weibull(1.5, count))
    lives[random.random(count) < dead] = 0
    serials, back = np.char.add("SN", np.arange(count).astype(str)), lives <= np.minimum(ages, 730)
    dates, costs = (today - ages + lives.astype(int))[back], random.gamma(3, 60, back.sum())
    sold = written(folder / "sales.csv", "serial,sale date", serials, today - ages)
    header = "serial,claim date,cost"
    claims = written(folder / "claims.csv", header, serials[back], dates, costs.round(2))
    options = ["--as-of", today, "--periods", 12, "--warranty", 24]
    return ["forecast", "--sales", sold, "--claims", claims, *options]


JOBS = (
    (parts, 500, "parts of 200 records, fitted and solved"),
    (fleet, 100_000, "units, planned for 24 periods"),
    (sales, 1_000_000, "sales, 5% of them with a claim, to a reserve"),
    (partial(sales, dead=0.01), 1_000_000, "sales, 1% dead on arrival, to a reserve by rates"),
)


def run() -> list[tuple[str, str, str, str]]:
    """Rows of (work, ours, peer, note). The smallest size shows what the start costs."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for prepare, size, what in JOBS:
            (start, _), (tenth, _), (whole, peak) = (
                process("-m", "symwarranty", *prepare(Path(folder), count), repeats=2)
                for count in (size // 500, size // 10, size)
            )
            note = f"{tenth:.1f} s for a tenth, and {start:.1f} s for a five-hundredth"
            rows.append((f"{size:,} {what}", f"{whole:.1f} s, {peak:.0f} MB", "-", note))
    return rows


if __name__ == "__main__":
    for row in run():
        print(" | ".join(row))
