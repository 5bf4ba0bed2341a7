"""Interval arithmetic on formulas: over a box, and all the way to 0 or infinity."""
