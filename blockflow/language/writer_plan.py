"""Which blocks get an equation of their own when a diagram is written, and under what names."""

from collections import Counter
from collections.abc import Iterable

from blockflow.diagram.blocks import (
    Adder,
    Constant,
    Delay,
    Function,
    Input,
    Node,
    Output,
    Signal,
    VariableDelay,
)
from blockflow.diagram.diagram import Diagram
from blockflow.diagram.length import NO_DELAY, Length
from blockflow.language.delay_lines import earlier_taps, is_never_negative
from blockflow.language.scope import RESERVED

_KEYWORDS = {"input", "output", "param", "use", "block", "for", "in"}
# Brackets nest at most this deep before a part gets a name.
_DEEPEST = 12


class Names:
    """Hands out names that nothing else in a text has."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = {*taken, *RESERVED, *_KEYWORDS, "j", "delay"}
        self._tries: Counter[str] = Counter()

    def fresh(self, wanted: str, *, numbered: bool = False) -> str:
        name = wanted
        while name in self._taken or (numbered and name == wanted):
            self._tries[wanted] += 1
            name = f"{wanted}{self._tries[wanted]}" if numbered else f"{wanted}_{self._tries[wanted] + 1}"
        self._taken.add(name)
        return name


class Plan:
    def __init__(self, diagram: Diagram, names: Names) -> None:
        self._blocks, self._fresh = diagram.blocks, names.fresh
        self._users: list[list[Node]] = [[] for _ in self._blocks]
        for node, block in enumerate(self._blocks):
            for wire in block.inputs:
                self._users[wire.source].append(node)
        #: The nodes that have a name.
        self.names: dict[Node, str] = {node: name for name, node in diagram.inputs.items()}
        #: The delays that are written as taps: the named signal, and how far along its line each is.
        self.taps: dict[Node, tuple[Node, Length]] = {}
        #: The delays that would share a line by mistake, and the name of the copy that each reads.
        self.copies: dict[Node, str] = {}
        self._name_signals(diagram)
        for node in list(self.names):
            self._find_taps(node)
        self._name_the_rest()

    def is_tap_written(self, node: Node) -> bool:
        """Whether some block other than the next delay uses a tap."""
        return any(user not in self.taps for user in self._users[node])

    def _name_signals(self, diagram: Diagram) -> None:
        for name, node in diagram.outputs.items():
            source = self._blocks[node].source
            block = self._blocks[source]
            is_own = isinstance(block, Signal | Input) and block.name == name and not block.instance
            self.names[source if is_own else node] = name
        signals = [
            (node, b)
            for node, b in enumerate(self._blocks)
            if isinstance(b, Signal) and node not in self.names
        ]
        for node, signal in sorted(signals, key=lambda item: item[1].instance is not None):
            self.names[node] = self._fresh(signal.path.replace(".", "_"))

    def _find_taps(self, signal: Node) -> None:
        """Write the delays that hang from a named node as taps, if reading them back gives the same line."""
        along = {signal: NO_DELAY}
        earlier: dict[Length, Length] = {}
        line = [signal]
        for node in line:
            for user in self._users[node]:
                block = self._blocks[user]
                if isinstance(block, Delay) and user not in self.names:
                    along[user] = along[node] + block.length
                    earlier[along[user]] = along[node]
                    line.append(user)
        delays = line[1:]
        if (
            len(earlier) == len(delays)
            and earlier_taps(earlier) == earlier
            and self._can_be_tapped(delays, along)
        ):
            self.taps |= {node: (signal, along[node]) for node in delays}
            return
        for node in line:
            branches = [user for user in self._users[node] if user in along and user != signal]
            self.copies |= {user: self._fresh("v", numbered=True) for user in branches[1:]}

    def _can_be_tapped(self, delays: list[Node], along: dict[Node, Length]) -> bool:
        def is_used(node: Node) -> bool:
            return any(user not in along or user in self.names for user in self._users[node])

        if all(along[node].is_fixed for node in delays):
            return all(self._users[node] for node in delays)
        return all(is_used(node) and not is_never_negative(-along[node]) for node in delays)

    def _name_the_rest(self) -> None:
        """Name each other block that is shared, unused, in a loop without a name, or too deep in brackets."""
        for node, block in enumerate(self._blocks):
            if node in self.names or node in self.taps or isinstance(block, Output):
                continue
            if len(self._users[node]) != 1 or (isinstance(block, Constant) and not self._fits_inline(node)):
                self.names[node] = self._fresh("v", numbered=True)
        written = {*self.names, *self.taps, *(n for n, b in enumerate(self._blocks) if isinstance(b, Output))}
        self._name_deep_parts(list(self.names), written)
        for node in range(len(self._blocks)):
            if node not in written:
                self.names[node] = self._fresh("v", numbered=True)
                written.add(node)
                self._name_deep_parts([node], written)

    def _name_deep_parts(self, roots: list[Node], written: set[Node]) -> None:
        stack = [(root, 0) for root in roots]
        while stack:
            node, depth = stack.pop()
            for source in (wire.source for wire in self._blocks[node].inputs if wire.source not in written):
                written.add(source)
                if depth >= _DEEPEST and self._blocks[source].inputs:
                    self.names[source] = self._fresh("v", numbered=True)
                stack.append((source, 0 if source in self.names else depth + 1))

    def _fits_inline(self, constant: Node) -> bool:
        """Whether a constant, written as its coefficient, is read back as a signal."""
        user = self._blocks[self._users[constant][0]]
        beside_signal = any(not isinstance(self._blocks[wire.source], Constant) for wire in user.inputs)
        match user:
            case Function("/"):
                return user.source == constant and beside_signal
            case Adder() | Function():
                return beside_signal
        return isinstance(user, Signal | Output | VariableDelay)
