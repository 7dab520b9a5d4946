"""What an expression does over a whole interval: its range, zeros and breakpoints."""
