"""A file for each kind of evidence: its rows, likelihood and simulator. Reads no file. Internal."""
