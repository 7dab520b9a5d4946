"""Where a function has its detail on a domain. None of this depends on a fit."""
