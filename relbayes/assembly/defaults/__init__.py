"""Defaults that depend on the whole system."""
