"""Named parameters, and where their values come from."""
