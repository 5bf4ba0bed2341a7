"""Turns the analysis of an objective into a derivation that reads like a paper."""
