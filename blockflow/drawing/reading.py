"""Read the circuit of a diagram, or of the inside of one use of a block."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from blockflow.diagram.blocks import Adder, Input, Instance, Node, Signal
from blockflow.diagram.coefficient import ONE, Coefficient, negate
from blockflow.diagram.diagram import Diagram
from blockflow.diagram.loops import delay_free_loops
from blockflow.drawing.circuit import JUNCTIONS, Circuit, Link, Part, Riders, Shape
from blockflow.drawing.geometry import Picture
from blockflow.drawing.parts import block_part, gain_part, instance_part, name_part, operand_names

#: What is drawn as one part: a block of the level that is being read, or a whole instance within it.
Item = Node | Instance

_PASSING = (*JUNCTIONS, Shape.GAIN, Shape.DELAY, Shape.BOX, Shape.SECTION, Shape.NAME)


class _Feed(NamedTuple):
    """A wire into an item."""

    source: Node
    riders: Riders = ()
    port: str = ""


class Reader:
    """Reads a diagram one level at a time: the top level is `None`, and each instance is another."""

    def __init__(self, diagram: Diagram) -> None:
        self.diagram = diagram
        self.items: dict[Instance | None, dict[Item, None]] = defaultdict(dict)
        self._ports: dict[tuple[Instance, str], Node] = {}
        self._looped: set[Item] = {node for loop in delay_free_loops(diagram) for node in loop.group}
        for node, block in enumerate(diagram.blocks):
            item: Item = node
            level = block.instance
            while level and (item not in self.items[level] or node in self._looped):
                self.items[level][item] = None
                self._looped.update([level] if node in self._looped else [])
                item, level = level, level.parent
            if level is None:
                self.items[None][item] = None
            if isinstance(block, Signal) and block.instance:
                self._ports[block.instance, block.name] = node

    def circuit(self, level: Instance | None, opened: Mapping[Instance, Picture]) -> Circuit:
        """Return the circuit of one level. Instances that are not in `opened` are closed boxes."""
        parts = {item: self._part(item, level, opened) for item in self.items[level]}
        feeds = {item: list(self._feeds(item, level)) for item in parts}
        used = {self._owner(feed.source, level) for item in parts for feed in feeds[item]}
        exits = self._exits(level, parts)
        used.update(exits.values())
        unused = sorted((item for item in parts if item not in used), key=self._spelling)
        ends = {
            **exits,
            **{Part(Shape.END): item for item in unused if parts[item].shape is not Shape.OUTPUT},
        }
        roots = [] if level else list(self.diagram.outputs.values())
        order = self._upstream([*roots, *ends.values(), *sorted(parts, key=self._spelling)], feeds, level)

        dots: dict[tuple[Item, str], Part] = {}
        links: list[Link] = []

        def dot(item: Item, port: str = "") -> Part:
            if (item, port) not in dots:
                dots[item, port] = Part(Shape.DOT)
                links.append(Link(parts[item], dots[item, port], source_port=port))
            return dots[item, port]

        for end, item in ends.items():
            links.append(Link(dot(item, item.outputs[0] if isinstance(item, Instance) else ""), end))
        for item in order:
            for feed in feeds[item]:
                owner, source = self._owner(feed.source, level), self.diagram.blocks[feed.source]
                port = source.name if isinstance(owner, Instance) and isinstance(source, Signal) else ""
                links.append(Link(dot(owner, port), parts[item], feed.riders, target_port=feed.port))
        return _tidied(links)

    def _part(self, item: Item, level: Instance | None, opened: Mapping[Instance, Picture]) -> Part:
        if isinstance(item, Instance):
            part = instance_part(item, self.diagram, opened.get(item))
        elif name := self._entry_name(item, level):
            return Part(Shape.ENTRY, tooltip=name)
        else:
            part = block_part(self.diagram.blocks[item], self.diagram)
        return replace(part, in_loop=item in self._looped)

    def _entry_name(self, node: Node, level: Instance | None) -> str | None:
        block = self.diagram.blocks[node]
        return block.name if level and isinstance(block, Signal) and block.name in level.inputs else None

    def _exits(self, level: Instance | None, parts: Mapping[Item, Part]) -> dict[Part, Item]:
        names = level.outputs if level else ()
        return {Part(Shape.EXIT, tooltip=name): self._ports[level, name] for name in names if level}

    def _feeds(self, item: Item, level: Instance | None) -> Iterator[_Feed]:
        blocks = self.diagram.blocks
        if isinstance(item, Instance):
            yield from (_Feed(blocks[self._ports[item, name]].source, port=name) for name in item.inputs)
        elif not self._entry_name(item, level):
            block = blocks[item]
            for wire, role in zip(block.inputs, operand_names(block, self.diagram), strict=True):
                if isinstance(block, Adder) and wire.sign < 0:
                    yield _Feed(wire.source, (Part(Shape.MINUS),))
                elif len(block.inputs) > 2 and role is not None:
                    yield _Feed(wire.source, port=role)
                elif role is not None:
                    yield _Feed(wire.source, (name_part(role),) if role else ())

    def _owner(self, node: Node, level: Instance | None) -> Item:
        item: Item = node
        instance = self.diagram.blocks[node].instance
        while instance and instance is not level:
            item, instance = instance, instance.parent
        return item

    def _upstream(
        self, roots: list[Item], feeds: Mapping[Item, list[_Feed]], level: Instance | None
    ) -> Iterator[Item]:
        """Walk against the flow, by the order of terms, which reordering the statements does not change."""
        seen, stack = set(), roots[::-1]
        while stack:
            if (item := stack.pop()) not in seen:
                seen.add(item)
                yield item
                stack += (self._owner(feed.source, level) for feed in reversed(feeds[item]))

    def _spelling(self, item: Item) -> tuple[bool, str]:
        block = None if isinstance(item, Instance) else self.diagram.blocks[item]
        return (False, block.name) if isinstance(block, Signal | Input) else (True, "")


def _tidied(links: list[Link]) -> Circuit:
    circuit = Circuit(links).spliced(*_PASSING)
    circuit = Circuit(replace(link, riders=_without_negations(link)) for link in circuit.links)
    return _with_merged_junctions(Circuit(_without_echoes(circuit)))


def _without_negations(link: Link) -> Riders:
    """Fold each free negation into the gain before it, or else the next gain or sign."""
    riders: list[Part] = []
    is_negated = False
    for position, rider in enumerate(link.riders, start=1):
        is_sign = position == len(link.riders) and link.target.shape is Shape.ADDER
        if rider.shape is Shape.MINUS:
            is_negated = not is_negated
            if is_negated and not is_sign and riders and riders[-1].shape is Shape.GAIN:
                riders[-1], is_negated = _negated(riders[-1]), False
        elif is_negated and rider.shape is not Shape.DELAY:
            riders += [_negated(rider)] if rider.shape is Shape.GAIN else [_inverter(), rider]
            is_negated = False
        else:
            riders.append(rider)
    if is_negated:
        riders.append(Part(Shape.MINUS) if link.target.shape is Shape.ADDER else _inverter())
    return tuple(riders)


def _negated(gain: Part) -> Part:
    assert isinstance(gain.value, Coefficient)
    return replace(gain_part(negate(gain.value)), in_loop=gain.in_loop)


def _inverter() -> Part:
    # It adds no delay, so it is in a delay-free loop wherever its neighbours are.
    return replace(gain_part(negate(ONE)), in_loop=True)


def _without_echoes(circuit: Circuit) -> Iterator[Link]:
    """Drop the name on a wire that runs straight to a port of that name, and name each loose end."""
    echoes: set[Part] = set()
    ends = {}
    for port in circuit.having(Shape.OUTPUT, Shape.EXIT, Shape.END):
        link = circuit.into[port][0]
        if port.shape is Shape.END and link.riders and link.riders[-1].shape is Shape.NAME:
            ends[port] = replace(link.riders[-1], shape=Shape.END)
            echoes.add(link.riders[-1])
        while not link.riders and link.source.shape is Shape.DOT:
            link = circuit.into[link.source][0]
        echoes.update(r for r in link.riders[-1:] if r.shape is Shape.NAME and r.tooltip == port.tooltip)
    for link in circuit.links:
        riders = tuple(rider for rider in link.riders if rider not in echoes)
        yield replace(link, riders=riders, target=ends.get(link.target, link.target))


def _with_merged_junctions(circuit: Circuit) -> Circuit:
    """Make one junction of two that a bare wire joins, since the layout splits them as it sees fit."""
    merged: dict[Part, Part] = {}

    def leader(node: Part) -> Part:
        while node in merged:
            node = merged[node]
        return node

    kept = []
    for link in circuit.links:
        source, target = leader(link.source), leader(link.target)
        if (
            source.shape in JUNCTIONS
            and source.shape is target.shape
            and source is not target
            and not link.riders
        ):
            merged[source] = target
        else:
            kept.append(link)
    return Circuit(replace(link, source=leader(link.source), target=leader(link.target)) for link in kept)
