"""Named parameters: their domains, their symbols, and the numbers bound to them."""
