"""Arithmetic that runs on NumPy arrays, or is recorded for the sampler. Internal."""
