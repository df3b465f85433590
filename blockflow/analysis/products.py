"""Multiply out factors of H(z), whose coefficients and delays may hold parameters."""

from collections.abc import Iterable, Mapping

from blockflow.diagram.coefficient import ONE, Coefficient
from blockflow.diagram.convolution import Key, convolved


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
            product = convolved(product, terms)
    return product
