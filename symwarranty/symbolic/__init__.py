"""The expression language: function nodes, the formula parser and targeted rewrites."""
