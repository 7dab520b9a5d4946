"""Precision scopes, and exact conversion between mpmath, gmpy2, FLINT and text."""
