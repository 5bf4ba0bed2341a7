"""Enclosures of the global optimum by interval arithmetic, with Arb."""
