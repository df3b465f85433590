"""How an exact coefficient is rounded, once, for each kind of arithmetic."""

from fractions import Fraction
from typing import NamedTuple

from blockflow.diagnostics import Code, Place, error
from blockflow.diagram.coefficient import Coefficient
from blockflow.diagram.evaluation import FLOAT32, FLOAT64, settled, to_complex
from blockflow.simulation.fixed import whole_steps

_FORMATS = {"float64": FLOAT64, "float32": FLOAT32}
# No product can tell a coefficient below 2^-1100 from another of its sign, so the point goes no farther.
_MOST_FRACTION_BITS = 1100


class FixedCoefficient(NamedTuple):
    """The number `mantissa` · 2^-`fraction`. `fraction` may be negative, or more than the word."""

    mantissa: int
    fraction: int

    @property
    def value(self) -> Fraction:
        return self.mantissa / Fraction(2) ** self.fraction


def float_coefficient(
    coefficient: Coefficient, dtype: str = "float64", place: Place | None = None
) -> complex:
    """Return the nearest `float64` or `float32`, in the real and in the imaginary part."""
    return to_complex(coefficient, place, _FORMATS[dtype])


def fixed_coefficient(coefficient: Coefficient, word: int, place: Place | None = None) -> FixedCoefficient:
    """Return the nearest number of `word` bits (ties go up), with as many fraction bits as it has room for.

    >>> from blockflow.diagram.coefficient import number
    >>> fixed_coefficient(number(0.3), 8)
    FixedCoefficient(mantissa=77, fraction=8)
    """
    real, imaginary = settled(coefficient, lambda value: _nearest(value, word).value, place)
    if imaginary:
        raise error(Code.BAD_USE, "fixed point takes real coefficients, but this is complex", place)
    return _nearest(real, word)


def _nearest(value: Fraction, word: int) -> FixedCoefficient:
    whole_bits = abs(value.numerator).bit_length() - value.denominator.bit_length()
    fraction = min(word - whole_bits, _MOST_FRACTION_BITS)
    while True:
        mantissa = whole_steps(value * Fraction(2) ** fraction, "nearest")
        if -(2 ** (word - 1)) <= mantissa < 2 ** (word - 1):
            return FixedCoefficient(mantissa, fraction if mantissa else 0)
        fraction -= 1
