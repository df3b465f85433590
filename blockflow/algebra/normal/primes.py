"""Factors of rationals, without ever factoring a large number."""

from flint import fmpq, fmpz

_MOST_FACTORED_BITS = 64
_SMALL_PRIMES = fmpz.primorial_ui(10_000)  # type: ignore[arg-type]


class Primes:
    """Large factors that have been learnt are kept coprime, and so can stand in for primes."""

    def __init__(self) -> None:
        self._large: list[fmpz] = []

    def learn(self, value: fmpq) -> None:
        pending = [factor for factor, _ in self.factors(value) if factor > 10_000]
        while pending:
            new = pending.pop()
            while new > 1 and new.is_square():
                new = new.isqrt()
            old = next((old for old in self._large if old.gcd(new) > 1), None)
            if old is None:
                self._large += [new] * (new > 1)
            elif old != new:
                self._large.remove(old)
                common = old.gcd(new)
                pending += [common, old // common, new // common]

    def factors(self, value: fmpq) -> list[tuple[fmpz, int]]:
        """Return the factors of a positive number, with negative powers for those below the line."""
        return [*self._factors(value.p), *((factor, -power) for factor, power in self._factors(value.q))]

    def _factors(self, whole: fmpz) -> list[tuple[fmpz, int]]:
        factors = []
        for divisor in [*(prime for prime, _ in whole.gcd(_SMALL_PRIMES).factor()), *self._large]:
            power = 0
            while whole % divisor == 0:
                whole, power = whole // divisor, power + 1
            factors += [(divisor, power)] * (power > 0)
        if whole.bit_length() <= _MOST_FACTORED_BITS:
            return [*factors, *((prime, int(power)) for prime, power in whole.factor())]
        return [*factors, (whole.isqrt(), 2) if whole.is_square() else (whole, 1)]
