"""What a sampler is asked for, and what it gives."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from relbayes.assembly.attachment import Attachment
from relbayes.models.parameters.block import Values


@dataclass(frozen=True)
class Settings:
    draws: int
    chains: int
    tune: int
    target_accept: float
    seed: int


@dataclass(frozen=True)
class Draws:
    """Each array runs over the draws of one chain after another."""

    settings: Settings
    #: Link values; a fixed parameter has one number.
    values: dict[str, Values]
    latents: dict[Attachment, np.ndarray]
    #: The parameters that NUTS moved, and its statistics by chain and draw, if it ran.
    sampled: tuple[tuple[str, str], ...]
    statistics: dict[str, np.ndarray]

    @property
    def shape(self) -> tuple[int, int]:
        return self.settings.chains, self.settings.draws

    @property
    def size(self) -> int:
        return self.settings.chains * self.settings.draws
