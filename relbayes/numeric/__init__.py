"""Arithmetic that runs on NumPy arrays, or is recorded for the sampler. Internal."""

from relbayes.numeric.cache_folder import provide_for_pytensor

provide_for_pytensor()
