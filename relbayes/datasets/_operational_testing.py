"""The runs of T. H. Tran, "Using Bayesian Statistics in Operational Testing", AFIT thesis, 1998."""

from __future__ import annotations

from typing import TYPE_CHECKING

from relbayes.datasets._files import tables

if TYPE_CHECKING:
    import pandas as pd


def operational_runs() -> pd.DataFrame:
    """Hours and failures by example, phase, run and component, from Tran (1998).

    The example "terminals" is real. The rest are synthetic: he simulated them.
    """
    return tables("operational_testing")["runs"]
