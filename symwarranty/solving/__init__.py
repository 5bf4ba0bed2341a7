"""A model made concrete for the engine, and its solution."""
