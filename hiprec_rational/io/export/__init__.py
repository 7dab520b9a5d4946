"""A rational function in the forms that other tools take."""
