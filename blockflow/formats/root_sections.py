"""Zeros and poles, gathered into second-order sections with exact coefficients."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from blockflow.diagnostics import counted
from blockflow.diagram.coefficient import ONE, ZERO, Coefficient, J, add, multiply, number
from blockflow.diagram.evaluation import to_complex
from blockflow.diagram.notation import to_text
from blockflow.formats.design_text import biquad, series

# Design programs give conjugates that differ in their last bits.
_CONJUGATE_TOLERANCE = 100 * 2.0**-52


class _Factor(NamedTuple):
    """1 + first z^-1 + second z^-2, and one of its roots."""

    root: complex
    first: Coefficient = ZERO
    second: Coefficient = ZERO


def zpk_text(zeros: Sequence[Coefficient], poles: Sequence[Coefficient], gain: Coefficient) -> str:
    """Write gain · Π(z - zero)/Π(z - pole) as biquads. Poles that causality needs are put at the origin."""
    upper, lower = _factors(zeros), _factors(poles)
    lower += [_Factor(0)] * (len(upper) - len(lower))
    stages = []
    # The poles nearest the unit circle choose their zeros first, and come last.
    for pole in sorted(lower, key=lambda factor: abs(1 - abs(factor.root))):
        zero = min(upper, key=lambda factor: abs(factor.root - pole.root), default=_Factor(0))
        if upper:
            upper.remove(zero)
        stages.append(biquad([ONE, zero.first, zero.second, ONE, pole.first, pole.second]))
    delay = [f"z^-{len(poles) - len(zeros)}"] if len(poles) > len(zeros) else []
    scale = [] if gain is ONE else [to_text(gain)]
    title = f"# {counted(len(zeros), 'zero')} and {counted(len(poles), 'pole')}: biquad(b0, b1, b2, a1, a2)."
    return f"{title}\nuse filters\n\n{series([*scale, *delay, *reversed(stages)])}"


def _factors(roots: Sequence[Coefficient]) -> list[_Factor]:
    """Pair each complex root with its conjugate, and each real one with its neighbour."""
    values = [to_complex(root) for root in roots]
    others = [value for value in values if abs(value.imag) > _CONJUGATE_TOLERANCE * abs(value)]
    real = sorted(
        root.rational or _exact(value.real)
        for root, value in zip(roots, values, strict=True)
        if value and value not in others
    )
    factors = [_real_pair(*real[k : k + 2]) for k in range(0, len(real), 2)]
    while others:
        root = others.pop(0)
        nearest = min(others, key=lambda other: abs(other - root.conjugate()), default=0j)
        x, y = _exact(root.real), _exact(root.imag)
        if abs(nearest - root.conjugate()) <= _CONJUGATE_TOLERANCE * abs(root):
            others.remove(nearest)
            factors.append(_Factor(complex(root.real, abs(root.imag)), number(-2 * x), number(x * x + y * y)))
        else:
            factors.append(_Factor(root, add(number(-x), multiply(number(-y), J))))
    return factors


def _real_pair(first: Fraction, second: Fraction = Fraction(0)) -> _Factor:
    return _Factor(float(max(first, second, key=abs)), number(-first - second), number(first * second))


def _exact(value: float) -> Fraction:
    return Fraction(repr(value))
