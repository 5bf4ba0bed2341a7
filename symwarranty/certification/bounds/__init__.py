"""Lower bounds on a cost over a box of decisions, for branch and bound."""
