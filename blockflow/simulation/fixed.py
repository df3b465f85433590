"""A fixed-point format, and how a number is made to fit it."""

import math
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral

from blockflow.diagnostics import Code, error
from blockflow.simulation.choices import require_one_of

ROUNDINGS = ("nearest", "floor", "zero")
OVERFLOWS = ("saturate", "wrap")
LONGEST_WORD = 32
_LONGEST_FRACTION = 64


@dataclass(frozen=True)
class FixedPoint:
    """Two's complement signals of `word` bits, of which `fraction` lie after the binary point.

    `round` is `nearest` (ties go up), `floor` or `zero`, and `overflow` is `saturate` or `wrap`.

    >>> import blockflow as bf
    >>> bf.simulate(bf.parse("y = 0.3 x"), [0.5], fixed=bf.FixedPoint(8, 7))
    array([0.1484375])
    """

    word: int
    fraction: int
    round: str = "nearest"
    overflow: str = "saturate"

    def __post_init__(self) -> None:
        for name, least, most in ("word", 2, LONGEST_WORD), ("fraction", 0, _LONGEST_FRACTION):
            bits = getattr(self, name)
            if not isinstance(bits, Integral) or not least <= int(bits) <= most:
                raise error(Code.USAGE, f"the {name} must have from {least} to {most} bits, not {bits!r}")
            object.__setattr__(self, name, int(bits))
        require_one_of("round", self.round, ROUNDINGS)
        require_one_of("overflow", self.overflow, OVERFLOWS)

    @property
    def step(self) -> float:
        """The value of the last bit."""
        return 2.0**-self.fraction

    @property
    def least(self) -> int:
        """The lowest value, in steps."""
        return -(1 << self.word - 1)

    @property
    def most(self) -> int:
        """The highest value, in steps."""
        return (1 << self.word - 1) - 1


def whole_steps(steps: Fraction, rounding: str) -> int:
    """Round an exact number of steps by one of `ROUNDINGS`."""
    if rounding == "zero":
        return math.trunc(steps)
    return math.floor(steps + Fraction(1, 2) if rounding == "nearest" else steps)


def fit(value: Fraction | float, fixed: FixedPoint) -> tuple[float, bool]:
    """Round a value, then bring it within the word. Return the result, and whether it overflowed.

    NaN becomes zero, as does an infinity that wraps.
    """
    if isinstance(value, float) and not math.isfinite(value):
        if math.isnan(value) or fixed.overflow == "wrap":
            return 0.0, True
        return (fixed.most if value > 0 else fixed.least) * fixed.step, True
    steps = whole_steps(Fraction(value) / Fraction(fixed.step), fixed.round)
    if fixed.overflow == "wrap":
        kept = (steps - fixed.least) % 2**fixed.word + fixed.least
    else:
        kept = min(max(steps, fixed.least), fixed.most)
    return kept * fixed.step, kept != steps
