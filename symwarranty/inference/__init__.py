"""From field data to lifetimes: likelihood, fits, their uncertainty, and forecasts."""
