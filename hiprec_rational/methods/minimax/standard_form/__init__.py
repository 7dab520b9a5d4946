"""The reduction of a minimax problem to one on a finite interval, with its symmetry folded."""
