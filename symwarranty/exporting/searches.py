"""A script's searches over whole numbers, several decisions and constraints, as text."""

from __future__ import annotations

SEARCHES = {
    "least_whole": '''
def least_whole(solved, lower, upper):
    """The lowest solved(n)[-1]. Where it still falls at REACH, n is inf and the rest is NaN."""
    first, last = np.ceil(lower), np.floor(min(upper, lower + REACH))
    steps = np.append(np.arange(20), np.geomspace(20, REACH + 1, 15).round())
    tried, points = {}, np.minimum(first + steps, last)
    while fresh := set(points) - tried.keys():
        tried |= {n: solved(n) for n in fresh}
        order = sorted(tried)
        i = np.nanargmin([tried[n][-1] for n in order])
        points = np.linspace(order[max(i - 1, 0)], order[min(i + 1, len(order) - 1)], 7).round()
    if order[i] == last <= upper - 1:
        return np.inf, (np.nan,) * len(tried[last])
    return order[i], tried[order[i]]
''',
    "least_allowed": '''
def least_allowed(function, lower, upper, slack, **hints):
    """(x, value) at the lowest point of the stretches where no slack is negative."""

    def allowed(x):
        return min(slack(x)) >= 0

    def edge(inside, outside):
        for _ in range(60):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if allowed(middle) else (inside, middle)
        return inside

    grid = lower + SCALE * np.logspace(-9, 6, 151)
    grid = np.append(grid, np.linspace(lower, upper, 101) if upper < np.inf else [])
    grid = np.unique(grid[grid <= upper])
    good = np.array([allowed(x) for x in grid])
    ends = [lower] if good[0] else []
    for i in np.flatnonzero(good[1:] != good[:-1]):
        ends.append(edge(*grid[[i, i + 1] if good[i] else [i + 1, i]]))
    found = [
        least(function, a, b, **hints) if a < b else (a, function(a))
        for a, b in zip(ends[::2], [*ends[1::2], upper])
    ]
    if allowed(first := np.float64(lower)) and np.isfinite(function(first)):
        found.append((first, function(first)))  # it may be allowed all alone
    return min(found, key=lambda pair: pair[1], default=(np.nan, np.inf))
''',
    "least_jointly": '''
def least_jointly(function, ranges, slack):
    """(*x, value) for several real decisions: a grid, and then descents from its best points."""

    def height(x):
        value = function(*x) if min(slack(*x)) >= -1e-12 else np.inf
        return np.inf if np.isnan(value) else value

    count = 25 if len(ranges) == 2 else 13
    far, inner = SCALE * np.logspace(-3, 3, count), np.linspace(0.02, 0.98, count)
    axes = [a + (far if b == np.inf else (b - a) * inner) for a, b in ranges]
    found = sorted(np.reshape(np.meshgrid(*axes), (len(axes), -1)).T, key=height)[:3]
    for start in [x for x in found if height(x) < np.inf]:
        size, level = np.where(start == 0, SCALE, abs(start)), abs(height(start)) or 1
        bounds, close = np.array(ranges) / size[:, None], {"xatol": 1e-9, "fatol": 1e-14}
        near = optimize.minimize(
            lambda y: height(y * size) / level,
            start / size,
            method="Nelder-Mead",
            bounds=bounds,
            options=close | {"maxfev": 2000},
        ).x
        along = optimize.minimize(  # the first method stalls where it meets a constraint
            lambda y: function(*y * size) / level,
            near,
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": lambda y: slack(*y * size)},
            tol=1e-15,
        ).x
        found += [near * size, along * size]
    x = min(found, key=height)
    return (*x, height(x))
''',
    "best": '''
def best(function, ranges, whole, slack=lambda *x: [1.0], sense=1, slope=None, **hints):
    """(*decisions, value) at the least value, or with sense -1 the greatest. It is no proof."""
    if sense < 0:
        turned = slope and (lambda x: -slope(x))
        *x, value = best(lambda *x: -function(*x), ranges, whole, slack, 1, turned, **hints)
        return (*x, -value)
    if True in whole:
        k = whole.index(True)
        others = ranges[:k] + ranges[k + 1 :], whole[:k] + whole[k + 1 :]

        def given(n, formula):
            return lambda *x: formula(*x[:k], n, *x[k:])

        n, rest = least_whole(
            lambda n: best(given(n, function), *others, given(n, slack)), *ranges[k]
        )
        return (*rest[:k], n, *rest[k:])
    if not ranges:
        return (function() if min(slack()) >= 0 else np.inf,)
    if len(ranges) == 1:
        return least_allowed(function, *ranges[0], slack, slope=slope, **hints)
    return least_jointly(function, ranges, slack)
''',
}
