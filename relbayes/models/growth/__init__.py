"""A log of failure modes and fixes, as the model of a part. Internal."""
