"""From a table to the arguments of each kind of evidence."""
