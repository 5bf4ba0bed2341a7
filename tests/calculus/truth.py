"""What the reference knows of one problem: its costs, its limits and where it is allowed."""

import math
from functools import cache
from itertools import islice

import numpy as np
from reference import Doubles, Exact

TOLERANCE = 1e-6
_GRID = np.r_[np.geomspace(1e-6, 0.1, 16), np.geomspace(0.11, 40, 160), np.geomspace(45, 1e6, 90)]
_EVERY_COUNT = np.arange(40_000)


class Truth:
    """What is to be least, as a function of T, by the reference. It is inf where not allowed."""

    def __init__(self, formula, values):
        objective = formula.objective
        self.sense, self.whole = (
            -1 if "maximise" in objective else 1,
            "T" in objective.get("integer", ()),
        )
        self.text = f"{self.sense}*({objective['cost']})/({objective.get('length', 1)})"
        self.unconstrained, self.constraints = self.text, objective.get("subject_to", ())
        for constraint in self.constraints:
            self.text = f"if({constraint}, {self.text}, inf)"
        domain = objective["domain"]["T"] if "N" in values else objective["domain"]
        self.keys = objective.keys()
        self.quick, self.exact = (kind(formula.functions, values) for kind in (Doubles, Exact))
        self.exact = cache(self.exact)
        self.has_integral = "integral" in self.text
        self.lower, self.upper = (float(self.exact(end)) for end in domain)
        marks = np.array([0.0, 2.0, *values.values()])
        ticks = np.outer([0.1, values.get("d", 0), values.get("o", 0)], np.arange(1, 25)).ravel()
        marks = np.r_[marks, np.add.outer(marks, marks).ravel(), ticks].round(9)
        self.marks = np.unique(marks[(self.lower <= marks) & (marks <= self.upper)])
        grid = np.r_[self.lower + _GRID, marks, marks + 1e-9, marks - 1e-9, self.lower, self.upper]
        grid = np.rint(grid) if self.whole else grid
        if self.whole and "l" in values:
            grid = np.r_[grid, _EVERY_COUNT]
        self.grid = np.unique(grid[(self.lower <= grid) & (grid <= min(self.upper, 1e300))])
        self.costs = self.quick(self.text, T=self.grid) + 0 * self.grid
        usual = np.abs(self.costs[np.isfinite(self.costs)])
        self.floor = 1e-3 * min(np.median(usual) if usual.size else 1, 1) + 1e-9
        """Below this size, a cost is held to an absolute error."""

    def bears_out(self, claim, *points):
        """Whether the claim is true of the costs at these points."""
        return self.at_some(claim, [points])

    def at_some(self, claim, choices):
        """mpmath's integrals are slow, so they are asked only where doubles say no."""
        if slow := self.has_integral:
            with np.errstate(all="ignore"):
                if any(claim(*(self.quick(self.text, T=x) for x in xs)) for xs in choices):
                    return True
        exact = ([self.cost(x) for x in xs] for xs in choices)
        return any(claim(*costs) for costs in islice(exact, 2 if slow else None))

    def cost(self, x):
        return float(self.exact(self.text, T=x))

    def allows(self, x):
        """A real decision may miss by rounding, since a constraint seldom ends at a double."""
        if x == math.inf:
            points = [1e6, 1e12]
        else:
            points = [x] if self.whole else [x, *(x + s * 1e-9 * (abs(x) or 1) for s in (1, -1))]
        return any(all(self.exact(c, T=point) for c in self.constraints) for point in points)

    def slack(self, cost, tolerance=TOLERANCE):
        return tolerance * max(abs(cost), self.floor)

    def has(self, x, cost):
        return self.bears_out(lambda value: abs(value - cost) <= self.slack(cost), x)

    def tends_to(self, x, cost):
        """Whether the cost is a limit at x, reached or clearly being approached."""

        def nearing(far, near):
            gap = abs(near - cost)
            return gap <= self.slack(cost) or gap <= 0.9 * abs(far - cost) < math.inf

        if x == math.inf:
            ways = [(1e6, 1e12), (1e20, 1e40), (30, 300), (10, 30)]
        else:
            size = max(abs(x), 1)
            steps = [(1e-7, 1e-13), (1e-20, 1e-40) if x == 0 else (1e-7, 1e-9)] * (not self.whole)
            ways = [(x + s * a * size, x + s * b * size) for a, b in steps for s in (1, -1)]
        inside = [way for way in ways if self.lower <= way[0] <= self.upper]
        return self.at_some(nearing, inside)

    def reaches(self, x, cost):
        return (x < math.inf and self.has(x, cost)) or self.tends_to(x, cost)

    def cheaper_than(self, cost, tolerance=TOLERANCE):
        """A decision that costs less, if one can be found."""
        costs = np.nan_to_num(self.costs, nan=np.inf, posinf=np.inf)
        padded = np.r_[np.inf, costs, np.inf]
        dips = np.flatnonzero((costs < padded[:-2]) & (costs <= padded[2:]))
        for i in dips[np.argsort(costs[dips])][:3]:
            ends = self.grid[max(i - 1, 0)], self.grid[min(i + 1, costs.size - 1)]
            fine = np.r_[self.grid[i], np.linspace(*ends, 60)]
            fine = np.rint(fine) if self.whole else fine
            values = np.nan_to_num(self.quick(self.text, T=fine) + 0 * fine, nan=np.inf)
            goal, x = cost - self.slack(cost, tolerance), fine[values.argmin()]
            if values.min() < goal and not self.bears_out(lambda v, goal=goal: not v < goal, x):
                return x
        return None

    def is_least_far_out(self):
        """Whether the last cost that doubles can give is as low as any, or still falling."""
        costs = self.costs[np.isfinite(self.costs)]
        return costs.size < 2 or costs[-1] <= max(costs[-2], costs.min() + self.slack(costs.min()))

    def may_lack_a_minimum(self):
        """Whether the cost is undefined somewhere, infinite everywhere, or falls without bound."""
        inside = (self.lower < self.grid) & (self.grid < min(self.upper, 50))
        if np.isnan(self.costs[inside]).any() or not np.isfinite(self.costs).any():
            return True

        def plunging(far, middle, near):
            return near == -math.inf or (near < middle and middle - near > 0.9 * (far - middle) > 0)

        lowest = self.grid[np.nanargmin(self.costs)]
        ways = [
            [x + s * 10.0**-n for n in (4, 8, 12)] for x in (self.lower, lowest) for s in (1, -1)
        ]
        ways += [[1e4, 1e8, 1e12], [1e10, 1e20, 1e30], [3, 30, 300]]
        inside = [way for way in ways if self.lower <= min(way) and max(way) <= self.upper]
        return self.at_some(plunging, inside)
