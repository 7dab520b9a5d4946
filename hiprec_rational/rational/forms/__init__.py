"""Conversion between p/q and the barycentric form, partial fractions and realizations."""
