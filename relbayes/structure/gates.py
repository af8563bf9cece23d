"""Gates in the words of block diagrams, which say what must work, and of fault trees, which say what fails."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from relbayes.errors import InputError, check_name, check_whole
from relbayes.structure.nodes import Gate, Node, not_a_node
from relbayes.structure.rules import AnyPath, AtLeast, EvenFailures, InStates


def series(name: str, *nodes: Node) -> Gate:
    """A block that works when all of its nodes work."""
    return Gate(name, checked_inputs(name, "series", nodes), AtLeast(len(nodes)), "series")


def parallel(name: str, *nodes: Node) -> Gate:
    """A block that works when any of its nodes works."""
    return Gate(name, checked_inputs(name, "parallel", nodes), AtLeast(1), "parallel")


def k_of_n(name: str, k: int, *nodes: Node) -> Gate:
    """A block that works when at least `k` of its nodes **work**."""
    k = _checked_vote(name, "k_of_n", k, nodes)
    return Gate(name, nodes, AtLeast(k), f"{k} of {len(nodes)}")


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
    return Gate(name, nodes, AnyPath(tuple(tuple(position[node] for node in r) for r in routes)), "paths")


def or_gate(name: str, *nodes: Node) -> Gate:
    """A fault-tree gate that fails when any of its nodes fails. It is a series block."""
    return Gate(name, checked_inputs(name, "or_gate", nodes), AtLeast(len(nodes)), "or")


def and_gate(name: str, *nodes: Node) -> Gate:
    """A fault-tree gate that fails when all of its nodes fail. It is a parallel block."""
    return Gate(name, checked_inputs(name, "and_gate", nodes), AtLeast(1), "and")


def vote_gate(name: str, k: int, *nodes: Node) -> Gate:
    """A fault-tree gate that fails when at least `k` of its nodes **fail**."""
    k = _checked_vote(name, "vote_gate", k, nodes)
    return Gate(name, nodes, AtLeast(len(nodes) - k + 1), f"{k} of {len(nodes)} fail")


def not_gate(name: str, node: Node) -> Gate:
    """A fault-tree gate that fails when its node works. A tree with one is not coherent, and takes no lives."""
    return Gate(name, checked_inputs(name, "not_gate", [node]), InStates((False,)), "not")


def xor_gate(name: str, *nodes: Node) -> Gate:
    """A fault-tree gate that fails when an odd number of its nodes fail. It is not coherent."""
    return Gate(name, checked_inputs(name, "xor_gate", nodes), EvenFailures(), "xor")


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
