"""A pickle names the module of each class. This finds those that versions up to 0.2 kept elsewhere."""

from __future__ import annotations

import importlib
import importlib.abc
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_KINDS = ("counts", "demands", "lives", "measurements", "readings", "trials")
_PARTS = ("common_cause", "degradation", "lifetime", "pass_fail", "summed_output", "variables")
#: Where to look, for each old module. An old package has nowhere.
_NOW: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(["checks", "tables", "models.evidence", "models.growth", "models.parts"], ()),
    **{f"models.evidence.{kind}": ("io.evidence", f"evidence.{kind}") for kind in _KINDS},
    **{f"models.parts.{part}": (f"models.{part}",) for part in _PARTS},
    **{f"models.{name}": (f"models.parameters.{name}",) for name in ("block", "pool", "shared")},
    "checks.check": ("diagnostics.check",),
    "diagnostics.verdict": ("inference.verdict",),
    "models.evidence.columns": ("evidence.columns",),
    "models.growth.log": ("growth.log",),
    "models.parts.base": ("models.part",),
    "models.path": ("models.degradation_path",),
    "models.statements": ("assembly.statements",),
    "sweeps.priors": ("diagnostics.comparing",),
    "tables.places": ("evidence.places",),
}


class _Finder(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name.startswith("relbayes.") and name.removeprefix("relbayes.") in _NOW:
            return importlib.util.spec_from_loader(name, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        for now in _NOW[module.__name__.removeprefix("relbayes.")]:
            found = vars(importlib.import_module(f"relbayes.{now}"))
            vars(module).update({name: each for name, each in found.items() if not name.startswith("__")})


def find_old_modules() -> None:
    sys.meta_path.insert(0, _Finder())
