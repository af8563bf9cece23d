"""Lower bounds, each under default priors that are aimed at its own node and age."""
