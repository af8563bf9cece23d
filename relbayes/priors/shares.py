"""Splits a block's uniform prior over the parts of a series."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import overload

from relbayes.errors import InputError, check_number, check_whole
from relbayes.priors.families import NegLogGamma


@overload
def split_uniform[Key](shares: Mapping[Key, float]) -> dict[Key, NegLogGamma]: ...
@overload
def split_uniform(shares: int | Sequence[float]) -> list[NegLogGamma]: ...
def split_uniform(shares: Mapping | int | Iterable[float]) -> dict | list[NegLogGamma]:
    """Priors for parts in series that make the reliability of their block uniform.

    `shares` says how the block's failures are expected to divide, as a list or a dict; a whole number gives that
    many equal shares. A part's prior is NegLogGamma(its share of the total).
    """
    if isinstance(shares, Mapping):
        return dict(zip(shares, split_uniform(list(shares.values())), strict=True))
    if not isinstance(shares, Iterable):
        shares = [1.0] * check_whole(shares, "split_uniform: the number of parts", least=1)
    sizes = [check_number(share, "split_uniform: each share", positive=True) for share in shares]
    if not sizes:
        raise InputError("split_uniform needs at least one share.")
    return [NegLogGamma(size / sum(sizes)) for size in sizes]
