"""The roots of a polynomial with exact coefficients."""
