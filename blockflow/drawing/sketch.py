"""A drawing on a grid with no scale yet. Every layout makes one.

A layout only draws wires. An adder appears where two of them end, and a dot where two of them start.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from blockflow.drawing.circuit import Link, Part, Riders, Shape, unsigned
from blockflow.drawing.geometry import Point
from blockflow.drawing.spacing import Cell
from blockflow.drawing.symbols import Terminals

#: The columns of the inputs and the outputs.
LEFT, RIGHT = -1e6, 1e6


class Stroke(NamedTuple):
    start: Cell
    end: Cell
    riders: Riders

    @property
    def heading(self) -> Point:
        across, down = ((b > a) - (b < a) for a, b in zip(self.start, self.end, strict=True))
        return across, down

    @property
    def is_diagonal(self) -> bool:
        return all(self.heading)

    @property
    def symbols(self) -> Riders:
        """The riders that take room on the stroke. A sign belongs to the adder."""
        return unsigned(self.riders)


class Block(NamedTuple):
    """A block with several ports between two columns, with its levels on these rows."""

    terminals: Terminals
    left: float
    right: float
    rows: Sequence[float]


class Sketch:
    def __init__(self) -> None:
        self.strokes: list[Stroke] = []
        #: The parts that the wires do not imply: ports, loose ends, multipliers and functions.
        self.parts: dict[Cell, Part] = {}
        self.blocks: list[Block] = []

    def wire(self, *cells: Cell, riders: Riders = (), on: int = 0) -> None:
        """Draw through the cells, with the riders on the straight piece that has the number `on`."""
        pieces = list(pairwise(dict.fromkeys(cells)))
        for number, (start, end) in enumerate(pieces):
            self.strokes.append(Stroke(start, end, riders if number == on % len(pieces) else ()))

    def enter(self, link: Link, cell: Cell) -> None:
        """Draw the link from an input, straight from the left border."""
        self.wire((LEFT, cell[1]), cell, riders=link.riders)
        self.parts[LEFT, cell[1]] = link.source

    def leave(self, link: Link, *cells: Cell) -> None:
        """Draw the link to an output, through the cells and then straight to the right border."""
        self.wire(*cells, (RIGHT, cells[-1][1]), riders=link.riders, on=-1)
        self.parts[RIGHT, cells[-1][1]] = link.target

    def level_ports(self) -> None:
        """Bring the one exit to the row of the one entry, so that a section can lie on a straight wire."""
        cells = {part.shape: cell for cell, part in self.parts.items()}
        (_, level), (column, row) = cells[Shape.ENTRY], cells[Shape.EXIT]
        if row != level:
            self.wire((column, row), (column, level), (column + 1, level))
            self.parts[column + 1, level] = self.parts.pop((column, row))

    def fan_out(self, root: Cell, cells: Iterable[Cell]) -> None:
        """Draw a straight bus from the root through each of the cells, on either side of it."""
        for side in _sides(root, cells):
            self.wire(*side)

    def gather(self, cells: Iterable[Cell], root: Cell) -> None:
        for side in _sides(root, cells):
            self.wire(*reversed(side))

    def reverse(self) -> None:
        """Turn every wire round, and mirror the grid, so that the flow is again from left to right."""
        self.strokes = [Stroke((-b[0], b[1]), (-a[0], a[1]), riders[::-1]) for a, b, riders in self.strokes]
        self.parts = {(-column, row): part for (column, row), part in self.parts.items()}


def _sides(root: Cell, cells: Iterable[Cell]) -> Iterator[list[Cell]]:
    ordered = sorted({root, *cells})
    middle = ordered.index(root)
    yield from (side for side in (ordered[middle::-1], ordered[middle:]) if len(side) > 1)
