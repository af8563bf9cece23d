"""Reads tables as people save them. Knows nothing of reliability. Internal."""
