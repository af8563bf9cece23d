"""Parts and evidence: their parameters, curves and likelihoods. Internal; `relbayes` exports what is public."""
