"""Criticism of a fitted model. Internal."""
