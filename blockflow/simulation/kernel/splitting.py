"""Cutting up long sums that lie in loops. ((a + b) + c) + d has the same bits however it is cut."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from blockflow.simulation.components import Component
from blockflow.simulation.netlist import Netlist, Operation, Operator, Tap, weighted_sum

_LONGEST_IN_A_LOOP = 32
_SHORTEST_TAKEN_OUT = 6


def with_short_sums_in_loops(netlist: Netlist, block: int, parts: Sequence[Component]) -> Netlist:
    """Take a sum's leading terms out of the loop if they are no part of it, and cut the rest short."""
    loop_of = {signal: number for number, part in enumerate(parts) if part.is_loop for signal in part.signals}
    operations = list(netlist.operations)
    order: list[int] = []
    for signal, operation in enumerate(netlist.operations):
        if operation.operator is Operator.SUM and signal in loop_of:
            waits = [lag < block and loop_of.get(source) == loop_of[signal] for source, lag in operation.taps]
            outside = waits.index(True) if waits.index(True) >= _SHORTEST_TAKEN_OUT else 0
            cuts = [cut for cut in range(outside, len(waits), _LONGEST_IN_A_LOOP) if cut]
            *partial, operations[signal] = _pieces(operation, cuts, len(operations))
            order += range(len(operations), len(operations) + len(partial))
            operations += partial
        order.append(signal)
    return (
        replace(netlist, operations=operations).reordered(order)
        if len(order) > len(netlist.operations)
        else netlist
    )


def _pieces(operation: Operation, cuts: Sequence[int], first_new: int) -> list[Operation]:
    terms = list(zip(operation.constants, operation.taps, strict=True))
    pieces = []
    for number, (start, stop) in enumerate(pairwise([0, *cuts, len(terms)])):
        so_far = [(1.0, Tap(first_new + number - 1))] if number else []
        pieces.append(weighted_sum([*so_far, *terms[start:stop]]))
    return pieces
