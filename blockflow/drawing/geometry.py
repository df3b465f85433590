"""What is on the page. Units are CSS pixels, and y runs down.

Every coordinate is a whole number divided by a power of two, so points that should meet are equal.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from blockflow.drawing.circuit import Part, Shape
from blockflow.drawing.labels import Label

Point = tuple[float, float]
ORIGIN: Point = (0, 0)
RIGHTWARDS: Point = (1, 0)


def heading(start: Point, end: Point) -> Point:
    length = math.dist(start, end)
    return (end[0] - start[0]) / length, (end[1] - start[1]) / length


def step(start: Point, direction: Point, forward: float, sideways: float = 0) -> Point:
    x, y = direction
    return start[0] + x * forward - y * sideways, start[1] + y * forward + x * sideways


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, centre: Point, width: float, height: float) -> Box:
        x, y = centre
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @classmethod
    def holding(cls, points: Iterable[Point]) -> Box:
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    @property
    def corners(self) -> tuple[Point, Point]:
        return (self.left, self.top), (self.right, self.bottom)

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    def grown(self, margin: float) -> Box:
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)


@dataclass(frozen=True)
class Text:
    """A label whose middle is level with `at`. `align` is the share of its width that lies left of `at`."""

    label: Label
    at: Point
    align: float = 0.5
    tooltip: str = ""

    @property
    def box(self) -> Box:
        centre = self.at[0] + (0.5 - self.align) * self.label.width, self.at[1]
        return Box.around(centre, self.label.width, self.label.height)


@dataclass(frozen=True)
class Symbol:
    """A part on the page. Until a picture is finished, wires end at its centre or at its `pins`."""

    part: Part
    centre: Point
    width: float = 0
    height: float = 0
    heading: Point = RIGHTWARDS
    pins: tuple[Point, ...] = ()
    in_loop: bool = False

    @property
    def triangle(self) -> list[Point]:
        """The tip of a gain, and the corners of its base."""
        reach, spread = self.width / 2, self.height / 2
        corners = (reach, 0), (-reach, spread), (-reach, -spread)
        return [step(self.centre, self.heading, *corner) for corner in corners]

    @property
    def box(self) -> Box:
        if self.part.shape is Shape.GAIN:
            return Box.holding(self.triangle)
        return Box.around(self.centre, self.width, self.height)


@dataclass(frozen=True)
class Wire:
    """A line in the direction of flow. In a finished picture it knows the symbols that it joins."""

    points: tuple[Point, ...]
    source: int | None = None
    target: int | None = None
    has_arrow: bool = False
    in_loop: bool = False

    @property
    def arrow(self) -> list[Point]:
        """The tip of the arrowhead, and its two barbs."""
        tip, direction = self.points[-1], heading(*self.points[-2:])
        return [tip, step(tip, direction, -8, 3), step(tip, direction, -8, -3)]


@dataclass
class Picture:
    symbols: list[Symbol] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    frames: list[Box] = field(default_factory=list)
    #: Where wires from outside meet a section, by the name of the port.
    entries: dict[str, Point] = field(default_factory=dict)
    exits: dict[str, Point] = field(default_factory=dict)

    @property
    def box(self) -> Box:
        return Box.holding(self._extremes())

    def add(self, other: Picture, at: Point = ORIGIN) -> None:
        """Draw another picture on this one, with its origin at a point. Its ports stay its own."""
        other = other.moved(*at)
        self.symbols += other.symbols
        self.wires += other.wires
        self.texts += other.texts
        self.frames += other.frames

    def moved(self, across: float, down: float) -> Picture:
        return self._mapped(lambda point: (point[0] + across, point[1] + down))

    def mirrored(self) -> Picture:
        """Return the picture flowing from right to left, with its labels still readable."""
        mirror = self._mapped(lambda point: (-point[0], point[1]))
        mirror.symbols = [replace(s, heading=(-s.heading[0], s.heading[1])) for s in mirror.symbols]
        mirror.texts = [replace(text, align=1 - text.align) for text in mirror.texts]
        return mirror

    def _mapped(self, to: Callable[[Point], Point]) -> Picture:
        return Picture(
            [replace(s, centre=to(s.centre), pins=tuple(map(to, s.pins))) for s in self.symbols],
            [replace(wire, points=tuple(map(to, wire.points))) for wire in self.wires],
            [replace(text, at=to(text.at)) for text in self.texts],
            [Box.holding(map(to, frame.corners)) for frame in self.frames],
            {name: to(point) for name, point in self.entries.items()},
            {name: to(point) for name, point in self.exits.items()},
        )

    def _extremes(self) -> Iterator[Point]:
        for box in [*(s.box for s in self.symbols), *(text.box for text in self.texts), *self.frames]:
            yield from box.corners
        for wire in self.wires:
            yield from wire.points
