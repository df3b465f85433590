"""Pairs poles with the zeros nearest to them, for second-order sections."""

import math
from collections.abc import Sequence

#: The positions of a section's zeros, and of its poles.
Section = tuple[list[int], list[int]]


def pair_sections(zeros: Sequence[complex], poles: Sequence[complex]) -> list[Section]:
    """Return sections of at most two zeros and two poles, with the poles nearest the unit circle last.

    A root whose conjugate is listed too stays with it, so that the sections of a real filter are real.

    >>> pair_sections([-1, 1j, -1j], [0.5, 0.9j, -0.9j])
    [([0], [0]), ([1, 2], [1, 2])]
    """
    free, sections = _conjugate_groups(zeros), []
    for group in _in_twos(sorted(_conjugate_groups(poles), key=lambda g: _from_circle(poles[g[0]]))):
        sections.append((_nearest(free, zeros, poles[group[0]], len(group)), group))
    for own, _ in reversed(sections):
        single = next((group for group in free if len(group) == 1), None)
        if len(own) == 1 and single:
            free.remove(single)
            own += single
    return [*((group, []) for group in _in_twos(free)), *reversed(sections)]


def _from_circle(root: complex) -> float:
    return abs(math.log(abs(root))) if root else math.inf


def _conjugate_groups(roots: Sequence[complex]) -> list[list[int]]:
    groups: list[list[int]] = []
    waiting: dict[complex, list[list[int]]] = {}
    for position, root in enumerate(roots):
        if root.imag and waiting.get(root.conjugate()):
            waiting[root.conjugate()].pop().append(position)
        else:
            groups.append([position])
            waiting.setdefault(root, []).append(groups[-1])
    return groups


def _in_twos(groups: list[list[int]]) -> list[list[int]]:
    """Join each lone root to the next one."""
    joined: list[list[int]] = []
    lone = None
    for group in groups:
        if len(group) == 1 and lone is not None:
            lone += group
            lone = None
        else:
            joined.append(list(group))
            lone = joined[-1] if len(group) == 1 else lone
    return joined


def _nearest(free: list[list[int]], zeros: Sequence[complex], pole: complex, wanted: int) -> list[int]:
    """Take the zeros nearest to a pole out of `free`. A lone pole prefers a lone zero."""
    taken: list[int] = []
    while len(taken) < wanted:
        singles = [group for group in free if len(group) == 1]
        choices = singles if taken or (wanted == 1 and singles) else free
        if not choices:
            break
        group = min(choices, key=lambda own: min(abs(zeros[position] - pole) for position in own))
        free.remove(group)
        taken += group
    return taken
