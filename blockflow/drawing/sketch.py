"""A drawing on a grid with no scale yet. Every layout makes one, and it makes the picture.

A layout only draws wires. An adder appears where two of them end, and a dot where two of them start.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from blockflow.drawing.circuit import PORTS, Link, Part, Riders, Shape
from blockflow.drawing.geometry import ORIGIN, Box, Picture, Point, Wire, heading
from blockflow.drawing.spacing import Apart, Cell, Room, coordinates
from blockflow.drawing.symbols import Terminals, minus_sign, stamp

#: The columns of the inputs and the outputs.
LEFT, RIGHT = -1e6, 1e6

_BARE = Box.around(ORIGIN, 12, 12)
# Wider than an adder, to hold its minus signs.
_ADDER = Box.around(ORIGIN, 30, 30)
_CROSS_WIDTH, _CROSS_HEIGHT = 96, 68


class Stroke(NamedTuple):
    start: Cell
    end: Cell
    riders: Riders

    @property
    def heading(self) -> Point:
        across, down = ((b > a) - (b < a) for a, b in zip(self.start, self.end, strict=True))
        return across, down


class _Block(NamedTuple):
    terminals: Terminals
    left: float
    right: float
    rows: Sequence[float]


class Sketch:
    def __init__(self) -> None:
        self.strokes: list[Stroke] = []
        #: The parts that the wires do not imply: ports, loose ends, multipliers and functions.
        self.parts: dict[Cell, Part] = {}
        self._blocks: list[_Block] = []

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

    def block(self, terminals: Terminals, left: float, right: float, rows: Sequence[float]) -> None:
        """Draw a block with several ports between two columns, with its levels on these rows."""
        self._blocks.append(_Block(terminals, left, right, rows))

    def reverse(self) -> None:
        """Turn every wire round, and mirror the grid, so that the flow is again from left to right."""
        self.strokes = [Stroke((-b[0], b[1]), (-a[0], a[1]), riders[::-1]) for a, b, riders in self.strokes]
        self.parts = {(-column, row): part for (column, row), part in self.parts.items()}

    def picture(self) -> Picture:
        stamps, rooms = self._nodes()
        stops = list(self._riders(stamps, rooms))
        rooms.update((room.cell, room) for room in self._large_rooms())
        pieces = [piece for cells in stops for piece in pairwise(cells)]
        levels = [
            Apart(*rows, lower - upper)
            for block in self._blocks
            for rows, (upper, lower) in zip(
                pairwise(block.rows), pairwise(block.terminals.heights), strict=True
            )
        ]
        places = coordinates(list(rooms.values()), self._passing(rooms), pieces, levels)
        return self._drawn(stamps, stops, places)

    def _nodes(self) -> tuple[dict[Cell, Picture], dict[Cell, Room]]:
        """Return the stamp and the room at each end of a stroke."""
        into, out_of = defaultdict(list), defaultdict(list)
        for stroke in self.strokes:
            into[stroke.end].append(stroke)
            out_of[stroke.start].append(stroke)
        stamps, rooms = {}, {}
        for cell in dict.fromkeys([*into, *out_of]):
            part = self.parts.get(cell)
            if part is None and max(len(into[cell]), len(out_of[cell])) > 1:
                part = Part(Shape.ADDER if len(into[cell]) > 1 else Shape.DOT)
            box = _BARE
            if part:
                stamps[cell] = stamp(part, (into[cell] or out_of[cell])[0].heading)
                box = _ADDER if part.shape is Shape.ADDER else _with_bare(stamps[cell])
            if part and part.shape is Shape.ADDER:
                signs = [stroke.heading for stroke in into[cell] if self._is_subtracted(stroke, into, out_of)]
                stamps[cell].texts += (minus_sign(sign, (-1, 0) in signs) for sign in signs)
            if part and part.shape in (Shape.ENTRY, Shape.EXIT):
                rooms[cell] = Room(cell, Box(0, -6, 0, 6), 10)
            else:
                rooms[cell] = Room(cell, box)
        return stamps, rooms

    def _is_subtracted(
        self, stroke: Stroke, into: dict[Cell, list[Stroke]], out_of: dict[Cell, list[Stroke]]
    ) -> bool:
        while not stroke.riders and len(into[stroke.start]) == 1 and stroke.start not in self.parts:
            stroke = into[stroke.start][0]
        return bool(stroke.riders) and stroke.riders[-1].shape is Shape.MINUS

    def _riders(self, stamps: dict[Cell, Picture], rooms: dict[Cell, Room]) -> Iterator[list[Cell]]:
        """Give each rider a cell where no wire crosses, and yield the cells along each stroke."""
        for stroke, crossings in zip(self.strokes, self._crossings(), strict=True):
            riders = [rider for rider in stroke.riders if rider.shape is not Shape.MINUS]
            if all(stroke.heading):
                yield [stroke.start, stroke.end]
                continue
            axis = 0 if stroke.heading[0] else 1
            marks = sorted(
                [stroke.start[axis], *crossings, stroke.end[axis]], reverse=stroke.heading[axis] < 0
            )
            first, last = max(pairwise(marks), key=lambda gap: abs(gap[1] - gap[0]))
            cells = []
            for number, rider in enumerate(riders, start=1):
                along = round(first + (last - first) * number / (len(riders) + 1), 8)
                cells.append(cell := (stroke.start[0], along) if axis else (along, stroke.start[1]))
                stamps[cell] = stamp(rider, stroke.heading)
                is_open = rider.shape is Shape.NAME or (rider.shape is Shape.SECTION and not rider.label)
                rooms[cell] = Room(cell, _with_bare(stamps[cell]), 8 if is_open else 0)
            yield [stroke.start, *cells, stroke.end]

    def _crossings(self) -> list[list[float]]:
        found: list[list[float]] = [[] for _ in self.strokes]
        level = defaultdict(list)
        for number, (start, end, _) in enumerate(self.strokes):
            if start[1] == end[1]:
                level[start[1]].append((*sorted((start[0], end[0])), number))
        rows = sorted(level)
        for spans in level.values():
            spans.sort()
        for number, (start, end, _) in enumerate(self.strokes):
            for row in _between(rows, start[1], end[1]) if start[0] == end[0] else ():
                left, right, crossed = level[row][bisect_left(level[row], (start[0],)) - 1]
                if left < start[0] < right:
                    found[number].append(row)
                    found[int(crossed)].append(start[0])
        return found

    def _large_rooms(self) -> Iterator[Room]:
        """Yield the rooms of the lattice crosses, and of the blocks with several ports."""
        labels: dict[tuple[Cell, float], float] = defaultdict(float)
        for start, end, riders in self.strokes:
            if start[0] != end[0] and start[1] != end[1]:
                key = (start[0], (start[1] + end[1]) / 2), end[0]
                labels[key] = max([labels[key], *(rider.label.width - 22 for rider in riders if rider.label)])
        for ((start_column, row), end_column), overhang in labels.items():
            sign = 1 if end_column > start_column else -1
            for column, outer, inner in ((start_column, -overhang, 0.5), (end_column, 0, -0.5)):
                corners = (sign * outer, -_CROSS_HEIGHT / 2), (sign * inner * _CROSS_WIDTH, _CROSS_HEIGHT / 2)
                yield Room((column, row), Box.holding(corners))
        for terminals, left, right, rows in self._blocks:
            box, half = terminals.box, terminals.box.width // 2
            for row in rows:
                top = box.top - terminals.heights[0] if row == rows[0] else -6
                bottom = box.bottom - terminals.heights[-1] if row == rows[-1] else 6
                yield Room((left, row), Box(0, top, half, bottom))
                yield Room((right, row), Box(-half, top, 0, bottom))

    def _passing(self, rooms: dict[Cell, Room]) -> Iterator[Room]:
        """Yield a room in each row that a wire or a block passes, and keep the ports outside all else."""
        rows = sorted({row for _, row in rooms})
        cells = {
            (start[0], row): _BARE
            for start, end, _ in self.strokes
            if start[0] == end[0]
            for row in _between(rows, start[1], end[1])
        }
        for _, left, right, levels in self._blocks:
            passed = _between(rows, levels[0], levels[-1])
            cells.update(((column, row), _BARE) for column in (left, right) for row in passed)
        yield from (Room(cell, box) for cell, box in cells.items() if cell not in rooms)
        for border in {column for (column, _), part in self.parts.items() if part.shape in PORTS}:
            yield from (
                Room((border, row), Box(0, 0, 0, 0), 10) for row in rows if (border, row) not in rooms
            )

    def _drawn(
        self, stamps: dict[Cell, Picture], stops: list[list[Cell]], places: dict[Cell, Point]
    ) -> Picture:
        picture = Picture()
        for cell, drawn in stamps.items():
            picture.add(drawn, places[cell])
        for stroke, cells in zip(self.strokes, stops, strict=True):
            points = [places[stroke.start]]
            for cell in cells[1:-1]:
                (x, y), ports = places[cell], [*stamps[cell].entries.values(), *stamps[cell].exits.values()]
                points += [(x + across, y) for across, _ in ports or [ORIGIN, ORIGIN]]
            points += _on_diagonal(stroke, places, picture) if all(stroke.heading) else []
            points.append(places[stroke.end])
            picture.wires += (Wire(ends) for ends in zip(points[::2], points[1::2], strict=True))
        wired = {places[stroke.start] for stroke in self.strokes}
        for terminals, left, right, rows in self._blocks:
            heights = [places[left, row][1] for row in rows]
            picture.add(terminals.drawn(places[left, rows[0]][0], places[right, rows[0]][0], heights, wired))
        for cell, part in self.parts.items():
            if part.shape in (Shape.ENTRY, Shape.EXIT):
                (picture.entries if part.shape is Shape.ENTRY else picture.exits)[part.tooltip] = places[cell]
        return picture


def _on_diagonal(stroke: Stroke, places: dict[Cell, Point], picture: Picture) -> list[Point]:
    """Draw the gain of a lattice cross, clear of the crossing, and return where its two wires meet it."""
    start, end = places[stroke.start], places[stroke.end]
    at = (3 * start[0] + end[0]) / 4, (3 * start[1] + end[1]) / 4
    picture.add(stamp(stroke.riders[0], heading(start, end)), at)
    return [at, at]


def _with_bare(drawn: Picture) -> Box:
    if not drawn.symbols and not drawn.texts:
        return _BARE
    return Box.holding([*drawn.box.corners, *_BARE.corners])


def _between(rows: Sequence[float], one: float, other: float) -> Sequence[float]:
    return rows[bisect_right(rows, min(one, other)) : bisect_left(rows, max(one, other))]


def _sides(root: Cell, cells: Iterable[Cell]) -> Iterator[list[Cell]]:
    ordered = sorted({root, *cells})
    middle = ordered.index(root)
    yield from (side for side in (ordered[middle::-1], ordered[middle:]) if len(side) > 1)
