"""Draws new evidence like that of a study, for given values of the parameters. Internal."""
