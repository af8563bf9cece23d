"""The fast engine: a study recorded as a program, which kernels that are already compiled run."""
