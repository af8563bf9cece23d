"""From a study to one PyMC model, and from there to draws. Internal."""
