"""Questions asked of whole models: sweeps, comparisons, sensitivity and checks."""
