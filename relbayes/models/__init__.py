"""A file for each kind of part: its parameters, defaults and curve. Internal."""
