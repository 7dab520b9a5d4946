"""The approximation methods, and the precision driver that runs them."""
