"""The named PyMC model of a study, built from the same formulas as the fast engine."""
