"""From an objective to its regimes, optimality condition and shape. It knows no model."""
