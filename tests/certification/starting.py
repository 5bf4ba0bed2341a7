"""Hands branch and bound an answer of the test's choosing."""

from symwarranty.solving.certificates import finding


def started_from(model, *point, cost=None):
    """What it makes of this answer, right or wrong."""
    (batch,) = model.batches()[1]
    if cost is None:
        cost = model.evaluate(point if point[1:] else point[0])
    problem = batch.structure
    return finding(problem, batch.values, tuple(map(float, point)), problem.objective.sense * cost)
