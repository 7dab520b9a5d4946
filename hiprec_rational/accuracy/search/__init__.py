"""The search for the peaks of an error curve."""
