"""Collects a study's nodes and parameter blocks by name, and refuses names that clash."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from relbayes.errors import InputError
from relbayes.models.parameters.block import Block, Given
from relbayes.models.part import Part
from relbayes.structure.nodes import Node, below, top_down


def nodes_by_name(roots: Iterable[Node]) -> dict[str, Node]:
    """The roots' nodes, and then the parts outside the tree that those are copies of, or are made of."""
    named: dict[str, Node] = {}
    for root in roots:
        waiting = top_down([root], lambda node: () if named.get(node.name) is node else below(node))
        for node in waiting:
            if node.name not in named:
                named[node.name] = node
                if isinstance(node, Part):
                    waiting.extend(filter(None, [node._original, *node._model.made_of]))
            elif named[node.name] is not node:
                raise InputError(
                    f"Two different nodes are both named {node.name!r}: a duplicate name. If they are one physical "
                    "thing, use the same object in both places. Otherwise rename one; part.copy(name) makes a like "
                    "part."
                )
    return named


def blocks_by_name(
    own: Iterable[Block], nodes: Mapping[str, Node], overrides: Mapping[tuple[str, str], Given]
) -> dict[str, Block]:
    """Every block, with the user's new priors in place, and after the blocks that it uses."""
    blocks: dict[str, Block] = {}
    described: dict[str, Block] = {}
    changes: dict[str, dict[str, Given]] = {}
    for (name, key), given in overrides.items():
        changes.setdefault(name, {})[key] = given

    def add(block: Block) -> None:
        if described.setdefault(block.name, block) is not block:
            raise InputError(
                f"The name {block.name!r} is a duplicate: a pool or a shared value needs a name of its own."
            )
        if block.name not in blocks:
            # Defaults go back first, so that one call can swap one form of parameter for another.
            for key, given in sorted(changes.get(block.name, {}).items(), key=lambda item: item[1] is not None):
                block = block.with_given(key, given)
            for used in block.uses:
                add(used)
            blocks[block.name] = block.using(blocks)

    own = list(own)
    for block in own:
        add(block)
    for name in (blocks.keys() - {block.name for block in own}) & nodes.keys():
        raise InputError(f"The name {name!r} is a duplicate: a pool or a shared value needs a name of its own.")
    return blocks
