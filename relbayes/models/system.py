"""A checked study: its nodes, parameter blocks, priors and evidence, and what follows from them alone."""

from __future__ import annotations

import functools
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from relbayes.errors import InputError, suggest
from relbayes.models import registry, shares
from relbayes.models.attachment import Attachment
from relbayes.models.block import Block, Given, Linked, Parameter, Source
from relbayes.models.covariates import Covariate
from relbayes.models.evidence.base import Evidence
from relbayes.models.experience import Experience, Record
from relbayes.models.parts.base import Part, PartModel
from relbayes.models.shared import Shared
from relbayes.priors.base import Prior
from relbayes.priors.defaults import share_of_uniform
from relbayes.priors.families import FlatWithin
from relbayes.priors.truncated import Truncated
from relbayes.structure import evaluate
from relbayes.structure.circuit import Circuit
from relbayes.structure.nodes import Gate, Node, is_coherent, is_hidden, leaves, top_down
from relbayes.structure.solver import Solver
from relbayes.text import exact, readable


class System:
    def __init__(
        self,
        top: Node,
        evidence: Sequence[tuple[Node | str, Sequence[Evidence]]],
        overrides: Mapping[tuple[str, str], Given],
        time_unit: str | None,
        solver: Solver,
    ) -> None:
        self.top, self.overrides, self.time_unit, self.solver = top, overrides, time_unit, solver
        self.nodes = registry.nodes_by_name([top, *(key for key, _ in evidence if isinstance(key, Node))])
        self.evidence: dict[Node, tuple[Evidence, ...]] = {}
        for key, each in evidence:
            node = self.node(key)
            if each:
                self.evidence[node] = (*self.evidence.get(node, ()), *each)
        self.attachments = [
            Attachment(node, one, number if len(each) > 1 else None)
            for node, each in self.evidence.items()
            for number, one in enumerate(each, start=1)
        ]
        models = [node._model for node in self.nodes.values() if isinstance(node, Part)]
        self.blocks = registry.blocks_by_name([*models, *self._evidence_blocks()], self.nodes, overrides)
        self._position = {name: position for position, name in enumerate(self.blocks)}
        for block in self.blocks.values():
            for key, parameter in block.parameters.items():
                if isinstance(parameter.source, Shared):
                    Parameter(parameter.domain).taking(
                        self.blocks[parameter.source.name].parameters["value"].source,
                        f"{block.name}.{key}, which is {parameter.source!r},",
                    )
        self._sources: dict[tuple[str, str], Source] = {}
        self._experience: dict[str, Experience] = {}
        for attachment in self.attachments:
            attachment.check(self)
        for block in self.blocks.values():
            block.check(self.experience(block.name))
        for name, key in self.limits_for_lives:
            if self.blocks[name].parameters[key].source is not None:
                self.source(name, key)

    def _evidence_blocks(self) -> list[Block]:
        found: dict[str, Block] = {}
        for attachment in self.attachments:
            with attachment.naming_faults():
                block = attachment.rows.block(attachment.node)
                if block is not None and vars(found.setdefault(block.name, block)) != vars(block):
                    raise InputError("the gate has one path, and its sets describe it differently. Describe it in one.")
        return list(found.values())

    def with_priors(self, priors: Mapping[str, Given]) -> System:
        changes: dict[tuple[str, str], Given] = {}
        for name, given in priors.items():
            block, key = self.split_name(name)
            if (block.name, key) in changes:
                raise InputError(f"{name} is given twice: like parts share '{block.name}.{key}'. Give it once.")
            changes[block.name, key] = given
        overrides = {**self.overrides, **changes}
        return System(self.top, list(self.evidence.items()), overrides, self.time_unit, self.solver)

    def with_evidence(self, evidence: Sequence[tuple[Node | str, Sequence[Evidence]]]) -> System:
        given = [(key if isinstance(key, Node) else self.node(key), sets) for key, sets in evidence]
        replaced = {node for node, _ in given}
        merged = [(node, () if node in replaced else sets) for node, sets in self.evidence.items()] + given
        return System(self.top, merged, self.overrides, self.time_unit, self.solver)

    # Names

    def node(self, node: Node | str | None) -> Node:
        if node is None:
            return self.top
        name = node.name if isinstance(node, Node) else node
        if not isinstance(name, str):
            raise InputError(f"A node is a name, a part or a gate, not {node!r:.60}. For an age, write t={node!r:.60}.")
        if name not in self.nodes:
            raise InputError(f"There is no node named {name!r}. {suggest(name, self.visible_names)}")
        if isinstance(node, Node) and self.nodes[name] is not node:
            raise InputError(f"This {name!r} is not the object that the study was built from. Use its name instead.")
        return self.nodes[name]

    @property
    def visible_names(self) -> list[str]:
        return [name for name, node in self.nodes.items() if not is_hidden(node)]

    @functools.cached_property
    def reported_nodes(self) -> list[Node]:
        """The tree from the top down, and then whatever else has evidence."""
        nodes = top_down([self.top, *(attachment.node for attachment in self.attachments)])
        units = [part for node in nodes if isinstance(node, Part) for part in node._model.made_of]
        nodes = list(dict.fromkeys([*nodes, *units]))
        return [node for node in nodes if not is_hidden(node)]

    def chosen(self, nodes: Iterable[Node | str | None] | Node | str | None) -> list[Node]:
        """One node, several, or else all that are reported."""
        if nodes is None:
            return self.reported_nodes
        found = [
            self.node(node)
            for node in (nodes if isinstance(nodes, Iterable) and not isinstance(nodes, str) else [nodes])
        ]
        if not found:
            raise InputError("The list of nodes is empty. Name at least one.")
        return found

    @functools.cached_property
    def parameters(self) -> dict[str, tuple[Block, str, Parameter]]:
        return {
            f"{block.name}.{key}": (block, key, parameter)
            for block in self.blocks.values()
            for key, parameter in block.reported.items()
        }

    def split_name(self, name: str) -> tuple[Block, str]:
        """The block and key of "part.parameter", where the part may be a copy. The key is not checked."""
        for cut in reversed([i for i, letter in enumerate(name) if letter == "."] if isinstance(name, str) else []):
            owner, key = name[:cut], name[cut + 1 :]
            if isinstance(self.nodes.get(owner), Part):
                return self.model(self.nodes[owner]), key
            if owner in self.blocks:
                return self.blocks[owner], key
        raise self.unknown_parameter(name)

    def unknown_parameter(self, name: object) -> InputError:
        return InputError(f"There is no parameter named {name!r}. {suggest(name, self.parameters)}")

    # What the structure and the kinds of part imply

    def model(self, part: Node) -> PartModel:
        assert isinstance(part, Part)
        model = self.blocks[part._model.name]
        assert isinstance(model, PartModel)
        return model

    def blocks_under(self, *nodes: Node) -> list[Block]:
        return self.with_those_used(self.model(leaf).name for node in nodes for leaf in leaves(node))

    def with_those_used(self, names: Iterable[str]) -> list[Block]:
        """Each block comes after those that it uses."""
        found = dict.fromkeys(names)
        waiting = list(found)
        for name in waiting:
            waiting.extend(used.name for used in self.blocks[name].uses if used.name not in found)
            found.update(dict.fromkeys(used.name for used in self.blocks[name].uses))
        return [self.blocks[name] for name in sorted(found, key=self._position.__getitem__)]

    def kind(self, node: Node) -> str:
        return "a gate" if isinstance(node, Gate) else f"a {self.model(node).kind} part"

    def ages(self, node: Node) -> bool:
        return any(self.model(leaf).ages(self) for leaf in leaves(node))

    def covariates(self, *nodes: Node) -> list[Covariate]:
        models = [block for block in self.blocks_under(*nodes) if isinstance(block, PartModel)]
        return [covariate for model in models for covariate in model.effects.covariates]

    @functools.cached_property
    def all_covariates(self) -> list[Covariate]:
        models = [block for block in self.blocks.values() if isinstance(block, PartModel)]
        return [covariate for model in models for covariate in model.effects.covariates]

    def can(self, node: Node, *, new: bool) -> tuple[bool, bool]:
        """Whether the node can work, and whether it can fail, at age 0 or else at a later age."""
        works, fails = self._possible(self.solver.states(node), new, ())
        return works, fails

    def can_end(self, node: Node, causes: Collection[Node] | None = None) -> bool:
        """Whether the node's life can end after age 0, through one of the `causes` if they are given."""
        circuit = self.solver.density(node)
        return self._possible(circuit, False, set(circuit.leaves if causes is None else causes))[0]

    def _possible(self, circuit: Circuit, new: bool, ending: Collection[Node]) -> list[bool]:
        values: list[bool] = []
        for leaf in circuit.leaves:
            model = self.model(leaf)
            values += (*model.can(self, new=new), leaf in ending and model.ages(self))
        return evaluate.possible(circuit, values)

    def why_it_cannot_fail(self, node: Node) -> str:
        if self.can(node, new=False)[1]:
            return (
                "no Lifetime or Degradation part has failed at age 0. Correct the age, give the failure as an "
                "interval from 0, or put a PassFail part in series for units that are dead on arrival."
            )
        return "the parts fixed at a reliability of 1 leave the node no way to fail. Give those parts priors."

    def why_hazard_varies(self, node: Node) -> str | None:
        uncertain = [leaf for leaf in leaves(node) if self.model(leaf).can(self, new=False) != (True, False)]
        for leaf in uncertain:
            if not self.model(leaf).constant_hazard(self):
                return f"{leaf.name!r} is {self.kind(leaf)}"
        if not (uncertain and is_coherent(node) and self.can_end(node)):
            return "this node has no hazard"
        circuit = self.solver.states(node)
        # In a series, a part that can ever end the life ends it at once.
        for failed in uncertain:
            states = [flag for leaf in circuit.leaves for flag in (leaf is not failed, leaf is failed, False)]
            if evaluate.possible(circuit, states)[0] and self.can_end(node, [failed]):
                return "redundancy makes this gate's hazard change with age"
        return None

    # Evidence and priors

    @functools.cached_property
    def active(self) -> list[Attachment]:
        """The evidence that counts for something."""
        return [each for each in self.attachments if each.evidence.weight > 0 and each.rows.record().units > 0]

    @functools.cached_property
    def _records(self) -> tuple[dict[str, list[Record]], dict[str, list[Record]], list[Record]]:
        own: dict[str, list[Record]] = defaultdict(list)
        above: dict[str, list[Record]] = defaultdict(list)
        anywhere = []
        for attachment in self.active:
            for node, record in attachment.records(self):
                anywhere.append(record)
                holder = node.name if node.inputs else self.model(node).name
                own[holder].append(record)
                used = self.blocks_under(node) + self.with_those_used([holder] if holder in self.blocks else [])
                for name in {block.name for block in used} - {holder}:
                    above[name].append(record)
        return own, above, anywhere

    @functools.cached_property
    def informed(self) -> list[Block]:
        """The blocks that some evidence touches. The rest are drawn straight from their priors."""
        own, above, _ = self._records
        return [block for name, block in self.blocks.items() if own.get(name) or above.get(name)]

    def experience(self, name: str) -> Experience:
        if name not in self._experience:
            own, above, anywhere = self._records
            share, members = functools.partial(self._share, name), functools.partial(self._rough_members, name)
            records = own.get(name, []), above.get(name, []), anywhere
            self._experience[name] = Experience(name, *records, share, members, self.time_unit)
        return self._experience[name]

    def is_informed(self, block: Block) -> bool:
        data = self.experience(block.name)
        return bool(data.own or data.above) or any(self.is_informed(used) for used in block.uses)

    def is_uncertain(self, block: Block) -> bool:
        blocks = self.with_those_used([block.name])
        return any(each.fixed(key) is None for each in blocks for key in each.parameters)

    def saw_no_failure(self, block: Block) -> bool:
        """Whether all that was seen of a part is that it worked."""
        data = self.experience(block.name)
        records = data.own or data.above
        silent = all(record.value is None and not record.failed.any() for record in records)
        return isinstance(block, PartModel) and not block.uses and bool(records) and silent

    def horizon(self, model: PartModel) -> float | None:
        """The greatest age in the evidence on a part, or on what it is made of."""
        ends = [self.horizon(self.model(part)) for part in model.made_of if self.ages(part)]
        return min((end for end in ends if end is not None), default=self.experience(model.name).horizon)

    def typical_condition(self, name: str) -> float | None:
        seen = [record.conditions[name] for record in self._records[2] if name in record.conditions]
        return float(np.median(np.concatenate(seen))) if seen else None

    def unit(self, block: Block, key: str) -> str:
        unit = block.reported[key].unit
        return "" if "{}" in unit and not self.time_unit else unit.replace("{}", self.time_unit or "")

    def describe_source(self, block: Block, key: str) -> str:
        if key not in block.parameters:
            return "follows from the others"
        given = block.parameters[key].source
        try:
            source = self.source(block.name, key)
        except InputError:
            return "needs a prior: the evidence gives a default nothing to go by"
        if isinstance(source, float):
            return f"fixed at {exact(source)}"
        return (
            f"{source._describe(readable)} (default)" if given is None and isinstance(source, Prior) else repr(source)
        )

    def _rough_members(self, pool: str) -> list[tuple[float, float]]:
        members = [
            (block, key)
            for block in self.blocks.values()
            for key, parameter in block.parameters.items()
            if isinstance(parameter.source, Linked) and pool in (used.name for used in parameter.source._blocks)
        ]
        tested = [(block, key) for block, key in members if self.experience(block.name).own]
        return [block.rough_link(key, self.experience(block.name)) for block, key in tested or members]

    def _share(self, name: str) -> Prior:
        return share_of_uniform(self._even_reliability, max(self._like_parts[name], 1))

    @functools.cached_property
    def _even_reliability(self) -> float:
        circuit = self.solver.states(self.top)
        return shares.even_reliability(circuit, [self.model(leaf).even_reliability for leaf in circuit.leaves])

    @functools.cached_property
    def _like_parts(self) -> Counter[str]:
        sharing = [leaf for leaf in leaves(self.top) if self.model(leaf).even_reliability is None]
        return Counter(block.name for leaf in sharing for block in self.blocks_under(leaf))

    @functools.cached_property
    def limits_for_lives(self) -> dict[tuple[str, str], tuple[float, float]]:
        blocks = self.blocks_under(*{each.node: None for each in self.active if each.rows.about_lives})
        models = [block for block in blocks if isinstance(block, PartModel)]
        return {(model.name, key): limits for model in models for key, limits in model.limits_for_lives().items()}

    def source(self, name: str, key: str) -> Source:
        """The number or prior in force for a parameter, defaults included."""
        if (name, key) not in self._sources:
            block = self.blocks[name]
            source = block.parameters[key].source
            source = block.default(key, self.experience(name)) if source is None else source
            if limits := self.limits_for_lives.get((name, key)):
                source = _kept_ageing(source, limits, f"{name}.{key}")
            self._sources[name, key] = source
        return self._sources[name, key]


def _kept_ageing(source: Source, limits: tuple[float, float], label: str) -> Source:
    lower, upper = limits
    if isinstance(source, Linked):
        return source
    if isinstance(source, Prior) and not source._proper:
        return FlatWithin(lower, upper) if source._support[0] < 0 else source
    ends = (source, source) if isinstance(source, float) else source._support
    if lower <= ends[0] and ends[1] <= upper:
        return source
    try:
        return Truncated(source, lower, upper)  # type: ignore[arg-type]
    except InputError:
        raise InputError(
            f"{label} is {source!r}, which makes the part improve with age. Lives and readings need reliability that "
            f"never rises, so the slope must be {'negative' if math.isinf(lower) else 'positive'}. "
            "Change it, or use Trials."
        ) from None
