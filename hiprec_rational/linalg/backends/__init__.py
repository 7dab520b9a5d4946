"""The three back ends: `fast`, `mpmath` and `float64`, behind one set of dense operations."""
