"""Euclid's algorithm on sparse polynomials, over any numbers. A term's degree may be in the millions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Protocol, Self, TypeVar

from blockflow.algebra.budget import Budget, too_large


class _Number(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __neg__(self) -> Self: ...


T = TypeVar("T", bound=_Number)


@dataclass(frozen=True)
class Euclid(Generic[T]):
    """Works on polynomials given as the coefficient of each degree, none of them zero."""

    one: T
    inverse: Callable[[T], T]
    #: Returns a number in its shortest form, or None for zero.
    tidied: Callable[[T], T | None]
    budget: Budget

    def gcd(self, first: dict[int, T], second: dict[int, T]) -> dict[int, T]:
        """Return the greatest common divisor whose term of degree 0 is one. Both must have such a term."""
        if max(first) < max(second):
            first, second = second, first
        while second:
            first, second = second, self._remainder(first, self._scaled(second, max(second)))
            second = from_zero(second)
        return self._scaled(first, 0)

    def quotient(self, dividend: dict[int, T], divisor: dict[int, T]) -> dict[int, T]:
        """Divide by a divisor that `gcd` gave."""
        degree = max(dividend)
        if (degree - max(divisor)) // math.gcd(*dividend, *divisor) * len(divisor) > self.budget.work / 20:
            raise too_large("a common factor leaves too long a quotient")
        quotient, _ = self._divided({degree - k: c for k, c in dividend.items()}, _reversed(divisor))
        return _reversed(quotient)

    def _remainder(self, dividend: dict[int, T], monic: dict[int, T]) -> dict[int, T]:
        """Horner's rule, which crosses each wide gap between terms by repeated squaring."""
        result: dict[int, T] = {}
        reached = max(dividend)
        for degree in sorted({0, *dividend}, reverse=True):
            if reached - degree > 2 * max(monic) + 8:
                result = self._product(result, self._power(reached - degree, monic))
            else:
                result = _shifted(result, reached - degree)
            if degree in dividend:
                result[0] = result[0] + dividend[degree] if 0 in result else dividend[degree]
            result, reached = self._divided(result, monic)[1], degree
        return result

    def _power(self, exponent: int, monic: dict[int, T]) -> dict[int, T]:
        result = {0: self.one}
        for bit in f"{exponent:b}":
            result = self._divided(_shifted(self._product(result, result), int(bit)), monic)[1]
        return result

    def _divided(self, dividend: dict[int, T], monic: dict[int, T]) -> tuple[dict[int, T], dict[int, T]]:
        rest, quotient, top = dict(dividend), {}, max(monic)
        while rest and (degree := max(rest)) >= top:
            self.budget.spend(2 * len(monic) + len(rest) / 20)
            if (lead := self.tidied(rest.pop(degree))) is not None:
                quotient[degree - top] = lead
                _add(rest, {degree - top + k: -(lead * c) for k, c in monic.items() if k < top})
        self.budget.spend(len(rest))
        return quotient, self._tidied(rest)

    def _product(self, first: dict[int, T], second: dict[int, T]) -> dict[int, T]:
        self.budget.spend(2 * len(first) * len(second))
        result: dict[int, T] = {}
        for degree, scale in first.items():
            _add(result, {degree + k: scale * c for k, c in second.items()})
        return result

    def _scaled(self, polynomial: dict[int, T], degree: int) -> dict[int, T]:
        inverse = self.inverse(polynomial[degree])
        return self._tidied({k: self.one if k == degree else c * inverse for k, c in polynomial.items()})

    def _tidied(self, polynomial: dict[int, T]) -> dict[int, T]:
        return {k: tidy for k, c in polynomial.items() if (tidy := self.tidied(c)) is not None}


def from_zero(polynomial: dict[int, T]) -> dict[int, T]:
    """Divide by the power of the variable that all terms share."""
    return _shifted(polynomial, -min(polynomial, default=0))


def _add(total: dict[int, T], terms: dict[int, T]) -> None:
    for degree, term in terms.items():
        total[degree] = total[degree] + term if degree in total else term


def _shifted(polynomial: dict[int, T], by: int) -> dict[int, T]:
    return {degree + by: coefficient for degree, coefficient in polynomial.items()}


def _reversed(polynomial: dict[int, T]) -> dict[int, T]:
    top = max(polynomial)
    return {top - degree: coefficient for degree, coefficient in polynomial.items()}
