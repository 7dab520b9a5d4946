"""Multiprecision linear algebra."""
