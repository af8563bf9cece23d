"""Ties parts, gates and evidence into one system, and resolves its defaults. Internal."""
