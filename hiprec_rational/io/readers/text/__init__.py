"""Text tables. `notation` spells the numbers, and the other modules find where they stand."""
