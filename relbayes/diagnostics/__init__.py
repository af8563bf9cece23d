"""Whether a fit can be trusted. Internal."""
