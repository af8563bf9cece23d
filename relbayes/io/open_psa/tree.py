"""Reads fault trees in the Open-PSA Model Exchange Format."""

from __future__ import annotations

import os
from collections.abc import Sequence
from xml.etree.ElementTree import Element

from relbayes.errors import InputError, suggest
from relbayes.io.open_psa.document import Definition, Document, content
from relbayes.io.open_psa.expressions import Expression, Expressions
from relbayes.models.common_cause import common_cause
from relbayes.models.lifetime import Lifetime
from relbayes.models.part import Part
from relbayes.models.pass_fail import PassFail
from relbayes.structure import gates
from relbayes.structure.nodes import Gate, Node
from relbayes.text import listed

_REFERENCES = ("event", "gate", "basic-event", "house-event")
_CONNECTIVES = ("and", "or", "atleast", "not", "xor")


def read_tree(paths: Sequence[str | os.PathLike[str]], top: str | None, default_priors: bool) -> Node:
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("Give read_open_psa the path of each file, as in read_open_psa('tree.xml', 'data.xml').")
    document = Document(paths)
    tree = _Tree(document, default_priors)
    named = {each.name: each for each in document.definitions if each.kind == "gate"}
    for definition in named.values():
        tree.build(definition)
    tops = [name for name, definition in named.items() if definition not in tree.used]
    if top is None and len(tops) != 1:
        raise InputError(
            f"The model has several top gates: {listed(tops)}. Choose one with top=."
            if tops
            else "The model has no gates."
        )
    if top is not None and top not in named:
        raise InputError(f"The model has no gate named {top!r}. {suggest(top, named)}")
    return tree.nodes[named[top or tops[0]].element]


class _Tree:
    def __init__(self, document: Document, default_priors: bool) -> None:
        self._document, self._expressions, self._nested = document, Expressions(document), 0
        self.nodes: dict[Element, Node] = {}
        self.used: set[Definition] = set()
        read, found = self._expressions.read_probability, {}
        for each in document.definitions:
            if each.kind == "CCF-group":
                found[each] = [read(element, each) for element in _group_expressions(each)]
            elif each.kind == "basic-event" and each.group is None:
                if not content(each.element) and not default_priors:
                    raise each.error("it has no probability. Give it one, or pass default_priors=True.")
                found[each] = [read(each.only_child(), each)] if content(each.element) else []
            elif each.kind == "parameter":
                self._expressions.read(each.only_child(), each)
            elif each.kind == "house-event":
                self.nodes[each.element] = _constant(
                    each.name, each.only_child() if content(each.element) else None, each
                )
        for each, expressions in found.items():
            if each.kind == "CCF-group":
                self._add_group(each, *expressions)
            else:
                self.nodes[each.element] = self._part(each.name, *expressions) if expressions else PassFail(each.name)

    def _part(self, name: str, expression: Expression) -> Part:
        given = self._expressions.given(expression)
        if expression.timed and expression.constant:
            return Lifetime(name, "exponential", rate=given)
        return PassFail(name, unreliability=given)

    def _add_group(self, group: Definition, probability: Expression, beta: Expression) -> None:
        members = [each for each in self._document.definitions if each.group is group]
        if beta.timed or len(members) < 2:
            raise group.error("it needs two or more members, and a factor that does not depend on time.")
        unit, names = self._part(f"{group.name} unit", probability), [member.name for member in members]
        nodes = common_cause(group.name, unit, names, beta=self._expressions.given(beta), split="probability")
        self.nodes.update(zip((member.element for member in members), nodes, strict=True))

    def build(self, gate: Definition) -> None:
        """Depth first, with a stack of its own, so that depth costs no recursion."""
        stack: list[tuple[Element, Definition, list[Element] | None]] = [(gate.element, gate, None)]
        open_: set[Element] = set()
        while stack:
            element, owner, arguments = stack.pop()
            if arguments is not None:
                self.nodes[element] = self._gate(element, owner, [self.nodes[each] for each in arguments])
            elif element not in self.nodes:
                if element in open_:
                    raise owner.error("it is an input of itself, through a cycle of gates.")
                open_.add(element)
                below = [self._target(child, owner) for child in _arguments(element, owner)]
                stack.append((element, owner, [each for each, _ in below]))
                stack.extend((each, its_owner, None) for each, its_owner in reversed(below))

    def _target(self, argument: Element, owner: Definition) -> tuple[Element, Definition]:
        if argument.tag not in _REFERENCES:
            return argument, owner
        found = self._document.resolve(argument, owner)
        self.used.add(found)
        return found.element, found

    def _gate(self, element: Element, owner: Definition, inputs: list[Node]) -> Node:
        if element is owner.element:
            formula = owner.only_child()
            return (
                _connect(owner.name, formula, inputs, owner)
                if formula.tag in _CONNECTIVES
                else gates.or_gate(owner.name, *inputs)
            )
        self._nested += 1
        name = f"{owner.name} formula {self._nested}"
        if element.tag == "constant":
            return _constant(name, element, owner)
        return _connect(name, element, inputs, owner)


def _arguments(element: Element, owner: Definition) -> list[Element]:
    formula = owner.only_child() if element is owner.element else element
    if formula.tag in _CONNECTIVES:
        return content(formula)
    if formula.tag not in (*_REFERENCES, "constant"):
        raise owner.unsupported(formula, _CONNECTIVES)
    return [formula] if element is owner.element else []


def _connect(name: str, formula: Element, inputs: list[Node], owner: Definition) -> Gate:
    tag = formula.tag
    if not inputs or (tag == "not" and len(inputs) > 1):
        raise owner.error(f"<{tag}> has {len(inputs)} arguments.")
    if tag in ("atleast", "xor") and len(set(inputs)) < len(inputs):
        raise owner.error(f"<{tag}> lists the same event twice.")
    if tag != "atleast":
        return {"and": gates.and_gate, "or": gates.or_gate, "not": gates.not_gate, "xor": gates.xor_gate}[tag](
            name, *inputs
        )  # type: ignore[operator]
    least = formula.get("min", "").strip()
    if not (least.isdecimal() and 1 <= int(least) <= len(inputs)):
        raise owner.error(f"<atleast> has min={least!r}, and it must be from 1 to {len(inputs)}.")
    return gates.vote_gate(name, int(least), *inputs)


def _constant(name: str, element: Element | None, owner: Definition) -> Part:
    """A house event that is true has happened, so as a part it has failed. With no value it is false."""
    if element is not None and element.tag != "constant":
        raise owner.unsupported(element, ["constant"])
    value = "false" if element is None else element.get("value", "").strip().lower()
    if value not in ("true", "false", "1", "0"):
        raise owner.error(f"<constant> has the value {value!r}, and it must be true or false.")
    return PassFail(name, unreliability=float(value in ("true", "1")))


def _group_expressions(group: Definition) -> list[Element]:
    model = group.element.get("model")
    if model != "beta-factor":
        raise group.error(f"the model {model!r} is not supported. Only 'beta-factor' is.")
    for child in content(group.element):
        if child.tag not in ("members", "distribution", "factor", "factors"):
            raise group.unsupported(child, ["members", "distribution", "factor"])
    holders = [*group.element.iterfind("distribution"), *group.element.iter("factor")]
    if [holder.tag for holder in holders] != ["distribution", "factor"]:
        raise group.error("a beta-factor group needs one <distribution> and one <factor>.")
    level, members = holders[1].get("level"), len(group.element.findall("members/*"))
    if level is not None and level.strip() != str(members):
        raise group.error(f"the level of its factor is {level}, and it must be the number of members, {members}.")
    return [group.only_child(holder) for holder in holders]
