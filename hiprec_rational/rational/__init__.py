"""A rational function in its forms."""
