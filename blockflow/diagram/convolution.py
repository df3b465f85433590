"""The product of two polynomials in z^-1, each given as the coefficient of every delay."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeVar

from blockflow.diagram.coefficient import Coefficient, add, multiply
from blockflow.diagram.length import Length

Key = TypeVar("Key", int, Length)


def convolved(first: Mapping[Key, Coefficient], second: Mapping[Key, Coefficient]) -> dict[Key, Coefficient]:
    """Multiply term by term, and open no brackets. The caller bounds the work, and drops what is zero."""
    gathered: dict[Key, list[Coefficient]] = defaultdict(list)
    for delay, coefficient in first.items():
        for other_delay, other in second.items():
            gathered[delay + other_delay].append(multiply(coefficient, other))
    return {delay: add(*parts) for delay, parts in gathered.items()}
