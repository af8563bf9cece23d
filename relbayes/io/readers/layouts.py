"""From a table to the arguments of each kind of evidence."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from relbayes.errors import InputError, check_choice, suggest
from relbayes.evidence.base import Evidence
from relbayes.io.readers import column_names as usual
from relbayes.io.readers import lives
from relbayes.io.tables import numbers
from relbayes.io.tables.header import Role, is_same
from relbayes.io.tables.options import READ_KEYS, Options
from relbayes.io.tables.sheet import Sheet, folded_label
from relbayes.text import listed


@dataclass(frozen=True)
class _Layout:
    roles: Mapping[str, Role]
    #: Takes the sheet, and those of the `own` arguments that were given.
    arguments: Callable[..., dict[str, Any]]
    own: tuple[str, ...] = ()
    #: Arguments that go straight to the evidence.
    passed: tuple[str, ...] = ()


def _ages(sheet: Sheet) -> dict[str, Any]:
    return {"age": sheet.times("age")} if sheet.has_values("age") else {}


def _numeric(sheet: Sheet) -> list[int]:
    def mostly_numbers(cells: list[Any]) -> bool:
        return sum(map(numbers.is_number, cells)) > len(cells) / 2

    return [at for at in sheet.unexplained() if mostly_numbers(sheet.at(at))]


def _trials(sheet: Sheet) -> dict[str, Any]:
    worded = [
        role
        for role in ("failures", "successes")
        if role in sheet and not any(map(numbers.is_number, sheet.cells(role)))
    ]
    tallied = [role for role in ("failures", "successes") if sheet.has_values(role) and role not in worded]
    if not tallied and (worded or "result" in sheet):
        role, fix = (
            (*worded, "result")[0],
            "Name it with failures= if 1 is a failure, or with successes= if 1 is a pass.",
        )
        failed = np.minimum(usual.states(sheet, role, {"failures": 1, "successes": 0}.get(role), fix), 1)
        trials = sheet.numbers("trials", whole=True) if "trials" in sheet else _one_each(sheet)
        return {"trials": trials, "failures": trials * failed} | _ages(sheet)
    tallies = {role: sheet.numbers(role, whole=True) for role in tallied or ["failures"]}
    if "trials" in sheet:
        trials = sheet.numbers("trials", whole=True)
    else:
        trials = np.add(*tallies.values()) if len(tallies) == 2 else _one_each(sheet, *tallies.values())
    for row in np.flatnonzero(np.abs(sum(tallies.values()) - trials) > 0) if len(tallies) == 2 else ():
        sheet.refuse(row, "failures and successes do not add up to the trials. Correct the row.")
    for row in np.flatnonzero(tallies.get("successes", 0) > trials):
        sheet.refuse(row, "there are more successes than trials. Correct the row.")
    failures = tallies["failures"] if "failures" in tallies else trials - tallies["successes"]
    return {"trials": trials, "failures": failures} | _ages(sheet)


def _one_each(sheet: Sheet, tally: np.ndarray | None = None) -> np.ndarray:
    if (tally is not None and (tally > 1).any()) or (tally is not None and _numeric(sheet)):
        raise InputError(
            f"{sheet.name} has no column known as trials. Name it with trials=, or give trials=1 for one a row."
        )
    return np.ones(len(sheet))


def _counts(sheet: Sheet) -> dict[str, Any]:
    _refuse_counts(sheet, "Give the total running time of each row as exposure=")
    return {"failures": sheet.numbers("failures", whole=True), "exposure": sheet.times("exposure")}


def _refuse_counts(sheet: Sheet, fix: str) -> None:
    if "count" in sheet and any(map(numbers.is_number, sheet.cells("count"))):
        raise InputError(
            f"{sheet.name} has a column {sheet.heading('count')!r}, which would be ignored. {fix}, and pass count=None."
        )


def _values(sheet: Sheet) -> np.ndarray:
    _refuse_counts(sheet, "Give each value a row of its own")
    if "value" not in sheet and len(candidates := _numeric(sheet)) == 1:
        sheet.assign("value", candidates[0])
    return sheet.numbers("value")


def _measurements(sheet: Sheet) -> dict[str, Any]:
    return {"value": _values(sheet)} | _ages(sheet)


def _readings(sheet: Sheet) -> dict[str, Any]:
    return {"value": _values(sheet), "unit": sheet.labels("unit"), "age": sheet.times("age")}


def _demands(sheet: Sheet, nodes: list[str] | None = None, ones: str | None = None) -> dict[str, Any]:
    yes_means = None if ones is None else int(check_choice(ones, ["failed", "worked"], "ones") == "failed")
    chosen = [at for at in sheet.unused() if any(is_same(sheet.headings[at], name) for name in nodes or ())]
    if nodes is not None and len(chosen) != len(nodes):
        raise InputError(
            f"nodes must list columns of {sheet.name}, which has {listed(list(filter(None, sheet.headings)))}."
        )
    worded = [at for at in sheet.unused() if any(usual.state_word(cell) is not None for cell in sheet.at(at))]
    failed = {}
    for at in chosen or sorted({*sheet.unexplained(), *worded}):
        name = str(sheet.headings[at])
        sheet.assign(f"node {name}", at)
        failed[name] = sheet.placed(
            usual.states(sheet, f"node {name}", yes_means, "Give ones='failed' or ones='worked'.")
        )
    return {"failed": failed, "count": sheet.numbers("count", whole=True) if "count" in sheet else None} | _ages(sheet)


_TRIALS = (
    "trials, tests, tested, demands, n, inspected, units, sample size, shots, attempts, count, quantity, qty, total"
)
_PATH = ("threshold", "margin", "noise", "initial", "threshold_fraction", "direction", "scale", "power")
_LAYOUTS = {
    "lives": _Layout(lives.ROLES, lives.arguments),
    "trials": _Layout(
        {
            "failures": usual.FAILURES,
            "successes": Role(
                "successes, success, passed, passes, pass, survived, worked, good, ok", "successes passed"
            ),
            "trials": Role(_TRIALS, "trials tested tests demands"),
            "age": usual.AGE,
            "result": Role("result, outcome, status, state, pass/fail, pass or fail, p/f, go/no-go", "result outcome"),
        },
        _trials,
    ),
    "counts": _Layout(
        {
            "failures": usual.FAILURES,
            "exposure": Role(f"exposure, {usual.AGE.names}", f"exposure {usual.AGE.words}"),
            "count": usual.COUNT,
        },
        _counts,
    ),
    "measurements": _Layout({"value": usual.VALUE, "age": usual.AGE, "count": usual.COUNT}, _measurements),
    "readings": _Layout(
        {
            "unit": Role(
                "unit, serial, serial number, sn, s/n, id, item, specimen, sample, device", "unit serial specimen"
            ),
            "value": usual.VALUE,
            "age": usual.AGE,
            "count": usual.COUNT,
        },
        _readings,
        passed=_PATH,
    ),
    "demands": _Layout(
        {"count": Role(f"{usual.COUNT.names}, demands"), "age": Role(usual.AGE.names)}, _demands, ("nodes", "ones")
    ),
}


def keys(kind: str) -> list[str]:
    layout = _LAYOUTS[kind]
    return [*layout.roles, *layout.own, *layout.passed, *READ_KEYS, "conditions", "weight", "by", "only"]


def read_by[Kind: Evidence](kind: type[Kind], source: Any, given: Mapping[str, Any]) -> dict[str, Kind]:
    sheet = _open(kind, source, given)
    return {name: _build(kind, rows, given) for name, rows in sheet.groups("by").items()}


def read[Kind: Evidence](kind: type[Kind], source: Any, given: Mapping[str, Any]) -> Kind:
    sheet = _open(kind, source, given)
    if given.get("only") is not None:
        groups = sheet.groups("by")
        for name, rows in groups.items():
            if folded_label(name) == folded_label(str(given["only"])):
                return _build(kind, rows, given)
        raise InputError(f"{sheet.name} has no rows for {given['only']!r}. {suggest(given['only'], groups)}")
    if "by" in sheet and len(names := list(dict.fromkeys(filter(None, sheet.labels("by"))))) > 1:
        raise InputError(
            f"The column {sheet.heading('by')!r} of {sheet.name} names several nodes: {listed(names)}. Use "
            f"{kind.__name__}.read_by for each its own, only={names[0]!r} for one, or by=None to pool them."
        )
    return _build(kind, sheet, given)


def _conditions(given: Mapping[str, Any]) -> Mapping[str, Any]:
    conditions = given.get("conditions") or {}
    if isinstance(conditions, Mapping):
        return conditions
    return {name: name for name in (conditions if isinstance(conditions, list | tuple) else [conditions])}


def _open(kind: type[Evidence], source: Any, given: Mapping[str, Any]) -> Sheet:
    for key in given:
        if key not in keys(kind._kind):
            raise InputError(f"{kind.__name__}.read takes no argument {key!r}. {suggest(key, keys(kind._kind))}")
    roles = {**_LAYOUTS[kind._kind].roles, "by": usual.NODE}
    # A study file has no None, and so says false.
    columns = {
        r: None if given[r] is False and r not in ("failed", "censored") else given[r] for r in roles if r in given
    }
    columns |= {f"condition {name}": column for name, column in _conditions(given).items()}
    return Sheet(source, roles, columns, Options(**{key: given[key] for key in READ_KEYS if key in given}))


def _build[Kind: Evidence](kind: type[Kind], sheet: Sheet, given: Mapping[str, Any]) -> Kind:
    layout = _LAYOUTS[kind._kind]
    columns = layout.arguments(sheet, **{key: given[key] for key in layout.own if key in given})
    arguments: dict[str, Any] = {
        key: sheet.placed(x) if isinstance(x, list | np.ndarray) else x for key, x in columns.items()
    }
    arguments |= {key: given[key] for key in (*layout.passed, "weight") if key in given}
    for name in _conditions(given):
        role = f"condition {name}"
        column = sheet.numbers(role) if any(map(numbers.is_number, sheet.cells(role))) else sheet.labels(role)
        arguments.setdefault("conditions", {})[name] = sheet.placed(column)
    evidence = kind(**arguments)
    evidence._rows.time_unit = sheet.time_unit
    return evidence
