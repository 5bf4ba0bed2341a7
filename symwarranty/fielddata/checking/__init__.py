"""Whether a model fits its records: observed against expected, along one axis at a time."""
