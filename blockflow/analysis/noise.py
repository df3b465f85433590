"""How much of the round-off noise of a diagram's products reaches its outputs."""

import math
from collections import Counter
from fractions import Fraction

from blockflow.analysis.adjoint import adjoint
from blockflow.analysis.norms import responses
from blockflow.analysis.orthonormal import UnboundedError
from blockflow.diagram.blocks import Gain
from blockflow.diagram.diagram import Diagram
from blockflow.diagram.evaluation import settled


def noise_gain(diagram: Diagram) -> float:
    """Return the output noise power in units of one rounding's, added over the outputs.

    It is the sum, over the gains that are not whole numbers, of the energy of the impulse response from that
    gain's output to the diagram's. The diagram must be LTI and have its values.

    >>> import blockflow as bf
    >>> round(noise_gain(bf.parse("y = x + 0.5 y[n-1]")), 9)
    1.333333333
    """
    # One impulse into the reversed diagram gives the responses from all the gains at once.
    reverse, wires = adjoint(diagram)
    gains = ((diagram.blocks[node], wire) for node, wire in wires.items())
    sources = Counter(
        wire.source for block, wire in gains if isinstance(block, Gain) and not _is_whole(block)
    )
    total = 0.0
    for output in reverse.inputs.values() if sources else ():
        try:
            sizes = responses(reverse, output, list(sources)).l2().tolist()
        except UnboundedError:
            return math.inf
        total += sum(count * size * size for count, size in zip(sources.values(), sizes, strict=True))
    return total


def _is_whole(gain: Gain) -> bool:
    below = settled(gain.coefficient, lambda value: Fraction(math.floor(value)), gain.place)
    return below == settled(gain.coefficient, lambda value: Fraction(math.ceil(value)), gain.place)
