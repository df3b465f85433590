"""Multiply out factors of H(z), whose coefficients and delays may hold parameters."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TypeVar

from blockflow.diagram.coefficient import ONE, Coefficient, add, multiply
from blockflow.diagram.length import Length

Key = TypeVar("Key", int, Length)


def expanded(
    factors: Iterable[tuple[Mapping[Key, Coefficient], int]], origin: Key, most_products: int
) -> dict[Key, Coefficient] | None:
    """Return the terms of a product of powers times z^-origin, or None if that takes too many products."""
    product = {origin: ONE}
    for terms, power in factors:
        for _ in range(power):
            most_products -= len(product) * len(terms)
            if most_products < 0:
                return None
            gathered: dict[Key, list[Coefficient]] = defaultdict(list)
            for delay, coefficient in product.items():
                for other_delay, other in terms.items():
                    gathered[delay + other_delay].append(multiply(coefficient, other))
            product = {delay: add(*parts) for delay, parts in gathered.items()}
    return product
