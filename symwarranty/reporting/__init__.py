"""A report to hand over: the decision, and all that stands behind it."""
