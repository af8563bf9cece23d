"""The three-component example of J. Guo and A. G. Wilson.

"Bayesian Methods for Estimating the Reliability of Complex Systems Using Heterogeneous Multilevel Information",
Iowa State University preprint, 2010; Technometrics 55, 2013. The data illustrate the method.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from relbayes.assembly.statements import Belief
from relbayes.datasets._files import tables
from relbayes.errors import check_choice
from relbayes.evidence.base import Evidence
from relbayes.io.evidence import Lives, Readings, Trials
from relbayes.models.degradation import Degradation
from relbayes.models.lifetime import Lifetime
from relbayes.models.pass_fail import PassFail
from relbayes.priors import Beta, Gamma, LogNormal, Normal, Uniform
from relbayes.structure.gates import series
from relbayes.study import Study

if TYPE_CHECKING:
    import pandas as pd


def three_component_data() -> dict[str, pd.DataFrame]:
    """The tables of Guo and Wilson (2010), by name. Ages are in years."""
    return tables("three_component")


def three_component(scenario: str = "trials") -> Study:
    """Guo and Wilson's (2010) series of a pass/fail, a Weibull and a degrading part, with their priors.

    The `scenario` says what was seen of the whole system: "trials", "lives" or "readings". "melded" is "trials"
    with an expert's belief about the system's reliability at 20 years.
    """
    scenario, data = (
        check_choice(scenario, ["trials", "lives", "readings", "melded"], "The scenario"),
        three_component_data(),
    )
    c1 = PassFail("C1", aging="logit", intercept=Normal(0, 100), slope=Normal(0, 100))
    c2 = Lifetime("C2", "weibull", shape=Gamma(1, 1), scale=LogNormal(0, 100))
    c3 = Degradation(
        "C3",
        initial=Gamma(4, 1 / 30),
        threshold_fraction=Uniform(0, 1),
        log_rate_mean=Normal(0, 10),
        log_rate_sd=Gamma(4, 5),
        noise=Gamma(4, 0.4),
    )
    on_system: dict[str, Evidence] = {
        "trials": Trials(**data["system_trials"]),
        "lives": Lives(**data["system_lives"]),
        "readings": Readings(
            **data["system_readings"], threshold=Gamma(100, 2), margin=Gamma(150, 1), noise=Gamma(4, 1 / 3)
        ),
    }
    evidence = {
        "C1": Trials(**data["c1_trials"]),
        "C2": Lives(**data["c2_lives"]),
        "C3": Readings(**data["c3_readings"]),
        "system": on_system["trials" if scenario == "melded" else scenario],
    }
    beliefs = [Belief("system", Beta(4, 2), t=20)] if scenario == "melded" else []
    return Study(series("system", c1, c2, c3), evidence, beliefs, time_unit="years")
