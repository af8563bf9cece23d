"""Questions put to a set of draws: curves, lives and tables. Internal."""
