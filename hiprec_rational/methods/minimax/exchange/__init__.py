"""The iterations that level the error: the Remez exchange, and Newton on the nodes."""
