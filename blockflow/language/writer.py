"""Writes a diagram as source text with the same structure."""

from collections.abc import Iterator, Mapping

from blockflow.diagram.blocks import (
    Adder,
    Constant,
    Delay,
    Function,
    Gain,
    Input,
    Multiplier,
    Node,
    Output,
    Signal,
    Time,
    VariableDelay,
)
from blockflow.diagram.coefficient import Named, walk
from blockflow.diagram.diagram import Diagram
from blockflow.diagram.length import UNIT_DELAY, Length
from blockflow.diagram.notation import Binding, Notation, Written
from blockflow.language.parameters import SAMPLE_RATE
from blockflow.language.reading import require_diagram
from blockflow.language.writer_plan import Names, Plan

_WIDTH = 100


def dumps(diagram: Diagram, comments: Mapping[str, str] | None = None) -> str:
    """Return source text that reads back with the same gains, adders and delays.

    Loops and blocks are written out. A parameter that was given a value becomes a named coefficient.
    `comments` holds a line to put above the equation of a signal, by its name.

    >>> import blockflow as bf
    >>> print(bf.dumps(bf.parse("y(n) - g y(n-1) = x(n)")), end="")
    param g
    <BLANKLINE>
    y[n] = x[n] + g y[n-1]
    """
    require_diagram(diagram)
    writer = _Writer(diagram)
    paragraphs = [writer.declarations(), writer.definitions(), writer.equations(comments or {})]
    return "\n\n".join(filter(None, ("\n".join(lines).strip("\n") for lines in paragraphs))) + "\n"


