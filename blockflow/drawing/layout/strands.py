"""Wires as the search holds them, and what they cost in a reader's eye.

A strand's junctions and riders have an order but no place. A junction is pinned only when another wire
joins it, so it can be wherever suits that wire. Lines in use are `PITCH` apart, and new ones go between.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from blockflow.drawing.circuit import Part

Spot = tuple[int, int]
Path = tuple[Spot, ...]

PITCH = 8
EAST, WEST, SOUTH, NORTH = SIDES = (1, 0), (-1, 0), (0, 1), (0, -1)
BEND, CROSSING = 2.0, 9.0
_LENGTH, _ABOVE = 0.12 / PITCH, 0.25
_NEVER = 1000.0

# What each kind of rider costs on a wire that runs east, west, south and north.
_RIDER_COSTS = {
    "gain": (0, 0, 3.5, 3.5),
    "short delay": (0.8, 0.8, 0, 0.3),
    "delay": (0, 0.8, 1.2, 1.5),
    "box": (0, 0.5, 5, 5),
    "section": (0, 1.5, _NEVER, _NEVER),
    "name": (0, 0, 0.3, 0.3),
    "minus": (0, 0, 0, 0),
}


class Strand(NamedTuple):
    """A wire through `path`. Its `items` are nodes and riders in order, with a node at each end."""

    path: Path
    items: tuple[Part, ...]
    #: The kind of each item that is a rider, and an empty word for each node.
    kinds: tuple[str, ...]

    @property
    def cost(self) -> float:
        return _cost(self.path, self.kinds)

    def split(self, piece: int, spot: Spot, item: int) -> tuple["Strand", "Strand"]:
        """Pin a node at a spot on one straight piece, or at its end."""
        before = (*self.path[: piece + 1], spot)
        after = (spot, *self.path[piece + 1 + (spot == self.path[piece + 1]) :])
        head, tail = max(item, 1), min(item, len(self.items) - 2)
        node = self.items[item : item + 1]
        return (
            Strand(before, self.items[:head] + node, (*self.kinds[:head], "")),
            Strand(after, node + self.items[tail + 1 :], ("", *self.kinds[tail + 1 :])),
        )


def kind_of(rider: Part) -> str:
    return "short delay" if rider.is_short_delay else rider.shape.name.lower()


@lru_cache(maxsize=2**14)
def _cost(path: Path, kinds: tuple[str, ...]) -> float:
    length = sum(abs(b[0] - a[0] + b[1] - a[1]) for a, b in pairwise(path))
    above = sum(a[1] == b[1] < 0 for a, b in pairwise(path))
    return _LENGTH * length + _ABOVE * above + BEND * (len(path) - 2) + seating(sides_of(path), kinds)[0]


def sides_of(path: Path) -> tuple[Spot, ...]:
    return tuple(((b[0] > a[0]) - (b[0] < a[0]), (b[1] > a[1]) - (b[1] < a[1])) for a, b in pairwise(path))


@lru_cache(maxsize=2**14)
def seating(sides: tuple[Spot, ...], kinds: tuple[str, ...]) -> tuple[float, tuple[int, ...]]:
    """Return the least cost of seating riders in order on straight pieces, and the piece that each takes."""
    best: list[tuple[float, tuple[int, ...]]] = [(0, ())] * len(sides)
    for kind in filter(None, kinds):
        best = [
            (cost + _RIDER_COSTS[kind][SIDES.index(side)], (*pieces, piece))
            for piece, side in enumerate(sides)
            for cost, pieces in [min(best[: piece + 1])]
        ]
    return min(best)


def lines_of(strands: Iterable[Strand]) -> tuple[list[int], list[int]]:
    """Return the columns and the rows that are in use."""
    spots = [spot for strand in strands for spot in strand.path]
    return sorted({x for x, _ in spots}), sorted({y for _, y in spots})


def respaced(strands: Sequence[Strand]) -> tuple[Strand, ...]:
    """Make the lines evenly spaced again. The main path stays at row 0."""
    columns, rows = lines_of(strands)
    x = {column: PITCH * k for k, column in enumerate(columns)}
    y = {row: PITCH * (k - rows.index(0)) for k, row in enumerate(rows)}
    return tuple(s._replace(path=tuple((x[column], y[row]) for column, row in s.path)) for s in strands)


def crossings(path: Path, strands: Iterable[Strand]) -> int | None:
    """Count where a new wire crosses the others. Return None if it touches one, except at its own ends."""
    count = 0
    boxes = _boxes(path)
    for strand in strands:
        for left, top, right, bottom in _boxes(strand.path):
            for x0, y0, x1, y1 in boxes:
                if x0 > right or x1 < left or y0 > bottom or y1 < top:
                    continue
                if (left < x0 < right and y0 < top < y1) or (x0 < left < x1 and top < y0 < bottom):
                    count += 1
                    continue
                spot = max(x0, left), max(y0, top)
                if spot != (min(x1, right), min(y1, bottom)) or spot not in (path[0], path[-1]):
                    return None
    return count


@lru_cache(maxsize=2**10)
def _boxes(path: Path) -> list[tuple[int, int, int, int]]:
    return [(*a, *b) if a < b else (*b, *a) for a, b in pairwise(path)]
