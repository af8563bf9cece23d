"""Where each name of the top-level package lives."""
# ruff: noqa: F401

from relbayes import datasets, priors
from relbayes.diagnostics.verdict import Verdict
from relbayes.fit import Fit
from relbayes.models.evidence.counts import Counts
from relbayes.models.evidence.lives import Lives
from relbayes.models.evidence.measurements import Measurements
from relbayes.models.evidence.readings import Readings
from relbayes.models.evidence.trials import Trials
from relbayes.models.parts.degradation import Degradation
from relbayes.models.parts.lifetime import Lifetime
from relbayes.models.parts.pass_fail import PassFail
from relbayes.models.parts.variables import Variables
from relbayes.structure.gates import and_gate, k_of_n, or_gate, parallel, paths, series, vote_gate
from relbayes.study import Study
