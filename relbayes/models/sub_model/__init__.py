"""A part that is a user's own PyMC code. Only `part` may be imported without PyMC."""
