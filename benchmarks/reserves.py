"""How often a 95% reserve suffices, for simulated makers whose future is known."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path

import numpy as np

import symwarranty as sw

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
from field_records import MAKERS


def main(runs: int = 200) -> None:
    for category in (sw.FitWarning, sw.ReadingWarning):
        warnings.simplefilter("ignore", category)
    print("| Records | Sufficed | Expected | Reserve | A check failed |\n|---|--:|--:|--:|--:|")
    for name, maker in MAKERS.items():
        rows = []
        for seed in range(1000, 1000 + runs):
            tables, truth = maker.run(seed)
            found = sw.forecast(**tables)
            flagged = not found.checks.passed
            rows.append((truth <= found.reserve, found.total_cost, found.reserve, flagged, truth))
        covered, expected, reserve, flagged, truth = np.mean(rows, axis=0)
        cells = f"{covered:.1%} | {expected / truth:.2f} | {reserve / truth:.2f} | {flagged:.1%}"
        print(f"| {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
