"""Lowest terms: first with the atoms free, then with their identities."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from blockflow.algebra.budget import TooLarge
from blockflow.algebra.common_factors import Pair, sharing_groups
from blockflow.algebra.factored import Factor, Factored, factored
from blockflow.algebra.field import Field, Sparse
from blockflow.algebra.identities import Identities
from blockflow.algebra.ratio import Ratio
from blockflow.algebra.workspace import Workspace


@dataclass
class _Part:
    terms: Sparse
    power: int


class Reduction:
    """A ratio in lowest terms. It is written out only on request, as that may be long."""

    def __init__(self, ratio: Ratio, work: Workspace) -> None:
        self._work, self._field = work, work.field
        self.formal, is_complete = _with_contents_apart(ratio, work.field).cancelled()
        self._ratio = self.formal
        #: The common factors that identities showed, and those of them that were too long to divide out.
        self.removed: list[Factor] = []
        self.stuck: list[Factor] = []
        #: Whether no common factor can be left.
        self.is_complete = True
        if not is_complete or any(map(work.field.has_atoms, self.formal.powers)):
            try:
                self._use_identities()
            except TooLarge:
                self.removed, self.is_complete = [], False

    @property
    def terms(self) -> int:
        return self._ratio.terms

    @property
    def is_zero(self) -> bool:
        return not self._ratio

    def written(self, *, gain_apart: bool = False) -> Factored:
        result = factored(self._ratio, self._field, whole_values(self._work), gain_apart=gain_apart)
        if not self._field.atoms:
            return result
        self._work.identities.renew(1 / 8)
        shortened = self._work.identities.shortened
        factors = (replace(f, terms=tuple((k, shortened(c)) for k, c in f.terms)) for f in result.factors)
        return Factored(shortened(result.gain), result.delay, tuple(factors))

    def _use_identities(self) -> None:
        field, identities = self._field, self._work.identities
        identities.renew(1 / 2)
        originals = [_Part(field.sparse(factor), power) for factor, power in self.formal.powers.items()]
        parts = [_Part(without_zeros(part.terms, identities), part.power) for part in originals]
        if not all(part.terms for part in parts):
            self._ratio = field.number(0)
            return
        upper, lower = ([p for p in parts if len(p.terms) > 1 and p.power * side > 0] for side in (1, -1))
        for above, below in sharing_groups([p.terms for p in upper], [p.terms for p in lower], identities):
            parts += self._cancel([upper[index] for index in above], [lower[index] for index in below])
        identities.renew(1 / 8)
        for part in parts:
            part.terms = {length: identities.shortened(c) for length, c in part.terms.items()}
        if parts != originals:
            self._rebuild([part for part in parts if part.power])

    def _cancel(self, upper: list[_Part], lower: list[_Part]) -> list[_Part]:
        """Divide out common factors in place, and return what is left of them."""
        new: list[_Part] = []
        for above in upper:
            for below in lower:
                if len(above.terms) > 1 and len(below.terms) > 1 and (common := self._divide(above, below)):
                    self.removed.append(Factor(tuple(common.items()), min(above.power, -below.power)))
                    if power := above.power + below.power:
                        new.append(_Part(common, power))
                        (upper if power > 0 else lower).append(new[-1])
        return new

    def _divide(self, above: _Part, below: _Part) -> Sparse | None:
        self._work.identities.renew(1 / 4)
        pair = None
        try:
            if sharing_groups([above.terms], [below.terms], self._work.identities):
                pair = Pair(above.terms, below.terms, self._work.identities)
            split = None if pair is None or pair.is_coprime else pair.split()
        except TooLarge:
            self.is_complete = False
            self._work.identities.renew(1 / 8)
            with suppress(TooLarge):
                self.stuck += [Factor(tuple(pair.common().items()))] if pair else []
            return None
        if split is None:
            return None
        common, above.terms, below.terms = split
        return common

    def _rebuild(self, parts: Sequence[_Part]) -> None:
        coefficients = [coefficient for part in parts for coefficient in part.terms.values()]
        field = Field(coefficients, self._work.lengths, self._work.budget.renewed(1 / 2))
        start = Ratio(field.ring, self.formal.scale, {})
        ratio = math.prod((field.of_sparse(part.terms) ** part.power for part in parts), start=start)
        self._field, self._ratio = field, _with_contents_apart(ratio, field).cancelled()[0]


def without_zeros(terms: Sparse, identities: Identities) -> Sparse:
    return {length: c for length, c in terms.items() if not identities.vanishes(c)}


def whole_values(work: Workspace) -> dict[str, int]:
    """Values for the parameters in lengths: valid ones, where any were found."""
    names = {name for length in work.lengths for name, _ in length.multiples}
    return {name: int(work.point[name].rational or 0) if work.point else 1 for name in names}


def _with_contents_apart(ratio: Ratio, field: Field) -> Ratio:
    for factor, power in field.separated(ratio)[2].items():
        with suppress(TooLarge):
            content = field.content(factor)
            if content.terms > 1 and (rest := field.ring.quotient(factor, content)):
                parts = Ratio.of(field.ring, content.value) * Ratio.of(field.ring, rest.value)
                ratio *= (parts / Ratio.of(field.ring, factor.value)) ** power
    return ratio
