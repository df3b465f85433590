"""The order in which the search draws a circuit: a main path, then one side path ("ear") after another."""

from collections.abc import Iterator
from itertools import islice

from blockflow.drawing.circuit import PORTS, Circuit, Link, Part, Shape

#: Links in the order of flow. Each end is a leaf or on an earlier ear.
Ear = list[Link]

_MOST_STEPS = 3000
_LONG_DELAY_BONUS = 4.0


def main_paths(circuit: Circuit) -> list[Ear]:
    """Return the paths from the first input that has any to an output, the likeliest main path first."""
    for start in circuit.inputs:
        paths = [
            path for path in islice(_paths(circuit, start), _MOST_STEPS) if path[-1].target in circuit.outputs
        ]
        if paths:
            first = min(circuit.outputs.index(path[-1].target) for path in paths)
            return sorted(
                paths, key=lambda path: _unlikeliness(path) + (path[-1].target is not circuit.outputs[first])
            )
    return []


def preference(path: Ear) -> float:
    """Return how much a reader expects this to be the main path: long delays and sections lie on it."""
    riders = [rider for link in path for rider in link.riders if not rider.is_unit_delay]
    return _LONG_DELAY_BONUS * sum(rider.shape in (Shape.DELAY, Shape.SECTION, Shape.BOX) for rider in riders)


def rails_and_ears(circuit: Circuit, main_path: Ear) -> tuple[list[Ear], list[Ear]] | None:
    """Return the paths that run straight from an input to an output, and the ears, shortest first."""
    rails = [main_path]
    placed = {node for link in main_path for node in (link.source, link.target)}
    for start in circuit.inputs:
        paths = [] if start in placed else islice(_paths(circuit, start, placed), _MOST_STEPS)
        if through := [path for path in paths if path[-1].target in circuit.outputs]:
            rails.append(min(through, key=_unlikeliness))
            placed.update([start], (link.target for link in rails[-1]))
    drawn = {link for rail in rails for link in rail}
    ears = []
    while len(drawn) < len(circuit.links):
        starts = (link for link in circuit.links if link not in drawn)
        found = [ear for link in starts if (ear := _shortest_ear(circuit, link, placed))]
        if not found:
            return None
        ears.append(ear := min(found, key=lambda ear: (_is_loose(ear, placed), len(ear))))
        drawn.update(ear)
        placed.update([ear[0].source], (link.target for link in ear))
    return rails, ears


def _unlikeliness(path: Ear) -> float:
    unit_delays = sum(rider.is_unit_delay for link in path for rider in link.riders)
    return 2 * unit_delays - 0.5 * len(path) - preference(path)


def _paths(circuit: Circuit, start: Part, avoided: set[Part] | None = None) -> Iterator[Ear]:
    """Yield every path from a node that meets no node twice."""
    stack = [[link] for link in circuit.out_of[start]]
    while stack:
        path = stack.pop()
        if path[-1].target not in (avoided or ()) and all(
            link.source is not path[-1].target for link in path
        ):
            yield path
            stack += ([*path, link] for link in reversed(circuit.out_of[path[-1].target]))


def _shortest_ear(circuit: Circuit, first: Link, placed: set[Part]) -> Ear | None:
    if first.source not in placed and circuit.into[first.source]:
        return None
    queue, seen = [[first]], {first.target}
    to_leaf = None
    for path in queue:
        if path[-1].target in placed:
            return path
        onward = circuit.out_of[path[-1].target]
        if not onward and first.source in placed:
            to_leaf = to_leaf or path
        for link in onward:
            if link.target not in seen:
                seen.add(link.target)
                queue.append([*path, link])
    return to_leaf


def _is_loose(ear: Ear, placed: set[Part]) -> bool:
    """Say whether an ear ends at a leaf that can lie anywhere, and so can wait."""
    return any(node not in placed and node.shape not in PORTS for node in (ear[0].source, ear[-1].target))
