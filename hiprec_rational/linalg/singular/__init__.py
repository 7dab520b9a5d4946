"""The singular value decomposition: a start in doubles, refined to the working precision."""
