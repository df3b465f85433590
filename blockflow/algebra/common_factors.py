"""Common factors of polynomials in z^-1 that show only through identities, or at very high degree."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress

import networkx as nx
from flint import fq_default, fq_default_poly_ctx

from blockflow.algebra.budget import TooLarge, too_large
from blockflow.algebra.euclid import Euclid, from_zero
from blockflow.algebra.field import Sparse
from blockflow.algebra.identities import Identities
from blockflow.algebra.normal.exact import Exact
from blockflow.algebra.normal.images import Images
from blockflow.algebra.normal.unity import in_basis
from blockflow.diagram.length import NO_DELAY, Length

_MOST_DENSE_DEGREE = 2**16


def sharing_groups(
    upper: Sequence[Sparse], lower: Sequence[Sparse], identities: Identities
) -> list[tuple[list[int], list[int]]]:
    """Group the positions of polynomials that may share factors. One in no group is coprime to the other side."""
    try:
        pairs = _Shadows([*upper, *lower], identities).sharing(len(upper))
    except TooLarge:
        return [(list(range(len(upper))), list(range(len(lower))))] if upper and lower else []
    groups = sorted(map(sorted, nx.connected_components(nx.Graph(pairs))))
    return [
        ([i for i in g if i < len(upper)], [i - len(upper) for i in g if i >= len(upper)]) for g in groups
    ]


class Pair:
    """Two polynomials, in one variable: each z^-M is written as a power of z^-1 too high to be mistaken."""

    def __init__(self, first: Sparse, second: Sparse, identities: Identities) -> None:
        self._identities, forms = identities, identities.forms
        self._euclid = Euclid(forms.number(1), self._inverse, self._tidied, identities.budget)
        self._names = sorted({name for length in (*first, *second) for name, _ in length.multiples})
        self._lowest = [self._lowest_in(first), self._lowest_in(second)]
        rows = [
            [self._digits(k - low) for k in own]
            for own, low in zip((first, second), self._lowest, strict=True)
        ]
        self._base = 2 * max(digit for own in rows for row in own for digit in row) + 3
        self._polynomials = [
            {
                sum(d * self._base**i for i, d in enumerate(row)): forms(c)
                for row, c in zip(own, terms.values(), strict=True)
            }
            for own, terms in zip(rows, (first, second), strict=True)
        ]
        self._common = self._euclid.gcd(*map(from_zero, self._polynomials))

    @property
    def is_coprime(self) -> bool:
        return len(self._common) == 1

    def common(self) -> Sparse:
        """The common factor, where the lengths are fixed."""
        return self._sparse(self._common, NO_DELAY)

    def split(self) -> tuple[Sparse, Sparse, Sparse] | None:
        """Return the common factor and the rest of each, or None if the lengths only seemed to match."""
        lengths = [self._length(degree) for degree in self._common]
        rests = []
        for polynomial, lowest in zip(self._polynomials, self._lowest, strict=True):
            quotient = self._euclid.quotient(from_zero(polynomial), self._common)
            rest = {degree + min(polynomial): c for degree, c in quotient.items()}
            # Products of terms must not have carried from the digit of one length into that of the next.
            sums = (self._length(degree) + length for degree in rest for length in lengths)
            if self._names and any(not 0 <= d <= self._base // 2 for own in sums for d in self._digits(own)):
                return None
            rests.append(self._sparse(rest, lowest))
        return self.common(), rests[0], rests[1]

    def _inverse(self, value: Exact) -> Exact:
        if not self._identities.forms.is_regular(value):
            raise too_large("a coefficient may be zero for a whole range of values")
        return value.inverse()

    def _tidied(self, value: Exact) -> Exact | None:
        if self._identities.forms.vanishes(value):
            return None
        value = value.cancelled()
        return Exact(
            value.arithmetic, min(value.terms, in_basis(value.arithmetic, value.terms), key=len), value.below
        )

    def _digits(self, length: Length) -> list[int]:
        return [length.samples, *(dict(length.multiples).get(name, 0) for name in self._names)]

    def _lowest_in(self, lengths: Iterable[Length]) -> Length:
        samples, *multiples = map(min, zip(*map(self._digits, lengths), strict=True))
        return Length.of(samples, dict(zip(self._names, multiples, strict=True)))

    def _length(self, degree: int) -> Length:
        digits = []
        for _ in self._names:
            degree, digit = divmod(degree + self._base // 2, self._base)
            digits.append(digit - self._base // 2)
        samples, *multiples = *digits, degree
        return Length.of(samples, dict(zip(self._names, multiples, strict=True)))

    def _sparse(self, polynomial: dict[int, Exact], delay: Length) -> Sparse:
        return {self._length(k) + delay: self._identities.written(polynomial[k]) for k in sorted(polynomial)}


class _Shadows:
    """Polynomials as their images in a finite field, with arbitrary values for the symbolic lengths."""

    def __init__(self, polynomials: Sequence[Sparse], identities: Identities) -> None:
        forms, self._budget = identities.forms, identities.budget
        images = Images(forms.arithmetic, (forms(c) for terms in polynomials for c in terms.values()))
        names = sorted({name for terms in polynomials for length in terms for name, _ in length.multiples})
        values = {name: 101 + 30 * index + 4 * index**2 for index, name in enumerate(names)}
        self._dense = fq_default_poly_ctx(images.field)
        self._euclid = Euclid(images.field.one(), fq_default.inverse, _unless_zero, self._budget)
        self._shadows = []
        for terms in polynomials:
            shadow: dict[int, fq_default] = {}
            for length, coefficient in terms.items():
                degree = length.at(values)
                shadow[degree] = images(forms(coefficient)) + shadow.get(degree, 0)
            self._shadows.append(from_zero({k: c for k, c in shadow.items() if not c.is_zero()}))

    def sharing(self, upper: int) -> list[tuple[int, int]]:
        pairs = ((above, below) for above in range(upper) for below in range(upper, len(self._shadows)))
        return [(i, j) for i, j in pairs if not self._are_coprime(self._shadows[i], self._shadows[j])]

    def _are_coprime(self, first: dict[int, fq_default], second: dict[int, fq_default]) -> bool:
        if not first or not second:
            return False
        stride = math.gcd(*first, *second) or 1
        degree = max(*first, *second) // stride
        with suppress(TooLarge):
            if degree > _MOST_DENSE_DEGREE:
                return len(self._euclid.gcd(first, second)) == 1
            self._budget.spend(10 + degree * (1 + min(max(first), max(second)) // stride).bit_length())
            above, below = (
                self._dense([own.get(k, 0) for k in range(0, max(own) + 1, stride)])
                for own in (first, second)
            )
            return above.gcd(below).degree() == 0
        return False


def _unless_zero(value: fq_default) -> fq_default | None:
    return None if value.is_zero() else value
