"""Expansions about a point where an expression is 0/0, 0·∞ or ∞ − ∞, and so defeats intervals."""
