"""A rational function in its forms, with export."""
