"""Gates, their decision diagram, and the circuit that evaluates it. Knows nothing of data or priors. Internal."""
