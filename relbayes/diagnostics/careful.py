"""Samples, judges the result, and tries again where a known remedy applies."""

from __future__ import annotations

import dataclasses
import secrets

import numpy as np

from relbayes.assembly.ensemble import Ensemble
from relbayes.assembly.system import System
from relbayes.diagnostics.convergence import MOST_RHAT, judge
from relbayes.errors import ConvergenceWarning, check_whole, warn
from relbayes.inference.draws import Draws, Settings
from relbayes.inference.melding import melding_of
from relbayes.inference.sampler import Sampler, sampler_for
from relbayes.inference.verdict import Verdict
from relbayes.results import pointwise
from relbayes.results.bounds.bounds import Bounds, Posterior

_DRAWS, _MOST_DRAWS, _TUNE = 1000, 9000, 600
_TARGETS = (0.9, 0.97, 0.995)
# A posterior that is near normal takes longer steps, and less tuning. Only a large one gains enough to try that.
_BRISK_TARGET, _LARGE = 0.8, 50
_NEAR_RHAT = 1.02


def checked_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else check_whole(seed, "seed")


def _can_be_brisk(sampler: Sampler) -> bool:
    return sampler.dimensions >= _LARGE and sampler.looks_normal


def _judged(
    sampler: Sampler, settings: Settings, progressbar: bool, *, may_extend: bool = True, max_depth: int = 10
) -> tuple[Draws, Verdict]:
    """Among hundreds of parameters, one R-hat is often a little too high by chance. Then the draws are kept, and as
    many are added from a fresh start. Each run is half of every chain, so R-hat compares the two as well.
    """
    result = sampler.sample(settings, progressbar, max_depth)
    verdict = judge(sampler.system, result)
    is_near_miss = len(verdict.findings) == 1 and MOST_RHAT < verdict.max_rhat < _NEAR_RHAT
    if may_extend and is_near_miss and sampler.dimensions >= _LARGE:
        seed = int(np.random.default_rng([settings.seed, 17]).integers(2**32))
        result = result.followed_by(sampler.sample(dataclasses.replace(settings, seed=seed), progressbar, max_depth))
        verdict = judge(sampler.system, result)
    return result, verdict


def sample_carefully(
    sampler: Sampler, seed: int | None, draws: int | None = None, chains: int = 4, progressbar: bool = False
) -> tuple[Draws, Verdict]:
    """Divergences call for smaller steps. Slow mixing calls for longer chains, unless their length was given."""
    brisk = _can_be_brisk(sampler)
    settings = Settings(
        draws=_DRAWS if draws is None else check_whole(draws, "draws", least=1),
        chains=check_whole(chains, "chains", least=1),
        tune=_TUNE // 2 if brisk else _TUNE,
        target_accept=_BRISK_TARGET if brisk else _TARGETS[0],
        seed=checked_seed(seed),
    )
    while True:
        may_extend = draws is None and settings.draws == _DRAWS
        result, verdict = _judged(sampler, settings, bool(progressbar), may_extend=may_extend)
        finer = [target for target in _TARGETS if target > settings.target_accept]
        if verdict.divergences and finer:
            settings = dataclasses.replace(settings, target_accept=finer[0], tune=max(settings.tune, _TUNE))
        elif verdict.ok or verdict.divergences or draws is not None or settings.draws >= _MOST_DRAWS:
            break
        else:
            settings = dataclasses.replace(settings, draws=3 * settings.draws, tune=2 * settings.tune)
    return result, concluded(sampler.system, result, verdict)


def concluded(system: System, draws: Draws, verdict: Verdict) -> Verdict:
    """With the checks that only the final draws need."""
    # A user's curve is checked wherever it is worked out, so this refuses one that left 0 to 1 at the data.
    own = [each for each in system.active if not all(system.blocks[n].is_built_in for n in each.block_names(system))]
    pointwise.total(Ensemble(system, draws.values, draws.size), own)
    findings = melding.findings(draws.values, draws.size) if (melding := melding_of(system)) else []
    return dataclasses.replace(verdict, findings=(*verdict.findings, *findings))


def sample_briefly(sampler: Sampler, seed: int) -> tuple[Draws, Verdict]:
    """For a check's own refits, at a bounded cost. Without some of its evidence a posterior can be very hard."""
    # Among many parameters, half the draws would leave some R-hat too high by chance.
    draws = _DRAWS if sampler.dimensions >= _LARGE else _DRAWS // 2
    target = _BRISK_TARGET if _can_be_brisk(sampler) else _TARGETS[0]
    result, verdict = _judged(sampler, Settings(draws, 4, _TUNE // 2, target, seed), False, max_depth=6)
    if not verdict.ok:
        result = sampler.sample(Settings(_DRAWS, 4, _TUNE // 2, _TARGETS[1], seed), False, max_depth=6)
        verdict = judge(sampler.system, result)
    return result, verdict


def bounds_of(draws: Ensemble, seed: int) -> Bounds:
    """Of a posterior. Where its draws cannot stand for aimed defaults, it is sampled again under them."""

    def refit(system: System) -> Ensemble:
        again, verdict = sample_carefully(sampler_for(system), seed)
        if not verdict.ok:
            warn(f"A refit for a lower bound sampled badly.\n{verdict!r}", ConvergenceWarning)
        return Ensemble(system, again.values, again.size)

    return Bounds(draws, Posterior(seed, refit))