class _Writer:
    def __init__(self, diagram: Diagram) -> None:
        self._diagram, self._blocks = diagram, diagram.blocks
        names = Names([*diagram.parameters, *diagram.inputs, *diagram.outputs, SAMPLE_RATE])
        self._plan = Plan(diagram, names)
        rate = [Named(SAMPLE_RATE, diagram.settings[SAMPLE_RATE])] if SAMPLE_RATE in diagram.settings else []
        coefficients = [b.coefficient for b in self._blocks if isinstance(b, Gain | Constant)]
        parts = walk([*rate, *filter(None, diagram.parameters.values()), *coefficients])
        self._named = {
            part: SAMPLE_RATE if part in rate else names.fresh(part.name)
            for part in parts
            if isinstance(part, Named)
        }
        self._notation = Notation(renamed=self._named)

    def declarations(self) -> Iterator[str]:
        diagram = self._diagram
        if list(diagram.inputs) != ["x"]:
            yield _wrapped("input", _with_commas(list(diagram.inputs)))
        if list(diagram.outputs) != ["y"]:
            yield _wrapped("output", _with_commas(list(diagram.outputs)))
        if parameters := diagram.parameters.items():
            declared = [
                name if value is None else f"{name} = {self._notation(value)}" for name, value in parameters
            ]
            yield _wrapped("param", _with_commas(declared))

    def definitions(self) -> Iterator[str]:
        for part, name in self._named.items():
            yield f"{name} = {self._notation(part.value)}"

    def equations(self, comments: Mapping[str, str]) -> Iterator[str]:
        plan = self._plan
        for node, name in sorted(plan.names.items()):
            if name in comments:
                yield "\n" + "\n".join(f"# {line}" for line in comments[name].splitlines())
            if not isinstance(self._blocks[node], Input):
                yield self._equation(node, name)
        for node, name in plan.copies.items():
            yield f"{name}[n] = {self._reference(self._blocks[node].source).text}"

    def _equation(self, node: Node, name: str) -> str:
        time, block = "n", self._blocks[node]
        if isinstance(block, Signal | Output) and self._is_inline(block.source):
            node, block = block.source, self._blocks[block.source]
        is_update = isinstance(block, Delay) and block.length == UNIT_DELAY and node not in self._plan.copies
        if is_update and self._is_inline(block.source):
            time, node, block = "n+1", block.source, self._blocks[block.source]
        return _wrapped(
            f"{name}[{time}] =", self._terms(block) if isinstance(block, Adder) else [self._own(node).text]
        )

    def _is_inline(self, node: Node) -> bool:
        return node not in self._plan.names and node not in self._plan.taps

    def _reference(self, node: Node) -> Written:
        plan = self._plan
        if node in plan.names:
            return Written(f"{plan.names[node]}[n]", Binding.ATOM)
        return self._tap(node) if node in plan.taps else self._own(node)

    def _operand(self, node: Node, within: Binding) -> str:
        text, binding = self._reference(node)
        return text if binding >= within else f"({text})"

    def _tap(self, node: Node) -> Written:
        """Write x[n-2], or z^-1 x[n-1] where nothing else would keep the tap between."""
        plan, powers = self._plan, []
        while isinstance(delay := self._blocks[node], Delay):
            if delay.source not in plan.taps or plan.is_tap_written(delay.source):
                break
            powers.append(_power_of_z(delay.length))
            node = delay.source
        signal, length = plan.taps[node]
        text = " ".join([*powers, f"{plan.names[signal]}[n-{_bracketed(length)}]"])
        return Written(text, Binding.PRODUCT if powers else Binding.ATOM)

    def _terms(self, adder: Adder) -> list[str]:
        terms = [
            f"{'+' if w.sign > 0 else '-'} {self._operand(w.source, Binding.PRODUCT)}" for w in adder.inputs
        ]
        return [terms[0].removeprefix("+ ") if adder.inputs[0].sign > 0 else f"-{terms[0][2:]}", *terms[1:]]

    def _own(self, node: Node) -> Written:
        """Write what a block computes from its inputs."""
        block = self._blocks[node]
        sources = [wire.source for wire in block.inputs]
        match block:
            case Adder():
                return Written(" ".join(self._terms(block)), Binding.SUM)
            case Gain(coefficient):
                is_delay = isinstance(self._blocks[block.source], Delay)
                operand = self._operand(block.source, Binding.PRODUCT if is_delay else Binding.ATOM)
                return Written(
                    self._notation.product([self._notation(coefficient, Binding.PRODUCT), operand]),
                    Binding.PRODUCT,
                )
            case Delay(length):
                copy = self._plan.copies.get(node)
                operand = f"{copy}[n]" if copy else self._operand(block.source, Binding.ATOM)
                return Written(f"{_power_of_z(length)} {operand}", Binding.PRODUCT)
            case Constant(coefficient):
                return Written(self._notation(coefficient, Binding.ATOM), Binding.ATOM)
            case Time():
                return Written("n", Binding.ATOM)
            case Multiplier() | Function("/" | "^"):
                operator = block.function if isinstance(block, Function) else "*"
                return Written(
                    operator.join(self._operand(s, Binding.ATOM) for s in sources), Binding.PRODUCT
                )
            case Function(function):
                return Written(
                    f"{function}({', '.join(self._reference(s).text for s in sources)})", Binding.ATOM
                )
            case VariableDelay(longest):
                return Written(
                    f"delay({', '.join(self._reference(s).text for s in sources)}, {longest})", Binding.ATOM
                )
        return self._reference(block.source)


def _bracketed(length: Length) -> str:
    text = str(length)
    return text if text.isalnum() else f"({text})"


def _power_of_z(length: Length) -> str:
    return f"z^-{_bracketed(length)}"


def _with_commas(items: list[str]) -> list[str]:
    return [*(f"{item}," for item in items[:-1]), items[-1]]


def _wrapped(head: str, pieces: list[str]) -> str:
    """Join pieces that each end in a comma or start with a sign, so that a line may break between them."""
    lines = [f"{head} {pieces[0]}"]
    indent = " " * (len(head) - 1 if head.endswith("=") else len(head) + 1)
    for piece in pieces[1:]:
        if len(lines[-1]) + len(piece) < _WIDTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(indent + piece)
    return "\n".join(lines)
