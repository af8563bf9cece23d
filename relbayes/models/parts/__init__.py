"""A file for each kind of part."""
