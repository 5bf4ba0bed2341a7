"""A script's searches over whole numbers, several decisions and constraints, as text."""

from __future__ import annotations

SEARCHES = {
    "least_whole": '''
def least_whole(solved, lower, upper, follow):
    """(n, solved(n)) where solved(n)[-1] is lowest, or n = inf where no finite one does better."""
    first, last = np.ceil(lower), np.floor(min(upper, lower + REACH))
    steps = np.append(np.arange(20), np.geomspace(20, REACH + 1, 15).round())
    tried, points = {}, np.minimum(first + steps, last)
    while fresh := set(points) - tried.keys():
        tried |= {n: solved(n) for n in fresh}
        order = sorted(tried)
        values = np.array([tried[n][-1] for n in order], dtype=float)
        i = np.argmin(np.fmin(values, np.inf))  # NaN counts as inf
        points = np.linspace(order[max(i - 1, 0)], order[min(i + 1, len(order) - 1)], 7).round()
    unknown = (np.nan,) * len(tried[last])
    known, noise = values[~np.isnan(values)], 1e-12 * abs(values[i])
    if upper == np.inf and known.size > 1 and noise < np.inf:
        far, level = known[-1], abs(known[-1] - known[-2]) <= noise
        if follow and level:  # unless a rise or a constraint ends the level stretch
            level = not solved(first + 1e6 * REACH)[-1] > far + noise
        if follow and values[-1] < values[-2]:
            far, further = (limit(lambda n: solved(n)[-1], x) for x in (last, 1e9 * last))
            if abs(far - further) > 1e-6 * (values[-1] - far) and far <= values[i]:
                return np.inf, unknown
        if (level or far < known[-1]) and far <= values[i] + noise:
            return np.inf, (*(tried[last] if level else unknown)[:-1], far)
    if order[i] == last <= upper - 1:  # it still falls at REACH, to a limit that was not seen
        return np.inf, unknown
    return order[i], tried[order[i]]
''',
    "edge": '''
def edge(slack, inside, outside):
    """The last point on the way from inside to outside at which the slack is not negative."""

    def last(holds, a, b):
        for _ in range(60):
            middle = (a + b) / 2
            a, b = (middle, b) if holds(slack(middle)) else (a, middle)
        return a

    x = tie = last(lambda value: value >= 0, inside, outside)
    before = x + 1e-4 * abs(x) * np.sign(inside - outside)
    if slack(x) == 0 < slack(before):  # snap gives a tie some width, and its middle is the edge
        tie = 0.49 * x + 0.51 * last(lambda value: value > 0, before, x)  # inside of rounding
    return snap(tie) if slack(snap(tie)) >= 0 else x
''',
    "least_allowed": '''
def least_allowed(function, lower, upper, slack, **hints):
    """(x, value) at the lowest point of the stretches where no slack is negative."""
    grid = lower + SCALE * np.logspace(-9, 6, 151)
    grid = np.append(grid, np.linspace(lower, upper, 101) if upper < np.inf else [])
    grid = np.unique(grid[grid <= upper])
    ends = [lower, upper]
    for k, good in enumerate(np.transpose([slack(x) for x in grid]) >= 0):
        for i in np.flatnonzero(good[1:] != good[:-1]):
            ends.append(edge(lambda x: slack(x)[k], *grid[[i, i + 1] if good[i] else [i + 1, i]]))
    ends = np.unique(np.array(ends, dtype=float))
    found = [
        least(function, a, b, **hints)
        for a, b in zip(ends, ends[1:])
        if np.min(slack(min((a + b) / 2, grid[-1]))) >= 0
    ]
    # An end may be allowed all alone.
    found += [(x, function(x)) for x in ends if x < np.inf and np.min(slack(x)) >= 0]
    valued = [pair for pair in found if pair[1] < np.inf]
    return min(valued, key=lambda pair: pair[1], default=(np.nan, np.inf))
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
def best(function, ranges, whole, slack=lambda *x: [1], sense=1, follow=True, slope=None, **hints):
    """(*decisions, value) at the least value, or with sense -1 the greatest. It is no proof."""
    if sense < 0:
        turned = slope and (lambda x: -slope(x))
        *x, value = best(lambda *x: -function(*x), ranges, whole, slack, 1, follow, turned, **hints)
        return (*x, -value)

    def given(k, value):
        """The best of the other decisions, where the k-th has this value."""

        def fixed(formula):
            return lambda *x: formula(*x[:k], np.float64(value), *x[k:])

        others = ranges[:k] + ranges[k + 1 :], whole[:k] + whole[k + 1 :]
        return best(fixed(function), *others, fixed(slack), follow=follow)

    if True in whole:
        k = whole.index(True)
        n, rest = least_whole(lambda n: given(k, n), *ranges[k], follow)
        return (*rest[:k], n, *rest[k:])
    if not ranges:
        return (function() if np.min(slack()) >= 0 else np.inf,)
    if len(ranges) == 1:
        return least_allowed(function, *ranges[0], slack, slope=slope, **hints)
    found = [least_jointly(function, ranges, slack)]
    for k, ends in enumerate(ranges):  # no descent would find a jump at the end of a range
        for end in filter(np.isfinite, ends):
            rest = given(k, end)
            found.append((*rest[:k], end, *rest[k:]))
    return min(found, key=lambda x: x[-1])
''',
}
