"""A drawing of the tree in the standard symbols of fault-tree analysis."""
