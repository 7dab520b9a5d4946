"""Maximum errors: measured, proved, and the classical bounds on them."""
