"""Event-by-event Monte Carlo, from the lifetime alone. It never reads a cost formula."""
