"""Gates in the words of block diagrams, which say what must work, and of fault trees, which say what fails."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from relbayes.errors import InputError, check_name, check_whole
from relbayes.structure.nodes import Gate, Node, not_a_node
from relbayes.structure.rules import AnyPath, AtLeast, EvenFailures, InStates, Rule


def series(name: str, *nodes: Node) -> Gate:
    """A block that works when all of its nodes work."""
    return _gate(name, checked_inputs(name, "series", nodes), AtLeast(len(nodes)), "series")


def parallel(name: str, *nodes: Node) -> Gate:
    """A block that works when any of its nodes works."""
    return _gate(name, checked_inputs(name, "parallel", nodes), AtLeast(1), "parallel")


def k_of_n(name: str, k: int, *nodes: Node) -> Gate:
    """A block that works when at least `k` of its nodes **work**."""
    k = _checked_vote(name, "k_of_n", k, nodes)
    return _gate(name, nodes, AtLeast(k), "k_of_n", f"{k} of {len(nodes)}", k=k)


def paths(name: str, path_sets: Iterable[Iterable[Node]]) -> Gate:
    """A block that works when every node of at least one path works, as in `[[a, b], [c, d]]`."""
    check_name(name, "paths")
    try:
        routes = [list(path) for path in path_sets]
    except TypeError:
        raise InputError(f"Gate {name!r}: give the paths as a list of lists, such as [[a, b], [c]].") from None
    for number, route in enumerate(routes, start=1):
        if not route:
            raise InputError(f"Gate {name!r}: path {number} is empty. List the nodes that must work on it.")
    nodes = tuple(dict.fromkeys(checked_inputs(name, "paths", [node for route in routes for node in route])))
    position = {node: index for index, node in enumerate(nodes)}
    rule = AnyPath(tuple(tuple(position[node] for node in route) for route in routes))
    return Gate(name, nodes, rule, "paths", _arguments={"kind": "paths", "paths": routes})


def or_gate(name: str, *nodes: Node) -> Gate:
    """A fault-tree gate that fails when any of its nodes fails. It is a series block."""
    return _gate(name, checked_inputs(name, "or_gate", nodes), AtLeast(len(nodes)), "or")


def and_gate(name: str, *nodes: Node) -> Gate:
    """A fault-tree gate that fails when all of its nodes fail. It is a parallel block."""
    return _gate(name, checked_inputs(name, "and_gate", nodes), AtLeast(1), "and")


def vote_gate(name: str, k: int, *nodes: Node) -> Gate:
    """A fault-tree gate that fails when at least `k` of its nodes **fail**."""
    k = _checked_vote(name, "vote_gate", k, nodes)
    return _gate(name, nodes, AtLeast(len(nodes) - k + 1), "vote", f"{k} of {len(nodes)} fail", k=k)


def not_gate(name: str, node: Node) -> Gate:
    """A fault-tree gate that fails when its node works. A tree with one is not coherent, and takes no lives."""
    return _gate(name, checked_inputs(name, "not_gate", [node]), InStates((False,)), "not")


def xor_gate(name: str, *nodes: Node) -> Gate:
    """A fault-tree gate that fails when an odd number of its nodes fail. It is not coherent."""
    return _gate(name, checked_inputs(name, "xor_gate", nodes), EvenFailures(), "xor")


def _gate(name: str, inputs: tuple[Node, ...], rule: Rule, kind: str, words: str = "", **more: int) -> Gate:
    return Gate(name, inputs, rule, words or kind, _arguments={"kind": kind, **more, "inputs": inputs})


def checked_inputs(name: str, function: str, nodes: Sequence[Node]) -> tuple[Node, ...]:
    check_name(name, function)
    if not nodes:
        raise InputError(f"Gate {name!r} has no inputs. Give it at least one part or gate.")
    for node in nodes:
        if not isinstance(node, Node):
            not_a_node(node, f"Gate {name!r}")
    return tuple(nodes)


def _checked_vote(name: str, function: str, k: int, nodes: Sequence[Node]) -> int:
    check_name(name, function)
    k = check_whole(k, f"Gate {name!r}: k, the argument after the name,", least=1)
    checked_inputs(name, function, nodes)
    if k > len(nodes):
        raise InputError(f"Gate {name!r}: k is {k}, but it has {len(nodes)} inputs. Use 1 to {len(nodes)}.")
    return k
