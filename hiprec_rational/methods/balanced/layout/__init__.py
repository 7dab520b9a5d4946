"""Where a function is sampled: panels that resolve it, and points graded by them."""
