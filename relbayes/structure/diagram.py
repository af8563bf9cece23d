"""The binary decision diagram of a tree, built by oxidd and flattened into lists."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from relbayes.errors import InputError
from relbayes.structure.modules import find_modules, variable_orders
from relbayes.structure.nodes import Gate, Node, walk
from relbayes.structure.rules import Formula

FAILED, WORKING = 0, 1
DEFAULT_SIZE_LIMIT = 4_000_000
_FIRST_CAPACITY = 1 << 14


@dataclass
class Diagram:
    """Entries 0 and 1 are the terminals; every other entry comes after those that it points to.

    A decision tests a leaf, or a module whose own entry comes earlier.
    """

    tested: list[Node | None] = field(default_factory=lambda: [None, None])
    #: Position of the tested node in the variable order.
    level: list[int] = field(default_factory=lambda: [1 << 62, 1 << 62])
    if_works: list[int] = field(default_factory=lambda: [FAILED, WORKING])
    if_fails: list[int] = field(default_factory=lambda: [FAILED, WORKING])
    entry: dict[Node, int] = field(default_factory=dict)


def too_large(name: str, limit: int) -> InputError:
    return InputError(
        f"The decision diagram of {name!r} needs more than {limit:,} nodes, so it was not built. "
        "Raise max_diagram_size if there is memory for it, or study a smaller gate."
    )


def build_diagram(roots: Sequence[Node], wanted: Sequence[Node], limit: int = DEFAULT_SIZE_LIMIT) -> Diagram:
    """The diagram of the `wanted` nodes, which lie at or below the roots.

    Every variable order is tried within a small budget of nodes before any gets a larger one.
    """
    from oxidd.util import DDMemoryError

    modules = find_modules(roots)
    capacity = min(_FIRST_CAPACITY, limit)
    while True:
        for order in variable_orders(roots, modules):
            try:
                formulas = _formulas(roots, order, modules | set(wanted), capacity)
            except DDMemoryError:
                continue
            return _flatten(formulas, order)
        if capacity >= limit:
            raise too_large(roots[0].name, limit)
        capacity = min(capacity * 4, limit)


def _formulas(roots: Sequence[Node], order: list[Node], kept: set[Node], capacity: int) -> dict[Node, Formula]:
    from oxidd.bdd import BDDManager

    manager = BDDManager(capacity, max(capacity // 4, 1024), 1)
    manager.add_vars(len(order))
    as_input = {node: manager.var(level) for level, node in enumerate(order)}
    formulas = {}
    for node in walk(roots):
        formula = as_input.get(node)
        if isinstance(node, Gate):
            inputs = [as_input[each] for each in node.inputs]
            if node._rule.symmetric:
                inputs.sort(key=lambda each: each.node_level() or 0)
            formula = node._rule.apply(inputs, manager.true())
            as_input.setdefault(node, formula)
        if node in kept:
            formulas[node] = formula
    return formulas


def _flatten(formulas: dict[Node, Formula], order: list[Node]) -> Diagram:
    diagram = Diagram()
    manager = next(iter(formulas.values())).manager
    index = {manager.false(): FAILED, manager.true(): WORKING}
    for node, formula in formulas.items():
        stack = [formula]
        while stack:
            decision = stack.pop()
            if decision in index:
                continue
            high, low = decision.cofactors()
            works, fails = index.get(high), index.get(low)
            if works is None or fails is None:
                stack += (decision, high, low)
                continue
            index[decision] = len(diagram.level)
            level = decision.node_level()
            diagram.tested.append(order[level])
            diagram.level.append(level)
            diagram.if_works.append(works)
            diagram.if_fails.append(fails)
        diagram.entry[node] = index[formula]
    return diagram
