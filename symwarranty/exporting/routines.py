"""The functions that a script may need, as the text that it gets.

They read no global besides NumPy, SciPy, each other and the script's constants in capitals, so no
parameter's name can disturb them.
"""

from __future__ import annotations

from ..symbolic.special import FUNCTIONS
from .searches import SEARCHES

_OF_FUNCTIONS = {
    record.script.partition("(")[0]: record.routine
    for record in FUNCTIONS.values()
    if record.script and record.routine
}
ROUTINES = (
    _OF_FUNCTIONS
    | {
        "snap": '''
def snap(*terms):
    """Their sum, or the short decimal within rounding of it: 0.3/0.1 is 3, and 3*0.1 - 0.3 is 0."""
    total, size = float(sum(terms)), max(map(abs, terms))
    short = round(total, 11 - int(np.floor(np.log10(size)))) if 0 < size < np.inf else total
    return np.float64(short if abs(short - total) <= 1e-14 * size else total)
''',
        "integral": '''
def integral(function, start, stop):
    """Quadrature in stretches, since over one wide range it can miss the integrand altogether."""
    if stop < start:
        return -integral(function, stop, start)

    def integrand(u):
        value = function(np.float64(u))
        return 0.0 if np.isnan(value) else value  # inf * 0, where a survival has underflowed

    cuts = np.append(AGES, start + SCALE * 10.0 ** np.arange(13))
    edges = np.unique([start, *cuts[(start < cuts) & (cuts < stop)], stop])
    total = np.float64(0)
    for a, b in zip(edges, edges[1:]):
        tolerance = {"epsabs": 1e-13 * abs(total), "epsrel": 1e-11}
        part = integrate.quad(integrand, a, b, full_output=True, **tolerance)[0]
        if a > max([SCALE, *AGES]) and abs(part) < 1e-16 * abs(total):
            break
        total += part
    return total
''',
        "indices": """
def indices(first, last):
    return first + np.arange(np.floor(last - first) + 1)
""",
        "series": '''
def series(term, first):
    """An endless sum. After 1000 terms, the rest is an integral if they fall steadily; else NaN."""
    terms, total = [], np.float64(0)
    for j in first + np.arange(1000.0):
        terms.append(term(j))
        total += terms[-1]
        if len(terms) > 10 and max(map(abs, terms[-10:])) < 1e-17 * abs(total):
            return total
    last = np.array(terms[-10:]) * np.sign(terms[-1])
    if last.min() < 0 or np.diff(last).max() > 0:
        return np.nan
    return total + integral(term, j + 0.5, np.inf) + (term(j + 1) - terms[-1]) / 24
''',
        "limit": '''
def limit(function, x):
    """Follows the function outward from x for as long as it falls by less and less."""
    value, fall = function(x), np.inf
    for further in map(function, abs(x) * np.logspace(3, 60, 20)):
        if not 0 < value - further < fall:
            break
        value, fall = further, value - further
    return value
''',
        "dips": '''
def dips(function, start, stop, slope=None):
    """(x, value) at the lowest dips between two points, and at inf if the range is endless."""
    grid = start + SCALE * 10 ** np.sinh(np.linspace(-2.5, 2.5, 121))
    grid = np.append(grid, AGES if stop == np.inf else [*AGES, *np.linspace(start, stop, 41)])
    inset = 1e-12 * (abs(start) + min(SCALE, stop - start))  # the function may jump at an end
    grid = np.unique(np.clip([start, *grid], start + inset, stop - inset))
    values = np.array([function(x) for x in grid], dtype=float)
    grid, values = grid[np.isfinite(values)], values[np.isfinite(values)]
    found = [(np.inf, limit(function, grid[-1]))] if stop == np.inf and grid.size else []
    beside = np.pad(values, 1, constant_values=np.inf)
    lows = np.flatnonzero((values <= beside[:-2]) & (values <= beside[2:]))
    for i in sorted(lows, key=values.item)[:5]:
        a, b = grid[max(i - 1, 0)], grid[min(i + 1, grid.size - 1)]
        if slope and slope(a) < 0 < slope(b):
            x = optimize.brentq(slope, a, b, xtol=1e-14 * (b - a))
        else:
            close = {"xatol": 1e-10 * (b - a)}
            x = optimize.minimize_scalar(function, bounds=(a, b), options=close).x
        found += [(x, function(x)), (grid[i], values[i])]
    return found
''',
        "least": '''
def least(function, lower, upper, breaks=(), slope=None):
    """(x, value) at the lowest of the ends, breaks and dips. A search, and so no proof."""
    edges = np.unique([lower, *(x for x in breaks if lower < x < upper), upper])
    found = [(x, function(x)) for x in edges if x < np.inf]
    for start, stop in zip(edges, edges[1:]):
        found += dips(function, start, stop, slope)
    if np.isnan([value for _, value in found]).all():
        return np.nan, np.inf
    lowest = np.nanmin([value for _, value in found])
    level = [pair for pair in found if pair[1] <= lowest + 1e-10 * abs(lowest) or pair[1] == lowest]
    return next((pair for pair in level if pair[0] == np.inf), level[0])
''',
    }
    | SEARCHES
)
